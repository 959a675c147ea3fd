"""Is synchronized ordering best? Ranks every shift of the stages' order days."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product
from typing import TYPE_CHECKING, ClassVar

from analytic.numerics.clock import Clock, search_clock
from analytic.optimizers.networks.calendars import COMMON_DAY, TURNS, Days, shifted
from analytic.optimizers.networks.order_days import Survey, survey
from analytic.optimizers.optimum import free_shipments
from analytic.optimizers.order_days import CalendarOutcome, best_calendars
from supplymodel.checks.errors import InputError, LimitError
from supplymodel.checks.fields import whole
from supplymodel.checks.limits import DEFAULT_TIME_LIMIT
from supplymodel.policies.rules import STPolicy
from supplymodel.results.base import Progress, Result, frame, no_progress, plain, significant
from supplymodel.results.measures import Estimate
from supplymodel.scenario import Scenario, require_scenario
from supplymodel.words import counted

if TYPE_CHECKING:
    import pandas as pd

MAX_CALENDARS = 500
_TIE = 1e-9
_MOST_SPELLED_OUT = 10
_AGAINST = {COMMON_DAY: "the best common day", TURNS: "taking turns"}


@dataclass(frozen=True)
class RankedCalendar:
    """One choice of order days at its best levels. `cost` and `shipments` a period are exact."""

    order_days: Days
    synchronized: bool
    cost: float
    proven_optimal: bool
    lower_bound: float
    shipments: Estimate | None
    policy: STPolicy

    @property
    def days_by_stage(self) -> list[str]:
        return [
            ",".join(day[:3] if isinstance(day, str) else str(day) for day in days)
            for days in self.policy.order_days or self.order_days
        ]

    @property
    def label(self) -> str:
        return " | ".join(self.days_by_stage)

    @property
    def in_words(self) -> str:
        """What can follow "the best calendar" in a sentence."""
        return f"is {self.label}"

    @property
    def kind(self) -> str:
        """What sets the calendar apart, in a word or two, if anything does."""
        return "synchronized" if self.synchronized else ""


@dataclass(frozen=True)
class NetworkCalendar(RankedCalendar):
    """`pattern` is "common day" or "turns" if the stores keep to one. `shipments` are not counted."""

    pattern: str | None

    @property
    def label(self) -> str:
        """Many stages are counted by their days. The last stage stands apart."""
        if len(self.order_days) <= _MOST_SPELLED_OUT:
            return super().label
        return self._counted("", " |")

    @property
    def in_words(self) -> str:
        if len(self.order_days) <= _MOST_SPELLED_OUT:
            return super().in_words
        day = "day " if self.days_by_stage[0][0].isdigit() else ""
        return f"has {self._counted(day, ', and the last stage on')}".replace(" on ", " of the stages on ", 1)

    def _counted(self, day: str, before_last: str) -> str:
        *below, (_, top) = zip(self.order_days, self.days_by_stage, strict=True)
        counts = (f"{count:,} on {day}{name}" for (_, name), count in sorted(Counter(below).items()))
        return f"{', '.join(counts)}{before_last} {day * top[0].isdigit()}{top}"

    @property
    def kind(self) -> str:
        return ", ".join(filter(None, [self.pattern, super().kind]))


@dataclass(frozen=True)
class OffsetRanking(Result):
    """The calendars, cheapest first. `conclusion` gives the answer in words.

    `proven_optimal` says that none can beat the first at any levels. `saving` is what the first saves against
    the cheapest synchronized one, in percent, or None if none is synchronized. `unranked` counts the
    calendars left without a cost. Of a network's, only the best are listed. `withdrawn` is as in an
    `Optimum`.
    """

    columns: ClassVar[tuple[str, ...]] = (
        "order_days",
        "synchronized",
        "base_stock",
        "cost",
        "proven_optimal",
        "lower_bound",
        "shipments",
        "shipments_low",
        "shipments_high",
    )
    network_columns: ClassVar[tuple[str, ...]] = ("calendar", "pattern")
    """A network's table begins with these, and has no shipments."""
    calendars: tuple[RankedCalendar, ...]
    seed: int
    notes: tuple[str, ...]
    scenario: Scenario
    proven_optimal: bool = False
    saving: float | None = None
    conclusion: str = ""
    unranked: int = 0
    withdrawn: bool = False

    def excerpt(self, most: int) -> list[tuple[int, RankedCalendar | None]]:
        """Ranks and calendars: the `most` cheapest, the best of each kind and the dearest.

        A run that is left out appears as its length and None.
        """
        count = len(self.calendars)
        usual = {each.kind: place for place, each in reversed(list(enumerate(self.calendars))) if each.kind}
        rows: list[tuple[int, RankedCalendar | None]] = []
        for before, place in pairwise([-1, *sorted({*range(min(most, count)), *usual.values(), count - 1})]):
            if place - before == 2:
                rows.append((place, self.calendars[place - 1]))
            elif place - before > 2:
                rows.append((place - before - 1, None))
            rows.append((place + 1, self.calendars[place]))
        return rows

    def to_frame(self) -> pd.DataFrame:
        return frame([_row(each) for each in self.calendars])

    def _for_paper(self) -> pd.DataFrame:
        rows = [
            {
                "Order days": each.label,
                "Stores": each.pattern or "" if isinstance(each, NetworkCalendar) else None,
                "Synchronized": "yes" if each.synchronized else "",
                "Levels": ", ".join(map(str, each.policy.base_stock)) if self.lists_stages else None,
                "Cost": each.cost,
                "Lower bound": each.lower_bound,
                "Shipments": each.shipments.value if each.shipments else None,
            }
            for each in self.calendars
        ]
        table = frame([{name: cell for name, cell in row.items() if cell is not None} for row in rows])
        is_proven = all(each.proven_optimal for each in self.calendars)
        return table.drop(columns="Lower bound") if is_proven else table

    @property
    def lists_stages(self) -> bool:
        """Whether a row has room for every stage's days and level."""
        return self.scenario.network.is_chain or len(self.scenario.stages) <= _MOST_SPELLED_OUT


def _row(each: RankedCalendar) -> dict[str, object]:
    cells = [plain(each.order_days), each.synchronized, plain(each.policy.base_stock)]
    cells += [each.cost, each.proven_optimal, each.lower_bound]
    cells += [each.shipments.value, each.shipments.low, each.shipments.high] if each.shipments else []
    row = dict(zip(OffsetRanking.columns, cells, strict=False))
    if isinstance(each, NetworkCalendar):
        return dict(zip(OffsetRanking.network_columns, [each.label, each.pattern or ""], strict=True)) | row
    return row


def rank_offsets(
    scenario: Scenario,
    *,
    refine_losers: bool = True,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> OffsetRanking:
    """Shift each stage's order days round its interval in every way, and rank the results by exact cost.

    The intervals, information and shipping rule are those of the scenario's (s,T) policy. Without
    `refine_losers`, only the best calendar and the best synchronized one are sure to get their best levels,
    which is quicker. Nothing is simulated, so `seed` has no effect.
    """
    require_scenario(scenario)
    policy = scenario.require_policy()
    if not isinstance(policy, STPolicy):
        raise InputError("policy.rule", f'must be "sT" to rank order days, not "{policy.rule}"')
    seed, clock = whole("seed", seed or 0, least=0, most=2**128), search_clock(time_limit, progress)
    if not scenario.network.is_chain:
        return _network_ranking(scenario, policy, clock, seed, refine_losers)
    choices = _shifted_days(scenario)
    own_days = _own_days(scenario, choices)
    is_usual = {days: _is_synchronized(scenario, days) for days in choices}
    # If time runs out, these must not be among the calendars without a cost.
    first = dict.fromkeys([own_days, *(days for days in choices if is_usual[days]), *choices])
    policies = [replace(policy, order_days=scenario.named_days(days)) for days in first]
    usual = [place for place, days in enumerate(first) if is_usual[days]]
    outcomes = best_calendars(scenario, policies, clock, benchmarks=usual, refine_losers=refine_losers, own=0)
    by_days, unranked = dict(zip(first, outcomes, strict=False)), len(choices) - len(outcomes)
    ranked = [
        RankedCalendar(days, is_usual[days], *_results(by_days[days])) for days in choices if days in by_days
    ]
    withdrawal = outcomes[0].withdrawal
    ranking = _ranking(scenario, ranked, seed, unranked, withdrawal)
    winner = _winner(ranking.calendars, ranking.saving, ranking.proven_optimal, unranked)
    return replace(ranking, conclusion=f"{winner} {_standing(ranking.calendars, unranked, withdrawal)}")


def _results(each: CalendarOutcome) -> tuple[float, bool, float, Estimate | None, STPolicy]:
    count = each.shipments
    shipments = None if count is None else Estimate(count, count, count, 0.0)
    return each.cost, each.proven_optimal, each.lower_bound, shipments, each.policy


def _ranking(
    scenario: Scenario, calendars: Sequence[RankedCalendar], seed: int, unranked: int, withdrawal: str
) -> OffsetRanking:
    """All but the conclusion."""
    ranked = sorted(calendars, key=lambda each: (float(f"{each.cost:.10g}"), not each.synchronized))
    notes = [*filter(None, [withdrawal]), *scenario.demand_notes]
    if not all(each.proven_optimal for each in ranked):
        notes.append(
            "Levels that are not proven come from a local search, a heuristic. "
            "Such a calendar's least cost lies between its lower bound and its cost."
        )
    notes += free_shipments(scenario)
    saving = next((_saving(ranked[0], each) for each in ranked if each.synchronized), None)
    is_proven = _leads(ranked) and not (unranked or withdrawal)
    return OffsetRanking(
        tuple(ranked), seed, tuple(notes), scenario, is_proven, saving, "", unranked, bool(withdrawal)
    )


def _saving(best: RankedCalendar, other: RankedCalendar) -> float:
    return 100 * max(0.0, 1 - best.cost / other.cost) if other.cost else 0.0


def _network_ranking(
    scenario: Scenario, policy: STPolicy, clock: Clock, seed: int, refine_losers: bool
) -> OffsetRanking:
    is_usual = partial(_is_synchronized, scenario)
    found = survey(scenario, policy, clock, is_usual, refine_losers=refine_losers)
    listed = [
        NetworkCalendar(days, is_usual(days), *_results(each), found.patterns[days])
        for days, each in found.outcomes.items()
    ]
    priced, withdrawal = len(found.patterns), next(iter(found.outcomes.values())).withdrawal
    ranking = _ranking(scenario, listed, seed, found.count - priced, withdrawal)
    ranked, notes = ranking.calendars, list(ranking.notes)
    best, is_proven = ranked[0], ranking.proven_optimal and found.bound >= ranked[0].cost * (1 - _TIE)
    if scenario.network.shares_stock:
        notes.append(f"The search covers {found.scope}. Equal stores may swap their days.")
    if priced > len(ranked):
        notes.append(f"Only {len(ranked)} of the {priced:,} calendars that got a cost are listed.")
    if is_proven or withdrawal:
        standing = _standing(ranked, 0, withdrawal)
    elif ranking.unranked:
        count = f"{found.count:,}" if found.count < 10**9 else f"about 10^{round(math.log10(found.count))}"
        standing = (
            f"It is not proven best: it comes from a search that priced {priced:,} of {count} calendars"
        )
        standing += (
            ", and no single move or swap improved on it." if found.is_local_best else ". Allow more time."
        )
    else:
        gap = 100 * (1 - found.bound / best.cost)
        standing = f"It is not proven best: other levels could be up to {gap:.2g}% cheaper. Allow more time."
    if any(found.patterns.values()):
        conclusion = f"{_headline(best, is_proven)} {standing} {_against_patterns(ranked, found)}"
    else:
        conclusion = f"{_winner(ranked, ranking.saving, is_proven, ranking.unranked)} {standing}"
    return replace(ranking, notes=tuple(notes), proven_optimal=is_proven, conclusion=conclusion)


def _against_patterns(ranked: Sequence[RankedCalendar], found: Survey) -> str:
    best, clauses = ranked[0], list[str]()
    for pattern, name in _AGAINST.items():
        other = next((each for each in ranked if found.patterns[each.order_days] == pattern), None)
        if other is best:
            clauses.insert(0, "has the stores " + ("take turns" if pattern == TURNS else "on a common day"))
        elif other is not None:
            cost = significant(other.cost) + ("" if pattern in found.settled else ", the best found")
            saved = f"saves {significant(other.cost - best.cost)}, or {_saving(best, other):.3g}%, against"
            clauses.append(f"{saved if other.cost > best.cost * (1 + _TIE) else 'ties with'} {name} ({cost})")
    return f"It {', and '.join(clauses)}."


def _leads(ranked: Sequence[RankedCalendar]) -> bool:
    """Whether no calendar, at any levels, can be cheaper than the first."""
    return min(each.lower_bound for each in ranked) >= ranked[0].cost * (1 - _TIE)


def _headline(best: RankedCalendar, is_proven: bool) -> str:
    found = "" if is_proven else " found"
    return f"The best calendar{found} {best.in_words}, at {significant(best.cost)} a period."


def _winner(ranked: Sequence[RankedCalendar], saving: float | None, is_proven: bool, unranked: int) -> str:
    best, synchronized = ranked[0], [each for each in ranked if each.synchronized]
    words = _headline(best, is_proven)
    if saving is None:
        words += "" if unranked else " With these intervals and order days, no calendar is synchronized."
    elif best.synchronized:
        words += " It is synchronized." if len(best.order_days) > 1 else ""
    else:
        usual = synchronized[0]
        which = "best synchronized one" if len(synchronized) > 1 else "synchronized one"
        words += f" It saves {significant(usual.cost - best.cost)}, or {saving:.3g}%, against the {which}"
        words += f", {usual.label}{'' if _leads(synchronized) else ', whose levels are not proven'}."
    return words


def _standing(ranked: Sequence[RankedCalendar], unranked: int, withdrawal: str) -> str:
    best = ranked[0]
    if withdrawal:
        return "It is not proven best: the proof is withdrawn, as the first note explains."
    if unranked:
        left = f"{unranked} of {len(ranked) + unranked} calendars"
        return f"It is not proven best: time ran out with {left} unranked. Allow more time."
    if _leads(ranked):
        return "It is proven best: no shift of the order days is cheaper, at any levels."
    rivals = sum(each.lower_bound < best.cost * (1 - _TIE) for each in ranked)
    gap = 100 * (1 - min(each.lower_bound for each in ranked) / best.cost)
    return (
        f"It is not proven best: other levels for {counted(rivals, 'calendar')} could be up to "
        f"{gap:.2g}% cheaper. Allow more time."
    )


def _shifted_days(scenario: Scenario) -> list[Days]:
    """One calendar for each set that differs only in where period 0 falls, as far as demand is alike."""
    calendar, options, fixed = scenario.calendar, [], len(scenario.demand.phases)
    for interval, days in reversed(list(zip(calendar.interval, calendar.order_days, strict=True))):
        repeat = next(
            s for s in range(1, interval + 1) if interval % s == 0 and shifted(days, s, interval) == days
        )
        options.append([shifted(days, shift, interval) for shift in range(math.gcd(repeat, fixed))])
        fixed = math.lcm(fixed, repeat)
    if (count := math.prod(map(len, options))) > MAX_CALENDARS:
        raise LimitError(
            "policy.interval",
            f"these intervals allow {count:,} calendars and at most {MAX_CALENDARS} are ranked; "
            "use fewer stages or shorter intervals, or optimize chosen order_days",
        )
    return list(product(*reversed(options)))


def _own_days(scenario: Scenario, choices: Sequence[Days]) -> Days:
    """The choice that is the scenario's own calendar, but for where period 0 falls."""
    calendar, known = scenario.calendar, set(choices)
    moved = (
        tuple(
            shifted(days, periods, length)
            for days, length in zip(calendar.order_days, calendar.interval, strict=True)
        )
        for periods in range(0, scenario.cycle, len(scenario.demand.phases))
    )
    return next(days for days in moved if days in known)


def _is_synchronized(scenario: Scenario, days: Days) -> bool:
    """Whether an order from below reaches each stage whenever its own order can arrive."""
    calendar, delays = replace(scenario.calendar, order_days=days), scenario.order_delays
    return all(
        calendar.orders_in(j, start + day + delays[k] + scenario.lead_times[k] - delays[j])
        for j, suppliers in enumerate(scenario.network.suppliers)
        for k in suppliers
        for start in range(0, math.lcm(calendar.interval[j], calendar.interval[k]), calendar.interval[k])
        for day in days[k]
    )

"""Is synchronized ordering best? Ranks every shift of the stages' order days."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import TYPE_CHECKING, ClassVar

from analytic.numerics.clock import search_clock
from analytic.optimizers.optimum import free_shipments
from analytic.optimizers.order_days import best_calendars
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
Days = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class RankedCalendar:
    """One choice of order days at its best levels. `cost` and `shipments` a period are exact."""

    order_days: Days
    synchronized: bool
    cost: float
    proven_optimal: bool
    lower_bound: float
    shipments: Estimate
    policy: STPolicy

    @property
    def label(self) -> str:
        return " | ".join(
            ",".join(day[:3] if isinstance(day, str) else str(day) for day in days)
            for days in self.policy.order_days or self.order_days
        )


@dataclass(frozen=True)
class OffsetRanking(Result):
    """The calendars, cheapest first. `conclusion` gives the answer in words.

    `proven_optimal` says that none can beat the first at any levels. `saving` is what the first saves against
    the cheapest synchronized one, in percent, or None if none is synchronized. `unranked` counts the
    calendars that time left without a cost. `withdrawn` is as in an `Optimum`.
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
        """Ranks and calendars: the `most` cheapest, the best synchronized one and the dearest.

        A run that is left out appears as its length and None.
        """
        count = len(self.calendars)
        usual = next((place for place, each in enumerate(self.calendars) if each.synchronized), 0)
        rows: list[tuple[int, RankedCalendar | None]] = []
        for before, place in pairwise([-1, *sorted({*range(min(most, count)), usual, count - 1})]):
            if place - before == 2:
                rows.append((place, self.calendars[place - 1]))
            elif place - before > 2:
                rows.append((place - before - 1, None))
            rows.append((place + 1, self.calendars[place]))
        return rows

    def to_frame(self) -> pd.DataFrame:
        rows = (
            (
                *(plain(each.order_days), each.synchronized, plain(each.policy.base_stock)),
                *(each.cost, each.proven_optimal, each.lower_bound),
                *(each.shipments.value, each.shipments.low, each.shipments.high),
            )
            for each in self.calendars
        )
        return frame([dict(zip(self.columns, row, strict=True)) for row in rows])

    def _for_paper(self) -> pd.DataFrame:
        rows = frame(
            [
                {
                    "Order days": each.label,
                    "Synchronized": "yes" if each.synchronized else "",
                    "Levels": ", ".join(map(str, each.policy.base_stock)),
                    "Cost": each.cost,
                    "Lower bound": each.lower_bound,
                    "Shipments": each.shipments.value,
                }
                for each in self.calendars
            ]
        )
        return (
            rows.drop(columns="Lower bound") if all(each.proven_optimal for each in self.calendars) else rows
        )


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
        RankedCalendar(
            days,
            is_usual[days],
            each.cost,
            each.proven_optimal,
            each.lower_bound,
            Estimate(each.shipments, each.shipments, each.shipments, 0.0),
            each.policy,
        )
        for days in choices
        if (each := by_days.get(days))
    ]
    ranked.sort(key=lambda each: (float(f"{each.cost:.10g}"), not each.synchronized))
    withdrawal = outcomes[0].withdrawal
    notes = [*filter(None, [withdrawal]), *scenario.demand.notes]
    if not all(each.proven_optimal for each in ranked):
        notes.append(
            "Levels that are not proven come from a local search, a heuristic. "
            "Such a calendar's least cost lies between its lower bound and its cost."
        )
    notes += free_shipments(scenario)
    synchronized = [each for each in ranked if each.synchronized]
    saving = None
    if synchronized:
        saving = 100 * max(0.0, 1 - ranked[0].cost / synchronized[0].cost) if synchronized[0].cost else 0.0
    is_proven = _leads(ranked) and not (unranked or withdrawal)
    conclusion = f"{_winner(ranked, saving, is_proven, unranked)} {_standing(ranked, unranked, withdrawal)}"
    return OffsetRanking(
        tuple(ranked), seed, tuple(notes), scenario, is_proven, saving, conclusion, unranked, bool(withdrawal)
    )


def _leads(ranked: Sequence[RankedCalendar]) -> bool:
    """Whether no calendar, at any levels, can be cheaper than the first."""
    return min(each.lower_bound for each in ranked) >= ranked[0].cost * (1 - _TIE)


def _winner(ranked: Sequence[RankedCalendar], saving: float | None, is_proven: bool, unranked: int) -> str:
    best, synchronized = ranked[0], [each for each in ranked if each.synchronized]
    found = "" if is_proven else " found"
    words = f"The best calendar{found} is {best.label}, at {significant(best.cost)} a period."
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
            s for s in range(1, interval + 1) if interval % s == 0 and _shift(days, s, interval) == days
        )
        options.append([_shift(days, shift, interval) for shift in range(math.gcd(repeat, fixed))])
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
    shifted = (
        tuple(
            _shift(days, periods, length)
            for days, length in zip(calendar.order_days, calendar.interval, strict=True)
        )
        for periods in range(0, scenario.cycle, len(scenario.demand.phases))
    )
    return next(days for days in shifted if days in known)


def _shift(days: tuple[int, ...], periods: int, interval: int) -> tuple[int, ...]:
    return tuple(sorted((day + periods) % interval for day in days))


def _is_synchronized(scenario: Scenario, days: Days) -> bool:
    """Whether an order from below reaches each stage whenever its own order can arrive."""
    calendar, delays = replace(scenario.calendar, order_days=days), scenario.order_delays
    return all(
        calendar.orders_in(j - 1, start + day + delays[j] + scenario.lead_times[j] - delays[j - 1])
        for j in range(1, len(scenario.stages))
        for start in range(0, math.lcm(*calendar.interval[j - 1 : j + 1]), calendar.interval[j])
        for day in days[j]
    )

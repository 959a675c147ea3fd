"""Is synchronized ordering best? Ranks every shift of the stages' order days."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING

from analytic import optimize_levels, search_clock
from serialchain.errors import InputError, LimitError
from serialchain.limits import DEFAULT_TIME_LIMIT
from serialchain.measures import Estimate
from serialchain.results import Progress, Result, frame, no_progress, plain
from serialchain.rules import STPolicy
from serialchain.scenario import Scenario, require_scenario
from simulator import chosen_seed
from simulator.statistics import Experiment, estimate, resampled

if TYPE_CHECKING:
    import pandas as pd

MAX_CALENDARS = 500
_SHIPMENT_PERIODS = 200_000
Days = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class RankedCalendar:
    """One choice of order days at its best levels. The cost is exact; `shipments` a period is simulated."""

    order_days: Days
    synchronized: bool
    cost: float
    proven_optimal: bool
    lower_bound: float
    shipments: Estimate
    policy: STPolicy

    @property
    def label(self) -> str:
        return " | ".join(",".join(map(str, days)) for days in self.order_days)


@dataclass(frozen=True)
class OffsetRanking(Result):
    """The calendars, cheapest first."""

    calendars: tuple[RankedCalendar, ...]
    seed: int
    notes: tuple[str, ...]
    scenario: Scenario

    def to_frame(self) -> pd.DataFrame:
        return frame(
            [
                {
                    "order_days": plain(each.order_days),
                    "synchronized": each.synchronized,
                    "base_stock": plain(each.policy.base_stock),
                    "cost": each.cost,
                    "proven_optimal": each.proven_optimal,
                    "lower_bound": each.lower_bound,
                    "shipments": each.shipments.value,
                    "shipments_low": each.shipments.low,
                    "shipments_high": each.shipments.high,
                }
                for each in self.calendars
            ]
        )


def rank_offsets(
    scenario: Scenario,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> OffsetRanking:
    """Shift each stage's order days round its interval in every way, and rank the results by exact cost.

    The intervals, information and shipping rule are those of the scenario's (s,T) policy.
    """
    require_scenario(scenario)
    policy = scenario.require_policy()
    if not isinstance(policy, STPolicy):
        raise InputError("policy.rule", f'must be "sT" to rank order days, not "{policy.rule}"')
    seed, clock, choices = chosen_seed(seed), search_clock(time_limit, no_progress), _shifted_days(scenario)
    ranked = []
    for place, days in enumerate(choices):
        shifted = scenario.with_policy(replace(policy, order_days=days))
        optimum = optimize_levels(shifted, clock.share(min(1, 2 / (len(choices) - place))))
        assert isinstance(optimum.policy, STPolicy)
        outcome = (
            optimum.cost,
            optimum.proven_optimal,
            optimum.lower_bound,
            _shipments(optimum.scenario, seed),
        )
        ranked.append(RankedCalendar(days, _is_synchronized(shifted), *outcome, optimum.policy))
        progress(place + 1, len(choices))
    notes = [*scenario.demand.notes]
    if not all(each.proven_optimal for each in ranked):
        notes.append(
            "Levels that are not proven come from a local search, a heuristic; allow more time for a proof."
        )
    if scenario.calendar.ships_any_day:
        notes.append("Shipments between order days cost nothing in this model, so weigh their number too.")
    return OffsetRanking(
        tuple(sorted(ranked, key=lambda each: round(each.cost, 9))), seed, tuple(notes), scenario
    )


def _shifted_days(scenario: Scenario) -> list[Days]:
    """One calendar for each set that differs only in where period 0 falls."""
    calendar, options, fixed = scenario.calendar, [], 1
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


def _shift(days: tuple[int, ...], periods: int, interval: int) -> tuple[int, ...]:
    return tuple(sorted((day + periods) % interval for day in days))


def _is_synchronized(scenario: Scenario) -> bool:
    """Whether every stage orders in each period in which its supplier's order can arrive."""
    calendar = scenario.calendar
    return all(
        calendar.orders_in(j - 1, start + day + scenario.lead_times[j])
        for j in range(1, len(scenario.stages))
        for start in range(0, math.lcm(*calendar.interval[j - 1 : j + 1]), calendar.interval[j])
        for day in calendar.order_days[j]
    )


def _shipments(scenario: Scenario, seed: int) -> Estimate:
    experiment = Experiment([scenario], seed=seed)
    experiment.extend(max(_SHIPMENT_PERIODS, experiment.sound_periods))
    return estimate(resampled(experiment.batches[0]).per_period("shipments").sum(axis=0))

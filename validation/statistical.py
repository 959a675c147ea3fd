"""Simulated measures against expected ones, with the run extended until every check can decide.

A check agrees when its whole interval lies within the allowed error of the expected value, and disagrees
when the whole interval lies outside it. At the end of the budget an interval that excludes the expected
value disagrees too. All intervals of all looks hold together with chance 1 − risk (Bonferroni), so that
bounds both a false alarm and a false agreement.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simulator.statistics import (
    FIRST_ROUND,
    Experiment,
    estimate,
    grow,
    is_rare,
    length_warnings,
    measures_of,
    quantile,
    resampled,
    response_time,
    shortages_are_rare,
)
from supplymodel.results.base import Progress
from supplymodel.results.measures import Estimate, Measures
from supplymodel.scenario import Scenario
from validation.verdicts import ROUNDING, MeasureCheck, Verdict

FALSE_ALARM_RISK = 1e-3
_TO_SHOW_AN_ERROR = {"compiled": 10_000_000, "simpy": 100_000}
"""The fewest periods for a bound or an approximation, whose error is wanted as well as its verdict."""
Key = tuple[str, int | None]
_SHARES = ("fill_rate", "no_shortage_share")
_CYCLES = "cycle_service_level"
_SHORTAGE_DRIVEN = ("cost", "shortage_cost", "mean_backorders", "mean_wait", *_SHARES)


@dataclass(frozen=True)
class Target:
    """A bound or an approximation is no expected value: any true value within `confirming` bears it out."""

    expected: float
    allowed: float
    confirming: tuple[float, float] | None = None


def targets_of(scenario: Scenario, exact: Measures[float], tolerance: float) -> dict[Key, Target]:
    """Each measure with its allowed error. A stage's costs are its quantities at fixed rates, so they go."""
    usual_demand = max(scenario.demand.mean, math.sqrt(scenario.demand.variance))

    def scale(name: str, value: float) -> float:
        if name.endswith("cost"):
            return exact.cost
        if name in _SHARES:
            return 1.0
        if name == _CYCLES:
            # A run holds fewer cycles than periods, so it knows this share that much less well.
            return math.sqrt(_periods_a_cycle(scenario, exact.stages[0].order_frequency))
        if name == "mean_wait":
            return max(value, usual_demand / scenario.demand.mean)
        return value if name == "order_frequency" else max(value, usual_demand)

    return {
        (name, stage): Target(value, tolerance * scale(name, value))
        for name, stage, value in exact.items()
        if stage is None or not name.endswith("cost")
    }


def _periods_a_cycle(scenario: Scenario, order_frequency: float) -> float:
    is_periodic = scenario.require_policy().rule == "sT"
    return 1 / ((scenario.calendar.order_share(0) if is_periodic else order_frequency) or 1)


def measure_checks(
    experiment: Experiment, targets: Mapping[Key, Target], risk: float, budget: int, progress: Progress
) -> list[MeasureCheck]:
    """Run the experiment's one scenario until all checks agree, one disagrees, or `budget` periods."""
    looks = 2 + max(0, math.ceil(math.log2(budget / FIRST_ROUND[experiment.engine])))
    share = risk / (looks * len(targets))
    shows_error = any(target.confirming for target in targets.values())

    def shortfall() -> float:
        if shows_error and experiment.periods < (least := _TO_SHOW_AN_ERROR[experiment.engine]):
            return math.sqrt(least / experiment.periods)
        checks = _look(experiment, targets, share, is_last=False)
        if any(check.verdict == "disagree" for check in checks):
            return 0.0
        return max((_too_wide(check) for check in checks if check.verdict == "inconclusive"), default=0.0)

    decided = grow(experiment, shortfall, budget, progress)
    return _look(experiment, targets, share, is_last=not decided)


def _too_wide(check: MeasureCheck) -> float:
    return max(1.1, (check.high - check.low) / 2 / (0.7 * check.allowed)) if check.allowed else math.inf


def _look(
    experiment: Experiment, targets: Mapping[Key, Target], risk: float, is_last: bool
) -> list[MeasureCheck]:
    scenario, batches = experiment.scenarios[0], experiment.batches[0]
    spread = quantile(len(batches), risk)
    rare_shortages = shortages_are_rare(batches)
    unseen_lumps = _unseen_share_of_demand(scenario, experiment.periods) > 1e-4
    is_sound = not length_warnings(experiment)
    checks = []
    measures = measures_of(scenario, resampled(batches))
    cycle = _periods_a_cycle(scenario, estimate(measures.stages[0].order_frequency).value)
    for name, stage, values in measures.items():
        if (target := targets.get((name, stage))) is None:
            continue
        found = estimate(values)
        reach = spread * found.standard_error
        few_events = rare_shortages if name in _SHORTAGE_DRIVEN else is_rare(values)
        if unseen_lumps or few_events or (name == _CYCLES and is_rare(1 - values)):
            # With few events the interval is blind to those that did not happen. Allow for as many as could
            # hide at this risk, each of the largest size.
            reach += -math.log(risk) * _largest_event(scenario, name, cycle) / experiment.periods
        verdict = _verdict(found, reach, target, is_last) if is_sound else "inconclusive"
        interval = found.value - reach, found.value + reach
        checks.append(
            MeasureCheck(
                name,
                stage,
                target.expected,
                found.value,
                *interval,
                found.standard_error,
                target.allowed,
                verdict,
            )
        )
    return checks


def _verdict(found: Estimate, reach: float, target: Target, is_last: bool) -> Verdict:
    error, rounding = abs(found.value - target.expected), ROUNDING * abs(target.expected) + 1e-13
    if target.confirming:
        least, most = target.confirming[0] - rounding, target.confirming[1] + rounding
        if least <= found.value - reach and found.value + reach <= most:
            return "agree"
        return "disagree" if found.value + reach < least or most < found.value - reach else "inconclusive"
    if error + reach <= target.allowed + rounding:
        return "agree"
    return "disagree" if error - reach > rounding + (0 if is_last else target.allowed) else "inconclusive"


def _unseen_share_of_demand(scenario: Scenario, periods: int) -> float:
    """The share of mean demand that comes in the largest sizes, which the run expects under 30 times."""
    pmf = scenario.demand.pmf
    unseen = pmf[::-1].cumsum()[::-1] * periods < 30
    return float(pmf[unseen] @ np.flatnonzero(unseen)) / scenario.demand.mean


def _largest_event(scenario: Scenario, measure: str, cycle: float) -> float:
    """What one extreme demand can add to a measure's total over the time in which the chain responds."""
    possible = np.flatnonzero(scenario.demand.pmf)
    has_random_supply = any(stage.delay or stage.disruption for stage in scenario.stages)
    units = float(possible[-1] - (0 if has_random_supply else possible[0]))
    periods = response_time(scenario) if units else 0
    holding = sum(map(max, scenario.local_holding_costs, scenario.transit_holding_costs)) * units * periods
    ordering = (sum(scenario.order_costs) + sum(scenario.shipment_costs)) * bool(units)
    shortage = (scenario.backorder_cost + sum(scenario.backlog_costs)) * units * periods
    shortage += (scenario.lost_sale_cost or 0) * units
    return {
        "cost": shortage,
        **dict.fromkeys(("holding_cost", "on_hand_cost", "in_transit_cost"), holding),
        "shortage_cost": shortage,
        "ordering_cost": ordering,
        "fill_rate": units / scenario.demand.mean,
        "no_shortage_share": periods,
        _CYCLES: max(periods, cycle * bool(units)),
        "mean_wait": units * periods / scenario.demand.mean,
        "order_frequency": bool(units),
    }.get(measure, units * periods)

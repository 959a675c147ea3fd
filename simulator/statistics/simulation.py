"""Long-run estimates for one scenario."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from simulator.costs import measures_of
from simulator.statistics.diagnostics import length_warnings, run_warnings, shortages_are_rare
from simulator.statistics.estimates import (
    asked_variances,
    estimate,
    estimated_measures,
    order_variance_ratios,
    resampled,
)
from simulator.statistics.experiments import DEFAULT_PERIODS, MOST_PERIODS, Experiment
from supplymodel.checks.fields import number, whole
from supplymodel.checks.limits import MAX_PERIODS
from supplymodel.results.base import Progress, Result, frame, no_progress, plain
from supplymodel.results.measures import Estimate, Measures
from supplymodel.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

FIRST_ROUND = {"compiled": 200_000, "simpy": 20_000}


@dataclass(frozen=True)
class Simulation(Result):
    """Estimates of the long-run measures, each with a 95% interval.

    Three hold an entry for each stage. `order_variance_ratio` is the variance of its orders over that of the
    customer demand that passes through it, or None if that did not vary. `asked_variance` is the variance of
    what it is asked for in a period, and `shipment_frequency` the share of periods in which a shipment leaves
    for it. `options` holds the arguments that repeat the run, together with `scenario` and `seed`.
    """

    cost: float
    cost_interval: tuple[float, float]
    engine: str
    seed: int
    periods: int
    warm_up: int
    replications: int
    measures: Measures[Estimate]
    order_variance_ratio: tuple[Estimate | None, ...] | None
    shipment_frequency: tuple[Estimate, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    options: Mapping[str, float]
    scenario: Scenario
    asked_variance: tuple[Estimate, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        items = list(self.measures.items())
        more = () if self.scenario.network.is_chain else ("asked_variance",)
        for name in ("order_variance_ratio", "shipment_frequency", *more):
            items += [(name, stage, each) for stage, each in enumerate(getattr(self, name) or (), 1) if each]
        rows = [{"measure": name, "stage": stage, **plain(value)} for name, stage, value in items]
        return frame(rows).astype({"stage": "Int64"})


def simulate(
    scenario: Scenario,
    *,
    periods: int | None = None,
    precision: float | None = None,
    seed: int | None = None,
    engine: str | None = None,
    warm_up: int | None = None,
    replications: int | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Simulation:
    """Estimate the long-run measures from `periods` measured periods, over all replications.

    With `precision`, such as 0.001, run until the cost's interval reaches no further than that share of
    the cost on each side; `periods` is then the most to run. `warm_up` is per replication.
    """
    experiment = Experiment(
        [scenario],
        seed=seed,
        engine=engine,
        warm_up=warm_up,
        replications=replications,
        workers=workers,
        periods=given_periods(periods),
    )
    warnings = []
    if precision is None:
        experiment.extend(run_length(periods, DEFAULT_PERIODS[experiment.engine]), progress)
    else:
        target = number("precision", precision, least=1e-9, most=1)

        def shortfall() -> float:
            cost = estimate(measures_of(scenario, resampled(experiment.batches[0])).cost)
            # A narrow interval means little while the run has seen few shortages, so look a while longer.
            wary = (
                shortages_are_rare(experiment.batches[0], scenario.network)
                and experiment.periods < DEFAULT_PERIODS[experiment.engine]
            )
            return max(cost.half_width / (target * cost.value) if cost.half_width else 0.0, 2.0 * wary)

        if not grow(experiment, shortfall, run_length(periods, MOST_PERIODS[experiment.engine]), progress):
            warnings.append(f"The precision asked for was not shown in {experiment.periods:,} periods.")
    options = {"periods": periods, "precision": precision, "warm_up": warm_up, "replications": replications}
    return summary(experiment, 0, warnings, options)


def given_periods(periods: int | None) -> int | None:
    return None if periods is None else whole("periods", periods, least=1, most=MAX_PERIODS)


def run_length(periods: int | None, default: int) -> int:
    return given_periods(periods) or default


def grow(experiment: Experiment, shortfall: Callable[[], float], budget: int, progress: Progress) -> bool:
    """Extend the experiment until `shortfall`, the factor by which intervals are too wide, is 1 or less.

    Every round but the last at least doubles the run. Returns False if the budget ran out first.
    """
    target = max(FIRST_ROUND[experiment.engine], experiment.sound_periods)
    while True:
        start, target = experiment.periods, min(target, budget)
        experiment.extend(target - start, _from(start, target, progress))
        if (factor := shortfall()) <= 1:
            return True
        if experiment.periods >= (budget := min(budget, experiment.most_periods)):
            return False
        target = math.ceil(experiment.periods * min(max(1.2 * factor**2, 2), 50))


def _from(start: int, target: int, progress: Progress) -> Progress:
    return lambda done, total: progress(start + (target - start) * done / total, target)


def summary(
    experiment: Experiment, place: int, warnings: list[str], options: Mapping[str, float | None]
) -> Simulation:
    """The estimates for one of an experiment's scenarios."""
    scenario, batches = experiment.scenarios[place], experiment.batches[place]
    measures = estimated_measures(scenario, batches)
    return Simulation(
        cost=measures.cost.value,
        cost_interval=(measures.cost.low, measures.cost.high),
        engine=experiment.engines[place],
        seed=experiment.seed,
        periods=experiment.periods,
        warm_up=experiment.warm_up,
        replications=experiment.replications,
        measures=measures,
        order_variance_ratio=order_variance_ratios(scenario, batches),
        shipment_frequency=tuple(map(estimate, resampled(batches, scenario.network).per_period("shipments"))),
        warnings=(*warnings, *length_warnings(experiment), *run_warnings(experiment, place)),
        notes=(*scenario.demand_notes, *experiment.engine_notes[place]),
        options={name: value for name, value in options.items() if value is not None},
        scenario=scenario,
        asked_variance=asked_variances(scenario, batches),
    )

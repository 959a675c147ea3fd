"""Compares policies on the same demand, delays and outages: common random numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

from serialchain.errors import InputError
from serialchain.measures import Estimate
from serialchain.results import Progress, Result, frame, no_progress, plain
from serialchain.scenario import Scenario
from simulator.costs import measures_of
from simulator.statistics.estimates import estimate, resampled
from simulator.statistics.experiments import DEFAULT_PERIODS, Experiment
from simulator.statistics.simulation import Simulation, given_periods, run_length, summary

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Difference:
    """The cost of `second` minus that of `first`. `cheaper` is None if the run cannot tell them apart."""

    first: str
    second: str
    cost_difference: Estimate
    cheaper: str | None
    statement: str


@dataclass(frozen=True)
class PairedComparison(Result):
    """Each scenario's estimates, and the difference of every pair with a 95% interval of its own."""

    differences: tuple[Difference, ...]
    seed: int
    periods: int
    simulations: Mapping[str, Simulation]

    def to_frame(self) -> pd.DataFrame:
        return frame(
            [
                {
                    "first": pair.first,
                    "second": pair.second,
                    **plain(pair.cost_difference),
                    "cheaper": pair.cheaper,
                }
                for pair in self.differences
            ]
        )


def versus(
    scenarios: Mapping[str, Scenario],
    *,
    periods: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    warm_up: int | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> PairedComparison:
    """Simulate named scenarios on the same demand, and estimate how their costs differ."""
    if not isinstance(scenarios, Mapping) or len(scenarios) < 2:
        raise InputError("scenarios", 'give two or more by name, as in {"local": one, "echelon": other}')
    experiment = Experiment(
        list(scenarios.values()),
        seed=seed,
        engine=engine,
        warm_up=warm_up,
        workers=workers,
        periods=given_periods(periods),
    )
    (first, base), *others = scenarios.items()
    for name, scenario in others:
        if not scenario.demand.same_as(base.demand):
            raise InputError(
                "demand", f"differs between {first} and {name}; a fair comparison needs the same"
            )
    experiment.extend(run_length(periods, DEFAULT_PERIODS[experiment.engine]), progress)
    costs = {
        name: measures_of(scenario, resampled(batches)).cost
        for (name, scenario), batches in zip(scenarios.items(), experiment.batches, strict=True)
    }
    options = {"periods": periods, "warm_up": warm_up}
    return PairedComparison(
        differences=tuple(
            _difference(a, b, estimate(costs[b] - costs[a])) for a, b in combinations(costs, 2)
        ),
        seed=experiment.seed,
        periods=experiment.periods,
        simulations={name: summary(experiment, place, [], options) for place, name in enumerate(scenarios)},
    )


def _difference(first: str, second: str, gap: Estimate) -> Difference:
    if gap.low <= 0 <= gap.high:
        detail = f"the difference is {gap.value:.4g} ± {gap.half_width:.2g}"
        if gap.value == gap.half_width == 0:
            detail = "they cost exactly the same in it"
        return Difference(
            first, second, gap, None, f"This run cannot tell {first} and {second} apart: {detail}."
        )
    cheaper, dearer = (first, second) if gap.value > 0 else (second, first)
    statement = f"{cheaper} costs {abs(gap.value):.4g} ± {gap.half_width:.2g} a period less than {dearer}."
    return Difference(first, second, gap, cheaper, statement)

"""Compares policies on the same demand, delays and outages: common random numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any

from simulator.costs import measures_of
from simulator.sampling import chosen_seed
from simulator.simpy_model import backtests
from simulator.simpy_model.backtests import Backtest
from simulator.statistics.estimates import estimate, resampled
from simulator.statistics.experiments import DEFAULT_PERIODS, MOST_PERIODS, Experiment
from simulator.statistics.simulation import Simulation, given_periods, grow, run_length, summary
from supplymodel.checks.errors import InputError
from supplymodel.checks.fields import number
from supplymodel.results.base import Progress, Result, frame, no_progress, plain
from supplymodel.results.measures import Estimate
from supplymodel.scenario import Scenario, require_scenario
from supplymodel.stores import Store

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Difference:
    """The cost of `second` minus that of `first`. `cheaper` is None if the run cannot tell them apart.

    A backtest describes one history and estimates nothing, so there the interval has no width.
    """

    first: str
    second: str
    cost_difference: Estimate
    cheaper: str | None
    statement: str


@dataclass(frozen=True)
class PairedComparison(Result):
    """Each scenario's estimates or backtest, and the difference of every pair."""

    differences: tuple[Difference, ...]
    seed: int
    periods: int
    simulations: Mapping[str, Simulation]
    backtests: Mapping[str, Backtest] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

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
    precision: float | None = None,
    backtest: bool = False,
    seed: int | None = None,
    engine: str | None = None,
    warm_up: int | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> PairedComparison:
    """Simulate named scenarios on the same demand, and estimate how their costs differ.

    With `precision`, such as 0.001, run until every cost and every difference is known to within that share
    of the cost, or for at most `periods`. With `backtest`, replay their common history in order instead.
    """
    if not isinstance(scenarios, Mapping) or len(scenarios) < 2:
        raise InputError("scenarios", 'give two or more by name, as in {"local": one, "echelon": other}')
    for scenario in scenarios.values():
        require_scenario(scenario)
    notes = list(_other_differences(scenarios))
    options = {"periods": periods, "precision": precision, "warm_up": warm_up}
    if backtest:
        if any(option is not None for option in (*options.values(), engine)):
            raise InputError("backtest", "plays the history once; leave out the options for long runs")
        return _on_history(scenarios, chosen_seed(seed), notes)
    _require_alike({name: scenario.stores for name, scenario in scenarios.items()}, _have_same_demand)
    experiment = Experiment(
        list(scenarios.values()),
        seed=seed,
        engine=engine,
        warm_up=warm_up,
        workers=workers,
        periods=given_periods(periods),
    )

    def costs() -> dict[str, Any]:
        pairs = zip(scenarios.items(), experiment.batches, strict=True)
        return {name: measures_of(scenario, resampled(batches)).cost for (name, scenario), batches in pairs}

    if precision is None:
        experiment.extend(run_length(periods, DEFAULT_PERIODS[experiment.engine]), progress)
    else:
        share = number("precision", precision, least=1e-9, most=1)

        def shortfall() -> float:
            own = costs().values()
            scaled = [(each, each[0]) for each in own] + [
                (b - a, max(a[0], b[0])) for a, b in combinations(own, 2)
            ]
            return max(
                estimate(values).half_width / (share * cost) if cost else 0.0 for values, cost in scaled
            )

        if not grow(experiment, shortfall, run_length(periods, MOST_PERIODS[experiment.engine]), progress):
            notes.append(f"The precision asked for was not shown in {experiment.periods:,} periods.")
    simulations = {name: summary(experiment, place, [], options) for place, name in enumerate(scenarios)}
    found = costs()
    differences = tuple(_difference(a, b, estimate(found[b] - found[a])) for a, b in combinations(found, 2))
    return PairedComparison(
        differences,
        experiment.seed,
        experiment.periods,
        simulations,
        notes=(*notes, *_own_notes(simulations)),
    )


def _on_history(scenarios: Mapping[str, Scenario], seed: int, notes: list[str]) -> PairedComparison:
    runs = {name: backtests.backtest(scenario, seed=seed) for name, scenario in scenarios.items()}
    _require_alike({name: run.demand for name, run in runs.items()}, lambda a, b: a == b)
    differences = []
    for first, second in combinations(runs, 2):
        gap = runs[second].cost - runs[first].cost
        cheaper, dearer = (first, second) if gap > 0 else (second, first)
        outcome = (
            f"{cheaper} cost {abs(gap):.4g} a period less than {dearer}"
            if gap
            else f"{first} and {second} cost the same"
        )
        differences.append(
            Difference(
                first,
                second,
                Estimate(gap, gap, gap, 0.0),
                cheaper if gap else None,
                f"On this history {outcome}.",
            )
        )
    periods = next(iter(runs.values())).periods
    return PairedComparison(tuple(differences), seed, periods, {}, runs, (*notes, *_own_notes(runs)))


def _have_same_demand(one: Sequence[Store], other: Sequence[Store]) -> bool:
    return len(one) == len(other) and all(a.demand.same_as(b.demand) for a, b in zip(one, other, strict=True))


def _require_alike(demands: Mapping[str, Any], are_alike: Callable[[Any, Any], bool]) -> None:
    (first, base), *others = demands.items()
    for name, demand in others:
        if not are_alike(demand, base):
            raise InputError(
                "demand", f"differs between {first} and {name}; a fair comparison needs the same"
            )


def _own_notes(runs: Mapping[str, Simulation | Backtest]) -> list[str]:
    """Each run's notes. One that all share is given once, and without a name."""
    shared = set.intersection(*(set(run.notes) for run in runs.values()))
    notes = (
        note if note in shared else f"{name}: {note}" for name, run in runs.items() for note in run.notes
    )
    return list(dict.fromkeys(notes))


def _other_differences(scenarios: Mapping[str, Scenario]) -> Iterator[str]:
    """A difference in cost is easily put down to the policy alone, so say what else differs."""
    (first, base), *others = ((name, _chain_fields(scenario)) for name, scenario in scenarios.items())
    for name, own in others:
        differing = [key for key in dict.fromkeys([*base, *own]) if base.get(key) != own.get(key)]
        if base["stages"] != own["stages"]:
            differing = [key for key in differing if not key.startswith("stages[")]
        if differing:
            named = ", ".join(differing[:12]) + (
                f" and {len(differing) - 12:,} more" if differing[12:] else ""
            )
            yield f"{first} and {name} differ in more than their policy: {named}."
        if scenarios[first].network.stores != scenarios[name].network.stores:
            yield (
                f"The stores of {first} and {name} stand at other places in their lists, so they do not "
                "meet the same demand. The interval holds, but is wider; list the stores first in both."
            )


def _chain_fields(scenario: Scenario) -> dict[str, Any]:
    """By field path, all but the policy, the demand and the names."""
    keys = {key: value for key, value in scenario.with_policy(None).to_dict().items() if key != "demand"}
    stages, keys["stages"] = keys["stages"], len(scenario.stages)
    labels = "name", "suppliers", "demand"
    for place, stage in enumerate(stages, 1):
        keys |= {f"stages[{place}].{key}": value for key, value in stage.items() if key not in labels}
        keys[f"stages[{place}].suppliers"] = scenario.network.suppliers[place - 1]
    return keys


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

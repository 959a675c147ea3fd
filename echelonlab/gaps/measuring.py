"""Prices each policy, finds the optimum of each chain, and sets the two against each other."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean
from typing import Any

from analytic import evaluate
from analytic.planner import PER_SHIPMENT_NOTE, best_rule, per_shipment
from echelonlab.files.output import FilePath
from echelonlab.files.tables import require_table_file
from echelonlab.gaps.table import Gap, Gaps
from serialchain.errors import InputError, LimitError, NoExactCostError, NoOptimumError, UnstableChainError
from serialchain.fields import shown
from serialchain.limits import DEFAULT_TIME_LIMIT
from serialchain.policies import Policy
from serialchain.results import Progress, no_progress
from serialchain.scenario import Scenario, require_scenario
from serialchain.start import from_usual_start
from serialchain.workers import in_processes, worker_count
from simulator import chosen_seed, simulate
from validation.study import paper_test_bed

Scenarios = Scenario | Sequence[Scenario] | Mapping[str, Scenario]
_TOLERANCE = 1e-6
_PROVEN: dict[str, _Yardstick] = {}
"""Optima by chain, so that a second heuristic on the same test bed need not wait for them."""


def measure_gaps(
    scenarios: Scenarios,
    *,
    out: FilePath | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    precision: float = 0.001,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Gaps:
    """How far each scenario's policy is from the best of all rules on its chain, or from a lower bound.

    A cost that has no formula is simulated to `precision`. `time_limit` is for each chain's optimum. `out`
    names a .csv, .xlsx or .tex file for the table.
    """
    require_table_file(out)
    named, seed = _named(scenarios), chosen_seed(seed)
    for name, scenario in named.items():
        with _naming(name):
            scenario.require_policy()
    chains = {name: json.dumps(_bare(scenario).to_dict()) for name, scenario in named.items()}
    has_several = len(set(chains.values())) > 1
    unsolved = {key: name for name, key in chains.items() if key not in _PROVEN}
    tasks: list[Callable[[], Any]] = [
        partial(_yardstick, name if has_several else "", named[name], time_limit)
        for name in unsolved.values()
    ]
    # Each on random numbers of its own, so that the errors of the mean add up independently.
    tasks += [partial(_cost, *pair, precision, seed + place) for place, pair in enumerate(named.items())]
    results = []
    for result in in_processes(tasks, min(worker_count(workers), max(1, len(named) // 8))):
        results.append(result)
        progress(len(results), len(tasks))
    found = dict(zip(unsolved, results, strict=False))
    _PROVEN.update({key: each for key, each in found.items() if each.is_optimum})
    yardsticks = {name: found.get(key) or _PROVEN[key] for name, key in chains.items()}
    gaps = _summary(yardsticks, results[len(unsolved) :], seed)
    if any(any(scenario.order_costs) for scenario in named.values()):
        gaps = replace(gaps, notes=(PER_SHIPMENT_NOTE, *gaps.notes))
    if out is not None:
        gaps.save(out)
    return gaps


def benchmark(
    heuristic: Callable[[Scenario], Any], test_bed: Scenarios | None = None, **options: Any
) -> Gaps:
    """The gaps of the policies that `heuristic` gives for a test bed: by default the paper's 192 instances.

    `heuristic` takes a scenario, and returns a policy or a result that has one. `options` are those of
    `measure_gaps`.
    """
    if not callable(heuristic):
        raise InputError(
            "heuristic", f"must be a function from a scenario to a policy, not {shown(heuristic)}"
        )
    require_table_file(options.get("out"))
    played = {}
    for name, scenario in _named(paper_test_bed() if test_bed is None else test_bed).items():
        with _naming(name):
            policy = getattr(answer := heuristic(scenario), "policy", answer)
            if not isinstance(policy, Policy):
                raise InputError(
                    "heuristic", f"must return a policy, such as STPolicy(...), not {shown(answer)}"
                )
            played[name] = scenario.with_policy(policy)
    return measure_gaps(played, **options)


def _named(scenarios: Scenarios) -> dict[str, Scenario]:
    if isinstance(scenarios, Mapping):
        pairs = list(scenarios.items())
    else:
        listing: Sequence[Any] = scenarios if isinstance(scenarios, list | tuple) else [scenarios]
        pairs = [(str(place), each) for place, each in enumerate(listing, 1)]
    if not pairs:
        raise InputError("scenarios", "is empty; give at least one scenario")
    for name, scenario in pairs:
        require_scenario(scenario, f"scenarios[{name}]")
    if len(named := {str(name): scenario for name, scenario in pairs}) < len(pairs):
        raise InputError("scenarios", "has two names that read alike; rename one")
    return named


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Say which scenario an error is about, unless the name is empty."""
    try:
        yield
    except Exception as error:
        if name and isinstance(error, InputError):
            raise type(error)(error.field, error.problem, error.source or name) from None
        if name and isinstance(error, NoOptimumError | UnstableChainError):
            raise type(error)(f"{name}: {error}") from None
        if name:
            error.add_note(f"This happened with the scenario {name!r}.")
        raise


def _bare(scenario: Scenario) -> Scenario:
    """All that the optimum depends on."""
    return from_usual_start(per_shipment(scenario), policy=None)


@dataclass(frozen=True)
class _Yardstick:
    bound: float
    is_optimum: bool
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Cost:
    value: float
    interval: tuple[float, float] | None
    notes: tuple[str, ...]


def _yardstick(name: str, scenario: Scenario, time_limit: float) -> _Yardstick:
    with _naming(name):
        best = best_rule(_bare(scenario), time_limit=time_limit, tolerance=_TOLERANCE)
    notes = (
        best.notes if best.proven_optimal else best.notes[:-1]
    )  # the last is about a rule that is not used
    return _Yardstick(best.lower_bound, best.proven_optimal, notes)


def _cost(name: str, scenario: Scenario, precision: float, seed: int) -> _Cost:
    with _naming(name):
        with suppress(NoExactCostError, LimitError):
            return _Cost(evaluate(per_shipment(scenario)).cost, None, ())
        run = simulate(per_shipment(scenario), precision=precision, seed=seed, workers=1)
    return _Cost(run.cost, run.cost_interval, tuple(f"{name}: {warning}" for warning in run.warnings))


def _gap(name: str, cost: _Cost, yardstick: _Yardstick) -> Gap:
    def excess(value: float) -> float:
        return 100 * (value / yardstick.bound - 1)

    gap = Gap(name, cost.value, cost.interval, yardstick.bound, yardstick.is_optimum, None, None)
    if yardstick.bound <= 1e-9 * cost.value:
        return gap
    interval = cost.interval and (excess(cost.interval[0]), excess(cost.interval[1]))
    return replace(gap, excess=excess(cost.value), excess_interval=interval)


def _remarks(yardsticks: set[_Yardstick]) -> list[str]:
    """What the optima assume. Rare notes, such as the ranges of many programs, are summed up."""
    counts = Counter(note for each in sorted(yardsticks, key=lambda each: each.bound) for note in each.notes)
    common = [note for note, count in counts.items() if 4 * count >= len(yardsticks)]
    if len(common) < len(counts):
        common.append(
            "A dynamic program assumes that a still wider range of states would change nothing. "
            'optimize(scenario, "any") has the notes on each chain.'
        )
    return common


def _summary(yardsticks: Mapping[str, _Yardstick], costs: Sequence[_Cost], seed: int) -> Gaps:
    gaps = [_gap(name, cost, own) for (name, own), cost in zip(yardsticks.items(), costs, strict=True)]
    excesses = [each.excess for each in gaps if each.excess is not None]
    mean = fmean(excesses) if excesses else None
    widths = [each.excess_interval[1] - each.excess_interval[0] for each in gaps if each.excess_interval]
    margin = math.hypot(*widths) / 2 / max(1, len(excesses))
    is_simulated = any(cost.interval for cost in costs)
    notes = _remarks(set(yardsticks.values()))
    if bounded := sum(not each.bound_is_optimum for each in gaps):
        notes.append(
            f"In {bounded} of {len(gaps)} rows the optimum is out of reach. Their excess is over a lower "
            "bound, so the true gap is at most that."
        )
    if len(excesses) < len(gaps):
        notes.append("A least cost of 0 gives no percentage. The mean and the worst leave such rows out.")
    if is_simulated:
        notes.append(f"A cost with ± is simulated, from seed {seed}, and shows its 95% interval.")
    return Gaps(
        gaps=tuple(gaps),
        mean=mean,
        mean_interval=(mean - margin, mean + margin) if mean is not None and widths else None,
        worst=max(excesses, default=None),
        seed=seed if is_simulated else None,
        notes=(*notes, *(note for cost in costs for note in cost.notes)),
    )

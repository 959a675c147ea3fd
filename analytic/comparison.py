"""The paper's question for any chain: what are demand information and flexible deliveries worth?"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from analytic.families import family_model
from analytic.optimization import dropped_keys, optimize_at_sizes, optimize_families, search_clock
from analytic.optimum import Optimum
from analytic.search.state import TIE, Clock
from analytic.targets import ServiceTarget
from serialchain.errors import LimitError
from serialchain.limits import DEFAULT_TIME_LIMIT, MAX_CYCLE
from serialchain.policies import FAMILIES
from serialchain.results import Progress, Result, frame, no_progress
from serialchain.rules import RnQPolicy
from serialchain.scenario import Scenario, require_scenario

if TYPE_CHECKING:
    import pandas as pd

SAVINGS = {
    "information_sT": ("local-sT", "echelon-sT"),
    "information_rnQ": ("local-rnQ", "echelon-rnQ"),
    "flexibility_local": ("local-sT", "local-rnQ"),
    "flexibility_echelon": ("echelon-sT", "echelon-rnQ"),
    "both": ("local-sT", "echelon-rnQ"),
}
"""The arrows of the paper's Figure 6: from which family to which."""


@dataclass(frozen=True)
class Inferred:
    """Intervals inferred from the best batch sizes, at their best levels. `increase` is in percent."""

    interval: tuple[int, ...]
    cost: float
    increase: float
    is_optimal: bool


@dataclass(frozen=True)
class Comparison(Result):
    """The four optima, the `savings` between them in percent, and the cost of inferring intervals."""

    policies: Mapping[str, Optimum]
    savings: Mapping[str, float]
    inferred: Mapping[str, Inferred]
    notes: tuple[str, ...]
    scenario: Scenario

    def to_frame(self) -> pd.DataFrame:
        base = self.policies["local-sT"].cost
        rows = [optimum.summary_row() for optimum in self.policies.values()]
        savings = [_percent(base - optimum.cost, base) for optimum in self.policies.values()]
        return frame(rows).assign(percent_below_local_sT=savings)


def compare(
    scenario: Scenario,
    *,
    fill_rate: float | None = None,
    no_shortage_share: float | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    progress: Progress = no_progress,
) -> Comparison:
    """Optimize all four families, within `time_limit` seconds in all, and set them side by side.

    With `fill_rate` or `no_shortage_share`, each is the family's cheapest policy that reaches that share.
    """
    require_scenario(scenario)
    clock, target = search_clock(time_limit, progress), ServiceTarget.of(fill_rate, no_shortage_share)
    optima = optimize_families(scenario, FAMILIES, clock, target)
    notes = [*scenario.demand.notes, *dropped_keys(scenario)]
    shared = (note for note in optima["local-sT"].notes if all(note in o.notes for o in optima.values()))
    notes += [note for note in shared if note not in notes]
    notes += [
        f"{name}: {note}" for name, optimum in optima.items() for note in optimum.notes if note not in notes
    ]
    inferred = {}
    for kind in ("local", "echelon"):
        pair = optima[f"{kind}-sT"], optima[f"{kind}-rnQ"]
        if (found := _inferred(f"{kind}-sT", *pair, target, Clock(min(time_limit / 40, 2)))) is None:
            notes.append(f"{kind}-sT: the intervals inferred from the batch sizes are too long to evaluate.")
        else:
            inferred[f"{kind}-sT"] = found
    savings = {
        name: _percent(optima[old].cost - optima[new].cost, optima[old].cost)
        for name, (old, new) in SAVINGS.items()
    }
    if min(savings.values()) < 0 and not scenario.demand.is_steady:
        notes.append(
            "A saving can be negative under a cycle of demand. Every family keeps its levels the same on all "
            "days, and a later or less flexible order may happen to suit that better."
        )
    return Comparison(optima, savings, inferred, tuple(notes), scenario.with_policy(None))


def inferred_intervals(batch_sizes: Sequence[int], mean_demand: float) -> tuple[int, ...]:
    """Section 4.3: round each Q_j/μ, then move it to the nearest multiple of the interval below."""
    intervals = [1]
    for batch in batch_sizes:
        rounded = int(batch / mean_demand + 0.5 + 1e-9)
        intervals.append(intervals[-1] * max(1, int(rounded / intervals[-1] + 0.5)))
    return tuple(intervals[1:])


def _inferred(
    family: str, periodic: Optimum, flexible: Optimum, target: ServiceTarget | None, clock: Clock
) -> Inferred | None:
    scenario = periodic.scenario
    assert isinstance(flexible.policy, RnQPolicy)
    interval = inferred_intervals(flexible.policy.batch_size, scenario.demand.mean)
    if interval[-1] > MAX_CYCLE:
        return None
    try:
        if interval == scenario.calendar.interval:
            cost = periodic.cost
        elif target or scenario.extensions:
            cost = optimize_at_sizes(scenario, family, interval, clock, target).cost
        else:
            cost, _ = family_model(scenario, family, scenario.demand.pack_size).solve(interval)
    except LimitError:
        return None
    increase = _percent(cost - periodic.cost, periodic.cost)
    return Inferred(interval, cost, increase, is_optimal=periodic.proven_optimal and increase == 0)


def _percent(difference: float, base: float) -> float:
    return 100 * difference / base if base > 0 and abs(difference) > TIE * base else 0.0

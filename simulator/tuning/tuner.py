"""Tunes a rule's parameters on common random numbers, and prices the winner on fresh ones.

There it must beat the scenario's own policy, which otherwise stays.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from simulator import engines
from simulator.rules.stage_rule import NotCompilableError
from simulator.sampling import chosen_seed
from simulator.scope import TUNING
from simulator.tuning import part_shipments
from simulator.tuning.final import FreshRun, is_cheaper
from simulator.tuning.space import Point, Ranges, Space
from simulator.tuning.trials import PhaseClock, Trials
from supplymodel.checks.errors import InputError, NoOptimumError, RuleError, UnstableChainError
from supplymodel.checks.fields import service_share
from supplymodel.checks.limits import DEFAULT_TIME_LIMIT
from supplymodel.optimized import Optimized
from supplymodel.policies.base import Policy
from supplymodel.policies.custom import CustomPolicy
from supplymodel.results.base import Progress, frame, no_progress, with_error
from supplymodel.results.measures import Estimate, Measures
from supplymodel.scenario import Scenario, require_scenario

if TYPE_CHECKING:
    import pandas as pd

_Choice = tuple[FreshRun, list[str], list[str]]
"""The fresh run of the policy to recommend, with notes and warnings on that choice."""


@dataclass(frozen=True)
class Tuning(Optimized):
    """The best parameters that a search found: a heuristic, never `proven_optimal`.

    `cost` and `measures` are estimated on random numbers that the search did not see. `scenario` carries
    the policy, and `trials` counts the simulations that the search ran.
    """

    cost: float
    cost_interval: tuple[float, float]
    policy: Policy
    proven_optimal: bool
    measures: Measures[Estimate]
    engine: str
    seed: int
    periods: int
    trials: int
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    scenario: Scenario
    lower_bound: None = None
    gap: None = None
    method: str = "tuning by simulation"
    withdrawn: bool = False

    def to_frame(self) -> pd.DataFrame:
        low, high = self.cost_interval
        numbers = self.policy.parameters if isinstance(self.policy, CustomPolicy) else self.policy.by_stage()
        row = {"cost": self.cost, "cost_low": low, "cost_high": high, "proven_optimal": False}
        return frame([row | {"fill_rate": self.measures.fill_rate.value, **(numbers or {})}])


def tune(
    scenario: Scenario,
    *,
    ranges: Ranges | None = None,
    targets: Mapping[str, float] | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> Tuning:
    """The cheapest parameters found for the scenario's rule. `targets` are least values of measures."""
    require_scenario(scenario)
    TUNING.require(scenario)
    for name, target in (targets or {}).items():
        service_share(name, target)
    if not (targets or scenario.backorder_cost or scenario.lost_sale_cost):
        field = "backorder_cost" if scenario.lost_sale_cost is None else "lost_sale_cost"
        raise NoOptimumError(f"{field}: is 0, so it is best never to serve anyone; make it positive")
    clock, space, seed = PhaseClock(time_limit, progress), Space(scenario, ranges), chosen_seed(seed)
    trials = Trials(scenario, space, targets or {}, seed, clock)
    try:
        search = trials.search()
    except NotCompilableError as error:
        trials.engine, trials.notes = "simpy", (engines.fallback_note(error, insisted=False),)
        search = trials.search()
    if not search.has_candidate:
        assert trials.refusal is not None
        raise trials.refusal
    chosen, remarks, warnings = _choose(scenario, space, trials, search.ranking[0], targets or {})
    run = chosen.result
    notes = [
        *dict.fromkeys([*run.notes, *trials.notes]),
        f"Not proven optimal: a heuristic search ran {search.trials:,} simulations of this rule, on its "
        "own calendar. The cost comes from a fresh run.",
    ]
    if search.was_cut_short:
        notes.append("The time limit cut the search short; a longer one may find better parameters.")
    if run.scenario.policy == space.policy(search.ranking[0]) and (
        edges := space.edges_reached(search.ranking[0])
    ):
        notes.append(
            f"The best {' and '.join(edges)} lies at an end of its range; a wider range may do better."
        )
    for name, target in (targets or {}).items():
        if (reached := getattr(run.measures, name)).low < target:
            doubt = "misses" if reached.high < target else "cannot confirm"
            notes.append(f"The fresh run {doubt} the target of {100 * target:g}% for {name}.")
    notes += [*remarks, *trials.ruled_out(run.cost)]
    warnings += [*run.warnings, *part_shipments.warnings(chosen.supplies, run.cost)]
    policy = run.scenario.require_policy()
    found = (run.cost, run.cost_interval, policy, False, run.measures, run.engine, seed, run.periods)
    return Tuning(*found, search.trials, tuple(warnings), tuple(notes), run.scenario)


def _choose(
    own: Scenario, space: Space, trials: Trials, best: Point, targets: Mapping[str, float]
) -> _Choice:
    winner = own.with_policy(space.policy(best))
    finals, budget = trials.finals(runs=1 + (winner.policy != own.policy))
    found = finals.run(winner, budget)
    if found.missed(targets, surely=True) and (reserve := trials.reserve()) and reserve != best:
        second = finals.run_beside(own.with_policy(space.policy(reserve)), found, may_trail=True)
        found = min(found, second, key=lambda run: run.missed(targets, surely=True))
    if found.result.scenario.policy == own.policy:
        return found, [], []
    is_flawed = bool(found.missed(targets, surely=True)) or found.lives_on_parts
    try:
        kept = finals.run_beside(own, found, may_trail=is_flawed)
    except (InputError, RuleError, UnstableChainError):  # it may lack parameters, or never settle
        return found, [], []
    cost = kept.result.measures.cost
    price = f"The scenario's own policy costs {with_error(cost.value, cost.half_width)}"
    if kept.lives_on_parts and not found.lives_on_parts:
        return found, [f"{price}, but lives on free part-shipments and is ruled out."], []
    if _misses_more(kept, found, targets):
        return found, [f"{price}, and falls short of the target."], []
    is_sound = not found.missed(targets, surely=True) and found.lives_on_parts <= kept.lives_on_parts
    if is_sound and is_cheaper(found, kept):
        return found, [f"{price}."], []
    if _allows(space, own.require_policy()):
        return kept, ["The scenario's own policy stays: fresh runs showed nothing found to be better."], []
    return found, [], [f"{price}. The ranges leave it out, and nothing found within them is better."]


def _misses_more(own: FreshRun, found: FreshRun, targets: Mapping[str, float]) -> bool:
    """A doubt about a target counts against the scenario's own policy, which was not chosen to reach it."""
    if not found.missed(targets, surely=True):
        return own.missed(targets, surely=False) > 0
    return own.missed(targets, surely=False) >= found.missed(targets, surely=False)


def _allows(space: Space, own: Policy) -> bool:
    """Whether the user's ranges, if any, hold this policy. It need not lie on the lattice."""
    if not space.has_ranges:
        return True
    with suppress(InputError):
        if space.policy(space.start) == own:
            return True
    names = {axis.name for axis in space.axes}
    if isinstance(own, CustomPolicy) and any(map(own.takes, names - set(own.parameters or ()))):
        return False
    return not any(steps in axis.allowed for axis, steps in zip(space.axes, space.start, strict=True))

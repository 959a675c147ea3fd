"""The best policy of a family, or the best levels for a given calendar, with the bound that proves it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

from analytic.evaluation import evaluate
from analytic.families import BatchModel, FamilyModel, Sizes, family_model
from analytic.search.calendar_levels import CalendarLevels
from analytic.search.sizes import Found, best_levels, best_sizes
from analytic.search.state import Clock
from serialchain.calendar import is_nested
from serialchain.errors import InputError, LimitError, NoOptimumError
from serialchain.fields import choice, number
from serialchain.limits import DEFAULT_TIME_LIMIT
from serialchain.measures import Measures
from serialchain.policies import FAMILIES, Policy, RnQPolicy, STPolicy
from serialchain.results import Progress, Result, frame, no_progress
from serialchain.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_COST_RATIO = 10**9


@dataclass(frozen=True)
class Optimum(Result):
    """The best policy found, at its exact cost. Nothing in the search's scope costs less than `lower_bound`.

    `gap` is (cost − lower_bound)/cost. `scenario` carries the policy.
    """

    family: str | None
    cost: float
    policy: Policy
    proven_optimal: bool
    lower_bound: float
    gap: float
    measures: Measures[float]
    notes: tuple[str, ...]
    scenario: Scenario

    def summary_row(self) -> dict[str, object]:
        return {
            "family": self.family,
            "cost": self.cost,
            "proven_optimal": self.proven_optimal,
            "gap": self.gap,
            "fill_rate": self.measures.fill_rate,
            **self.policy.by_stage(),
        }

    def to_frame(self) -> pd.DataFrame:
        return frame([self.summary_row()])


def optimize(
    scenario: Scenario,
    family: str | None = None,
    *,
    interval: Sequence[int] | None = None,
    batch_size: Sequence[int] | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    progress: Progress = no_progress,
) -> Optimum:
    """The best policy of `family`. With `interval` or `batch_size`, the best levels for those.

    Without a family, the best levels for the calendar or batch sizes of the scenario's own policy. After
    `time_limit` seconds the result is the best policy so far, with its proven gap.
    """
    clock = search_clock(time_limit, progress)
    if family is None:
        if scenario.policy is None or interval is not None or batch_size is not None:
            raise InputError("family", f"is missing; choose one of {', '.join(FAMILIES)}")
        return optimize_levels(scenario, clock)
    name = choice("family", family, FAMILIES)
    if interval is None and batch_size is None:
        return optimize_families(scenario, [name], clock)[name]
    information, rule = name.split("-")
    wanted, other = ("interval", batch_size) if rule == "sT" else ("batch_size", interval)
    if other is not None:
        raise InputError(
            "family", f"{name} is set by {wanted} alone; leave out the other, or change the family"
        )
    zeros = [0] * len(scenario.stages)
    policy = (
        STPolicy(base_stock=zeros, interval=interval)
        if batch_size is None
        else RnQPolicy(reorder_point=zeros, batch_size=batch_size)
    )
    return optimize_levels(
        scenario.with_policy(policy if information == "local" else policy.to_echelon()), clock
    )


def search_clock(time_limit: float, progress: Progress) -> Clock:
    """The limit, less a margin for the last step and the final evaluation."""
    seconds = time_limit if time_limit == math.inf else number("time_limit", time_limit)
    return Clock(max(0.9 * seconds - 1, 0.6 * seconds), progress)


def optimize_families(scenario: Scenario, families: Sequence[str], clock: Clock) -> dict[str, Optimum]:
    """Several families within one time limit. The echelon (r,nQ) search also serves the local one."""
    _require_optimum(scenario, fixed_sizes=False)
    needed = {*families, *(["echelon-rnQ"] if "local-rnQ" in families else [])}
    queue = [name for name in ("echelon-sT", "local-sT", "echelon-rnQ", "local-rnQ") if name in needed]
    found: dict[str, Found] = {}
    optima: dict[str, Optimum] = {}
    budget = clock.remaining
    for _ in range(2):
        for place, name in enumerate(queue):
            model = family_model(scenario, name, scenario.demand.pack_size)
            relaxed = found.get("echelon" + name.removeprefix("local"))
            result = best_sizes(model, clock.share(1 / (len(queue) - place)), relaxed)
            found[name] = result.combined(found.get(name, result))
            if name in families:
                optima[name] = _family_optimum(scenario, name, model, found[name])
        # Time that later families did not need goes to those that had to give way.
        queue = [name for name in queue if name in families and found[name].bound < found[name].best.cutoff]
        if clock.remaining <= budget / 2:
            break
    return {name: optima[name] for name in families}


def _family_optimum(scenario: Scenario, family: str, model: FamilyModel, found: Found) -> Optimum:
    policy = model.policy(found.best.sizes, found.best.levels)
    if not isinstance(model, BatchModel) or model.unit == 1 or found.fractional_bound >= found.best.cutoff:
        return _optimum(scenario, family, policy, found, found.bound)
    standing = "proven best" if found.bound >= found.best.cutoff else "the best found"
    note = (
        f"Every demand is a multiple of {model.unit}. This policy is {standing} among those with such "
        "batches. Other batch sizes were not searched; the lower bound covers them."
    )
    return _optimum(scenario, family, policy, found, found.fractional_bound, note)


def optimize_levels(scenario: Scenario, clock: Clock) -> Optimum:
    """The best levels for the calendar or batch sizes of the scenario's policy."""
    _require_optimum(scenario, fixed_sizes=True)
    policy, family, unit = scenario.require_policy(), scenario.family, scenario.demand.pack_size
    if isinstance(policy, RnQPolicy):
        unit = _batch_unit(scenario, policy)
        assert family is not None
        model = family_model(scenario, family, unit)
        found = best_levels(model, tuple(size // unit for size in policy.batch_size), clock)
        return _optimum(
            scenario, family, model.policy(found.best.sizes, found.best.levels), found, found.bound
        )
    if not isinstance(policy, STPolicy):
        raise NoOptimumError(
            f"policy.rule: {policy.rule} has no exact cost to optimize; choose a family, or sweep"
        )
    if family is None:
        return _calendar_optimum(scenario, policy, clock)
    found = best_levels(family_model(scenario, family, unit), scenario.calendar.interval, clock)
    lowered = [unit * min(found.best.levels[j:]) for j in range(len(scenario.stages))]
    return _optimum(scenario, family, policy.with_echelon_levels(lowered), found, found.bound)


def _calendar_optimum(scenario: Scenario, policy: STPolicy, clock: Clock) -> Optimum:
    unit, ones = scenario.demand.pack_size, (1,) * len(scenario.stages)
    model = family_model(scenario, "echelon-sT", unit)
    every_period, levels = model.solve(ones)
    search = CalendarLevels(scenario, unit, clock)
    guess: Sizes = tuple(upper - lower for lower, upper in pairwise(levels))
    found = search.search(guess)
    bound = max(found.bound, every_period - model.ordering_cost(ones) + search.ordering_cost)
    note = (
        ""
        if bound >= found.best.cutoff
        else "These levels come from a local search, a heuristic: time ran out before a proof."
    )
    best = policy.with_echelon_levels([unit * level for level in found.best.levels])
    return _optimum(scenario, None, best, found, bound, note)


def _optimum(
    scenario: Scenario, family: str | None, policy: Policy, found: Found, bound: float, note: str = ""
) -> Optimum:
    if isinstance(policy, RnQPolicy) and scenario.initial_stock is not None:
        scenario = replace(scenario, initial_stock=None)
        note = f"{note} The starting stock is reset to the default, which suits the new batch sizes.".strip()
    result = evaluate(scenario.with_policy(policy))
    proven = bound >= found.best.cutoff or result.cost == 0
    lower_bound = result.cost if proven else min(max(bound, 0.0), result.cost)
    if not proven and not note:
        note = (
            "The search reached its time or size limit. This is the best policy so far, not a proven optimum."
        )
    return Optimum(
        family=family,
        cost=result.cost,
        policy=policy,
        proven_optimal=proven,
        lower_bound=lower_bound,
        gap=0.0 if proven else 1 - lower_bound / result.cost,
        measures=result.measures,
        notes=(*result.notes, *filter(None, [note])),
        scenario=result.scenario,
    )


def _batch_unit(scenario: Scenario, policy: RnQPolicy) -> int:
    """The unit in which the top position is even over its window, as the recursion needs."""
    if not is_nested(tuple(policy.batch_size)):
        raise NoOptimumError("batch_size: is not nested; make each a multiple of the one before it")
    if scenario.family is None:
        raise NoOptimumError("policy.information: mixes local and echelon; (r,nQ) is optimized for one kind")
    unit = math.gcd(scenario.demand.pack_size, policy.batch_size[-1])
    if policy.batch_size[0] % unit:
        raise NoOptimumError(
            f"batch_size: every demand and the top batch are multiples of {unit} but stage 1's batch is not, "
            f"so the recursion does not hold; make it a multiple of {unit}"
        )
    return unit


def _require_optimum(scenario: Scenario, *, fixed_sizes: bool) -> None:
    if scenario.extensions:
        raise NoOptimumError(
            f"{scenario.extensions[0]}: a chain with this has no exact cost to optimize; "
            "remove it, or sweep the policy with simulation"
        )
    rates = scenario.echelon_holding_costs
    if min(rates) < 0:
        raise NoOptimumError(
            f"stages[{rates.index(min(rates)) + 1}].local_holding_cost: is below that of the stage above, "
            "and the optimizers need rates that never fall toward the customer; raise it"
        )
    if scenario.backorder_cost == 0:
        raise NoOptimumError("backorder_cost: is 0, so it is best never to serve anyone; make it positive")
    if scenario.backorder_cost > _LARGEST_COST_RATIO * sum(rates) > 0:
        raise LimitError(
            "backorder_cost",
            f"is over {_LARGEST_COST_RATIO:,} times the holding cost, so the optimum would lie where "
            "demand's tail is lost in rounding; lower it",
        )
    if rates[-1] == 0 and not (fixed_sizes and scenario.demand.bounded):
        raise NoOptimumError(
            f"stages[{len(rates)}]: its holding cost is 0, so more stock and larger orders there never "
            "cost more and nothing bounds them; make it positive"
        )

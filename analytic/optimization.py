"""The best policy of a family, or the best levels for a given calendar, with the bound that proves it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from analytic import min_max
from analytic.batches import reachable_spacing
from analytic.evaluation import evaluate
from analytic.families import BatchModel, FamilyModel, Sizes, family_model
from analytic.optimum import NoFormulaError, Optimum, optimum_of, require_optimum
from analytic.search.broken_packs import BrokenPacks
from analytic.search.calendar_levels import CalendarLevels
from analytic.search.sizes import Found, best_levels, best_sizes
from analytic.search.state import TIE, Clock
from serialchain.calendar import is_nested
from serialchain.errors import InputError
from serialchain.fields import choice, number
from serialchain.limits import DEFAULT_TIME_LIMIT
from serialchain.policies import FAMILIES
from serialchain.results import Progress, no_progress
from serialchain.rules import RnQPolicy, SSPolicy, STPolicy
from serialchain.scenario import Scenario, require_scenario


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

    Without a family, the best levels for the calendar or batch sizes of the scenario's own policy, or for
    one stage the best (s,S) pair. `NoFormulaError` says that no exact method applies. After
    `time_limit` seconds the result is the best policy so far, with its proven gap.
    """
    require_scenario(scenario)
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
    scenario = scenario.with_policy(None)
    require_optimum(scenario, fixed_sizes=False)
    needed = {*families, *(["echelon-rnQ"] if "local-rnQ" in families else [])}
    queue = [name for name in ("echelon-sT", "local-sT", "echelon-rnQ", "local-rnQ") if name in needed]
    found: dict[str, Found] = {}
    optima: dict[str, Optimum] = {}
    budget = clock.remaining
    for _ in range(2):
        for place, name in enumerate(queue):
            model = family_model(scenario, name, scenario.demand.pack_size)
            relaxed = found.get("echelon" + name.removeprefix("local"))
            share = clock.share(1 / (len(queue) - place))
            result = best_sizes(model, share, relaxed)
            found[name] = result.combined(found.get(name, result))
            if name in families:
                optima[name] = _family_optimum(scenario, name, model, found[name], share)
        # Time that later families did not need goes to those that had to give way.
        queue = [name for name in queue if name in families and found[name].bound < found[name].best.cutoff]
        if clock.remaining <= budget / 2:
            break
    return {name: optima[name] for name in families}


def _family_optimum(
    scenario: Scenario, family: str, model: FamilyModel, found: Found, clock: Clock
) -> Optimum:
    """The search counted in whole packs. For batches, other sizes remain to be ruled out."""
    policy, cost = model.policy(found.best.sizes, found.best.levels), found.best.cost
    if not isinstance(model, BatchModel) or model.unit == 1 or found.fractional_bound >= found.best.cutoff:
        return optimum_of(scenario, family, policy, found.bound)
    broken = BrokenPacks(scenario, model.information, cost, clock)
    bound = max(found.fractional_bound, min(found.bound, broken.bound()))
    for rival in broken.rivals:
        if (rival_cost := evaluate(replace(scenario, initial_stock=None, policy=rival)).cost) < cost * (
            1 - TIE
        ):
            policy, cost = rival, rival_cost
    if found.bound < found.best.cutoff:
        return optimum_of(scenario, family, policy, bound)
    reason = (
        f"Every demand is a multiple of {model.unit}. No policy with such batches is cheaper; "
        "other batch sizes and starting stocks could only be bounded."
    )
    return optimum_of(scenario, family, policy, bound, reason)


def optimize_levels(scenario: Scenario, clock: Clock) -> Optimum:
    """The best levels for the calendar or batch sizes of the scenario's policy."""
    policy, family, unit = scenario.require_policy(), scenario.family, scenario.demand.pack_size
    require_optimum(scenario, fixed_sizes=not isinstance(policy, SSPolicy))
    if isinstance(policy, SSPolicy):
        if obstacle := min_max.obstacle(scenario):
            raise NoFormulaError(f"{obstacle}; choose a family, or sweep")
        return optimum_of(scenario, None, *min_max.best_pair(scenario, policy))
    if isinstance(policy, RnQPolicy):
        unit = _batch_unit(scenario, policy)
        assert family is not None
        model = family_model(scenario, family, unit)
        found = best_levels(model, tuple(size // unit for size in policy.batch_size), clock)
        return optimum_of(scenario, family, model.policy(found.best.sizes, found.best.levels), found.bound)
    if not isinstance(policy, STPolicy):
        raise NoFormulaError(
            f"policy.rule: {policy.rule} has no exact cost to optimize; choose a family, or sweep"
        )
    if family is None:
        return _calendar_optimum(scenario, policy, clock)
    model = family_model(scenario, family, unit)
    found = best_levels(model, scenario.calendar.interval, clock)
    lowered = model.policy(found.best.sizes, found.best.levels).echelon_levels
    return optimum_of(scenario, family, policy.with_echelon_levels(lowered), found.bound)


def _calendar_optimum(scenario: Scenario, policy: STPolicy, clock: Clock) -> Optimum:
    unit, ones = scenario.demand.pack_size, (1,) * len(scenario.stages)
    model = family_model(scenario, "echelon-sT", unit)
    every_period, levels = model.solve(ones)
    search = CalendarLevels(scenario, model, clock)
    guess: Sizes = tuple(upper - lower for lower, upper in pairwise(levels))
    found = search.search(guess)
    bound = max(found.bound, every_period - model.ordering_cost(ones) + search.ordering_cost)
    best = policy.with_echelon_levels([unit * level for level in found.best.levels])
    reason = "These levels come from a local search, a heuristic: time ran out before a proof."
    return optimum_of(scenario, None, best, bound, reason)


def _batch_unit(scenario: Scenario, policy: RnQPolicy) -> int:
    """The unit in which the top position is even over its window, as the recursion needs."""
    if not is_nested(tuple(policy.batch_size)):
        raise NoFormulaError("batch_size: is not nested; make each a multiple of the one before it")
    if scenario.family is None:
        raise NoFormulaError("policy.information: mixes local and echelon; (r,nQ) is optimized for one kind")
    unit = reachable_spacing(scenario, policy)
    if policy.batch_size[0] % unit:
        raise NoFormulaError(
            f"batch_size: every demand and the top batch are multiples of {unit} but stage 1's batch is not, "
            f"so the recursion does not hold; make it a multiple of {unit}"
        )
    return unit

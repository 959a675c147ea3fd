"""The same chain and calendar under other information, to run beside a scenario."""

from dataclasses import replace
from typing import get_args

from analytic import optimize
from echelonlab.sample_paths import exact_cost
from echelonlab.wording import money
from serialchain.errors import EchelonlabError, InputError
from serialchain.fields import choice
from serialchain.policies import Information
from serialchain.rules import RnQPolicy, STPolicy
from serialchain.scenario import Scenario

_SECONDS = 10


def information_twin(scenario: Scenario, information: str) -> tuple[Scenario, list[str]]:
    """The twin, and notes that say how its levels were chosen.

    They are optimized, because a stage that learns of demand sooner needs less stock: at unchanged levels
    better information can cost more.
    """
    kind: Information = choice("against", information, get_args(Information))
    policy, indexes = scenario.require_policy(), range(len(scenario.stages))[1:]
    if not isinstance(policy, STPolicy | RnQPolicy):
        raise InputError("against", f"needs an sT or rnQ policy, not {policy.rule}; give a second scenario")
    if not indexes:
        raise InputError("against", "makes no difference to a single stage; give a second scenario")
    if all(policy.sees_echelon(index) == (kind == "echelon") for index in indexes):
        opposite = "local" if kind == "echelon" else "echelon"
        raise InputError("against", f"the policy has {kind} information already; ask for {opposite}")
    twin = scenario.with_policy(replace(policy, information=kind).with_echelon_levels(policy.echelon_levels))
    try:
        best_twin = optimize(twin, time_limit=_SECONDS)
    except EchelonlabError as error:
        return twin, [f"B has the same echelon levels as A, not its best ones, which are unknown: {error}"]
    kept = "batch sizes" if isinstance(policy, RnQPolicy) else "calendar"
    quality = "best levels" if best_twin.proven_optimal else "best levels found, not proven optimal,"
    note = f"B keeps the {kept} of A and has the {quality} for {kind} information."
    return best_twin.scenario, [note, *_handicap(scenario)]


def _handicap(scenario: Scenario) -> list[str]:
    """A warning if part of the gap comes from the first policy's levels and not from its information."""
    cost, _ = exact_cost(scenario)
    try:
        best = optimize(scenario, time_limit=_SECONDS).cost
    except EchelonlabError:
        return ["A has its levels as given, which need not be its best."]
    if cost is None or cost <= best * (1 + 1e-9):
        return []
    return [f"A has its levels as given. Better ones would cost {money(best)} instead of {money(cost)}."]

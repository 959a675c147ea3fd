"""Gives a SimPy stage its rule."""

import inspect
from collections.abc import Callable
from types import SimpleNamespace

from serialchain.custom import CustomPolicy
from serialchain.policies import Policy
from serialchain.rulebook import BuiltInPolicy
from serialchain.scenario import Scenario
from simulator.rules.custom import custom_rule
from simulator.rules.views import DemandWatch
from simulator.simpy_model.stage import StageProcess


def rule_for(scenario: Scenario, index: int) -> Callable[[StageProcess], int]:
    """A fresh rule for the stage at `index`. It is called on that stage's order days."""
    policy: Policy | None = scenario.require_policy()
    if isinstance(policy, CustomPolicy):
        if rule := policy.rule_of(index):
            return custom_rule(rule, policy.sees_echelon(index))
        policy = policy.others
    assert isinstance(policy, BuiltInPolicy)
    decide, sees_echelon = type(policy).order, policy.sees_echelon(index)
    state = SimpleNamespace(**policy.starting_state(index, scenario.demand.mean))
    offered = policy.arguments(index) | {"state": state}
    arguments = [offered[name] for name in list(inspect.signature(decide).parameters)[1:]]
    seen, watch = SimpleNamespace(), DemandWatch(sees_echelon)

    def order(stage: StageProcess) -> int:
        seen.position = stage.echelon_position if sees_echelon else stage.position
        seen.demand, seen.periods = watch.since_last_look(stage)
        return int(decide(seen, *arguments))

    return order

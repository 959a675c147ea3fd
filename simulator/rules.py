"""How a stage decides its order. To add a built-in rule, register its policy class with `rule_for`."""

from collections.abc import Callable
from functools import singledispatch
from operator import attrgetter

from serialchain.policies import CustomPolicy, ForecastPolicy, Policy, RnQPolicy, SSPolicy, STPolicy
from serialchain.scenario import Scenario
from simulator.custom import custom_rule
from simulator.stage import StageProcess
from simulator.views import DemandWatch

Rule = Callable[[StageProcess], int]


@singledispatch
def rule_for(policy: Policy | None, index: int, scenario: Scenario) -> Rule:
    """A fresh rule for the stage at `index`. It is called on that stage's order days."""
    raise TypeError(f"no rule is registered for {type(policy).__name__}")


def _watched_position(policy: Policy, index: int) -> Callable[[StageProcess], int]:
    return attrgetter("echelon_position" if policy.sees_echelon(index) else "position")


@rule_for.register
def _order_up_to(policy: STPolicy, index: int, scenario: Scenario) -> Rule:
    position, level = _watched_position(policy, index), policy.base_stock[index]
    return lambda stage: max(0, level - position(stage))


@rule_for.register
def _whole_batches(policy: RnQPolicy, index: int, scenario: Scenario) -> Rule:
    position, batch = _watched_position(policy, index), policy.batch_size[index]
    highest = policy.reorder_point[index] + batch
    return lambda stage: max(0, (highest - position(stage)) // batch) * batch


@rule_for.register
def _min_max(policy: SSPolicy, index: int, scenario: Scenario) -> Rule:
    position, low, high = (
        _watched_position(policy, index),
        policy.reorder_point[index],
        policy.base_stock[index],
    )
    return lambda stage: high - position(stage) if position(stage) <= low else 0


@rule_for.register
def _forecast(policy: ForecastPolicy, index: int, scenario: Scenario) -> Rule:
    position, watch = _watched_position(policy, index), DemandWatch(policy.sees_echelon(index))
    forecast = scenario.demand.mean

    def order(stage: StageProcess) -> int:
        nonlocal forecast
        demand, periods = watch.since_last_look(stage)
        if periods:
            forecast += policy.smoothing[index] * (demand / periods - forecast)
        return max(0, round(policy.cover[index] * forecast) + policy.safety_stock[index] - position(stage))

    return order


@rule_for.register
def _custom(policy: CustomPolicy, index: int, scenario: Scenario) -> Rule:
    rule = policy.rule_of(index)
    if rule is None:
        return rule_for(policy.others, index, scenario)
    return custom_rule(rule, policy.sees_echelon(index))

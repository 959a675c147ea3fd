"""Why a stage ordered what it did, in the words of its rule. The numbers come from the trace."""

from dataclasses import dataclass
from functools import singledispatch

from echelonlab.wording import counted, shortened, signed
from serialchain.policies import CustomPolicy, ForecastPolicy, Policy, RnQPolicy, SSPolicy, STPolicy


@dataclass(frozen=True)
class Decision:
    """An order of `quantity`, placed at `position` after seeing `demand` in the last `periods`."""

    index: int
    position: int
    quantity: int
    demand: int
    periods: int


@singledispatch
def reason(policy: Policy, decision: Decision) -> str:
    """The sentence that follows the one about the position that the stage sees."""
    return f"Its rule orders {decision.quantity:,}."


@reason.register
def _order_up_to(policy: STPolicy, decision: Decision) -> str:
    level, quantity = policy.base_stock[decision.index], decision.quantity
    if quantity:
        return (
            f"That is {quantity:,} below its base-stock level of {signed(level)}, so it orders {quantity:,}."
        )
    place = "at" if decision.position == level else "above"
    return f"That is {place} its base-stock level of {signed(level)}, so it orders nothing."


def _against_reorder_point(point: int, decision: Decision) -> str:
    place = "above" if decision.position > point else "at" if decision.position == point else "below"
    return f"That is {place} its reorder point of {signed(point)}, so it orders"


@reason.register
def _whole_batches(policy: RnQPolicy, decision: Decision) -> str:
    opening = _against_reorder_point(policy.reorder_point[decision.index], decision)
    if not decision.quantity:
        return f"{opening} nothing."
    size = policy.batch_size[decision.index]
    lifted = signed(decision.position + decision.quantity)
    return (
        f"{opening} {decision.quantity:,}: {counted(decision.quantity // size, 'batch', 'batches')} of "
        f"{size:,}, the fewest that lift it above that point, to {lifted}."
    )


@reason.register
def _min_max(policy: SSPolicy, decision: Decision) -> str:
    opening = _against_reorder_point(policy.reorder_point[decision.index], decision)
    if not decision.quantity:
        return f"{opening} nothing."
    return f"{opening} {decision.quantity:,}, up to its level of {signed(policy.base_stock[decision.index])}."


@reason.register
def _forecast(policy: ForecastPolicy, decision: Decision) -> str:
    index, quantity = decision.index, decision.quantity
    update = "Its forecast is still the mean demand."
    if decision.periods:
        update = (
            f"It saw a demand of {decision.demand:,} in {counted(decision.periods, 'period')}, and moves its "
            f"forecast {policy.smoothing[index] * 100:g}% of the way to that rate."
        )
    target = (
        f"Its target, {counted(policy.cover[index], 'period')} of forecast plus a safety stock of "
        f"{signed(policy.safety_stock[index])},"
    )
    if quantity:
        return f"{update} {target} is {signed(decision.position + quantity)}, so it orders {quantity:,}."
    return f"{update} {target} is not above its position, so it orders nothing."


@reason.register
def _custom(policy: CustomPolicy, decision: Decision) -> str:
    rule = policy.rule_of(decision.index)
    if rule is None:
        assert policy.others is not None
        return reason(policy.others, decision)
    name = shortened(str(getattr(rule, "__name__", type(rule).__name__)))
    seen = f"It saw a demand of {decision.demand:,} in {counted(decision.periods, 'period')}. "
    return f"{seen if decision.periods else ''}Its custom rule, {name}, orders {decision.quantity:,}."

"""Asks a translated rule for each lane's order, in a loop that LLVM turns into vector code where it can."""

from collections.abc import Iterator
from typing import Any

from simulator.compiled.decision import ARGUMENTS, STEPS
from simulator.compiled.kernel.memory import Array
from simulator.compiled.kernel.network import Network, Stage
from simulator.compiled.kernel.tables import NONE, SMALL_STATE
from simulator.compiled.terms import WHOLE, Variable, call, counting, least, most, spread, term, when
from supplymodel.checks.limits import MAX_QUANTITY


def facts_of(stage: Stage) -> dict[str, Any]:
    """By the names in SIGHT."""
    period = stage.network.period
    names = ("on_hand", "on_order", "owed", "position", "echelon_position")
    stocks = {name: getattr(stage, name) for name in names}
    stocks["supplier_stock"] = _supplier_stock(stage)
    watched = {"demand": stage.asked, "customer_demand": stage.customers, "periods": period - stage.last_look}
    return {"period": term(period), "stage": term(stage.index + 1), **stocks, **watched}


def _supplier_stock(stage: Stage) -> Any:
    """Suppliers stand later in the list, so today's orders have not reached them."""
    if stage.kind.suppliers == NONE:
        return term(MAX_QUANTITY)
    spare = Variable(spread(2**63 - 1, stage.network.lanes))
    for link in stage.supply_links():
        spare.value = least(link.supplier.on_hand - link.supplier.owed, spare.value)
    return most(spare.value, 0)


def road_of(stage: Stage) -> Iterator[tuple[Any, Any]]:
    """What is due so many periods ahead."""
    for ahead in counting(0, most(stage.lead_time, 1)):
        yield ahead, stage.queue("road")[ahead]


def write_survey(network: Network, survey: Array) -> None:
    """For a rule that sees the whole chain: each stage's stock, and then its road."""
    place = Variable(0)
    for stage in network.upward():
        survey[place.value] = stage.on_hand - stage.owed if stage.kind.is_store else stage.on_hand
        for ahead, due in road_of(stage):
            survey[place.value + 1 + ahead] = due
        place.value += 1 + most(stage.lead_time, 1)


def large_state(stage: Stage, lane: Any) -> Array:
    network = stage.network
    own = network.words.after(network.sizes.shared_words).by_lane()
    return own.after(lane * network.sizes.own_words + stage.large_state)


def translated_order(stage: Stage) -> Any:
    """A lane that is not live is not asked, and orders nothing."""
    network, words, rule = stage.network, stage.network.words, stage.kind.rule
    assert rule is not None
    facts = facts_of(stage)
    if rule.is_built_in and stage.kind.sees_echelon:
        facts |= {"position": facts["echelon_position"], "demand": facts["customer_demand"]}
    if stage.kind.sees_chain:
        write_survey(network, words.after(network.sizes.survey))
    given = {name: _Lanes(value) for name, value in facts.items() if value.lanes > 1}
    numbers = [_Lanes(words[stage.rule_row + place]) for place in range(rule.row_words)]
    is_live, orders = _Lanes(network.header.is_live), _Lanes(0 * stage.on_hand)
    road = words.after(stage.queue("road").place(0)).address
    survey = words.after(network.sizes.survey).address
    facts |= {"slots": most(stage.lead_time, 1), "stride": term(network.lanes)}
    for lane in counting(0, network.lanes, rolled=True) if network.lanes > 1 else [0]:
        # The rule works on copies that are this lane's alone, so that LLVM can keep them in registers.
        parameters, state = Array.on_stack(rule.parameters), Array.on_stack(rule.row_words - rule.parameters)
        copies = [(parameters, place) for place in range(rule.parameters)]
        copies += [(state, place) for place in range(rule.row_words - rule.parameters)]
        for (array, place), number in zip(copies, numbers, strict=True):
            array[place] = number[lane]
        arguments = facts | {name: values[lane] for name, values in given.items()}
        arguments |= {"arriving": road + 8 * lane, "chain": survey + 8 * lane, "words": parameters.address}
        arguments["state"] = (state if rule.state <= SMALL_STATE else large_state(stage, lane)).address
        order = Variable(0)
        with when(is_live[lane] > 0):
            order.value = call(
                network.shape.rules[rule], *(arguments[name] for name in ARGUMENTS), returns=WHOLE
            )
        orders[lane] = order.value
        for place, number in enumerate(numbers[rule.parameters :]):
            number[lane] = state[place]
        if rule.has_loops:
            network.rule_steps.value += parameters[STEPS]
    for place in range(rule.parameters, rule.row_words):
        words[stage.rule_row + place] = numbers[place].whole
    network.failures.value |= orders.whole
    return orders.whole


class _Lanes:
    """A vector laid out on the stack, where a loop can reach its lanes one by one."""

    def __init__(self, vector: Any) -> None:
        self._array = Array.on_stack(1, vector.lanes)
        self._array[0] = vector

    def __getitem__(self, lane: Any) -> Any:
        return self._array.by_lane()[lane]

    def __setitem__(self, lane: Any, value: Any) -> None:
        self._array.by_lane()[lane] = value

    @property
    def whole(self) -> Any:
        return self._array[0]

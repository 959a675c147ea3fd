"""A faster way for one run of a long chain, if no order depends on a shipment.

A lone lane would spend its time fetching each stage from the tables. So this plays a block of periods stage
by stage, in registers: all orders from the store up, then all shipments from the source down, then the
customers.
"""

from collections.abc import Iterator
from typing import Any

from simulator.compiled.kernel import period as steps
from simulator.compiled.kernel.memory import Array
from simulator.compiled.kernel.network import Network, Stage
from simulator.compiled.kernel.tables import NONE, Shape
from simulator.compiled.terms import Variable, counting, least, when
from supplymodel.checks.limits import MAX_STAGES

BLOCK = 128


def can_play(shape: Shape) -> bool:
    """Threshold rules with backorders, no order delay and a sure supply."""
    needs = (
        own.rule or own.loses_sales or own.has_mail or own.has_delays or own.has_outages
        for own in shape.kinds
    )
    return shape.is_chain and not any(needs)


def play_block(network: Network, first: Any, count: Any, demand: Array) -> None:
    orders, echelon_below, arrivals = (Array.on_stack(rows * BLOCK) for rows in (MAX_STAGES, 1, 1))

    def periods(stage: Stage) -> Iterator[Any]:
        with stage.held(), stage.sums.held():
            if stage.kind.has_calendar:
                stage.today = first % stage.interval
            for t in counting(0, count):
                network.turn = first + t
                yield t
                steps.turn_calendar(stage)

    for stage in network.upward():
        own, below = orders.after(stage.index * BLOCK), orders.after((stage.index - 1) * BLOCK)
        _order(stage, periods(stage), demand if stage.kind.is_store else below, own, echelon_below)
    for stage in network.downward():
        own = orders.after(stage.index * BLOCK)
        _ship_to(stage, periods(stage), own, arrivals)
        if stage.kind.is_store:
            _serve(stage, periods(stage), own, arrivals, demand)


def _order(stage: Stage, periods: Iterator[Any], asked: Array, orders: Array, echelon_below: Array) -> None:
    """An order from below comes before the stage's own, and the customers come after it."""
    position, is_store = Variable(stage.position), stage.kind.is_store
    for t in periods:
        position.value -= 0 if is_store else asked[t]
        stage.order, stage.echelon_position = 0, position.value + (0 if is_store else echelon_below[t])
        with when(stage.is_order_day):
            stage.order = steps.threshold_order(stage, position.value)
        orders[t], echelon_below[t] = stage.order, stage.echelon_position + stage.order
        position.value += stage.order - (asked[t] if is_store else 0)
        steps.count_order(stage)


def _ship_to(stage: Stage, periods: Iterator[Any], orders: Array, arrivals: Array) -> None:
    """`arrivals` holds what the supplier receives, and afterwards what the stage does."""
    (link,), has_supplier = stage.supply_links(), stage.kind.suppliers != NONE
    owed, stock = Variable(link.owed), Variable(link.supplier.on_hand if has_supplier else 0)
    all_stock, all_owed = Variable(0), Variable(0)
    for t in periods:
        owed.value += orders[t]
        sent = least(owed.value, stage.allowance)
        if has_supplier:
            stock.value += arrivals[t]
            sent = least(sent, stock.value)
            stock.value -= sent
        owed.value -= sent
        all_stock.value, all_owed.value = all_stock.value + stock.value, all_owed.value + owed.value
        arrivals[t] = steps.carry(stage, sent)
        stage.sums.add(shipments=sent > 0, in_transit=stage.in_transit)
    link.owed, stage.on_order = owed.value, stage.in_transit + owed.value
    if has_supplier:
        link.supplier.on_hand, link.supplier.owed = stock.value, owed.value
        stage.network.sums_of(stage.index + 1).add(on_hand=all_stock.value, owed=all_owed.value)


def _serve(store: Stage, periods: Iterator[Any], orders: Array, arrivals: Array, demand: Array) -> None:
    with store.service.held():
        for t in periods:
            steps.begin_cycle(store, orders[t])
            store.on_hand += arrivals[t]
            steps.serve(store, demand[t])
            store.sums.add(on_hand=store.on_hand, owed=store.owed)

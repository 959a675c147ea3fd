"""A faster way to play threshold rules with backorders, where no order depends on a shipment.

It plays a block of periods stage by stage: all orders from stage 1 up, then all shipments from the source
down, then the customers. Each pass is a short loop that stays in registers.
"""

from simulator.compiled.kernel.base import (
    IN_TRANSIT,
    ON_HAND,
    ORDER,
    OWED,
    RECEIVED,
    SENT,
    SOLD,
    UNLIMITED,
    Plan,
    Record,
    begin_block,
    compiled_apart,
    inlined,
    lift,
    local_position,
)
from simulator.compiled.kernel.totals import tally
from supplymodel.arrays import Floats, Ints


@inlined
def _order_block(
    stage: Record, position: int, seen: Ints, sees_customers: bool, days: Ints, orders: Ints
) -> None:
    low, high, batch = stage.low, stage.high, stage.batch
    # A downstream order comes before the stage's own; customers come after it.
    before = 1 - sees_customers
    for t in range(len(seen)):
        early = seen[t] * before
        position -= early
        orders[t] = order = lift(position, low if days[t] else -UNLIMITED, high, batch)
        position += order - (seen[t] - early)


@inlined
def _ship_block(
    count: int, supplier: Record, allowances: Ints, is_free: bool, rows: Ints, above: Ints
) -> None:
    """The supplier receives, and sends what it can of what it owes."""
    orders, sent, arrivals, left, owed = rows[ORDER], rows[SENT], above[RECEIVED], above[ON_HAND], above[OWED]
    # Here `stock` and `due` only grow, and `gone` is taken off: a period then hardly waits for the last.
    stock, due, gone = supplier.on_hand, supplier.owed, 0
    if is_free:
        for t in range(count):
            stock += arrivals[t]
            due += orders[t]
            before, gone = gone, min(stock, due)
            sent[t], left[t], owed[t] = gone - before, stock - gone, due - gone
    else:
        for t in range(count):
            stock += arrivals[t]
            due += orders[t]
            before, gone = gone, min(gone + allowances[t], min(stock, due))
            sent[t], left[t], owed[t] = gone - before, stock - gone, due - gone
    supplier.on_hand, supplier.owed = stock - gone, due - gone


@inlined
def _carry_block(count: int, stage: Record, road: Ints, rows: Ints) -> None:
    sent, received, moving, later = rows[SENT], rows[RECEIVED], rows[IN_TRANSIT], road[stage.lead_time :]
    for t in range(count):
        later[t] = sent[t]
    in_transit = stage.in_transit
    for t in range(count):
        received[t] = arrival = road[t]
        moving[t] = in_transit = in_transit + sent[t] - arrival
    stage.in_transit = in_transit


@inlined
def _serve_block(demand: Ints, store: Record, rows: Ints) -> None:
    received, sold, on_hand, owed = rows[RECEIVED], rows[SOLD], rows[ON_HAND], rows[OWED]
    net_stock = store.on_hand - store.owed
    for t in range(len(demand)):
        net_stock += received[t]
        sold[t] = min(max(net_stock, 0), demand[t])
        net_stock -= demand[t]
        on_hand[t], owed[t] = max(net_stock, 0), max(-net_stock, 0)
    store.on_hand, store.owed = max(net_stock, 0), max(-net_stock, 0)


@compiled_apart
def play_blocks(
    stages: Record, lanes: Ints, plan: Plan, work: Ints, demand: Ints, period: int, totals: Floats
) -> None:
    """`play_periods`, for uncapped threshold rules with backorders, no order delay and a sure supply."""
    top, block = len(stages) - 1, work.shape[2]
    for first in range(0, len(demand), block):
        asked = demand[first : first + block]
        count, echelon_position = len(asked), 0
        begin_block(stages, period + first)
        for j in range(top):
            stage = stages[j]
            echelon_position += local_position(stage)
            sees_customers = j == 0 or stage.sees_echelon > 0
            position = echelon_position if sees_customers else local_position(stage)
            seen = asked if sees_customers else work[j - 1, ORDER, :count]
            _order_block(
                stage, position, seen, sees_customers, plan.order_days[stage.today :], work[j, ORDER]
            )
        stages[top].on_hand = UNLIMITED
        for j in range(top - 1, -1, -1):
            stage, allowances = stages[j], plan.allowances[stages[j].today :]
            is_free = stage.interval == 1 and allowances[0] >= UNLIMITED
            _ship_block(count, stages[j + 1], allowances, is_free, work[j], work[j + 1])
            _carry_block(count, stage, lanes[stage.road :], work[j])
            stage.on_order = stage.in_transit + stages[j + 1].owed
        stages[top].on_hand = 0
        _serve_block(asked, stages[0], work[0])
        tally(stages, lanes, plan, work, asked, totals)

"""The compiled period step.

`play_periods` plays anything, one period after the other. `play_blocks` is a faster way for threshold rules
with backorders, where no order depends on a shipment: it plays a block of periods stage by stage, so that
each pass is a short loop that stays in registers. Both fill the same rows of `work`, which `_tally` adds up.

Numba's cache misses edits in other files, so no compiled code here uses one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from serialchain.caching import cached

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Record = Any
Function = TypeVar("Function", bound=Callable[..., Any])

_intrinsic: Callable[[Callable[..., Any]], Callable[..., int]] = intrinsic

STOCKS = ("on_hand", "owed", "on_order", "in_transit", "in_mail")
_WATCHES = ("asked", "customers", "last_look", "queued_until", "today")
# With no `rule`, the address of a compiled one, an order lifts a position at or below `low` to `high`.
_RULE = ("rule", "arguments", "state", "chain", "low", "high", "batch", "cap", "sees_echelon", "number")
_LINK = ("interval", "first_day", "lead_time", "order_delay", "is_random", "queues", "road", "docks", "mail")
STAGE = np.dtype([(name, np.int64) for name in (*STOCKS, *_WATCHES, *_RULE, *_LINK)])

# `work[stage, row]` holds a value for each period of the last block.
ORDER, DELIVERED, SENT, RECEIVED, IN_TRANSIT, ON_HAND, OWED, SOLD, WORK_ROWS = range(9)
UNLIMITED = 2**62
DOWN = -1
"""In `luck`, a period in which the supply is down. Any other entry is a shipment's extra periods."""


class Plan(NamedTuple):
    """What never changes in a run. The two calendars repeat for a block beyond each stage's interval.

    A *lane* lists what falls due in each coming period: entry t in period t of the block. `lanes` holds them
    end to end, and `lane_table` gives each one's start and length. The first two lanes say whether the period
    before was short, and whether a cycle of stage 1 ends.
    """

    order_days: Ints
    allowances: Ints
    lane_table: Ints
    loses_sales: bool
    counts_empty_cycles: bool
    chain: Ints


def _compiled(function: Function, *, inline: bool = True) -> Function:
    # Sums of whole numbers are exact in any order below 2**53, so the compiler may reorder them. Nothing here
    # allocates, so reference counts are switched off: they would cost more than a period does.
    options: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc"}, "error_model": "numpy", "_nrt": False}
    options |= {
        "forceinline": inline,
        "no_cfunc_wrapper": True,
        "no_cpython_wrapper": function.__name__[0] == "_",
    }
    return cast(Function, cached(numba.njit(**options)(function)))


def _compiled_apart(function: Function) -> Function:
    return _compiled(function, inline=False)


@_intrinsic
def _call_rule(typing: Any, rule: Any, stage: Any, arriving: Any, period: Any, echelon_position: Any) -> Any:
    """Call the function at the address `rule`. So the kernel is compiled once, whatever rules it meets."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        function = builder.inttoptr(values[0], ir.FunctionType(word, [word] * 4).as_pointer())
        return builder.call(function, [builder.ptrtoint(values[1], word), *values[2:]])

    return numba.int64(numba.int64, stage, numba.int64, numba.int64, numba.int64), generate


@_compiled
def _at(index: int) -> np.uint64:
    """An index that Numba need not test for being negative."""
    return np.uint64(index)


@_compiled
def _lift(position: int, low: int, high: int, batch: int) -> int:
    order = high - position if position <= low else 0
    if batch > 1 and order > 0:
        order = batch if order < 2 * batch else order // batch * batch
    return order


@_compiled
def _position(stage: Record) -> int:
    return stage.on_order + stage.on_hand - stage.owed  # type: ignore[no-any-return]


@_compiled_apart
def _survey(stages: Record, lanes: Ints, t: int, chain: Ints) -> None:
    """Write out the whole chain, for a rule that sees it."""
    place = 0
    for j in range(len(stages) - 1):
        chain[place] = stages[j].on_hand - (stages[j].owed if j == 0 else 0)
        for ahead in range(max(stages[j].lead_time, 1)):
            place += 1
            chain[place] = lanes[stages[j].road + t + ahead]
        place += 1


@_compiled
def _decide(
    stages: Record, j: int, lanes: Ints, plan: Plan, t: int, period: int, echelon_position: int
) -> int:
    """The stage's order, or a negative number if its rule failed."""
    stage = stages[_at(j)]
    if stage.rule:
        if stage.chain:
            _survey(stages, lanes, t, plan.chain)
        arriving = np.int64(lanes.ctypes.data) + 8 * (stage.road + t)
        order: int = _call_rule(stage.rule, stage, arriving, period, echelon_position)
    else:
        position = echelon_position if stage.sees_echelon else _position(stage)
        order = _lift(position, stage.low, stage.high, stage.batch)
    return min(order, stage.cap)


@_compiled
def _restart_watch(stage: Record, period: int) -> None:
    stage.asked, stage.customers, stage.last_look = 0, 0, period


@_compiled
def _place(
    stage: Record, supplier: Record, order: int, lanes: Ints, rows: Ints, t: int, is_plain: bool
) -> None:
    """Post the order, and let the supplier receive the one that reaches it now."""
    rows[ORDER, _at(t)] = delivered = order
    stage.on_order += order
    if not is_plain and stage.order_delay:
        lanes[_at(stage.mail + t + stage.order_delay)] = order
        rows[DELIVERED, _at(t)] = delivered = lanes[_at(stage.mail + t)]
        stage.in_mail += order - delivered
    supplier.owed += delivered
    supplier.asked += delivered


@_compiled
def _carry_late(stage: Record, sent: int, extra: int, lanes: Ints, t: int, period: int) -> int:
    """The road says when shipments are due, and the docks when they really come. Returns what comes now."""
    if sent:
        arrival = period + stage.lead_time + extra
        if stage.queues:
            stage.queued_until = arrival = max(arrival, stage.queued_until)
        lanes[stage.docks + t + arrival - period] += sent
    received: int = lanes[stage.docks + t]
    lanes[stage.road + t + 1] += lanes[stage.road + t] - received
    return received


@_compiled
def _move(
    stages: Record,
    count: int,
    lanes: Ints,
    plan: Plan,
    work: Ints,
    luck: Ints,
    demand: int,
    t: int,
    period: int,
    is_plain: bool,
) -> None:
    """The second half of a period: shipments from the source down, and then the customers."""
    for j in range(count - 1, -1, -1):
        stage, supplier, rows = stages[_at(j)], stages[_at(j + 1)], work[_at(j)]
        extra = luck[j] if not is_plain and stage.is_random else 0
        sent = min(supplier.owed, plan.allowances[_at(stage.today + t)]) if extra != DOWN else 0
        if j + 1 < count:
            sent = min(sent, supplier.on_hand)
            work[_at(j + 1), ON_HAND, _at(t)] = supplier.on_hand = supplier.on_hand - sent
        work[_at(j + 1), OWED, _at(t)] = supplier.owed = supplier.owed - sent
        lanes[_at(stage.road + t + stage.lead_time)] += sent
        received = lanes[_at(stage.road + t)]
        if not is_plain and stage.docks:
            received = _carry_late(stage, sent, extra, lanes, t, period)
        rows[SENT, _at(t)], rows[RECEIVED, _at(t)] = sent, received
        rows[IN_TRANSIT, _at(t)] = stage.in_transit = stage.in_transit + sent - received
        stage.on_order -= received
        stage.on_hand += received
        stage.customers += demand
    store = stages[0]
    net_stock = store.on_hand - store.owed
    work[0, SOLD, _at(t)] = sold = min(max(net_stock, 0), demand)
    net_stock -= sold if plan.loses_sales else demand
    work[0, ON_HAND, _at(t)] = store.on_hand = max(net_stock, 0)
    work[0, OWED, _at(t)] = store.owed = max(-net_stock, 0)
    store.asked += demand


@_compiled
def _play(
    stages: Record,
    count: int,
    lanes: Ints,
    plan: Plan,
    work: Ints,
    luck: Ints,
    demand: Ints,
    start: int,
    is_plain: bool,
) -> tuple[int, int, int]:
    for t in range(len(demand)):
        echelon_position = 0
        for j in range(count):
            stage, order = stages[_at(j)], 0
            echelon_position += _position(stage)
            if plan.order_days[_at(stage.today + t)]:
                order = _decide(stages, j, lanes, plan, t, start + t, echelon_position)
                if order < 0:
                    return j, t, echelon_position
                _restart_watch(stage, start + t)
            _place(stage, stages[_at(j + 1)], order, lanes, work[_at(j)], t, is_plain)
            echelon_position += order - stage.in_mail
        _move(stages, count, lanes, plan, work, luck[0 if is_plain else t], demand[t], t, start + t, is_plain)
    return -1, 0, 0


@_compiled
def _begin(stages: Record, period: int) -> None:
    for j in range(len(stages) - 1):
        stages[j].today = stages[j].first_day + period % stages[j].interval


@_compiled_apart
def _tally(stages: Record, lanes: Ints, plan: Plan, work: Ints, demand: Ints, totals: Floats) -> None:
    """Add the block to `totals`, in the order of CHAIN_TOTALS and STAGE_TOTALS, and move the lanes on."""
    count, store, table = len(demand), stages[0], plan.lane_table
    was_short, ends_cycle = lanes[table[0, 0] :], lanes[table[1, 0] :]
    is_short, begins_cycle = was_short[1:], ends_cycle[table[1, 1] :]
    counted = plan.order_days[store.today :] if plan.counts_empty_cycles else work[0, ORDER]
    asked = sold = short = owed = cycles = short_cycles = 0
    squares = 0.0
    for t in range(count):
        asked += demand[t]
        squares += float(demand[t]) ** 2
        sold += work[0, SOLD, t]
        owed += work[0, OWED, t]
        is_short[t] = (work[0, OWED, t] > 0) | (work[0, SOLD, t] < demand[t])
    for t in range(count):
        begins_cycle[t] = counted[t] > 0
    for t in range(count):
        short += is_short[t]
        cycles += ends_cycle[t]
        short_cycles += ends_cycle[t] & was_short[t]
    lost = asked - sold if plan.loses_sales else 0
    for place, total in enumerate((count, asked, 0, sold, short, owed, lost, cycles, short_cycles)):
        totals[place] += total
    totals[2] += squares
    for j in range(len(stages) - 1):
        held = moving = orders = ordered = shipments = owed = 0
        squares = 0.0
        for t in range(count):
            held += work[j, ON_HAND, t]
            moving += work[j, IN_TRANSIT, t]
            orders += work[j, ORDER, t] > 0
            ordered += work[j, ORDER, t]
            squares += float(work[j, ORDER, t]) ** 2
            shipments += work[j, SENT, t] > 0
            owed += work[j, OWED, t]
        for place, total in enumerate((held, moving, orders, ordered, 0, shipments, owed)):
            totals[9 + 7 * j + place] += total
        totals[9 + 7 * j + 4] += squares
    for number in range(len(table)):
        lane, length = lanes[table[number, 0] :], table[number, 1]
        later, spent = lane[count:], lane[length:]
        for t in range(length):
            lane[t] = later[t]
        for t in range(count):
            spent[t] = 0


@_compiled_apart
def play_periods(
    stages: Record, lanes: Ints, plan: Plan, work: Ints, luck: Ints, demand: Ints, period: int, totals: Floats
) -> tuple[int, int, int, int]:
    """Play one period for each demand. The source is an extra stage, and `luck` is by period and stage.

    If a rule fails, returns its stage's index, the period, that period's place in the block, and the
    echelon position. Otherwise the index is −1.
    """
    count, block, is_plain = len(stages) - 1, work.shape[2], True
    for j in range(count):
        is_plain &= not (stages[j].order_delay or stages[j].is_random)
    for first in range(0, len(demand), block):
        asked, start = demand[first : first + block], period + first
        _begin(stages, start)
        # The same code twice: given constants, the compiler drops what one plain stage does not need.
        if is_plain and count == 1:
            failed, t, echelon = _play(stages, 1, lanes, plan, work, luck, asked, start, True)
        else:
            failed, t, echelon = _play(stages, count, lanes, plan, work, luck[first:], asked, start, is_plain)
        if failed >= 0:
            return failed, start + t, t, echelon
        _tally(stages, lanes, plan, work, asked, totals)
    return -1, 0, 0, 0


@_compiled
def _order_block(
    stage: Record, position: int, seen: Ints, sees_customers: bool, days: Ints, orders: Ints
) -> None:
    low, high, batch = stage.low, stage.high, stage.batch
    # A downstream order comes before the stage's own; customers come after it.
    before = 1 - sees_customers
    for t in range(len(seen)):
        early = seen[t] * before
        position -= early
        orders[t] = order = _lift(position, low if days[t] else -UNLIMITED, high, batch)
        position += order - (seen[t] - early)


@_compiled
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


@_compiled
def _carry_block(count: int, stage: Record, road: Ints, rows: Ints) -> None:
    sent, received, moving, later = rows[SENT], rows[RECEIVED], rows[IN_TRANSIT], road[stage.lead_time :]
    for t in range(count):
        later[t] = sent[t]
    in_transit = stage.in_transit
    for t in range(count):
        received[t] = arrival = road[t]
        moving[t] = in_transit = in_transit + sent[t] - arrival
    stage.in_transit = in_transit


@_compiled
def _serve_block(demand: Ints, store: Record, rows: Ints) -> None:
    received, sold, on_hand, owed = rows[RECEIVED], rows[SOLD], rows[ON_HAND], rows[OWED]
    net_stock = store.on_hand - store.owed
    for t in range(len(demand)):
        net_stock += received[t]
        sold[t] = min(max(net_stock, 0), demand[t])
        net_stock -= demand[t]
        on_hand[t], owed[t] = max(net_stock, 0), max(-net_stock, 0)
    store.on_hand, store.owed = max(net_stock, 0), max(-net_stock, 0)


@_compiled_apart
def play_blocks(
    stages: Record, lanes: Ints, plan: Plan, work: Ints, demand: Ints, period: int, totals: Floats
) -> None:
    """`play_periods`, for uncapped threshold rules with backorders, no order delay and a sure supply."""
    top, block = len(stages) - 1, work.shape[2]
    for first in range(0, len(demand), block):
        asked = demand[first : first + block]
        count, echelon_position = len(asked), 0
        _begin(stages, period + first)
        for j in range(top):
            stage = stages[j]
            echelon_position += _position(stage)
            sees_customers = j == 0 or stage.sees_echelon > 0
            position = echelon_position if sees_customers else _position(stage)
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
        _tally(stages, lanes, plan, work, asked, totals)


@_compiled_apart
def step_each(
    states: Ints,
    store: Ints,
    kept: Ints,
    stages: Record,
    lanes: Ints,
    plan: Plan,
    work: Ints,
    luck: Ints,
    demand: Ints,
    totals: Floats,
) -> int:
    """Play one period from each row of `states`: its period, then the `kept` words of `store`.

    `stages` and `lanes` are views of `store`. Returns the first row on which a rule failed, or −1.
    """
    for i in range(len(states)):
        for place in range(len(kept)):
            store[kept[place]] = states[i, place + 1]
        if play_periods(stages, lanes, plan, work, luck, demand[i : i + 1], states[i, 0], totals[i])[0] >= 0:
            return i
        for place in range(len(kept)):
            states[i, place + 1] = store[kept[place]]
    return -1


@_compiled_apart
def decide_each(
    chains: Record, lanes: Ints, plan: Plan, j: int, period: int, echelon_positions: Ints, orders: Ints
) -> None:
    """For many copies of a chain that stand at stage j's order: what its own rule would order."""
    for i in range(len(chains)):
        orders[i] = _decide(chains[i], j, lanes[i], plan, 0, period, echelon_positions[i])


@_compiled_apart
def place_each(
    chains: Record, lanes: Ints, work: Ints, j: int, period: int, is_order_day: bool, orders: Ints
) -> None:
    for i in range(len(chains)):
        if is_order_day:
            _restart_watch(chains[i, j], period)
        _place(chains[i, j], chains[i, j + 1], orders[i], lanes[i], work[i, j], 0, False)


@_compiled_apart
def move_each(
    chains: Record, lanes: Ints, plan: Plan, work: Ints, luck: Ints, demand: Ints, period: int, totals: Floats
) -> None:
    """End the period in each copy, once all stages have ordered."""
    for i in range(len(chains)):
        stages = chains[i]
        _begin(stages, period)
        _move(stages, len(stages) - 1, lanes[i], plan, work[i], luck[i], demand[i], 0, period, False)
        _tally(stages, lanes[i], plan, work[i], demand[i : i + 1], totals[i])


@_compiled_apart
def mark_outages(draws: Floats, failure: float, recovery: float, is_up: bool, luck: Ints) -> bool:
    """Write DOWN into the periods of an outage. Returns whether the supply is up at the end."""
    for t in range(len(draws)):
        is_up = draws[t] >= failure if is_up else draws[t] < recovery
        luck[t] = luck[t] if is_up else DOWN
    return is_up


@_compiled_apart
def look_up(
    draws: NDArray[np.uint64], shift: int, guide: Ints, edges: NDArray[np.uint64], values: Ints, out: Ints
) -> None:
    """`Sampler.invert` in one pass."""
    for t in range(len(draws)):
        out[t] = guide[draws[t] >> np.uint64(shift)]
        if out[t] < 0:
            low, high = 0, len(edges)
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if edges[middle] <= draws[t] else (low, middle)
            out[t] = values[low]

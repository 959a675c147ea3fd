"""Plays any chain, one period after the other."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from simulator.compiled.kernel.base import (
    DELIVERED,
    DOWN,
    IN_TRANSIT,
    ON_HAND,
    ORDER,
    OWED,
    RECEIVED,
    SENT,
    SOLD,
    Plan,
    Record,
    at,
    begin_block,
    compiled_apart,
    inlined,
    lift,
    local_position,
)
from simulator.compiled.kernel.totals import tally
from supplymodel.arrays import Floats, Ints

_intrinsic: Callable[[Callable[..., Any]], Callable[..., int]] = intrinsic


@_intrinsic
def _call_rule(typing: Any, rule: Any, stage: Any, arriving: Any, period: Any, echelon_position: Any) -> Any:
    """Call the function at the address `rule`. So the kernel is compiled once, whatever rules it meets."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        function = builder.inttoptr(values[0], ir.FunctionType(word, [word] * 4).as_pointer())
        return builder.call(function, [builder.ptrtoint(values[1], word), *values[2:]])

    return numba.int64(numba.int64, stage, numba.int64, numba.int64, numba.int64), generate


@compiled_apart
def _survey(stages: Record, lanes: Ints, t: int, chain: Ints) -> None:
    """Write out the whole chain, for a rule that sees it."""
    place = 0
    for j in range(len(stages) - 1):
        chain[place] = stages[j].on_hand - (stages[j].owed if j == 0 else 0)
        for ahead in range(max(stages[j].lead_time, 1)):
            place += 1
            chain[place] = lanes[stages[j].road + t + ahead]
        place += 1


@inlined
def decide(
    stages: Record, j: int, lanes: Ints, plan: Plan, t: int, period: int, echelon_position: int
) -> int:
    """The stage's order, or a negative number if its rule failed."""
    stage = stages[at(j)]
    if stage.rule:
        if stage.chain:
            _survey(stages, lanes, t, plan.chain)
        arriving = np.int64(lanes.ctypes.data) + 8 * (stage.road + t)
        order: int = _call_rule(stage.rule, stage, arriving, period, echelon_position)
    else:
        position = echelon_position if stage.sees_echelon else local_position(stage)
        order = lift(position, stage.low, stage.high, stage.batch)
    return min(order, stage.cap)


@inlined
def restart_watch(stage: Record, period: int) -> None:
    stage.asked, stage.customers, stage.last_look = 0, 0, period


@inlined
def place_order(
    stage: Record, supplier: Record, order: int, lanes: Ints, rows: Ints, t: int, is_plain: bool
) -> None:
    """Post the order, and let the supplier receive the one that reaches it now."""
    rows[ORDER, at(t)] = delivered = order
    stage.on_order += order
    if not is_plain and stage.order_delay:
        lanes[at(stage.mail + t + stage.order_delay)] = order
        rows[DELIVERED, at(t)] = delivered = lanes[at(stage.mail + t)]
        stage.in_mail += order - delivered
    supplier.owed += delivered
    supplier.asked += delivered


@inlined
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


@inlined
def move(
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
        stage, supplier, rows = stages[at(j)], stages[at(j + 1)], work[at(j)]
        extra = luck[j] if not is_plain and stage.is_random else 0
        sent = min(supplier.owed, plan.allowances[at(stage.today + t)]) if extra != DOWN else 0
        if j + 1 < count:
            sent = min(sent, supplier.on_hand)
            work[at(j + 1), ON_HAND, at(t)] = supplier.on_hand = supplier.on_hand - sent
        work[at(j + 1), OWED, at(t)] = supplier.owed = supplier.owed - sent
        lanes[at(stage.road + t + stage.lead_time)] += sent
        received = lanes[at(stage.road + t)]
        if not is_plain and stage.docks:
            received = _carry_late(stage, sent, extra, lanes, t, period)
        rows[SENT, at(t)], rows[RECEIVED, at(t)] = sent, received
        rows[IN_TRANSIT, at(t)] = stage.in_transit = stage.in_transit + sent - received
        stage.on_order -= received
        stage.on_hand += received
        stage.customers += demand
    store = stages[0]
    net_stock = store.on_hand - store.owed
    work[0, SOLD, at(t)] = sold = min(max(net_stock, 0), demand)
    net_stock -= sold if plan.loses_sales else demand
    work[0, ON_HAND, at(t)] = store.on_hand = max(net_stock, 0)
    work[0, OWED, at(t)] = store.owed = max(-net_stock, 0)
    store.asked += demand


@inlined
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
            stage, order = stages[at(j)], 0
            echelon_position += local_position(stage)
            if plan.order_days[at(stage.today + t)]:
                order = decide(stages, j, lanes, plan, t, start + t, echelon_position)
                if order < 0:
                    return j, t, echelon_position
                restart_watch(stage, start + t)
            place_order(stage, stages[at(j + 1)], order, lanes, work[at(j)], t, is_plain)
            echelon_position += order - stage.in_mail
        move(stages, count, lanes, plan, work, luck[0 if is_plain else t], demand[t], t, start + t, is_plain)
    return -1, 0, 0


@compiled_apart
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
        begin_block(stages, start)
        # The same code twice: given constants, the compiler drops what one plain stage does not need.
        if is_plain and count == 1:
            failed, t, echelon = _play(stages, 1, lanes, plan, work, luck, asked, start, True)
        else:
            failed, t, echelon = _play(stages, count, lanes, plan, work, luck[first:], asked, start, is_plain)
        if failed >= 0:
            return failed, start + t, t, echelon
        tally(stages, lanes, plan, work, asked, totals)
    return -1, 0, 0, 0

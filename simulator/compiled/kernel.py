"""The compiled period step.

With backorders no order depends on a shipment. So the kernel plays a block of periods at a time, one
stage after the other: first all orders from stage 1 up, then all shipments from the source down, then the
customers. Each pass is a short loop that stays in registers. With lost sales the block is one period.

Numba's cache misses edits in other files, so this one imports nothing from the project.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])

# A row of `plan` describes a stage. An order lifts a position at or below LOW to HIGH, in whole BATCHes.
LOW, HIGH, BATCH, WATCHES_CUSTOMERS, INTERVAL, FIRST_DAY, LEAD_TIME, PIPELINE = range(8)
# `state` holds these two, then STAGE_FIELDS numbers for each stage, then each stage's pipeline.
DAY, BACKORDERS, FIRST_STAGE = range(3)
POSITION, ON_HAND, DUE, IN_TRANSIT, STAGE_FIELDS = range(5)
# `work[stage, row]` holds a value for each period of the last block. DUE is what the supplier owes.
ORDER, SENT, RECEIVED, SOLD, OWED, WORK_ROWS = 0, 4, 5, 6, 7, 8
UNLIMITED = 2**62


def _compiled(function: Function) -> Function:
    # Sums of whole numbers are exact in any order below 2**53, so the compiler may reorder them.
    options: dict[str, Any] = {
        "nogil": True,
        "fastmath": {"reassoc"},
        "error_model": "numpy",
        "forceinline": True,
    }
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.njit(**options)(function))


@_compiled
def _order(count: int, position: int, seen: Ints, rule: Ints, days: Ints, day: int, orders: Ints) -> int:
    low, high, batch, interval = rule[LOW], rule[HIGH], rule[BATCH], rule[INTERVAL]
    # A downstream order comes before the stage's own; customers come after it.
    before = 1 - rule[WATCHES_CUSTOMERS]
    for t in range(count):
        early = seen[t] * before
        position -= early
        order = high - position if (position <= low) & (days[np.uint64(day)] > 0) else 0
        if batch > 1 and order > 0:
            order = batch if order < 2 * batch else order // batch * batch
        orders[t] = order
        position += order - (seen[t] - early)
        day = day + 1 if day + 1 < interval else 0
    return position


@_compiled
def _ship(
    count: int, stock: int, arrivals: Ints, due: int, allowances: Ints, day: int, work: Ints, left: Ints
) -> tuple[int, int]:
    """The supplier receives, and sends what it can of what is due."""
    orders, sent, still_due = work[ORDER], work[SENT], work[DUE]
    # Here `stock` and `due` only grow, and `gone` is taken off: a period then hardly waits for the last.
    gone = 0
    if len(allowances) == 1 and allowances[0] >= UNLIMITED:
        for t in range(count):
            stock += arrivals[t]
            due += orders[t]
            before, gone = gone, min(stock, due)
            sent[t], left[t], still_due[t] = gone - before, stock - gone, due - gone
    else:
        for t in range(count):
            stock += arrivals[t]
            due += orders[t]
            before, gone = gone, min(gone + allowances[np.uint64(day)], min(stock, due))
            sent[t], left[t], still_due[t] = gone - before, stock - gone, due - gone
            day = day + 1 if day + 1 < len(allowances) else 0
    return stock - gone, due - gone


@_compiled
def _carry(count: int, in_transit: int, pipeline: Ints, work: Ints) -> int:
    """Move shipments along. `pipeline[t]` arrives t periods from now."""
    sent, received, moving = work[SENT], work[RECEIVED], work[IN_TRANSIT]
    lead_time = len(pipeline)
    early = min(count, lead_time)
    for t in range(early):
        received[t] = pipeline[t]
    later = received[early:]
    for t in range(count - early):
        later[t] = sent[t]
    for t in range(lead_time):
        pipeline[t] = pipeline[t + count] if t + count < lead_time else sent[t + count - lead_time]
    for t in range(count):
        in_transit += sent[t] - received[t]
        moving[t] = in_transit
    return in_transit


@_compiled
def _serve(demand: Ints, net_stock: int, loses_sales: bool, work: Ints) -> int:
    received, sold, on_hand, owed = work[RECEIVED], work[SOLD], work[ON_HAND], work[OWED]
    for t in range(len(demand)):
        net_stock += received[t]
        sold[t] = min(max(net_stock, 0), demand[t])
        net_stock -= sold[t] if loses_sales else demand[t]
        on_hand[t], owed[t] = max(net_stock, 0), max(-net_stock, 0)
    return net_stock


@_compiled
def _tally(demand: Ints, loses_sales: bool, work: Ints, totals: Floats) -> None:
    """Add the block to `totals`, in the order of CHAIN_TOTALS and STAGE_TOTALS."""
    asked = sold = short = owed = 0
    squares = 0.0
    for t in range(len(demand)):
        asked += demand[t]
        squares += float(demand[t]) ** 2
        sold += work[0, SOLD, t]
        owed += work[0, OWED, t]
        short += (work[0, OWED, t] > 0) | (work[0, SOLD, t] < demand[t])
    lost = asked - sold if loses_sales else 0
    for place, total in enumerate((len(demand), asked, 0, sold, short, owed, lost)):
        totals[place] += total
    totals[2] += squares
    for stage in range(len(work)):
        held = moving = orders = ordered = shipments = 0
        squares = 0.0
        for t in range(len(demand)):
            held += work[stage, ON_HAND, t]
            moving += work[stage, IN_TRANSIT, t]
            orders += work[stage, ORDER, t] > 0
            ordered += work[stage, ORDER, t]
            squares += float(work[stage, ORDER, t]) ** 2
            shipments += work[stage, SENT, t] > 0
        for place, total in enumerate((held, moving, orders, ordered, 0, shipments)):
            totals[7 + 6 * stage + place] += total
        totals[7 + 6 * stage + 4] += squares


@_compiled
def advance(
    demand: Ints,
    state: Ints,
    plan: Ints,
    order_days: Ints,
    allowances: Ints,
    cycle: int,
    loses_sales: bool,
    work: Ints,
    totals: Floats,
) -> None:
    """Play one period for each demand. The source is an extra stage at the top of `work`."""
    stages, block = len(plan), work.shape[2]
    for start in range(0, len(demand), block):
        asked = demand[start : start + block]
        count = len(asked)
        for j in range(stages):
            at, days = FIRST_STAGE + STAGE_FIELDS * j, order_days[plan[j, FIRST_DAY] :]
            seen = asked if plan[j, WATCHES_CUSTOMERS] else work[j - 1, ORDER]
            day = state[DAY] % plan[j, INTERVAL]
            state[at + POSITION] = _order(
                count, state[at + POSITION], seen, plan[j], days, day, work[j, ORDER]
            )
        stock = UNLIMITED
        for j in range(stages - 1, -1, -1):
            at, first, interval = FIRST_STAGE + STAGE_FIELDS * j, plan[j, FIRST_DAY], plan[j, INTERVAL]
            stock, state[at + DUE] = _ship(
                count,
                stock,
                work[j + 1, RECEIVED],
                state[at + DUE],
                allowances[first : first + interval],
                state[DAY] % interval,
                work[j],
                work[j + 1, ON_HAND],
            )
            if j + 1 < stages:
                state[at + STAGE_FIELDS + ON_HAND] = stock
            pipeline = state[plan[j, PIPELINE] : plan[j, PIPELINE] + plan[j, LEAD_TIME]]
            state[at + IN_TRANSIT] = _carry(count, state[at + IN_TRANSIT], pipeline, work[j])
            stock = state[at + ON_HAND]
        net_stock = _serve(asked, stock - state[BACKORDERS], loses_sales, work[0])
        state[FIRST_STAGE + ON_HAND], state[BACKORDERS] = max(net_stock, 0), max(-net_stock, 0)
        if loses_sales:
            for j in range(stages):
                lost = asked[0] - work[0, SOLD, 0]
                state[FIRST_STAGE + STAGE_FIELDS * j + POSITION] += lost * plan[j, WATCHES_CUSTOMERS]
        state[DAY] = (state[DAY] + count) % cycle
        _tally(asked, loses_sales, work[:stages], totals)


@_compiled
def step_each(
    demand: Ints,
    states: Ints,
    plan: Ints,
    order_days: Ints,
    allowances: Ints,
    cycle: int,
    loses_sales: bool,
    work: Ints,
    totals: Floats,
) -> None:
    """Play one period from each row of `states`, on its own demand and with its own row of totals."""
    for i in range(len(states)):
        advance(
            demand[i : i + 1], states[i], plan, order_days, allowances, cycle, loses_sales, work, totals[i]
        )

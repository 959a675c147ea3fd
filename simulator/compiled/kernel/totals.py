"""Ends a block of periods, however it was played."""

from simulator.compiled.kernel.base import (
    IN_TRANSIT,
    ON_HAND,
    ORDER,
    OWED,
    SENT,
    SOLD,
    Plan,
    Record,
    compiled_apart,
)
from supplymodel.arrays import Floats, Ints


@compiled_apart
def tally(stages: Record, lanes: Ints, plan: Plan, work: Ints, demand: Ints, totals: Floats) -> None:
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

"""The compiled loops of one step of value iteration.

States are numbered as in `supplymodel.policies.states`, so those that differ only in z_0 form a *row* of
consecutive numbers. `rows[r]` holds z_1, z_2, … of row r, and `starts[r]` its first number.

Numba's cache misses edits in other files, so these loops call nothing from the project.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from supplymodel.runtime.caching import cached

Ints = NDArray[np.int64]
Links = NDArray[np.uint32]
Floats = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled(function: Function) -> Function:
    return cast(Function, cached(numba.njit(nogil=True, fastmath={"contract", "nnan", "nsz"})(function)))


@_compiled
def expect_demand(
    values: Floats,
    offsets: Ints,
    rows: Ints,
    starts: Ints,
    pmf: Floats,
    tail: Floats,
    first_costs: Floats,
    row_costs: Floats,
    out: Floats,
    loses_sales: bool,
    edge: Floats,
) -> None:
    """out(z) = cost(z) + E[values(z − D)]. Each place stops at 0; with lost sales all stop when z_0 does.

    A demand of d adds a shifted copy of another row. Unsigned indices let that run on vector instructions.
    """
    for r in range(len(rows)):
        start, size = starts[r], starts[r + 1] - starts[r]
        for i in range(size):
            out[np.uint64(start + i)], edge[i] = first_costs[i] + row_costs[r], 0.0
        for d in range(min(len(pmf), size) if loses_sales else len(pmf)):
            source, chance = 0, pmf[d]
            for k in range(rows.shape[1]):
                source += offsets[k + 1, np.uint64(max(rows[r, k] - d, 0))]
            if loses_sales:
                out[start + d] += tail[d] * values[source]
            elif source == 0 and d >= size:
                edge[size - 1] += tail[d] * values[0]
                break
            else:
                edge[np.uint64(min(d, size - 1))] += chance * values[np.uint64(source)]
            later, earlier = np.uint64(start + d + 1), np.uint64(source + 1)
            for i in range(np.uint64(max(size - d - 1, 0) if chance else 0)):
                out[later + np.uint64(i)] += chance * values[earlier + np.uint64(i)]
        stopped = 0.0
        for i in range(size - 1, -1, -1):
            stopped += edge[np.uint64(i)]
            out[np.uint64(start + i)] += stopped


@_compiled
def expect_sales(
    values: Floats,
    offsets: Ints,
    rows: Ints,
    starts: Ints,
    pmf: Floats,
    tail: Floats,
    first_costs: Floats,
    row_costs: Floats,
    out: Floats,
) -> None:
    """out(x, z) = cost(x, z) + E[values(z − min(D, x))], as a running sum over the stock on hand x."""
    for r in range(len(rows)):
        row, met = out[starts[r] : starts[r + 1]], row_costs[r]
        for x in range(len(row)):
            source = 0
            for k in range(rows.shape[1]):
                source += offsets[k, np.uint64(rows[r, k] - x)]
            value = values[np.uint64(source)]
            row[x] = first_costs[x] + met + tail[x] * value
            met += pmf[x] * value


@_compiled
def least_above(values: Floats, offsets: Ints, offsets_below: Ints, shorter: Floats) -> None:
    """Replace each value by the least with the same or a higher last place.

    `offsets` are those of that place. `shorter` gets the least value for each list without it.
    """
    for top in range(len(offsets) - 2, -1, -1):
        start, stop = offsets[top], offsets[top + 1]
        for i in range(stop - start if stop < len(values) else 0):
            values[start + i] = min(values[start + i], values[stop + i])
        for i in range(offsets_below[top], offsets_below[top + 1]):
            shorter[i] = values[start + i]


@_compiled
def ship_freely(values: Floats, up: Links, fixed_cost: float, least: Floats) -> None:
    """Let each state move any number of steps `up` for the fixed cost. A line ends at len(values)."""
    least[len(values)] = np.inf
    for i in range(len(values) - 1, -1, -1):
        here, above = values[np.uint64(i)], least[up[np.uint64(i)]]
        least[np.uint64(i)] = min(here, above)
        values[np.uint64(i)] = min(here, above + fixed_cost)


@_compiled
def ship_within(
    values: Floats,
    up: Links,
    heads: Links,
    fixed_cost: float,
    capacity: int,
    tie: float,
    line: Ints,
    queue: Ints,
    before: Floats,
    chosen: Links,
) -> None:
    """The same for at most `capacity` steps. Fills in `chosen`, unless it is empty; ties go to less."""
    for head in heads:
        size, i = 0, np.int64(head)
        while i < len(values):
            line[size], before[size] = i, values[i]
            size, i = size + 1, np.int64(up[i])
        # The queue holds the steps in reach that no nearer step matches, the cheapest first.
        front = back = 0
        for step in range(size - 1, -1, -1):
            if front < back and queue[front] > step + capacity:
                front += 1
            best = step
            if front < back and before[queue[front]] + fixed_cost < before[step] - tie:
                best = queue[front]
                values[line[step]] = before[best] + fixed_cost
            if len(chosen):
                chosen[line[step]] = line[best]
            while front < back and before[step] <= before[queue[back - 1]] + tie:
                back -= 1
            queue[back] = step
            back += 1

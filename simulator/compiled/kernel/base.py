"""The arrays that hold a chain, and the few steps that both ways of playing it share."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np

from supplymodel.arrays import Ints
from supplymodel.runtime.caching import cached

Record = Any
Function = TypeVar("Function", bound=Callable[..., Any])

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


def _compile(function: Function, *, inline: bool) -> Function:
    # Sums of whole numbers are exact in any order below 2**53, so the compiler may reorder them. Nothing here
    # allocates, so reference counts are switched off: they would cost more than a period does.
    options: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc"}, "error_model": "numpy", "_nrt": False}
    options |= {"forceinline": inline, "no_cpython_wrapper": inline, "no_cfunc_wrapper": True}
    return cast(Function, cached(numba.njit(**options)(function)))


def inlined(function: Function) -> Function:
    """Compiles a step that only other compiled code calls."""
    return _compile(function, inline=True)


def compiled_apart(function: Function) -> Function:
    return _compile(function, inline=False)


@inlined
def at(index: int) -> np.uint64:
    """An index that Numba need not test for being negative."""
    return np.uint64(index)


@inlined
def lift(position: int, low: int, high: int, batch: int) -> int:
    order = high - position if position <= low else 0
    if batch > 1 and order > 0:
        order = batch if order < 2 * batch else order // batch * batch
    return order


@inlined
def local_position(stage: Record) -> int:
    return stage.on_order + stage.on_hand - stage.owed  # type: ignore[no-any-return]


@inlined
def begin_block(stages: Record, period: int) -> None:
    for j in range(len(stages) - 1):
        stages[j].today = stages[j].first_day + period % stages[j].interval

"""The code that Numba compiles once, for all scenarios and rules.

`play_periods` plays anything, and `play_blocks` is a faster way for the commonest rules. Both fill the same
rows of `work`, which `tally` adds up.
"""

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
    STAGE,
    STOCKS,
    UNLIMITED,
    WORK_ROWS,
    Plan,
)
from simulator.compiled.kernel.blocks import play_blocks
from simulator.compiled.kernel.copies import decide_each, move_each, place_each, step_each
from simulator.compiled.kernel.draws import look_up, mark_outages
from simulator.compiled.kernel.periods import play_periods

__all__ = [
    "DELIVERED",
    "DOWN",
    "IN_TRANSIT",
    "ON_HAND",
    "ORDER",
    "OWED",
    "RECEIVED",
    "SENT",
    "SOLD",
    "STAGE",
    "STOCKS",
    "UNLIMITED",
    "WORK_ROWS",
    "Plan",
    "decide_each",
    "look_up",
    "mark_outages",
    "move_each",
    "place_each",
    "play_blocks",
    "play_periods",
    "step_each",
]

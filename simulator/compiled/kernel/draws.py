"""Turns random numbers into demand and outages."""

import numpy as np
from numpy.typing import NDArray

from simulator.compiled.kernel.base import DOWN, compiled_apart
from supplymodel.arrays import Floats, Ints


@compiled_apart
def mark_outages(draws: Floats, failure: float, recovery: float, is_up: bool, luck: Ints) -> bool:
    """Write DOWN into the periods of an outage. Returns whether the supply is up at the end."""
    for t in range(len(draws)):
        is_up = draws[t] >= failure if is_up else draws[t] < recovery
        luck[t] = luck[t] if is_up else DOWN
    return is_up


@compiled_apart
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

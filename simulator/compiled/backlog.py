"""Room for the orders that wait at suppliers under first come. It grows as the oldest of them ages."""

import numpy as np

from simulator.compiled.kernel.memory import aligned
from simulator.compiled.kernel.tables import PLAN_HEADER
from supplymodel.arrays import Ints

MOST_ORDERS = 2**22
"""In each lane, so that eight take 270 MB."""
_FIRST_PERIODS = 8
_PLACES = [PLAN_HEADER.index(name) for name in ("backlog", "backlog_mask")]


class Backlog:
    """A ring of the latest periods' `orders`, by link and lane. The `plan` is told its address and size."""

    def __init__(self, plan: Ints, width: int) -> None:
        links = int(plan[PLAN_HEADER.index("links")])
        self._plan, self._columns = plan, links * width
        self.most_periods = 1 << (max(MOST_ORDERS // links, _FIRST_PERIODS).bit_length() - 1)
        self._allocate(_FIRST_PERIODS)

    def _allocate(self, periods: int) -> None:
        self.orders = aligned(periods * self._columns).reshape(periods, -1)
        self._plan[_PLACES] = self.orders.ctypes.data, periods - 1

    def double(self) -> None:
        """A period's new place is its old one, or as far into the second half. So both halves get all."""
        old = self.orders
        self._allocate(2 * len(old))
        np.copyto(self.orders.reshape(2, *old.shape), old)

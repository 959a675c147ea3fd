"""What a search over intervals or batch sizes knows at any moment."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

from analytic.curves import Curve
from analytic.families import FamilyModel, Sizes
from analytic.sums import GridCache
from serialchain.results import Progress, no_progress
from serialchain.scenario import Scenario

TIE = 1e-10
"""Costs closer than this share are equal: a proof shows that no policy is cheaper by more."""
_CLOSE_ENOUGH = 0.003
Box = tuple[Sizes, Sizes]
"""The lowest and the highest value of each coordinate."""


def refutes(cost: float, bound: float, scenario: Scenario) -> bool:
    """Whether a policy at this cost lies further below the bound than rounding can explain."""
    rates = 1e-9 * max(scenario.local_holding_costs) + 1e-13 * scenario.backorder_cost
    return cost < bound * (1 - 1e-7) - rates * max(scenario.demand.mean, scenario.demand.pack_size)


def halves(box: Box, j: int) -> tuple[Box, Box]:
    """The box cut in two across coordinate j."""
    low, high = box
    cut = (low[j] + high[j]) // 2
    return (low, (*high[:j], cut, *high[j + 1 :])), ((*low[:j], cut + 1, *low[j + 1 :]), high)


class Clock:
    """A time limit, which also tells a progress callback how much of it is used."""

    def __init__(self, seconds: float, progress: Progress = no_progress, *, is_shared: bool = False) -> None:
        self._seconds, self._progress, self._is_shared = seconds, progress, is_shared
        self._end = time.monotonic() + seconds

    @property
    def remaining(self) -> float:
        return max(0.0, self._end - time.monotonic())

    @property
    def expired(self) -> bool:
        self._report()
        return self.remaining == 0

    def ends_search(self, gap: float) -> bool:
        """Whether to stop at this relative gap. With others waiting, a near proof gives way early."""
        return self.expired or (
            self._is_shared and gap < _CLOSE_ENOUGH and self.remaining < 0.7 * self._seconds
        )

    def _report(self) -> None:
        if 0 < self._seconds < math.inf:
            self._progress(self._seconds - self.remaining, self._seconds)

    def less(self, seconds: float) -> "Clock":
        """A clock that ends so much earlier."""
        return Clock(max(0.0, self.remaining - seconds), lambda done, total: self._report())

    def share(self, fraction: float) -> "Clock":
        """A clock for that fraction of the time that is left."""
        return Clock(self.remaining * fraction, lambda done, total: self._report(), is_shared=fraction < 1)


@dataclass
class Best:
    """The cheapest policy so far."""

    cost: float = math.inf
    sizes: Sizes = ()
    levels: Sequence[int] = ()

    @property
    def cutoff(self) -> float:
        """A bound at or above this rules a candidate out. Nothing beats 0, however a bound rounds."""
        return self.cost * (1 - TIE) if self.cost > 0 else -math.inf

    def offer(self, cost: float, sizes: Sizes, levels: Sequence[int]) -> None:
        if cost < self.cutoff:
            self.cost, self.sizes, self.levels = cost, sizes, tuple(levels)


class Prefixes:
    """G_j at the best echelon levels for the sizes of stages 1..j, shared among candidates."""

    def __init__(self, model: FamilyModel) -> None:
        self.model = model
        self._curves = GridCache[Curve]()

    def curve(self, sizes: Sizes) -> Curve:
        """G_j before its cap."""
        known = self._curves.get(sizes)
        return known or self._curves.put(sizes, self.model.step(sizes).on(self.capped(sizes[:-1])))

    def capped(self, sizes: Sizes) -> Curve:
        if not sizes:
            return Curve.shortage(self.model.penalty)
        if (known := self._curves.get((sizes,))) is not None:
            return known
        curve = self.curve(sizes)
        return self._curves.put((sizes,), curve.capped(curve.minimizer()))

    def levels(self, sizes: Sizes) -> list[int]:
        return [self.capped(sizes[:top]).kinks.stop - 1 for top in range(1, len(sizes) + 1)]

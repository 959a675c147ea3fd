"""What a search over intervals or batch sizes knows at any moment."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from analytic.costs.families import FamilyModel, Sizes
from analytic.numerics.curves import Curve
from analytic.numerics.sums import GridCache

TIE = 1e-10
"""Costs closer than this share are equal: a proof shows that no policy is cheaper by more."""
Box = tuple[Sizes, Sizes]
"""The lowest and the highest value of each coordinate."""


def halves(box: Box, j: int) -> tuple[Box, Box]:
    """The box cut in two across coordinate j."""
    low, high = box
    cut = (low[j] + high[j]) // 2
    return (low, (*high[:j], cut, *high[j + 1 :])), ((*low[:j], cut + 1, *low[j + 1 :]), high)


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

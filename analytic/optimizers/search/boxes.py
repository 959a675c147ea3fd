"""Branch and bound over ranges of batch sizes, for demand so large that they cannot be listed.

Taken about its mean, the spread z of a stage's position grows in convex order with its spacing and with
its count, and the recursion's curves are convex. So the narrowest spread in a box bounds the stock cost of
the whole box from below, while its largest batches bound the order cost.
"""

import heapq
import math
from itertools import accumulate
from operator import mul

import numpy as np

from analytic.costs.families import BatchModel, Sizes
from analytic.numerics.curves import Curve
from analytic.numerics.sums import GridCache
from analytic.optimizers.search.allocation import Allocation
from analytic.optimizers.search.candidates import Candidates
from analytic.optimizers.search.local_ranges import local_range_bound
from analytic.optimizers.search.state import Box, halves

Spread = tuple[int, int]
"""The spacing and count of evenly likely values."""
_BOXES_PER_TRIAL = 6


class BoxSearch:
    def __init__(self, candidates: Candidates, model: BatchModel, allocation: Allocation) -> None:
        self._candidates, self._model, self._allocation = candidates, model, allocation
        self._curves = GridCache[Curve]()
        self._open: list[tuple[float, int, Box]] = []
        # Cheapest first: a box gets its next bound only when it is the most promising one again.
        self._bounds = [self._echelon_bound, *([self._local_bound] if candidates.constrained else [])]

    def run(self, least_top: int = 1) -> float:
        """Search until the proof or the time limit. Returns a bound on all sizes within the tables."""
        candidates, count = self._candidates, self._model.stage_count
        self._add(((1,) * (count - 1) + (least_top,), (self._allocation.largest,) * count), -math.inf)
        splits = 0
        while self._open and self._open[0][0] < candidates.best.cutoff:
            bound, bounds_used, box = heapq.heappop(self._open)
            if candidates.must_stop(bound):
                return bound
            if box[0] == box[1]:
                if not candidates.settle(box[0]):
                    return bound
            elif bounds_used < len(self._bounds):
                heapq.heappush(
                    self._open, (max(bound, self._bounds[bounds_used](box, bound)), bounds_used + 1, box)
                )
            else:
                splits += 1
                if splits % _BOXES_PER_TRIAL == 0:
                    candidates.settle(_middle(box))
                for half in self._halves(box):
                    self._add(half, bound)
        return math.inf

    def _add(self, loose: Box, inherited: float) -> None:
        if (box := _tightened(loose)) is not None:
            rows = zip(self._allocation.costs, *box, strict=True)
            bound = self._allocation.pipeline + sum(
                float(row[low - 1 : high].min()) for row, low, high in rows
            )
            heapq.heappush(self._open, (max(bound, inherited), 0, box))

    def _echelon_bound(self, box: Box, known: float) -> float:
        # Batches of 1 below some stage are never dearer, and they leave that stage its full spread.
        options = (_narrowest_spreads(box, unbatched) for unbatched in range(len(box[0])))
        spreads = max(options, key=self._promise)
        curve, centre = Curve.shortage(self._model.penalty), 1.0
        for j, (spacing, count) in enumerate(spreads):
            centre += spacing * (count - 1) / 2
            if (cached := self._curves.get(spreads[: j + 1])) is None:
                curve = self._model.spread_step(j, spacing, count, centre).on(curve)
                cached = self._curves.put(spreads[: j + 1], curve.capped(curve.minimizer()))
            curve = cached
        return curve.intercept + self._model.ordering_cost(box[1])

    def _promise(self, spreads: tuple[Spread, ...]) -> float:
        """A quick guess at which spreads give the highest bound."""
        widths = (math.isqrt(1 + squares) for squares in accumulate(map(_squared_width, spreads)))
        largest = self._allocation.largest
        return sum(
            float(row[min(width, largest) - 1])
            for row, width in zip(self._allocation.stock, widths, strict=True)
        )

    def _local_bound(self, box: Box, known: float) -> float:
        low, high = box
        if sum(self._model.holding_costs) * (high[-1] - low[-1]) > self._candidates.best.cost - known:
            return -math.inf  # the slack would eat what the bound could gain
        ratios = zip(low[1:], high[1:], low, high, strict=False)
        if any(
            -(-least // below_most) != most // below_least for least, most, below_least, below_most in ratios
        ):
            return -math.inf
        multiples = list(
            accumulate((1, *(most // least for most, least in zip(high[1:], low, strict=False))), mul)
        )
        ends = (tuple(first * multiple for multiple in multiples) for first in (low[0], high[0]))
        return local_range_bound(
            self._candidates.prefixes, next(ends), next(ends), self._candidates.best.cost
        )

    def _halves(self, box: Box) -> tuple[Box, Box]:
        """Split the range over which the costs are least certain."""
        low, high = np.array(box) - 1
        stages, tables = np.arange(len(low)), self._allocation
        doubt = tables.stock[stages, high] - tables.stock[stages, low]
        doubt += tables.ordering[stages, low] - tables.ordering[stages, high]
        # A loose range also blurs the spread of the stage above.
        doubt[:-1] += tables.stock[stages[1:], high[:-1]] - tables.stock[stages[1:], low[:-1]]
        j = int(np.where(high > low, doubt, -math.inf).argmax())
        return halves(box, j)


def _narrowest_spreads(box: Box, unbatched: int) -> tuple[Spread, ...]:
    """For each stage, a spread that is narrower than any in the box, with the lowest stages unbatched."""
    low, high = ((1,) * (unbatched + 1) + ends[unbatched:] for ends in box)
    spreads = []
    for j in range(1, len(low)):
        # A comb with Q_j − Q_{j−1} between its ends is also wider than an even spread of that width.
        even, comb = (1, max(1, low[j] - high[j - 1] + 1)), (low[j - 1], -(-low[j] // high[j - 1]))
        spreads.append(max(even, comb, key=_squared_width))
    return tuple(spreads)


def _squared_width(spread: Spread) -> int:
    """Twelve times the variance."""
    spacing, count = spread
    return spacing**2 * (count**2 - 1)


def _tightened(box: Box) -> Box | None:
    """The box shrunk by Q_j = n·Q_{j−1} for whole n, or None if it holds no nested sizes."""
    low, high = map(list, box)
    if low[-1] > high[-1]:
        return None
    for j in [*range(1, len(low)), *range(len(low) - 1, 0, -1)]:
        fewest, most = -(-low[j] // high[j - 1]), high[j] // low[j - 1]
        if fewest > most:
            return None
        low[j], high[j] = max(low[j], fewest * low[j - 1]), min(high[j], most * high[j - 1])
        low[j - 1], high[j - 1] = max(low[j - 1], -(-low[j] // most)), min(high[j - 1], high[j] // fewest)
        if low[j] > high[j] or low[j - 1] > high[j - 1]:
            return None
    return tuple(low), tuple(high)


def _middle(box: Box) -> Sizes:
    sizes = [1]
    for low, high in zip(*box, strict=True):
        sizes.append(sizes[-1] * max(1, round((low + high) / 2 / sizes[-1])))
    return tuple(sizes[1:])

"""Branch and bound over ranges of batch sizes, for demand so large that they cannot be listed.

Taken about its mean, the spread z of a stage's position grows in convex order with its spacing and with
its count, and the recursion's curves are convex. So the narrowest spread in a box bounds the stock cost of
the whole box from below, while its largest batches bound the order cost.
"""

import heapq
import math

import numpy as np

from analytic.curves import Curve
from analytic.families import BatchModel, Sizes
from analytic.search.allocation import Allocation
from analytic.search.candidates import Candidates
from analytic.sums import GridCache

Box = tuple[Sizes, Sizes]
_BOXES_PER_TRIAL = 6


class BoxSearch:
    def __init__(self, candidates: Candidates, model: BatchModel, allocation: Allocation) -> None:
        self._candidates, self._model, self._allocation = candidates, model, allocation
        self._curves = GridCache[Curve]()
        self._open: list[tuple[float, bool, Box]] = []

    def run(self) -> float:
        """Search until the proof or the time limit. Returns a bound on all sizes within the tables."""
        candidates, count = self._candidates, self._model.stage_count
        self._add(((1,) * count, (self._allocation.largest,) * count), -math.inf)
        splits = 0
        while self._open and self._open[0][0] < candidates.best.cutoff:
            bound, is_sharp, box = heapq.heappop(self._open)
            if candidates.clock.expired:
                return bound
            if not is_sharp:
                sharper = self._least_stock_cost(box) + self._model.ordering_cost(box[1])
                heapq.heappush(self._open, (max(bound, sharper), True, box))
            elif box[0] == box[1]:
                if not candidates.settle(box[0]):
                    return bound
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
            heapq.heappush(self._open, (max(bound, inherited), False, box))

    def _least_stock_cost(self, box: Box) -> float:
        curve, centre = Curve.shortage(self._model.penalty), 1.0
        spreads: tuple[tuple[int, int], ...] = ()
        for j, (low, below_low, below_high) in enumerate(
            zip(box[0], (1, *box[0]), (1, *box[1]), strict=False)
        ):
            # A comb with Q_j − Q_{j−1} between its ends is also wider than an even spread of that width.
            comb, even = (below_low, -(-low // below_high)), (1, max(1, low - below_high + 1))
            spacing, count = max(comb, even, key=lambda spread: spread[0] ** 2 * (spread[1] ** 2 - 1))
            centre += spacing * (count - 1) / 2
            spreads += ((spacing, count) if count > 1 else (1, 1),)
            if (known := self._curves.get(spreads)) is None:
                curve = self._model.spread_step(j, spacing, count, centre).on(curve)
                known = self._curves.put(spreads, curve.capped(curve.minimizer()))
            curve = known
        return curve.intercept

    def _halves(self, box: Box) -> tuple[Box, Box]:
        """Split the range over which the costs are least certain."""
        low, high = np.array(box) - 1
        stages, tables = np.arange(len(low)), self._allocation
        doubt = tables.stock[stages, high] - tables.stock[stages, low]
        doubt += tables.ordering[stages, low] - tables.ordering[stages, high]
        # A loose range also blurs the spread of the stage above.
        doubt[:-1] += tables.stock[stages[1:], high[:-1]] - tables.stock[stages[1:], low[:-1]]
        j = int(np.where(high > low, doubt, -math.inf).argmax())
        cut = (box[0][j] + box[1][j]) // 2
        return (box[0], (*box[1][:j], cut, *box[1][j + 1 :])), (
            (*box[0][:j], cut + 1, *box[0][j + 1 :]),
            box[1],
        )


def _tightened(box: Box) -> Box | None:
    """The box shrunk by Q_j = n·Q_{j−1} for whole n, or None if it holds no nested sizes."""
    low, high = map(list, box)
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

"""Best-first search over nested sizes, one stage at a time from stage 1.

The allocation bound orders and prunes. Dominance prunes the rest: stages above j see the stages below
only through the size x_j and the capped curve G_j, so of two starts with the same x_j, the one whose
curve lies higher everywhere costs that much more however it is completed.
"""

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from analytic.costs.families import IntervalModel, Sizes
from analytic.numerics.curves import Curve
from analytic.optimizers.search.allocation import Allocation
from analytic.optimizers.search.candidates import Candidates

_RIVALS = 6


@dataclass(frozen=True)
class _Start:
    """A capped curve with all other costs that the start commits to, and its height far to the left."""

    curve: Curve
    left: float

    def lead_over(self, other: "_Start", needed: float) -> float:
        """The least by which the other curve lies above this one, if that can be `needed` or more."""
        if min(other.curve.intercept - self.curve.intercept, other.left - self.left) < needed:
            return -math.inf
        kinks = self.curve.kinks, other.curve.kinks
        levels = np.arange(min(each.start for each in kinks), max(each.stop for each in kinks))
        return float((other.curve.at(levels) - self.curve.at(levels)).min())


class TreeSearch:
    """`floor` bounds the relaxed cost of every candidate from below."""

    def __init__(
        self, candidates: Candidates, allocation: Allocation, floor: float, *, by_dominance: bool = True
    ) -> None:
        self._by_dominance = by_dominance
        self._candidates, self._allocation, self._floor = candidates, allocation, floor
        self._to_go = allocation.to_go()
        self._open: list[tuple[float, Sizes, float]] = []
        self._expanded: defaultdict[tuple[int, int], list[_Start]] = defaultdict(list)

    def run(self) -> float:
        """Search until the proof or the time limit. Returns a bound on all sizes within the tables."""
        candidates = self._candidates
        self._branch((), self._allocation.pipeline)
        while self._open and self._open[0][0] < candidates.best.cutoff:
            bound, sizes, spent = heapq.heappop(self._open)
            if candidates.must_stop(max(bound, self._floor)):
                return bound
            if len(sizes) < candidates.model.stage_count:
                if len(sizes) == 1 or not (self._by_dominance and self._is_dominated(sizes)):
                    self._branch(sizes, spent)
            elif not candidates.settle(sizes):
                return bound
        return math.inf

    def _branch(self, sizes: Sizes, spent: float) -> None:
        j, below = len(sizes), sizes[-1] if sizes else 1
        bounds = spent + self._to_go[j, below - 1 :: below]
        for place in (bounds < self._candidates.best.cutoff).nonzero()[0].tolist():
            size = below * (place + 1)
            entry = float(bounds[place]), (*sizes, size), spent + self._allocation.costs[j, size - 1]
            heapq.heappush(self._open, entry)

    def _is_dominated(self, sizes: Sizes) -> bool:
        candidates, start = self._candidates, self._start(sizes)
        # A local (r,nQ) start must trail by enough to make up for the rival's own constraint.
        needed = candidates.best.cutoff - self._floor if candidates.constrained else 0.0
        rivals = self._expanded[len(sizes), sizes[-1]]
        if any(rival.lead_over(start, needed) >= needed for rival in rivals):
            return True
        rivals.append(start)
        rivals.sort(key=lambda rival: rival.curve.intercept)
        del rivals[_RIVALS:]
        return False

    def _start(self, sizes: Sizes) -> _Start:
        model = self._candidates.model
        committed = sum(self._allocation.ordering[j, size - 1] for j, size in enumerate(sizes))
        if isinstance(model, IntervalModel):
            # Delayed information lowers the mean level of every stage above as well.
            committed -= sum(model.holding_costs[len(sizes) :]) * model.demand.mean * sum(model.delays(sizes))
        curve = self._candidates.prefixes.capped(sizes).plus(constant=committed)
        first = curve.kinks.start
        return _Start(curve, curve(first) + first * float(curve.weights.sum()))

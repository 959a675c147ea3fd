"""The best local reorder points for given batch sizes, by branch and bound from the top stage down.

A local policy is an echelon one in which each gap g_j = R_N − R_j is a multiple of Q_j. Once the gaps of
the stages from j up are fixed, letting the stages below use their best echelon points gives a bound that
is convex in R_N. That bound never falls as g_j moves away from its unconstrained best, so the walk
outward from there ends at the first gap that is ruled out.
"""

import heapq
import math
from dataclasses import dataclass

from analytic.families import Sizes
from analytic.mass import Mass
from analytic.search.state import Best, Clock, Prefixes


@dataclass(frozen=True)
class _Node:
    """The gaps from stage `index` up, and how far that stage's level then falls short of R_N."""

    index: int
    gaps: tuple[int, ...]
    shortfall: Mass
    fixed_cost: float
    top: int
    bound: float


class LocalPoints:
    def __init__(self, prefixes: Prefixes, sizes: Sizes, best: Best, clock: Clock) -> None:
        self._model, self._sizes, self._best, self._clock = prefixes.model, sizes, best, clock
        self._curves = [prefixes.curve(sizes[:top]) for top in range(1, len(sizes) + 1)]
        self._echelon_points = prefixes.levels(sizes)
        self._steps = {j: prefixes.model.step(sizes[: j + 1]) for j in range(1, len(sizes))}

    def search(self) -> bool:
        """Offer `best` whatever beats it. Returns False if time ran out first."""
        top = len(self._sizes) - 1
        return self._descend(self._node(top, (0,), Mass.point(0), self._model.ordering_cost(self._sizes)))

    def _node(self, index: int, gaps: tuple[int, ...], shortfall: Mass, fixed_cost: float) -> _Node:
        rate_above = sum(self._model.holding_costs[index + 1 :])
        curve = self._curves[index].after(shortfall).plus(slope=rate_above, constant=fixed_cost)
        top = curve.minimizer()
        return _Node(index, gaps, shortfall, fixed_cost, top, curve(top))

    def _descend(self, node: _Node) -> bool:
        if node.index == 0:
            self._best.offer(node.bound, self._sizes, [node.top - gap for gap in node.gaps])
            return True
        step, below = self._steps[node.index], node.index - 1
        batch, reach = self._sizes[below], node.shortfall + step.drop
        fixed_cost = node.fixed_cost - step.holding_cost * (node.shortfall.mean + step.lag)
        idle = reach.start // batch * batch  # this gap never binds, nor does any lower one
        frontier: list[tuple[float, int, _Node]] = []

        def consider(gap: int, direction: int) -> None:
            if gap >= idle:
                child = self._node(below, (gap, *node.gaps), reach.at_least(gap), fixed_cost)
                heapq.heappush(frontier, (child.bound, direction, child))

        nearest = max(idle, (node.top - self._echelon_points[below]) // batch * batch)
        consider(nearest, -1)
        consider(nearest + batch, +1)
        while frontier and frontier[0][0] < self._best.cutoff:
            if self._best.cost < math.inf and self._clock.expired:
                return False
            _, direction, child = heapq.heappop(frontier)
            if not self._descend(child):
                return False
            if child.bound < self._best.cutoff:
                consider(child.gaps[0] + direction * batch, direction)
        return True

"""The best local reorder points for given batch sizes, by branch and bound from the top stage down.

A local policy is an echelon one in which each gap g_j = R_N − R_j is a multiple of Q_j. Once the gaps of
the stages from j up are fixed, letting the stages below use their best echelon points gives a bound that
is convex in R_N. That bound never falls as g_j moves away from its unconstrained best, so the walk
outward from there ends at the first gap that is ruled out.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass

from analytic.costs.families import Sizes
from analytic.numerics.clock import Clock
from analytic.numerics.mass import Mass
from analytic.optimizers.search.state import Best, Prefixes


@dataclass(frozen=True)
class Node:
    """The gaps from stage `index` up, and how far that stage's level then falls short of R_N."""

    index: int
    gaps: tuple[int, ...]
    shortfall: Mass
    fixed_cost: float
    top: int
    bound: float


class GapTree:
    """The tree of gaps for one list of batch sizes."""

    def __init__(self, prefixes: Prefixes, sizes: Sizes) -> None:
        self.model, self.sizes = prefixes.model, sizes
        self.curves = [prefixes.curve(sizes[:top]) for top in range(1, len(sizes) + 1)]
        self._steps = {j: prefixes.model.step(sizes[: j + 1]) for j in range(1, len(sizes))}

    def root(self, ordering_cost: float) -> Node:
        return self._node(len(self.sizes) - 1, (0,), Mass.point(0), ordering_cost)

    def children(self, node: Node) -> tuple[int, Callable[[int], Node]]:
        """The highest gap for the stage below that never binds, and a function from gap to child."""
        step, batch = self._steps[node.index], self.sizes[node.index - 1]
        reach = node.shortfall + step.drop
        fixed_cost = node.fixed_cost - step.holding_cost * (node.shortfall.mean + step.lag)

        def child(gap: int) -> Node:
            return self._node(node.index - 1, (gap, *node.gaps), reach.at_least(gap), fixed_cost)

        return reach.start // batch * batch, child

    def rate_above(self, index: int) -> float:
        return sum(self.model.holding_costs[index + 1 :])

    def _node(self, index: int, gaps: tuple[int, ...], shortfall: Mass, fixed_cost: float) -> Node:
        curve = self.curves[index].after(shortfall).plus(slope=self.rate_above(index), constant=fixed_cost)
        top = curve.minimizer()
        return Node(index, gaps, shortfall, fixed_cost, top, curve(top))


def search_local_points(prefixes: Prefixes, sizes: Sizes, best: Best, clock: Clock) -> bool:
    """Offer `best` whatever beats it. Returns False if time ran out first."""
    tree, echelon_points = GapTree(prefixes, sizes), prefixes.levels(sizes)

    def descend(node: Node) -> bool:
        if node.index == 0:
            best.offer(node.bound, sizes, [node.top - gap for gap in node.gaps])
            return True
        batch, (idle, child_at) = sizes[node.index - 1], tree.children(node)
        frontier: list[tuple[float, int, Node]] = []

        def consider(gap: int, direction: int) -> None:
            if gap >= idle:
                child = child_at(gap)
                heapq.heappush(frontier, (child.bound, direction, child))

        nearest = max(idle, (node.top - echelon_points[node.index - 1]) // batch * batch)
        consider(nearest, -1)
        consider(nearest + batch, +1)
        while frontier and frontier[0][0] < best.cutoff:
            if best.cost < math.inf and clock.expired:
                return False
            _, direction, child = heapq.heappop(frontier)
            if not descend(child):
                return False
            if child.bound < best.cutoff:
                consider(child.gaps[0] + direction * batch, direction)
        return True

    return descend(tree.root(prefixes.model.ordering_cost(sizes)))

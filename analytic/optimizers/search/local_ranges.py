"""A bound on all local (r,nQ) policies whose batches have fixed ratios and a Q_1 within a range.

Every batch and gap is then a whole multiple of Q_1. Growing Q_1 by δ moves each level, on each sample
path, by δ times one of those multiples. A common move is absorbed by R_N, so only their spread matters,
and it saves at most its holding cost. The tree of gaps at the smallest Q_1, less that slack, bounds the
whole range.
"""

import math

from analytic.costs.families import Sizes
from analytic.optimizers.search.local_points import GapTree, Node
from analytic.optimizers.search.state import Prefixes

_MOST_NODES = 60


def local_range_bound(prefixes: Prefixes, low: Sizes, high: Sizes, ceiling: float) -> float:
    """The bound, or `ceiling` if that is lower. It is −∞ where the batches leave too many gaps to list."""
    model, growth, nodes = prefixes.model, high[0] / low[0] - 1, 0
    gaps_to_list = math.prod(
        2 + (above + model.demand.mean * lead_time) / batch
        for batch, above, lead_time in zip(low, low[1:], model.lead_times[1:], strict=False)
    )
    if growth > 0.1 or gaps_to_list > _MOST_NODES:
        return -math.inf
    tree = GapTree(prefixes, low)

    def slack(node: Node) -> float:
        tops = (size - gap for size, gap in zip(low[node.index :], node.gaps, strict=True))
        return growth * tree.rate_above(node.index - 1) * (max(tops) - low[node.index] + max(node.gaps))

    def least(node: Node, ceiling: float) -> float:
        nonlocal nodes
        if node.index == 0:
            return node.bound - slack(node)
        j, children = node.index - 1, []
        _, child_at = tree.children(node)
        lone = tree.curves[j].plus(slope=tree.rate_above(j))
        least_below = lone(lone.minimizer())
        gap = node.gaps[0] - low[j + 1] + low[j]  # a lower gap never binds, whatever Q_1 is
        while (nodes := nodes + 1) <= _MOST_NODES:
            children.append(child := child_at(gap))
            ceiling = min(ceiling, child.bound - slack(child)) if j == 0 else ceiling
            # The stock held above, which only grows with the gap, plus the least that the rest can cost.
            floor = child.fixed_cost + tree.rate_above(j) * child.shortfall.mean + least_below
            if floor - slack(child) >= ceiling:
                break
            gap += low[j]
        else:
            return -math.inf
        for child in sorted(children, key=lambda child: child.bound):
            if child.bound - slack(child) < ceiling:
                ceiling = min(ceiling, least(child, ceiling))
        return ceiling

    return min(ceiling, least(tree.root(model.ordering_cost(high)), ceiling))

"""The best intervals or batch sizes of a family, with a bound on everything that was not tried."""

import math
from dataclasses import dataclass

from analytic.costs.families import BatchModel, FamilyModel, Sizes
from analytic.numerics.clock import Clock
from analytic.optimizers.search.allocation import Allocation
from analytic.optimizers.search.boxes import BoxSearch
from analytic.optimizers.search.candidates import Candidates
from analytic.optimizers.search.state import Best
from analytic.optimizers.search.tree import TreeSearch
from supplymodel.checks.errors import LimitError

_LISTABLE_PER_STAGE = 120


@dataclass(frozen=True)
class Found:
    """`bound` holds for the family in the model's unit, and `fractional_bound` in any smaller unit too."""

    best: Best
    bound: float
    fractional_bound: float

    def combined(self, other: "Found") -> "Found":
        """The better policy and the better bounds of two searches of one family."""
        best = min(self.best, other.best, key=lambda best: best.cost)
        return Found(best, max(self.bound, other.bound), max(self.fractional_bound, other.fractional_bound))


def best_levels(model: FamilyModel, sizes: Sizes, clock: Clock) -> Found:
    candidates = Candidates(model, clock)
    bound = candidates.best.cost if candidates.settle(sizes) else candidates.relaxed_cost(sizes)
    bound = min(bound, candidates.best.cost)
    return Found(candidates.best, bound, bound)


def best_sizes(model: FamilyModel, clock: Clock, relaxed: Found | None = None) -> Found:
    """`relaxed` is the result for a family that is never dearer, such as the echelon one for a local."""
    candidates, ones = Candidates(model, clock), (1,) * model.stage_count
    best = candidates.best
    candidates.settle(ones)
    # Without order costs, no policy at all beats base stock in every period (Clark and Scarf).
    stock_floor = candidates.prefixes.capped(ones).intercept
    if stock_floor >= best.cutoff:
        return Found(best, max(best.cost, stock_floor), best.cost)
    if relaxed:
        candidates.settle(relaxed.best.sizes)
    floor = max(stock_floor, relaxed.bound) if relaxed else stock_floor
    if clock.expired:
        return Found(best, floor, stock_floor)
    allocation = covering_tables(candidates)
    if floor >= best.cutoff:
        within = math.inf
    elif isinstance(model, BatchModel) and allocation.largest > _LISTABLE_PER_STAGE * model.stage_count:
        within = BoxSearch(candidates, model, allocation).run()
    else:
        within = TreeSearch(candidates, allocation, floor).run()
    bound = max(floor, min(best.cost, within, allocation.beyond))
    return Found(best, bound, min(bound, max(stock_floor, allocation.unnested())))


def covering_tables(
    candidates: Candidates, *, try_favourites: bool = True, tables: Allocation | None = None
) -> Allocation:
    """Lengthen the tables until nothing past them can win, trying their favourite sizes on the way."""
    allocation, tried_at, clock = tables or Allocation(candidates.model), 0, candidates.clock.share(0.7)
    while True:
        is_last = allocation.largest == candidates.model.largest_size or clock.expired
        is_last |= allocation.beyond >= candidates.best.cutoff
        if try_favourites and (is_last or allocation.largest >= 2 * tried_at):
            candidates.settle(allocation.cheapest())
            tried_at = allocation.largest
        if is_last or allocation.beyond >= candidates.best.cutoff:
            return allocation
        try:
            allocation.grow()
        except LimitError:
            return allocation

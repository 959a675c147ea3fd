"""Solves one candidate: the best levels for a full list of sizes."""

from analytic.costs.families import BatchModel, FamilyModel, Sizes
from analytic.numerics.clock import Clock
from analytic.optimizers.search.local_points import search_local_points
from analytic.optimizers.search.state import Best, Prefixes


class Candidates:
    """Tries candidates against the best so far.

    `constrained` marks local (r,nQ), the one family for which minimizing in turn gives only a bound.
    """

    def __init__(self, model: FamilyModel, clock: Clock, best: Best | None = None) -> None:
        self.model, self.clock = model, clock
        self.prefixes, self.best = Prefixes(model), best or Best()
        self.constrained = isinstance(model, BatchModel) and model.information == "local"
        self._settled: set[Sizes] = set()

    def relaxed_cost(self, sizes: Sizes) -> float:
        return self.prefixes.capped(sizes).intercept + self.model.ordering_cost(sizes)

    def must_stop(self, bound: float) -> bool:
        return self.clock.ends_search(1 - bound / self.best.cost)

    def settle(self, sizes: Sizes) -> bool:
        """Returns False if time ran out before these sizes were solved or ruled out."""
        if sizes not in self._settled and (cost := self.relaxed_cost(sizes)) < self.best.cutoff:
            if not self.constrained:
                self.best.offer(cost, sizes, self.prefixes.levels(sizes))
            elif not search_local_points(self.prefixes, sizes, self.best, self.clock):
                return False
        self._settled.add(sizes)
        return True

"""The best policy of a family with shipment costs, backlog costs, a cycle of demand or a service target.

The cost-allocation bound lists the sizes that could win, and the relaxed recursion thins them out. Each of
the rest needs a search of its own for its levels, which stops once they cannot beat the best so far.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from analytic.families import Sizes
from analytic.search.allocation import Allocation
from analytic.search.candidates import Candidates
from analytic.search.guided import LevelSearches
from analytic.search.levels import LevelSearch
from analytic.search.sizes import best_sizes, covering_tables
from analytic.search.state import Clock
from analytic.search.tree import TreeSearch
from serialchain.calendar import synchronized_days
from serialchain.errors import LimitError
from serialchain.rules import RnQPolicy, STPolicy
from serialchain.scenario import Scenario

_FAVOURITES = 6


def blank_policies(scenario: Scenario, family: str, sizes: Sequence[int]) -> Iterator[STPolicy | RnQPolicy]:
    """The family's policies with these sizes, at no levels yet: one for each day of a cycle of demand."""
    zeros = [0] * len(scenario.stages)
    policy = (
        STPolicy(base_stock=zeros, interval=sizes)
        if family.endswith("sT")
        else RnQPolicy(reorder_point=zeros, batch_size=sizes)
    )
    policy = policy if family.startswith("local") else policy.to_echelon()
    yield policy
    if isinstance(policy, STPolicy):
        sizes = scenario.with_policy(policy).calendar.interval
        usual = synchronized_days(sizes, scenario.lead_times, scenario.order_delays)
        for shift in range(1, math.gcd(math.lcm(*sizes), len(scenario.demand.phases))):
            days = [[(day + shift) % size] for (day,), size in zip(usual, sizes, strict=True)]
            yield replace(policy, order_days=days)


@dataclass
class _Entry:
    """A policy whose levels are not settled, with a bound on their cost and the lowest cost seen."""

    policy: STPolicy | RnQPolicy
    sizes: Sizes
    stock_bound: float
    bound: float
    cost: float = math.inf


class FamilySearch(Candidates):
    """`policy` is the best so far. Sizes and levels count in the `unit` that `searches` has for them."""

    policy: STPolicy | RnQPolicy

    def __init__(self, searches: LevelSearches, family: str, unit: int, clock: Clock) -> None:
        self._searches, self._family, self._guide = searches, family, searches.guide(family, unit)
        super().__init__(self._guide.model, clock)
        self._entries: list[_Entry] = []

    def run(self, hints: Sequence[STPolicy | RnQPolicy] = ()) -> float:
        """Search all sizes, beginning with those of the hints. Returns a bound on every policy."""
        clock, guide, scenario = self.clock, self._guide, self._searches.scenario
        self.settle((1,) * self.model.stage_count)
        for hint in hints:
            sizes = self._in_units(hint.batch_size if isinstance(hint, RnQPolicy) else hint.interval or ())
            self.settle(sizes)
            self._improve([entry for entry in self._entries if entry.sizes == sizes], hint.echelon_levels)
        self.settle(best_sizes(guide.likeness, clock.share(0.2)).best.sizes)
        self._improve(sorted(self._entries, key=lambda entry: entry.cost)[:1])
        self.clock = clock.share(0.6)
        tables = Allocation(self.model, self._searches.target, scenario.shipment_costs[:-1])
        tables.pipeline += guide.relaxed.constant
        tables = covering_tables(self, tables=tables)
        unlisted = min(TreeSearch(self, tables, 0.0, by_dominance=False).run(), tables.beyond)
        self.clock = clock
        return min(unlisted, self._finish())

    def _in_units(self, sizes: Sequence[int]) -> Sizes:
        return tuple(size // self._scale for size in sizes)

    @property
    def _scale(self) -> int:
        return self.model.unit if self._family.endswith("rnQ") else 1

    def settle(self, sizes: Sizes) -> bool:
        """Rule these sizes out, or try one guess at their levels and put them down for later."""
        if sizes in self._settled:
            return True
        self._settled.add(sizes)
        scenario = self._searches.scenario
        shipping = np.dot(scenario.shipment_costs[:-1], self.model.fewest_shipments(np.array(sizes[-1:])))
        fixed = self.model.ordering_cost(sizes) + float(shipping.sum())
        stock = self._guide.stock_bound(sizes, self.best.cutoff - fixed)
        if stock + fixed < self.best.cutoff:
            for policy in blank_policies(scenario, self._family, [size * self._scale for size in sizes]):
                self._entries.append(entry := _Entry(policy, sizes, stock, stock + fixed))
                try:
                    self._record(entry, self._searches.start(policy, stock))
                except LimitError:
                    if not self.best.sizes:
                        raise
        return True

    def _finish(self) -> float:
        """Improve the favourites, then settle the rest from the lowest bound up. Returns the bound left."""
        self._improve(sorted(self._entries, key=lambda entry: entry.cost)[:_FAVOURITES])
        for entry in sorted(self._entries, key=lambda entry: entry.bound):
            if entry.bound < self.best.cutoff and entry.cost < math.inf and not self.clock.expired:
                search = self._searches.start(entry.policy, entry.stock_bound)
                if entry.sizes == self.best.sizes:
                    search.try_levels(self.best.levels)
                search.prove(self.clock, self.best.cutoff)
                self._record(entry, search)
        return min([self.best.cost, *(entry.bound for entry in self._entries)])

    def _improve(self, entries: Sequence[_Entry], levels: Sequence[int] = ()) -> None:
        for entry in entries:
            if entry.bound < self.best.cutoff and not self.clock.expired:
                with suppress(LimitError):
                    search = self._searches.start(entry.policy, entry.stock_bound)
                    if levels:
                        search.try_levels([level // search.unit for level in levels])
                    search.descend(self.clock)
                    self._record(entry, search)

    def _record(self, entry: _Entry, search: LevelSearch) -> None:
        entry.bound, entry.cost = max(entry.bound, search.bound), min(entry.cost, search.best.cost)
        if search.best.cost < self.best.cutoff:
            self.best.offer(search.best.cost, entry.sizes, search.best.levels)
            self.policy = search.at_best(entry.policy)

"""Batches that are not whole packs, when every demand is a multiple of a pack size g.

The top position then moves in steps of γ = gcd(g, Q_N), so the recursion, which takes it as even over
all values, gives only the mean over the γ starts. Such batches seldom win, but a proof must cover them:

- Large γ: list the batch sizes that the allocation bound leaves, and price each at its best start.
- Small γ: shifting a start up by one costs at most H, so the best start is within H·γ/2 of the recursion,
  and the search over boxes bounds them all at once.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from analytic.costs.families import BatchModel, Sizes
from analytic.costs.windows import descend, into_window
from analytic.numerics.clock import Clock
from analytic.numerics.curves import Curve
from analytic.numerics.mass import Mass
from analytic.optimizers.search.allocation import Allocation
from analytic.optimizers.search.boxes import BoxSearch
from analytic.optimizers.search.candidates import Candidates
from analytic.optimizers.search.sizes import covering_tables
from analytic.optimizers.search.state import TIE, Best
from supplymodel.calendar import divisors
from supplymodel.checks.errors import LimitError
from supplymodel.policies.base import Information
from supplymodel.policies.rules import RnQPolicy, STPolicy
from supplymodel.scenario import Scenario

_FINEST_LISTED = 16
"""A γ below this fraction of a pack counts as small."""
_MOST_LOCAL_POLICIES = 2000


class BrokenPacks:
    """`rivals` collects the policies that may beat `cost`, the best in whole packs."""

    def __init__(self, scenario: Scenario, information: Information, cost: float, clock: Clock) -> None:
        self._pack, self._cost, self._clock = scenario.demand.pack_size, cost, clock
        self._scenario, self._is_local = scenario, information == "local"
        self._model: Callable[[int], BatchModel] = cache(lambda unit: BatchModel(scenario, information, unit))
        self.rivals: list[STPolicy | RnQPolicy] = []

    def bound(self) -> float:
        """A bound on every policy with a batch that breaks a pack. It is −∞ if a limit is reached."""
        tables = covering_tables(
            Candidates(self._model(self._pack), self._clock, Best(self._cost)), try_favourites=False
        )
        steps = divisors(self._pack)
        listed = [step for step in steps if step * _FINEST_LISTED >= self._pack]
        bound = tables.beyond
        try:
            for sizes in self._listed(tables, listed):
                if self._clock.expired:
                    return -math.inf
                if sizes[0] % self._pack:
                    bound = min(bound, self._best_start(sizes))
            if len(listed) < len(steps):
                bound = min(bound, self._fine_bound(steps[-len(listed) - 1]))
        except LimitError:
            return -math.inf
        return bound

    def _listed(self, tables: Allocation, steps: Sequence[int]) -> Iterator[Sizes]:
        # Between whole packs, Q times a lone stage's cost is at least its linear interpolation.
        packs = np.arange(tables.largest + 1)
        totals = np.column_stack([np.zeros(len(tables.costs)), tables.costs]) * packs
        least_below = tables.pipeline + np.concatenate([[0], tables.costs.min(axis=1).cumsum()])

        def downward(j: int, sizes: Sizes, spent: float) -> Iterator[Sizes]:
            share = max(1, sizes[0] / self._pack)
            spent += float(np.interp(share, packs, totals[j])) / share
            if spent + least_below[j] >= self._cost * (1 - TIE):
                return
            if j == 0:
                yield sizes
                return
            # All batches up to a pack are ordered equally often, and this one of them never holds stock up.
            finest = math.gcd(self._pack, sizes[0])
            for size in [finest, *(size for size in divisors(sizes[0]) if size > self._pack)]:
                yield from downward(j - 1, (size, *sizes), spent)

        for pack in range(1, tables.largest):
            for top in sorted(
                {pack * self._pack + part for step in steps for part in range(step, self._pack + 1, step)}
            ):
                yield from downward(len(totals) - 1, (top,), 0.0)

    def _best_start(self, batches: Sizes) -> float:
        """The least cost over reorder points and starts, or for a hard local case a bound on it."""
        unit = math.gcd(self._pack, batches[0])
        model, sizes = self._model(unit), tuple(size // unit for size in batches)
        step = math.gcd(self._pack, batches[-1]) // unit
        starts = [Mass.uniform(first, step, sizes[-1] // step) for first in range(1, step + 1)]
        # The best echelon points are best for every position, and so for every start.
        _, points = model.solve(sizes)
        gaps = [point - points[-1] for point in points]
        cost, top = min(_at_best_shift(model, sizes, gaps, start) for start in starts)
        if self._is_local and cost < self._cost * (1 - TIE):
            choices = [(start, each) for start in starts for each in _local_gaps(model, sizes, start)]
            if len(choices) >= _MOST_LOCAL_POLICIES:
                return cost
            cost, top, gaps = min(
                (*_at_best_shift(model, sizes, each, start), each) for start, each in choices
            )
        if cost < self._cost * (1 - TIE):
            self.rivals.append(model.policy(sizes, [top + gap for gap in gaps]))
        return cost

    def _fine_bound(self, step: int) -> float:
        """The shift argument needs points that are best for every position, so local borrows echelon's."""
        model = BatchModel(self._scenario, "echelon")
        slack = sum(model.holding_costs) * (step - 1) / 2
        candidates = Candidates(model, self._clock, Best(self._cost + slack))
        tables = covering_tables(candidates, try_favourites=False)
        within = BoxSearch(candidates, model, tables).run(least_top=self._pack + 1)
        if candidates.best.sizes and not self._is_local:
            self.rivals.append(model.policy(candidates.best.sizes, candidates.best.levels))
        return min(within, tables.beyond, candidates.best.cost) - slack


def _at_best_shift(model: BatchModel, sizes: Sizes, points: Sequence[int], top: Mass) -> tuple[float, int]:
    """The least cost when all reorder points move together, and that move."""
    demand, lead_times = model.demand, model.lead_times
    sent, level, _ = descend(top, points, sizes, lead_times, demand, 0)
    rows = zip(model.holding_costs, sent, lead_times, strict=True)
    holding = sum(rate * (mean - demand.mean * (lead_time + 1)) for rate, mean, lead_time in rows)
    curve = Curve.shortage(model.penalty).after(demand.over(lead_times[0] + 1) - level)
    curve = curve.plus(slope=sum(model.holding_costs), constant=holding + model.ordering_cost(sizes))
    shift = curve.minimizer()
    return curve(shift), shift


def _local_gaps(model: BatchModel, sizes: Sizes, top: Mass) -> list[list[int]]:
    """Every R_j − R_N of a local policy, from never binding to always. The list stops at the limit."""
    found: list[list[int]] = []

    def downward(j: int, points: list[int], level: Mass) -> None:
        if j == 0:
            found.append(points)
            return
        level, batch = level - model.demand.over(model.lead_times[j]), sizes[j - 1]
        for point in range((level.start - 1) // batch * batch, level.stop - 1, batch):
            if len(found) < _MOST_LOCAL_POLICIES:
                downward(j - 1, [point, *points], into_window(level, point, batch))

    downward(len(sizes) - 1, [0], top)
    return found

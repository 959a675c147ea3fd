"""The dynamic program on a range of states, solved by relative value iteration.

One step, read backwards in time: take the expectation over demand once for each state after shipping, and
then let one stage after another choose its shipment, as a running minimum along its last place.

`solve` forbids stock above the ceilings. That gives a rule to play, and no bound: more stock may be cheaper.

`lower_bound` needs one ceiling U for all stages, and relaxes both ends of the range. Take any rule of the
real chain, and clip each of its places to the range. The clipped path is open to the relaxed planner, and
costs no more:

- Clipping keeps the places in order and no shipment grows, so supplies, capacities and fixed costs are met.
- Backorders below the floor are forgiven. The floor lies below the level that suits stage 1 best, so that is
  a saving.
- No stage holds more than before, whatever the order of the holding rates. Stage 1 at U pays for the
  shortage and the further stock of its cheapest level from U up.
- A place at U stands for "U or more". Sales of s leave it anywhere from U − s to U, and the relaxed planner
  chooses where. Other places move as they really do.

So the relaxed optimum is a lower bound on any range. It falls short if lingering at U, which supplies the
chain for nothing, costs less than the optimum; a higher U ends that, since stock is not free.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, count

import numpy as np

from analytic.numerics.clock import Clock
from analytic.numerics.curves import Curve
from analytic.numerics.iteration import Iteration
from analytic.planner.chain import Chain
from supplymodel.arrays import Floats
from supplymodel.policies.states import StateSpace

_NO_CHOICES = np.zeros(0, dtype=np.uint32)
_PATIENCE = 48
"""The steps that are spent on a gap that hardly closes, or that may be mere rounding."""


@dataclass(frozen=True)
class Range:
    """Echelon stock is followed from `floor` up to each stage's ceiling."""

    chain: Chain
    floor: int
    ceilings: tuple[int, ...]

    @cached_property
    def space(self) -> StateSpace:
        return StateSpace.of(self.chain.places, self.floor, self.ceilings)

    @property
    def is_level(self) -> bool:
        return self.ceilings[0] == self.ceilings[-1]

    @property
    def keeps_stock(self) -> bool:
        """Whether stage 1's stock on hand is one more place after shipping: it limits this period's sales."""
        return self.chain.loses_sales and self.chain.lead_times[0] > 0

    @cached_property
    def space_after(self) -> StateSpace:
        return StateSpace(self.space.tops[:1] + self.space.tops) if self.keeps_stock else self.space


@dataclass(frozen=True)
class RangeSolution:
    """The least cost within a range lies between `low` and `high`. `levels` are those of a rule table."""

    low: float
    high: float
    levels: np.ndarray
    values: Floats


class _Choice:
    """One stage's shipment. It raises the stage's last place, at most to the first place of its supplier."""

    def __init__(self, within: Range, index: int, space: StateSpace, columns: list[np.ndarray]) -> None:
        chain, size = within.chain, int(space.size)
        self.index, self.fixed_cost = index, chain.fixed_costs[index]
        self.reach = space.tops[-1] + 1
        self.capacity = min(chain.capacities[index] or self.reach, self.reach)
        place = sum(chain.places[: index + 1]) - 1 + len(space.tops) - len(within.space.tops)
        self.level = level = columns[place]
        at_top = level == space.tops[place]
        if place + 1 < len(columns):
            at_top |= level == columns[place + 1]
        self.up = np.arange(size, dtype=np.uint32) + np.diff(space.offsets[place]).astype(np.uint32)[level]
        self.up[at_top] = size
        self.heads = np.flatnonzero(level == (columns[place - 1] if place else 0)).astype(np.uint32)
        self.idle = self._without_shipment(within, space, columns, place)

    def _without_shipment(
        self, within: Range, space: StateSpace, columns: list[np.ndarray], place: int
    ) -> np.ndarray | None:
        """Where each state goes if nothing is shipped: deliveries draw one period nearer. None if nowhere."""
        first = place + 1 - within.chain.places[self.index]
        if self.index == 0 and within.keeps_stock:
            before = within.space.columns()
            return space.numbers([*before[:place], *before[place - 1 :]])
        if first == place:
            return None
        return space.numbers([*columns[:first], *columns[first + 1 : place + 1], *columns[place:]])

    def apply(
        self, values: Floats, spare: Floats, chosen: np.ndarray = _NO_CHOICES, tie: float = 0.0
    ) -> Floats:
        from analytic.planner import kernel

        if self.capacity == self.reach and not len(chosen):
            kernel.ship_freely(values, self.up, self.fixed_cost, spare)
        else:
            line, queue = np.empty((2, self.reach), dtype=np.int64)
            kernel.ship_within(
                values, self.up, self.heads, self.fixed_cost, self.capacity, tie, line, queue, spare, chosen
            )
        return values if self.idle is None else values.take(self.idle)


class Program:
    def __init__(self, within: Range, tolerance: float) -> None:
        self._within, self._tolerance = within, tolerance
        chain, after = within.chain, within.space_after
        columns = after.columns()
        self._choices = []
        space, own = within.space, within.space.columns() if within.keeps_stock else columns
        for index in _choosing_order(chain.lead_times):
            if index == 0:
                space, own = after, columns
            self._choices.append(_Choice(within, index, space, own))
        starts = np.flatnonzero(columns[0] == 0)
        self._starts = np.append(starts, len(columns[0]))
        self._rows = np.stack([column[starts] for column in columns], axis=1)[:, 1:].astype(np.int64)
        self._first_costs, self._row_costs = _period_costs(within, self._rows)
        self._pmf, self._tail = _chances(chain, tolerance, after.tops[0] + 1 if within.keeps_stock else 0)
        self._after, self._spare = np.empty(len(columns[0])), np.empty(len(columns[0]) + 1)

    def _expect(self, values: Floats, rows: np.ndarray) -> None:
        """Fill in the states after shipping of the last so many rows."""
        from analytic.planner import kernel

        first = len(self._rows) - len(rows)
        states = values, self._within.space.offsets, rows, self._starts[first:]
        shared = *states, self._pmf, self._tail, self._first_costs, self._row_costs[first:], self._after
        if self._within.keeps_stock:
            kernel.expect_sales(*shared)
        else:
            kernel.expect_demand(*shared, self._within.chain.loses_sales, self._spare)

    def _relax_ceiling(self, values: Floats) -> None:
        """Fill in anew the states with places at the ceiling, which choose how far they fall.

        Those with place k at the ceiling come last. Their future is worth the least value with the same
        places below k, and place k no lower than demand alone would leave it.
        """
        from analytic.planner import kernel

        offsets, least = self._within.space.offsets, values.copy()
        for place in reversed(range(len(offsets))):
            below = offsets[place - 1] if place else np.zeros_like(offsets[0])
            kernel.least_above(least, offsets[place], below, shorter := np.empty(below[-1]))
            if width := place + self._within.keeps_stock:
                rows = offsets[width - 2, -1] if width > 1 else 1
                self._expect(least, np.ascontiguousarray(self._rows[-rows:, :width]))
            else:
                future = least[np.maximum(len(least) - 1 - np.arange(len(self._pmf)), 0)]
                self._after[-1] = self._first_costs[-1] + self._row_costs[-1] + (self._pmf * future).sum()
            least = shorter
        self._after[-1] -= self._hidden_saving

    @cached_property
    def _hidden_saving(self) -> float:
        """What stage 1 could save in one period with more stock than the ceiling."""
        chain, ceiling = self._within.chain, self._within.ceilings[0]
        exposure = chain.demand.over(1 if chain.loses_sales else chain.lead_times[0] + 1)
        levels = np.arange(ceiling, max(ceiling, exposure.stop) + 1)
        costs = _shortage_cost(chain).at(levels) + chain.rates[0] * levels
        return float(costs[0] - costs.min())

    def _gains(self, values: Floats, *, is_relaxed: bool = False) -> Floats:
        """What one more period adds to each value. The least and greatest gain bracket the cost."""
        self._expect(values, self._rows)
        if is_relaxed:
            self._relax_ceiling(values)
        gains = self._after
        for choice in reversed(self._choices):
            gains = choice.apply(gains, self._spare)
        gains -= values
        return gains

    def _rounding(self, values: Floats) -> float:
        chain = self._within.chain
        return float(1e-15 * (abs(values[0]) + abs(values[-1]) + chain.rates[0] * chain.demand.mean))

    def solve(self, clock: Clock) -> RangeSolution | None:
        """The best rule that stays within the ceilings, or None if time runs out."""
        values = np.zeros(int(self._within.space.size))
        iteration, noisy_steps = Iteration(values), 0
        while not clock.expired:
            gains, rounding = self._gains(values), self._rounding(values)
            low, high = float(gains.min()), float(gains.max())
            noisy_steps += high - low <= 100 * rounding
            if high - low <= self._tolerance * abs(high) + rounding or noisy_steps > _PATIENCE:
                return RangeSolution(low, high, self._levels(values, tie=10 * rounding), values)
            gains -= gains.mean()
            iteration.advance(gains, error=high - low)
        return None

    def lower_bound(self, solution: RangeSolution, clock: Clock) -> tuple[float, bool]:
        """A cost that no rule of the real chain beats, and whether it meets the solution's.

        Every step gives such a cost. The solution's values are near the relaxed ones if the ceiling is high
        enough, so a few steps then do.
        """
        assert self._within.is_level
        values, bound = solution.values.copy(), -math.inf
        goal = solution.low - self._tolerance * abs(solution.high) - self._rounding(values)
        iteration, shortfall = Iteration(values), math.inf
        for step in count():
            gains = self._gains(values, is_relaxed=True)
            low, high = float(gains.min()), float(gains.max())
            if (bound := max(bound, low)) >= goal or high < goal or clock.expired:
                break
            if step % _PATIENCE == 0:
                if goal - bound > 0.8 * shortfall:
                    break
                shortfall = goal - bound
            gains -= gains.mean()
            iteration.advance(gains, error=high - low)
        return bound, bound >= goal - 100 * self._rounding(values)

    def _levels(self, values: Floats, tie: float) -> np.ndarray:
        """The best shipments for these values, followed forwards from each state."""
        self._expect(values, self._rows)
        after, moves = self._after, []
        for choice in reversed(self._choices):
            moves.append(chosen := np.empty(len(after), dtype=np.uint32))
            after = choice.apply(after, self._spare, chosen, tie)
        state: np.ndarray = np.arange(len(values))
        levels = np.zeros((len(moves), len(values)), dtype=self._choices[0].level.dtype)
        for choice, chosen in zip(self._choices, reversed(moves), strict=True):
            idle = state if choice.idle is None else choice.idle[state]
            state = chosen[idle]
            levels[choice.index] = choice.level[state] * (state != idle)
        return levels


def _choosing_order(lead_times: tuple[int, ...]) -> list[int]:
    """From stage 1 up, except that a supplier with no lead time goes first: its delivery can be passed on."""
    groups = list(accumulate(lead_time > 0 for lead_time in lead_times))
    return sorted(range(len(lead_times)), key=lambda index: (groups[index], -index))


def _shortage_cost(chain: Chain) -> Curve:
    """The part of a period's cost that depends on z_0 through the demand."""
    if chain.loses_sales:
        return Curve.shortage(chain.shortage_cost - chain.cost_of_sale).after(chain.demand.over(1))
    shortage = Curve.shortage(chain.shortage_cost + chain.rates[0])
    return shortage.after(chain.demand.over(chain.lead_times[0] + 1))


def _period_costs(within: Range, rows: np.ndarray) -> tuple[Floats, Floats]:
    """The cost of a state after shipping, as a part for its z_0 and a part for its row."""
    chain, demand = within.chain, within.chain.demand
    rates = np.zeros(len(within.space_after.tops))
    rates[np.cumsum(chain.places) - 1 + within.keeps_stock] = chain.echelon_rates
    first = np.arange(within.floor, within.ceilings[0] + 1)
    first_costs = _shortage_cost(chain).at(first) + rates[0] * first + chain.cost_of_sale * demand.mean
    return first_costs, (rows + within.floor) @ rates[1:]


def _chances(chain: Chain, tolerance: float, length: int) -> tuple[Floats, Floats]:
    """P(D = d) and P(D ≥ d), for at least `length` values. The last takes a tail far below the tolerance."""
    one = chain.demand.over(1)
    pmf = np.concatenate([np.zeros(one.start), one.weights, np.zeros(max(0, length - one.stop))])
    tail = pmf[::-1].cumsum()[::-1].copy()
    negligible = 1e-4 * tolerance * tail[1] * chain.rates[0] / (chain.shortage_cost + chain.rates[0])
    kept = max(length, int((tail > negligible).sum()))
    pmf[kept - 1] = tail[kept - 1]
    return pmf[:kept], tail[:kept]

"""The best base-stock levels for any calendar.

For given steps s_j = S_j − S_{j−1}, the best common shift of all levels is a newsvendor quantile. The
cost need not be convex in the steps, so a local search comes first and a branch and bound then tries to
prove it. Raising s_j by one costs at most H, and lowering it at most h_1 + … + h_{j−1}: one evaluation
therefore bounds a whole box.
"""

import heapq
import math
from itertools import accumulate

from analytic.calendars import CalendarFormula
from analytic.families import FamilyModel, Sizes
from analytic.search.sizes import Found
from analytic.search.state import Best, Clock, halves
from serialchain.scenario import Scenario


class CalendarLevels:
    """Works in the unit of `model`, which supplies the chain's demand and cost rates."""

    def __init__(self, scenario: Scenario, model: FamilyModel, clock: Clock) -> None:
        self._model, self._clock = model, clock
        self._formula = CalendarFormula(scenario, model.demand)
        frequencies = zip(scenario.order_costs, self._formula.order_frequencies, strict=True)
        self.ordering_cost = sum(cost * frequency for cost, frequency in frequencies)
        self._costs: dict[Sizes, float] = {}
        self._best = Best()
        # Outside these ranges some level never binds, and lowering it costs nothing.
        self._low = tuple(1 - model.demand.over(lead).stop for lead in self._formula.leads)
        self._high = (model.demand.over(self._formula.span).stop - 1 - sum(self._low),) * len(self._low)

    def search(self, guess: Sizes) -> Found:
        self._descend(guess)
        bound = min(self._prove(), self._best.cost)
        return Found(self._best, bound, bound)

    def _cost(self, steps: Sizes) -> float:
        if steps not in self._costs:
            levels = list(accumulate(steps, initial=0))
            state = self._formula.steady_state(levels)
            cost, shift = self._model.best_shift(state.mean_levels, state.before_demand, self.ordering_cost)
            self._costs[steps] = cost
            self._best.offer(cost, steps, [shift + level for level in levels])
        return self._costs[steps]

    def _descend(self, guess: Sizes) -> None:
        """Move one step, or one level, by ever smaller strides."""
        self._cost(self._inside(guess))
        count, stride = len(guess), max(self._high, default=0) // 8 + 1
        moves = [
            [(i == j) - (i == j + 1) * alone for i in range(count)] for j in range(count) for alone in (0, 1)
        ]
        while stride:
            before = self._best.cost
            for move in moves:
                for length in (stride, -stride):
                    if self._clock.expired:
                        return
                    moved = (step + length * way for step, way in zip(self._best.sizes, move, strict=True))
                    self._cost(self._inside(tuple(moved)))
            if self._best.cost == before:
                stride //= 2

    def _inside(self, steps: Sizes) -> Sizes:
        return tuple(
            min(max(step, low), high) for step, low, high in zip(steps, self._low, self._high, strict=True)
        )

    def _prove(self) -> float:
        boxes = [self._bounded(self._low, self._high, -math.inf)]
        while boxes and boxes[0][0] < self._best.cutoff:
            bound, j, low, high = heapq.heappop(boxes)
            if self._clock.expired:
                return bound
            for half in halves((low, high), j):
                heapq.heappush(boxes, self._bounded(*half, bound))
        return math.inf

    def _bounded(self, low: Sizes, high: Sizes, inherited: float) -> tuple[float, int, Sizes, Sizes]:
        """A box with its bound, and the step that leaves the most doubt."""
        total, probe, doubts = sum(self._model.holding_costs), [], []
        for least, most, below in zip(low, high, accumulate(self._model.holding_costs), strict=False):
            probe.append(least + int((most - least) * below / (total + below)))
            doubts.append(max(total * (probe[-1] - least), below * (most - probe[-1])))
        bound = max(inherited, self._cost(tuple(probe)) - sum(doubts))
        return bound, doubts.index(max(doubts)) if doubts else 0, low, high

"""The cost of a very good policy, by plain value iteration. It shares nothing with `analytic`.

A state counts goods where they lie: on hand at each stage, and on their way by day of arrival. Every cost is
charged as it falls due. The policy may hold up to `most` units in all.
"""

import math

import numpy as np


def policy_cost(scenario, claimed):
    """The cost on a range far above any likely stock.

    Backorders beyond some depth are dropped, which flatters the policy. So the depth grows for as long as
    the policy beats the `claimed` least cost and the depth still matters.
    """
    largest, is_lost = len(scenario.demand.pmf) - 1, scenario.lost_sale_cost is not None
    places = sum(max(1, each) for each in scenario.lead_times) + (is_lost and scenario.lead_times[0] > 0)
    most = {1: 400, 2: 140, 3: 42}[places]
    depth, before = 0 if is_lost else largest * (sum(scenario.lead_times) + 2), -math.inf
    while True:
        cost = _Model(scenario, most, depth).cost()
        if is_lost or cost >= claimed * (1 - 1e-7) or cost - before <= 1e-8 * cost + 1e-9:
            return cost
        depth, before = 2 * depth, cost


class _Model:
    def __init__(self, scenario, most, depth):
        self.scenario, self.most, self.depth = scenario, most, depth
        self.is_lost, lead_times = scenario.lost_sale_cost is not None, scenario.lead_times
        widths = [max(1, each) for each in lead_times]
        # With lost sales, stage 1's next delivery must be kept apart until the demand has come.
        widths[0] += self.is_lost and lead_times[0] > 0
        self.first, self.last = np.cumsum(widths) - widths, np.cumsum(widths) - 1
        self.shape = (most + depth + 1,) * sum(widths)
        grid = np.indices(self.shape, dtype=np.int16).reshape(sum(widths), -1)
        is_inside = grid.sum(axis=0) <= most + depth
        self.numbers, self.states = is_inside.cumsum() - 1, grid[:, is_inside].astype(int)
        self.states[0] -= depth
        self.steps, waiting = [], []
        for j in range(len(widths)):
            waiting.append(j)
            if j + 1 == len(widths) or lead_times[j + 1]:  # else the supplier's delivery can be passed on
                for stage in reversed(waiting):
                    self._turn(stage)
                waiting = []
        for j, lead_time in enumerate(lead_times):
            if not lead_time or (j == 0 and self.is_lost):
                self._move(self._stock_cost(j), self.states)
        self._demand()

    def _number(self, states):
        shifted = [np.maximum(states[0] + self.depth, 0), *states[1:]]
        return self.numbers[np.ravel_multi_index(shifted, self.shape)]

    def _stock_cost(self, j):
        scenario, stock = self.scenario, self.states[self.first[j]]
        if j:
            return scenario.local_holding_costs[j] * stock
        holding, shortage = (
            scenario.local_holding_costs[0],
            scenario.lost_sale_cost or scenario.backorder_cost,
        )
        return sum(
            chance * np.maximum(holding * (stock - size), shortage * (size - stock))
            for size, chance in enumerate(scenario.demand.pmf)
        )

    def _move(self, cost, states):
        target = self._number(states)
        self.steps.append(lambda values: cost + values[target])

    def _a_day_nearer(self, states, j):
        first, last, states = self.first[j], self.last[j], states.copy()
        if last > first:
            states[first] += states[first + 1]
            states[first + 1 : last], states[last] = states[first + 2 : last + 1].copy(), 0
        return states

    def _turn(self, j):
        """Stage j pays for what it keeps tonight, its deliveries draw nearer, and it is sent any amount."""
        stage, states = self.scenario.stages[j], self.states
        if stage.lead_time and (j or not self.is_lost):
            self._move(self._stock_cost(j), self._a_day_nearer(states, j))
        is_top, unit_cost = j + 1 == len(self.first), self.scenario.transit_holding_costs[j] * stage.lead_time

        def sent(quantity):
            supply = self.most - states.sum(axis=0) if is_top else states[self.first[j + 1]]
            after, amount = states.copy(), quantity * (supply >= quantity)
            after[self.last[j]] += amount
            if not is_top:
                after[self.first[j + 1]] -= amount
            return np.where(amount, quantity * unit_cost, np.inf), self._number(after)

        # One unit, and then any of 1, 2, 4, … more, make up every amount.
        parts, reach, limit = [], 1, min(stage.capacity or math.inf, self.most + self.depth)
        while reach < limit:
            parts.append(sent(size := min(reach, limit - reach)))
            reach += size
        one_cost, one_target = sent(1)

        def step(values):
            best = values
            for cost, target in parts:
                best = np.minimum(best, cost + best[target])
            return np.minimum(values, stage.shipment_cost + stage.order_cost + one_cost + best[one_target])

        self.steps.append(step)

    def _demand(self):
        outcomes = []
        for size in np.flatnonzero(pmf := self.scenario.demand.pmf):
            after = self.states.copy()
            after[0] = np.maximum(after[0] - size, -self.depth)
            outcomes.append(
                (pmf[size], self._number(self._a_day_nearer(after, 0) if self.is_lost else after))
            )
        self.steps.append(lambda values: sum(chance * values[target] for chance, target in outcomes))

    def cost(self):
        """The greatest gain in a step: the policy that is greedy for these values costs no more."""
        values = np.zeros(self.states.shape[1])
        for _ in range(20_000):
            following = values
            for step in reversed(self.steps):
                following = step(following)
            gains = following - values
            if np.ptp(gains) <= 1e-7 * abs(gains.max()) + 1e-9:
                break
            values += 0.8 * (gains - gains.min())
        return float(gains.max())

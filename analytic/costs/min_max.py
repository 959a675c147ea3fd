"""One stage with backorders under (s,S), reviewed every T periods.

Between two orders the position after a review is S − i for m(i) reviews on average, where m is the renewal
density of D(T). With G(y) the stock cost a period at position y, and K the cost of an order,

    cost(s, S) = (K/T + Σ m(i)·G(S − i)) / Σ m(i),    over 0 ≤ i < S − s.
"""

import numpy as np

from analytic.costs.steady import SteadyState, Stock
from analytic.numerics.mass import Mass, convolve, require_grid
from analytic.numerics.sums import DemandSums
from supplymodel.arrays import Floats
from supplymodel.policies.rules import SSPolicy
from supplymodel.scenario import Scenario


def obstacle(scenario: Scenario) -> str | None:
    """Why the formula does not hold for this (s,S) policy, if it does not."""
    if len(scenario.stages) > 1:
        return "policy.rule: (s,S) has an exact cost for one stage only"
    if len(scenario.calendar.order_days[0]) > 1:
        return "policy.order_days: (s,S) has an exact cost for one order day in each interval only"
    return None


class Renewal:
    """m(i): the mean number of reviews at which the demand since the last order is i."""

    def __init__(self, between_reviews: Mass) -> None:
        self._chances = np.concatenate([np.zeros(between_reviews.start), between_reviews.weights])
        self._known = np.array([1 / self._chances[1:].sum()])

    def density(self, count: int) -> Floats:
        """m(0), …, m(count − 1). Demand first passes the known values somewhere, and starts afresh there."""
        require_grid(2 * count)
        while (size := len(self._known)) < count:
            first_beyond = convolve(self._known, self._chances[: 2 * size])[size : 2 * size]
            further = convolve(first_beyond, self._known)[:size] if first_beyond.any() else np.zeros(size)
            self._known = np.concatenate([self._known, further])
        return self._known[:count]


def position_after_review(scenario: Scenario, policy: SSPolicy, demand: DemandSums) -> tuple[Mass, float]:
    """Its distribution, and the mean number of reviews from one order to the next."""
    interval, low, high = scenario.calendar.interval[0], policy.reorder_point[0], policy.base_stock[0]
    visits = Renewal(demand.over(interval)).density(high - low)
    reviews = float(visits.sum())
    return Mass(low + 1, visits[::-1] / reviews), reviews


def steady_state(scenario: Scenario, policy: SSPolicy, demand: DemandSums) -> SteadyState:
    interval, low = scenario.calendar.interval[0], policy.reorder_point[0]
    position, reviews = position_after_review(scenario, policy, demand)
    lead_time, orders = scenario.lead_times[0] + scenario.order_delays[0], 1 / (reviews * interval)
    before_demand = position - demand.over_any(lead_time, 1, interval)
    served = reviews * (position - demand.over(interval)).up_to(low).covers(demand.over(lead_time))
    stock = Stock([before_demand.mean - demand.mean], [0.0], [before_demand])
    return SteadyState(stock, [orders], [scenario.shipment_costs[0] * orders], served)

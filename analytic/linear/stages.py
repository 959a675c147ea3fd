"""Each rule as filters to a stage's orders q, from the orders x it receives and the demand y it forecasts.

All are measured from a steady flow. Before it orders, a stage's position is P = (z⁻¹·q − x) / (1 − z⁻¹), and
its forecast is F = Φ·y, where Φ = θ / (1 − (1 − θ)·z⁻¹). With local information y is x.
"""

from typing import NamedTuple

from numpy.polynomial import Polynomial

from analytic.linear.filters import CHANGE, DELAY, ONE, Filter, smoother
from supplymodel.policies.rules import AnchoringPolicy, ForecastPolicy
from supplymodel.scenario import Scenario


class StageFilters(NamedTuple):
    """A stage's orders are the sum of two responses: to the orders from below, and to customer demand."""

    from_below: Filter | None
    from_customers: Filter | None

    @property
    def present(self) -> list[Filter]:
        return [each for each in self if each is not None]

    @property
    def pole_radius(self) -> float:
        return max(each.pole_radius for each in self.present)


def depends_on_deliveries(scenario: Scenario, index: int) -> bool:
    """Whether a late delivery changes the stage's orders. It does not if all that is on order counts."""
    policy = scenario.policy
    return (
        isinstance(policy, AnchoringPolicy)
        and policy.stock_adjustment[index] > 0
        and policy.supply_line_weight[index] != 1
    )


def stage_filters(scenario: Scenario, index: int) -> StageFilters:
    policy = scenario.require_policy()
    whole = Filter(ONE, ONE)  # a base-stock rule passes demand on
    if isinstance(policy, ForecastPolicy):
        whole = _forecast(smoother(policy.smoothing[index]), policy.cover[index])
    elif isinstance(policy, AnchoringPolicy):
        whole = forecast = smoother(policy.smoothing[index])
        if alpha := policy.stock_adjustment[index]:
            feedback = _feedback(alpha, policy.supply_line_weight[index], supply_line(scenario, index))
            anchor = Filter(CHANGE * forecast.numerator, feedback * forecast.denominator)
            if index and policy.sees_echelon(index):
                # This rule shares the customers' demand, and still watches its own stock.
                return StageFilters(Filter(alpha * ONE, feedback), anchor)
            whole = Filter(alpha * forecast.denominator + anchor.numerator, anchor.denominator)
    return (
        StageFilters(None, whole) if index == 0 or policy.sees_echelon(index) else StageFilters(whole, None)
    )


def feeding(scenario: Scenario, index: int) -> range:
    """The stage, and those below it whose orders move its own."""
    first = index
    while stage_filters(scenario, first).from_below is not None:
        first -= 1
    return range(first, index + 1)


def _forecast(forecast: Filter, cover: float) -> Filter:
    """q = c·F − P, so q/x = 1 + c·(1 − z⁻¹)·Φ."""
    if not cover:
        return Filter(ONE, ONE)
    return Filter(forecast.denominator + cover * CHANGE * forecast.numerator, forecast.denominator)


def _feedback(alpha: float, beta: float, supply_line: int) -> Polynomial:
    """The anchoring rule is q = F − α·(P − (1 − β)·W), where the supply line W sums the last m orders. So

    (1 − z⁻¹ + α·β·z⁻¹ + α·(1 − β)·z^−(m+1))·q = α·x + (1 − z⁻¹)·Φ·y, and this is the factor on q.
    """
    return CHANGE + alpha * beta * DELAY + alpha * (1 - beta) * Polynomial.basis(supply_line + 1)


def supply_line(scenario: Scenario, index: int) -> int:
    """How many past orders a stage counts as under way. Upstream, a delivery now due counts as stock."""
    lead_time = scenario.lead_times[index]
    return scenario.order_delays[index] + lead_time - bool(index and lead_time)

"""Whether a chain settles down, and roughly how long it remembers."""

import math

from simulator.scope import SIMULATION
from supplymodel.checks.errors import UnstableChainError
from supplymodel.scenario import Scenario
from supplymodel.start import from_usual_start, has_own_start, starting_positions

WARM_UP_MEMORIES = 5


def _throughput(scenario: Scenario, index: int) -> float:
    """The most units a period that the link into a stage can carry in the long run."""
    stage, days = scenario.stages[index], scenario.calendar.shipping_mask(index)
    if stage.capacity is None:
        return math.inf
    return stage.capacity * sum(days) / len(days) * (stage.disruption.availability if stage.disruption else 1)


def _order_rate(scenario: Scenario, index: int) -> float:
    """The most units a period that the stage can order in the long run."""
    cap = scenario.require_policy().cap(index)
    return math.inf if cap is None else cap * scenario.calendar.order_share(index)


def require_stable(scenario: Scenario) -> None:
    SIMULATION.require(scenario)
    demand = scenario.demand
    if scenario.lost_sale_cost is not None:
        return
    is_random = any(phase.variance > 0 for phase in demand.phases)
    for index, stage in enumerate(scenario.stages):
        limits = (
            (
                _throughput(scenario, index),
                f"stages[{index + 1}].capacity",
                "This link carries",
                stage.disruption,
            ),
            (_order_rate(scenario, index), f"policy.max_order[{index + 1}]", "This stage orders", None),
        )
        for rate, field, subject, disruption in limits:
            is_level = math.isclose(rate, demand.mean, rel_tol=1e-12)
            if (is_random or disruption) if is_level else rate < demand.mean:
                raise UnstableChainError(
                    f"{field}: the chain is unstable. {subject} at most {rate:g} units a period and mean "
                    f"demand is {demand.mean:g}, so backorders grow without bound and no long-run average "
                    "exists; raise it"
                )


def response_time(scenario: Scenario) -> int:
    """The periods from a demand until stock from the source can have replaced it."""
    delays = sum(max(stage.delay.values) for stage in scenario.stages if stage.delay)
    return sum(scenario.lead_times) + sum(scenario.order_delays) + sum(scenario.calendar.interval) + delays


def rule_memory(scenario: Scenario) -> float:
    return scenario.require_policy().memory(scenario.calendar.interval, scenario.demand.mean)


def memory(scenario: Scenario) -> int:
    """Roughly how many periods apart two periods must be to be independent."""
    periods = response_time(scenario) + rule_memory(scenario)
    correlation = abs(scenario.demand.autocorrelation)
    periods += 2 * correlation / (1 - correlation)
    variance = scenario.demand.variance * (1 + correlation) / (1 - correlation)
    for index, stage in enumerate(scenario.stages):
        periods += _cap_memory(scenario, index, variance)
        outage = 1 / stage.disruption.recovery_probability if stage.disruption else 0.0
        periods += outage
        slack = _throughput(scenario, index) - scenario.demand.mean
        if 0 < slack < math.inf and scenario.lost_sale_cost is None:
            # The relaxation time of the queue in front of a capacity.
            periods += 2 * (variance + outage * scenario.demand.mean**2) / slack**2
    return math.ceil(min(periods, 1e18))


def _cap_memory(scenario: Scenario, index: int, variance: float) -> float:
    """Under a cap the position is a random walk. With lost sales it stays between 0 and the level."""
    slack, mean = abs(_order_rate(scenario, index) - scenario.demand.mean), scenario.demand.mean
    periods = 2 * variance / slack**2 if slack else math.inf if variance else 0.0
    if scenario.lost_sale_cost is None or not variance:
        return periods
    return min(periods, scenario.require_policy().starting_position(index, mean) ** 2 / variance)


def automatic_warm_up(scenario: Scenario) -> int:
    """Several memories, plus the time to work off a starting stock that the user chose."""
    periods = float(WARM_UP_MEMORIES * memory(scenario))
    if has_own_start(scenario):
        usual = starting_positions(from_usual_start(scenario))
        excess = sum(abs(given - own) for given, own in zip(starting_positions(scenario), usual, strict=True))
        rates = (rate(scenario, index) for rate in (_throughput, _order_rate) for index in range(len(usual)))
        slacks = (abs(rate - scenario.demand.mean) for rate in rates)
        pace = min([scenario.demand.mean, *(slack for slack in slacks if slack > 0)])
        if excess:
            periods += 2 * excess / pace + 10 * scenario.demand.variance / pace**2
    return math.ceil(min(periods, 1e18))

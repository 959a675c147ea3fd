"""Whether a chain settles down, and roughly how long it remembers."""

import math
from dataclasses import replace

from serialchain.errors import UnstableChainError
from serialchain.scenario import Scenario
from serialchain.start import starting_positions

WARM_UP_MEMORIES = 5


def _throughput(scenario: Scenario, index: int) -> float:
    """The most units a period that the link into a stage can carry in the long run."""
    stage, days = scenario.stages[index], scenario.calendar.shipping_mask(index)
    if stage.capacity is None:
        return math.inf
    return stage.capacity * sum(days) / len(days) * (stage.disruption.availability if stage.disruption else 1)


def require_stable(scenario: Scenario) -> None:
    if scenario.lost_sale_cost is not None:
        return
    demand = scenario.demand
    for index, stage in enumerate(scenario.stages):
        throughput = _throughput(scenario, index)
        is_level = math.isclose(throughput, demand.mean, rel_tol=1e-12)
        if (demand.variance > 0 or stage.disruption) if is_level else throughput < demand.mean:
            raise UnstableChainError(
                f"stages[{index + 1}].capacity: the chain is unstable. This link carries at most "
                f"{throughput:g} units a period and mean demand is {demand.mean:g}, so backorders grow "
                "without bound and no long-run average exists; raise the capacity"
            )


def response_time(scenario: Scenario) -> int:
    """The periods from a demand until stock from the source can have replaced it."""
    delays = sum(max(stage.delay.values) for stage in scenario.stages if stage.delay)
    return sum(scenario.lead_times) + sum(scenario.calendar.interval) + delays


def rule_memory(scenario: Scenario) -> float:
    return scenario.require_policy().memory(scenario.calendar.interval, scenario.demand.mean)


def memory(scenario: Scenario) -> int:
    """Roughly how many periods apart two periods must be to be independent."""
    periods = response_time(scenario) + rule_memory(scenario)
    for index, stage in enumerate(scenario.stages):
        outage = 1 / stage.disruption.recovery_probability if stage.disruption else 0.0
        periods += outage
        slack = _throughput(scenario, index) - scenario.demand.mean
        if 0 < slack < math.inf and scenario.lost_sale_cost is None:
            # The relaxation time of the queue in front of a capacity.
            periods += 2 * (scenario.demand.variance + outage * scenario.demand.mean**2) / slack**2
    return math.ceil(min(periods, 1e18))


def automatic_warm_up(scenario: Scenario) -> int:
    """Several memories, plus the time to work off a starting stock that the user chose."""
    periods = float(WARM_UP_MEMORIES * memory(scenario))
    if scenario.initial_stock is not None:
        usual = starting_positions(replace(scenario, initial_stock=None))
        excess = sum(abs(given - own) for given, own in zip(starting_positions(scenario), usual, strict=True))
        slacks = (_throughput(scenario, index) - scenario.demand.mean for index in range(len(usual)))
        pace = min([scenario.demand.mean, *(slack for slack in slacks if slack > 0)])
        if excess:
            periods += 2 * excess / pace + 10 * scenario.demand.variance / pace**2
    return math.ceil(min(periods, 1e18))

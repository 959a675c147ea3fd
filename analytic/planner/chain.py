"""A chain as the planner sees it: one who knows every stock, and chooses every shipment."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from analytic.numerics.sums import DemandSums
from analytic.planner.scope import require_optimum
from supplymodel.policies.states import places_by_stage
from supplymodel.scenario import Scenario

PER_SHIPMENT_NOTE = (
    "Order costs were read as costs per shipment. If only orders were charged, a stage could order once and "
    "be supplied for ever."
)


@dataclass(frozen=True)
class Chain:
    """`rates` are local. A capacity of 0 is none. `carriage` is what a unit costs in transit, on all links.

    `shortage_cost` is paid for each lost unit if the chain `loses_sales`, and else for a backorder a period.
    """

    demand: DemandSums
    lead_times: tuple[int, ...]
    rates: tuple[float, ...]
    fixed_costs: tuple[float, ...]
    capacities: tuple[int, ...]
    carriage: float
    shortage_cost: float
    loses_sales: bool

    @cached_property
    def echelon_rates(self) -> list[float]:
        return [own - above for own, above in pairwise([*self.rates, 0.0])]

    @cached_property
    def places(self) -> list[int]:
        return places_by_stage(self.lead_times, self.loses_sales)

    @property
    def cost_of_sale(self) -> float:
        """With y_j the echelon positions after shipping, stock costs Σ h_j·y_j, plus this for each sale."""
        moving = sum(lead_time * rate for lead_time, rate in zip(self.lead_times, self.rates, strict=True))
        return self.carriage - moving - self.rates[0]


def per_shipment(scenario: Scenario) -> Scenario:
    """The scenario with each order cost paid for a shipment instead."""
    stages = [
        replace(stage, order_cost=0.0, shipment_cost=stage.shipment_cost + stage.order_cost)
        for stage in scenario.stages
    ]
    return replace(scenario, stages=stages)


def chain_of(scenario: Scenario) -> Chain:
    """A chain whose planner can copy the shipments of any rule in the scenario, at no greater cost.

    A late order or an outage only holds shipments back. A random delay is copied by keeping the goods at
    the supplier for that long; they may then leave together, so such a link loses its capacity.
    """
    require_optimum(scenario)
    lead_times, carriage = [], 0.0
    senders = [*scenario.local_holding_costs[1:], 0.0]
    for stage, rate, sender in zip(scenario.stages, scenario.transit_holding_costs, senders, strict=True):
        extra = stage.delay.values if stage.delay else (0,)
        lead_times.append(stage.lead_time + min(extra))
        carriage += rate * lead_times[-1] - max(0.0, sender - rate) * (max(extra) - min(extra))
    lead_times[-1] += scenario.order_delays[-1]  # the source always has stock, so this is mere lead time
    return Chain(
        demand=DemandSums(scenario.demand.pmf),
        lead_times=tuple(lead_times),
        rates=scenario.local_holding_costs,
        fixed_costs=per_shipment(scenario).shipment_costs,
        capacities=tuple(0 if stage.delay else stage.capacity or 0 for stage in scenario.stages),
        carriage=carriage,
        shortage_cost=scenario.lost_sale_cost or scenario.backorder_cost,
        loses_sales=scenario.lost_sale_cost is not None,
    )

"""A chain as the planner sees it: one who knows every stock, and chooses every shipment."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from analytic.numerics.sums import DemandSums
from analytic.planner.scope import PLANNER, require_optimum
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


class Link(NamedTuple):
    """The way into a stage. `carriage` is what a unit costs on it, and a capacity of 0 is none."""

    lead_time: int
    carriage: float
    fixed_cost: float
    capacity: int


def links_of(scenario: Scenario) -> list[Link]:
    """Links on which a planner can copy the shipments of any rule in the scenario, at no greater cost.

    A late order or an outage only holds shipments back. A random delay is copied by keeping the goods at
    the supplier for that long; they may then leave together, so such a link loses its capacity.
    """
    links = []
    for index, stage in enumerate(scenario.stages):
        rate, sender = scenario.transit_holding_costs[index], scenario.senders_rates[index]
        extra = stage.delay.values if stage.delay else (0,)
        lead_time = stage.lead_time + min(extra)
        carriage = rate * lead_time - max(0.0, sender - rate) * (max(extra) - min(extra))
        if not scenario.network.suppliers[index]:
            lead_time += stage.order_delay  # the source always has stock, so this is mere lead time
        capacity = 0 if stage.delay else stage.capacity or 0
        links.append(Link(lead_time, carriage, stage.shipment_cost + stage.order_cost, capacity))
    return links


def chain_of(scenario: Scenario) -> Chain:
    require_optimum(scenario, PLANNER)
    lead_times, carriages, fixed_costs, capacities = zip(*links_of(scenario), strict=True)
    return Chain(
        demand=DemandSums(scenario.demand.pmf),
        lead_times=lead_times,
        rates=scenario.local_holding_costs,
        fixed_costs=fixed_costs,
        capacities=capacities,
        carriage=sum(carriages),
        shortage_cost=scenario.lost_sale_cost or scenario.backorder_cost,
        loses_sales=scenario.lost_sale_cost is not None,
    )

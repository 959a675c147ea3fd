"""A chain as the planner sees it: one who knows every stock, and chooses every shipment."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from analytic.sums import DemandSums
from serialchain.errors import LimitError, NoOptimumError, UnstableChainError
from serialchain.limits import MAX_COST_RATIO
from serialchain.scenario import Scenario
from serialchain.states import places_by_stage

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


def obstacles(scenario: Scenario) -> list[str]:
    """The fields that the planner's chain leaves out or eases, so that its cost is only a lower bound."""
    return [
        f"stages[{place}].{name}"
        for place, stage in enumerate(scenario.stages, 1)
        for name in ("order_delay", "delay", "disruption")
        if getattr(stage, name)
    ]


def chain_of(scenario: Scenario) -> Chain:
    """A chain whose planner can copy the shipments of any rule in the scenario, at no greater cost.

    A late order or an outage only holds shipments back. A random delay is copied by keeping the goods at
    the supplier for that long; they may then leave together, so such a link loses its capacity.
    """
    _require_optimum(scenario)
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


def _require_optimum(scenario: Scenario) -> None:
    demand, rates = scenario.demand, scenario.local_holding_costs
    if not demand.is_steady:
        raise NoOptimumError(
            "demand.type: the best of all rules is known only for demand that is independent and alike in "
            "all periods; use such a demand, or optimize within a family"
        )
    if min(rates) == 0:
        raise NoOptimumError(
            f"stages[{rates.index(0) + 1}]: stock is free there, so more of it never costs more and nothing "
            "bounds it; give the stage a positive holding cost"
        )
    if (scenario.lost_sale_cost or scenario.backorder_cost) > MAX_COST_RATIO * min(rates):
        raise LimitError(
            "lost_sale_cost" if scenario.lost_sale_cost else "backorder_cost",
            f"is over {MAX_COST_RATIO:,} times a holding cost, so the optimum would lie where "
            "demand's tail is lost in rounding; lower it",
        )
    if scenario.lost_sale_cost is not None:
        return
    if scenario.backorder_cost == 0:
        raise NoOptimumError("backorder_cost: is 0, so it is best never to serve anyone; make it positive")
    for place, stage in enumerate(scenario.stages, 1):
        carried = (stage.capacity or float("inf")) * (
            stage.disruption.availability if stage.disruption else 1
        )
        if carried <= demand.mean * (1 + 1e-12):
            raise UnstableChainError(
                f"stages[{place}].capacity: this link carries at most {carried:g} units a period and mean "
                f"demand is {demand.mean:g}, so no rule can work off a backlog; raise the capacity"
            )

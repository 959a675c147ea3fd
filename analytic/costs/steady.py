"""From the long-run distribution of echelon levels to the measures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from analytic.numerics.mass import Mass
from analytic.numerics.sums import DemandSums
from supplymodel.results.measures import Measures, StageMeasures
from supplymodel.scenario import Scenario


@dataclass(frozen=True)
class Stock:
    """E[IL_j] at a period's end, what each stage's supplier then owes it, and stage 1's level before demand.

    That level is given for each period of the demand's cycle, weighted with that period's share.
    """

    mean_levels: Sequence[float]
    mean_owed: Sequence[float]
    before_demand: Sequence[Mass]

    def after_demand(self, demand: DemandSums) -> Mass:
        days = [level - demand.over(1, day) for day, level in enumerate(self.before_demand)]
        return Mass.mixture((1, each) for each in days) if days[1:] else days[0]


@dataclass(frozen=True)
class SteadyState:
    """The stock, each stage's orders a period, what shipments cost, and the share of cycles that end well."""

    stock: Stock
    order_frequencies: Sequence[float]
    shipping_costs: Sequence[float]
    cycle_service_level: float


class Formula(Protocol):
    """A calendar or a list of batch sizes, ready to be evaluated at any echelon levels S_j.

    A *step* is S_j − S_{j−1}. It must be a multiple of its entry in `strides`.
    """

    order_frequencies: Sequence[float]
    strides: tuple[int, ...]

    def stock(self, levels: Sequence[int]) -> Stock: ...

    def shipments(self, levels: Sequence[int]) -> list[float]:
        """Shipments a period to each stage."""

    def fewest_shipments(self, low: Sequence[int], high: Sequence[int]) -> list[float]:
        """A bound on them for all steps in these ranges."""

    def step_ranges(self) -> tuple[list[int], list[int]]:
        """Outside these some level never binds, and lowering it changes no shipment."""


def shipping_costs(scenario: Scenario, formula: Formula, levels: Sequence[int]) -> Sequence[float]:
    """The source ships each order whole, so only the stages below need their shipments counted."""
    counts = formula.shipments(levels) if any(scenario.shipment_costs[:-1]) else formula.order_frequencies
    return [cost * count for cost, count in zip(scenario.shipment_costs, counts, strict=True)]


def measures_of(scenario: Scenario, demand: DemandSums, state: SteadyState) -> Measures[float]:
    """Stage j ≥ 2 holds IL_j − IL_{j−1}, less what is on its way down: μ·L_{j−1} by Little's law."""
    stock = state.stock
    final, levels = stock.after_demand(demand), stock.mean_levels
    backorders = (-final).excess(0)
    in_transit = [demand.mean * lead_time for lead_time in scenario.lead_times]
    on_hand, backlog = [final.excess(0)], 0.0
    for j, (own, below, moving) in enumerate(zip(levels[1:], levels, in_transit, strict=False)):
        held, rounding = own - below - moving, 1e-13 * (abs(own) + abs(below) + moving)
        on_hand.append(held if held > rounding else 0.0)
        backlog += scenario.backlog_costs[j + 1] * (stock.mean_owed[j] > rounding) * stock.mean_owed[j]
    stages = tuple(
        StageMeasures(
            held,
            moving,
            orders,
            scenario.local_holding_costs[j] * held,
            scenario.transit_holding_costs[j] * moving,
            scenario.order_costs[j] * orders + state.shipping_costs[j],
        )
        for j, (held, moving, orders) in enumerate(
            zip(on_hand, in_transit, state.order_frequencies, strict=True)
        )
    )
    holding = sum(stage.on_hand_cost + stage.in_transit_cost for stage in stages)
    ordering = sum(stage.ordering_cost for stage in stages)
    shortage = scenario.backorder_cost * backorders + backlog
    sold = sum(
        float(level.weights @ demand.mean_up_to(level.values, day))
        for day, level in enumerate(stock.before_demand)
    )
    return Measures(
        cost=holding + shortage + ordering,
        holding_cost=holding,
        shortage_cost=shortage,
        ordering_cost=ordering,
        fill_rate=min(1.0, sold / demand.mean),
        no_shortage_share=min(1.0, float(final.above(-1).weights.sum())),
        mean_backorders=backorders,
        stages=stages,
        cycle_service_level=min(1.0, max(0.0, state.cycle_service_level)),
        mean_wait=backorders / demand.mean,
    )

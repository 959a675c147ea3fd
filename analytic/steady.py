"""From the long-run distribution of echelon levels to the measures."""

from collections.abc import Sequence
from dataclasses import dataclass

from analytic.mass import Mass
from analytic.sums import DemandSums
from serialchain.measures import Measures, StageMeasures
from serialchain.scenario import Scenario


@dataclass(frozen=True)
class SteadyState:
    """E[IL_j] at a period's end, stage 1's level just before demand, and each stage's orders a period."""

    mean_levels: Sequence[float]
    before_demand: Mass
    order_frequencies: Sequence[float]


def measures_of(scenario: Scenario, demand: DemandSums, state: SteadyState) -> Measures[float]:
    """Stage j ≥ 2 holds IL_j − IL_{j−1}, less what is on its way down: μ·L_{j−1} by Little's law."""
    final, levels = state.before_demand - demand.over(1), state.mean_levels
    backorders = (-final).excess(0)
    in_transit = [demand.mean * lead_time for lead_time in scenario.lead_times]
    on_hand = [final.excess(0)]
    for own, below, moving in zip(levels[1:], levels, in_transit, strict=False):
        stock, rounding = own - below - moving, 1e-13 * (abs(own) + abs(below) + moving)
        on_hand.append(stock if stock > rounding else 0.0)
    rates = [*scenario.local_holding_costs, 0.0]
    stages = tuple(
        StageMeasures(
            held, moving, orders, rates[j] * held, rates[j + 1] * moving, scenario.order_costs[j] * orders
        )
        for j, (held, moving, orders) in enumerate(
            zip(on_hand, in_transit, state.order_frequencies, strict=True)
        )
    )
    holding = sum(stage.on_hand_cost + stage.in_transit_cost for stage in stages)
    ordering = sum(stage.ordering_cost for stage in stages)
    sold = float((state.before_demand.weights * demand.mean_up_to(state.before_demand.values)).sum())
    return Measures(
        cost=holding + scenario.backorder_cost * backorders + ordering,
        holding_cost=holding,
        shortage_cost=scenario.backorder_cost * backorders,
        ordering_cost=ordering,
        fill_rate=min(1.0, sold / demand.mean),
        no_shortage_share=min(1.0, float(final.weights[max(0, -final.start) :].sum())),
        mean_backorders=backorders,
        stages=stages,
    )

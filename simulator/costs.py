"""Prices the physical stock that the engines count."""

import numpy as np

from simulator.totals import Totals
from supplymodel.arrays import Floats
from supplymodel.results.measures import Measures, StageMeasures
from supplymodel.scenario import Scenario


def holding_rates(scenario: Scenario) -> tuple[Floats, Floats]:
    """By stage: the rate on hand, and that on the way in."""
    return np.array(scenario.local_holding_costs), np.array(scenario.transit_holding_costs)


def shortage_cost(scenario: Scenario, backorders: np.ndarray, lost: np.ndarray) -> Floats:
    return np.asarray(scenario.backorder_cost * backorders + (scenario.lost_sale_cost or 0.0) * lost)


def measures_of(scenario: Scenario, totals: Totals) -> Measures[Floats]:
    """Every measure, for each row of totals."""
    orders, shipments = totals.per_period("orders"), totals.per_period("shipments")
    stages = tuple(
        StageMeasures(
            held,
            moving,
            orders[j],
            held * scenario.local_holding_costs[j],
            moving * scenario.transit_holding_costs[j],
            orders[j] * scenario.order_costs[j] + shipments[j] * scenario.shipment_costs[j],
        )
        for j, (held, moving) in enumerate(
            zip(totals.per_period("on_hand"), totals.per_period("in_transit"), strict=True)
        )
    )
    holding = np.sum([stage.on_hand_cost + stage.in_transit_cost for stage in stages], axis=0)
    ordering = np.sum([stage.ordering_cost for stage in stages], axis=0)
    shortage = shortage_cost(scenario, totals.per_period("backorders"), totals.per_period("lost"))
    shortage = shortage + np.array(scenario.backlog_costs) @ totals.per_period("owed")
    return Measures(
        cost=holding + shortage + ordering,
        holding_cost=holding,
        shortage_cost=shortage,
        ordering_cost=ordering,
        fill_rate=1 - (totals["demand"] - totals["sold"]) / np.where(totals["demand"], totals["demand"], 1),
        no_shortage_share=1 - totals.per_period("shortage_periods"),
        mean_backorders=totals.per_period("backorders"),
        stages=stages,
        cycle_service_level=1 - totals["short_cycles"] / np.where(totals["cycles"], totals["cycles"], 1),
        mean_wait=totals["backorders"] / np.where(totals["demand"], totals["demand"], 1),
    )

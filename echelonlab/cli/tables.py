"""The tables that several commands share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar

from echelonlab.cli.output import print_table, say

if TYPE_CHECKING:
    from supplymodel.results.measures import Measures
    from supplymodel.scenario import Scenario

Value = TypeVar("Value")

_LABELS = {
    "cost": "Cost per period",
    "holding_cost": "  holding",
    "shortage_cost": "  backorders",
    "ordering_cost": "  ordering",
    "fill_rate": "Fill rate",
    "no_shortage_share": "Periods with no backorder",
    "mean_backorders": "Mean backorders",
    "cycle_service_level": "Cycle service level",
    "mean_wait": "Mean wait, in periods",
}
_LOST_SALES_LABELS = {"shortage_cost": "  lost sales", "no_shortage_share": "Periods with no lost sale"}
_STAGE_LABELS = {
    "on_hand": "Mean stock on hand",
    "in_transit": "Mean stock on its way in",
    "order_frequency": "Orders per period",
    "on_hand_cost": "Cost of stock on hand",
    "in_transit_cost": "Cost of stock on its way in",
    "ordering_cost": "Cost of orders",
}
_STAGES_ACROSS = 3


def measure_label(scenario: Scenario, name: str, stage: int | None) -> str:
    if stage is not None:
        return f"{scenario.stage_names[stage - 1]}: {_stage_labels(scenario)[name].lower()}"
    label = (_LABELS if scenario.lost_sale_cost is None else _LABELS | _LOST_SALES_LABELS)[name]
    if name == "shortage_cost" and any(scenario.backlog_costs):
        return f"{label} and backlogs"
    return f"{label} and shipping" if name == "ordering_cost" and any(scenario.shipment_costs) else label


def _stage_labels(scenario: Scenario) -> dict[str, str]:
    shipping = {"ordering_cost": "Cost of orders and shipments"}
    return _STAGE_LABELS | shipping if any(scenario.shipment_costs) else _STAGE_LABELS


def print_measures(
    scenario: Scenario,
    measures: Measures[Value],
    heading: str,
    show: Callable[[Value], str],
    more_by_stage: Mapping[str, Sequence[Value]] | None = None,
) -> None:
    chain = ((name, value) for name, stage, value in measures.items() if stage is None)
    print_table(
        ["Measure", heading], [(measure_label(scenario, name, None), show(value)) for name, value in chain]
    )
    rows = {
        label: [getattr(stage, name) for stage in measures.stages]
        for name, label in _stage_labels(scenario).items()
    }
    by_stage = {**rows, **(more_by_stage or {})}
    for first in range(0, len(measures.stages), _STAGES_ACROSS):
        shown = slice(first, first + _STAGES_ACROSS)
        say()
        print_table(
            ["By stage", *scenario.stage_names[shown]],
            [(label, *map(show, values[shown])) for label, values in by_stage.items()],
        )

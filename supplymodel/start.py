"""Where a run starts: each stage's stock, and what is under way, before period 0."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from supplymodel.policies.custom import CustomPolicy
from supplymodel.policies.rulebook import BuiltInPolicy
from supplymodel.policies.rules import RnQPolicy
from supplymodel.scenario import Scenario, UnderWay


def has_own_start(scenario: Scenario) -> bool:
    return scenario.initial_stock is not None or bool(scenario.initial_shipments or scenario.initial_orders)


def from_usual_start(scenario: Scenario, **changes: Any) -> Scenario:
    """The scenario without a start of its own, and with these other changes."""
    return replace(scenario, initial_stock=None, initial_shipments=None, initial_orders=None, **changes)


def starting_shipments(scenario: Scenario) -> list[list[int]]:
    """For each stage, what arrives in periods 0, 1, …, L_j − 1."""
    return _by_arrival(scenario.initial_shipments, scenario.lead_times)


def starting_orders(scenario: Scenario) -> list[list[int]]:
    """For each stage, its orders that reach the supplier in periods 0, 1, …, o_j − 1."""
    return _by_arrival(scenario.initial_orders, scenario.order_delays)


def _by_arrival(given: UnderWay | None, lengths: Sequence[int]) -> list[list[int]]:
    by_stage = given if isinstance(given, Sequence) else [given or 0] * len(lengths)
    return [
        list(own) if isinstance(own, Sequence) else [own] * length
        for own, length in zip(by_stage, lengths, strict=True)
    ]


def _under_way(scenario: Scenario) -> list[int]:
    pairs = zip(starting_shipments(scenario), starting_orders(scenario), strict=True)
    return [sum(shipments) + sum(orders) for shipments, orders in pairs]


def starting_stock(scenario: Scenario) -> list[int]:
    """Each stage's stock on hand, or minus what it owes.

    By default every position starts at the top of its policy's range.
    """
    if scenario.initial_stock is not None:
        return list(scenario.initial_stock)
    stock: list[int] = []
    owed_above = 0
    for position, under_way in zip(
        _default_positions(scenario)[::-1], _under_way(scenario)[::-1], strict=True
    ):
        stock.insert(0, position - under_way - owed_above)
        owed_above = max(0, -stock[0])
    if scenario.lost_sale_cost is not None:
        stock[0] = max(0, stock[0])
    return stock


def starting_positions(scenario: Scenario) -> list[int]:
    """Each stage's local position: its starting stock, what is under way, and what it is owed."""
    stock = starting_stock(scenario)
    return [
        own + under_way + max(0, -above)
        for own, under_way, above in zip(stock, _under_way(scenario), [*stock[1:], 0], strict=True)
    ]


def _default_positions(scenario: Scenario) -> list[int]:
    policy = scenario.require_policy()
    built_in = policy.others if isinstance(policy, CustomPolicy) else policy
    if not isinstance(built_in, BuiltInPolicy):
        return _under_way(scenario)
    positions: list[int] = []
    below = 0
    for index, orders in enumerate(starting_orders(scenario)):
        position = built_in.starting_position(index, scenario.demand.mean)
        if built_in.watches_echelon_position(index):
            position -= below
        if built_in.max_order and scenario.lost_sale_cost is not None:
            position = min(position, _sustained(scenario, index, built_in.max_order[index], position))
        if isinstance(built_in, RnQPolicy) and index > 0:
            # A remainder of the downstream batch could never leave this stage.
            position -= position % built_in.batch_size[index - 1]
        positions.append(position)
        below += position - sum(orders)
    return positions


def _sustained(scenario: Scenario, index: int, cap: int, level: int) -> int:
    """The position that orders of `cap` keep up. A constant-order rule never reaches its level."""
    if cap * scenario.calendar.order_share(index) >= scenario.demand.mean:
        return level
    return cap * (scenario.lead_times[index] + scenario.order_delays[index] + 1)

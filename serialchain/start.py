"""Where a run starts: each stage's stock and position before period 0."""

from serialchain.custom import CustomPolicy
from serialchain.policies import Policy
from serialchain.rules import RnQPolicy
from serialchain.scenario import Scenario


def starting_stock(scenario: Scenario) -> list[int]:
    """Each stage's stock on hand, or minus what it owes. Nothing is in transit at the start.

    By default every position starts at the top of its policy's range.
    """
    if scenario.initial_stock is not None:
        return list(scenario.initial_stock)
    stock: list[int] = []
    on_order = 0
    for position in reversed(_default_positions(scenario, scenario.require_policy())):
        stock.insert(0, position - on_order)
        on_order = max(0, -stock[0])
    if scenario.lost_sale_cost is not None:
        stock[0] = max(0, stock[0])
    return stock


def starting_positions(scenario: Scenario) -> list[int]:
    """Each stage's local position: its starting stock, plus what the stage above owes it."""
    stock = starting_stock(scenario)
    return [own + max(0, -above) for own, above in zip(stock, [*stock[1:], 0], strict=True)]


def _default_positions(scenario: Scenario, policy: Policy | None) -> list[int]:
    if isinstance(policy, CustomPolicy):
        return _default_positions(scenario, policy.others)
    if policy is None:
        return [0] * len(scenario.stages)
    positions: list[int] = []
    for index in range(len(scenario.stages)):
        position = policy.starting_position(index, scenario.demand.mean)
        if policy.sees_echelon(index):
            position -= sum(positions)
        if isinstance(policy, RnQPolicy) and index > 0:
            # A remainder of the downstream batch could never leave this stage.
            position -= position % policy.batch_size[index - 1]
        positions.append(position)
    return positions

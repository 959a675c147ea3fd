"""Named examples: the sample paths of Figures 1 and 2 in Shang, Zhou and van Houtum (2010)."""

from collections.abc import Sequence
from dataclasses import dataclass

from serialchain.demand import Poisson
from serialchain.fields import choice
from serialchain.rules import STPolicy
from serialchain.scenario import Scenario
from serialchain.stage import Stage

_PAPER = "Shang, Zhou and van Houtum (2010)"
_OUR_COSTS = "The costs and the demand distribution are ours."


@dataclass(frozen=True)
class _Example:
    scenario: Scenario
    demand: tuple[int, ...]
    demand_credit: str


def _chain(holding_costs: Sequence[float], policy: STPolicy) -> Scenario:
    stages = [Stage(echelon_holding_cost=rate, lead_time=1) for rate in holding_costs]
    return Scenario(backorder_cost=4, demand=Poisson(1.5), stages=stages, policy=policy)


_EXAMPLES = {
    "figure-1": _Example(
        _chain([1, 0.25], STPolicy(base_stock=[5, 8], interval=[2, 4])),
        (2, 1, 3, 2, 1, 0, 2, 1, 3, 1, 0, 2),
        "The paper gives a demand of 6 for periods 0 to 2 together, and 2 for period 3. "
        "The split of the 6 and all later demands are ours.",
    ),
    "figure-2": _Example(
        _chain(
            [1, 0.25, 0.05], STPolicy(base_stock=[5, 8, 14], interval=[2, 4, 4], order_days=[[1], [0], [3]])
        ),
        (1, 2, 1, 2, 3, 1, 2, 1, 0, 2, 1, 2),
        "The paper gives a demand of 4 for periods 0 to 2 together, and 2, 3, 1, 2 for periods 3 to 6. "
        "The split of the 4 and all later demands are ours.",
    ),
}


def example(name: str) -> Scenario:
    """The chain of "figure-1" or "figure-2", with the paper's policy and lead times, and costs of our own."""
    return _EXAMPLES[choice("example", name, _EXAMPLES)].scenario


def example_demand(name: str) -> tuple[int, ...]:
    """The figure's demand. The paper gives only the sum of periods 0 to 2: the split and the end are ours."""
    return _EXAMPLES[choice("example", name, _EXAMPLES)].demand


def credits_for(scenario: Scenario, demand: Sequence[int]) -> list[str]:
    """If this is a named example, notes that say which numbers are the paper's and which are ours."""
    for name, known in _EXAMPLES.items():
        if scenario == known.scenario:
            figure = name.replace("figure-", "Figure ")
            notes = [f"The policy and lead times are from {figure} of {_PAPER}. {_OUR_COSTS}"]
            has_its_demand = len(demand) > 0 and tuple(demand) == known.demand[: len(demand)]
            return [*notes, known.demand_credit] if has_its_demand else notes
    return []

"""Named examples: the beer game, and Figures 1 and 2 of Shang, Zhou and van Houtum (2010)."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from echelonlab.files.scenarios import from_dict
from echelonlab.sample_paths import usual_periods
from simulator import sampled_demand
from supplymodel.checks.fields import choice
from supplymodel.demand.distributions import Poisson
from supplymodel.policies.rules import STPolicy
from supplymodel.scenario import Scenario
from supplymodel.stage import Stage

_PAPER = "Shang, Zhou and van Houtum (2010)"
_OUR_COSTS = "The costs and the demand distribution are ours."


@dataclass(frozen=True)
class _Figure:
    scenario: Scenario
    demand: tuple[int, ...]
    demand_credit: str


def _chain(holding_costs: Sequence[float], policy: STPolicy) -> Scenario:
    stages = [Stage(echelon_holding_cost=rate, lead_time=1) for rate in holding_costs]
    return Scenario(backorder_cost=4, demand=Poisson(1.5), stages=stages, policy=policy)


_FIGURES = {
    "figure-1": _Figure(
        _chain([1, 0.25], STPolicy(base_stock=[5, 8], interval=[2, 4])),
        (2, 1, 3, 2, 1, 0, 2, 1, 3, 1, 0, 2),
        "The paper gives a demand of 6 for periods 0 to 2 together, and 2 for period 3. "
        "The split of the 6 and all later demands are ours.",
    ),
    "figure-2": _Figure(
        _chain(
            [1, 0.25, 0.05], STPolicy(base_stock=[5, 8, 14], interval=[2, 4, 4], order_days=[[1], [0], [3]])
        ),
        (1, 2, 1, 2, 3, 1, 2, 1, 0, 2, 1, 2),
        "The paper gives a demand of 4 for periods 0 to 2 together, and 2, 3, 1, 2 for periods 3 to 6. "
        "The split of the 4 and all later demands are ours.",
    ),
}
BEER_GAME = "beer-game"
_NAMES = (*_FIGURES, BEER_GAME)


def example_text(name: str) -> str | None:
    """The example's commented scenario file, if it has one."""
    if choice("example", name, _NAMES) != BEER_GAME:
        return None
    return files("echelonlab").joinpath(f"{BEER_GAME}.toml").read_text(encoding="utf-8")


@cache
def _beer_game() -> Scenario:
    return from_dict(tomllib.loads(example_text(BEER_GAME) or ""))


def example(name: str) -> Scenario:
    """The "beer-game", or the paper's chain of "figure-1" or "figure-2" with costs of our own."""
    name = choice("example", name, _NAMES)
    return _beer_game() if name == BEER_GAME else _FIGURES[name].scenario


def example_demand(name: str) -> tuple[int, ...]:
    """The game's 36 weeks, or a figure's demand, where the split of periods 0 to 2 and the end are ours."""
    if (name := choice("example", name, _NAMES)) != BEER_GAME:
        return _FIGURES[name].demand
    game = _beer_game()
    return tuple(sampled_demand(game.demand, usual_periods(game, 0), seed=0).tolist())


def credits_for(scenario: Scenario, demand: Sequence[int]) -> list[str]:
    """If this is a named example, notes that say whose numbers it has."""
    if scenario == _beer_game():
        return ["This is the beer game of Sterman (1989) under its benchmark rule. Period 0 is week 1."]
    for name, known in _FIGURES.items():
        if scenario == known.scenario:
            figure = name.replace("figure-", "Figure ")
            notes = [f"The policy and lead times are from {figure} of {_PAPER}. {_OUR_COSTS}"]
            has_its_demand = len(demand) > 0 and tuple(demand) == known.demand[: len(demand)]
            return [*notes, known.demand_credit] if has_its_demand else notes
    return []

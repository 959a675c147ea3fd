"""Named examples: the beer game, Figures 1 and 2 of Shang, Zhou and van Houtum (2010), and networks."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from echelonlab.files.scenarios import from_dict
from echelonlab.sample_paths import usual_periods
from simulator import sampled_demand
from supplymodel.checks.errors import InputError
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
NETWORKS = ("stores", "staggered", "assembly")
_NAMES = (*_FIGURES, BEER_GAME, *NETWORKS)


def example_text(name: str) -> str | None:
    """The example's commented scenario file, if it has one."""
    if (name := choice("example", name, _NAMES)) in _FIGURES:
        return None
    return files("echelonlab").joinpath("examples", f"{name}.toml").read_text(encoding="utf-8")


@cache
def _from_file(name: str) -> Scenario:
    return from_dict(tomllib.loads(example_text(name) or ""))


def example(name: str) -> Scenario:
    """The "beer-game", the paper's "figure-1" or "figure-2" with costs of our own, or a network.

    Four "stores" order from their warehouse on the same day, or "staggered". An "assembly" has two parts.
    """
    name = choice("example", name, _NAMES)
    return _FIGURES[name].scenario if name in _FIGURES else _from_file(name)


def example_demand(name: str) -> tuple[int, ...]:
    """The game's 36 weeks, or a figure's demand, where the split of periods 0 to 2 and the end are ours."""
    if (name := choice("example", name, _NAMES)) in NETWORKS:
        raise InputError("example", f"{name} has no fixed demand; leave `demand` out to have it sampled")
    if name in _FIGURES:
        return _FIGURES[name].demand
    game = _from_file(name)
    return tuple(sampled_demand(game.demand, usual_periods(game, 0), seed=0).tolist())


def credits_for(scenario: Scenario, demand: Sequence[int]) -> list[str]:
    """If this is a named example, notes that say whose numbers it has."""
    if scenario == _from_file(BEER_GAME):
        return ["This is the beer game of Sterman (1989) under its benchmark rule. Period 0 is week 1."]
    for name, known in _FIGURES.items():
        if scenario == known.scenario:
            figure = name.replace("figure-", "Figure ")
            notes = [f"The policy and lead times are from {figure} of {_PAPER}. {_OUR_COSTS}"]
            has_its_demand = len(demand) > 0 and tuple(demand) == known.demand[: len(demand)]
            return [*notes, known.demand_credit] if has_its_demand else notes
    return []

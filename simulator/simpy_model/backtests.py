"""Replays a demand history in order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from simulator.costs import measures_of
from simulator.sampling import Streams, chosen_seed
from simulator.simpy_model.chain import SimPyChain
from simulator.totals import Totals
from supplymodel.checks.errors import InputError
from supplymodel.demand.distributions import given_demand
from supplymodel.demand.history import History
from supplymodel.results.base import Result, measures_frame
from supplymodel.results.measures import Measures
from supplymodel.scenario import Scenario, require_scenario

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Backtest(Result):
    """The averages over one given demand sequence. They describe that path, so they have no interval."""

    cost: float
    engine: str
    seed: int
    periods: int
    measures: Measures[float]
    demand: tuple[int, ...]
    notes: tuple[str, ...]
    scenario: Scenario

    def to_frame(self) -> pd.DataFrame:
        return measures_frame(self.measures)

    def _keys(self) -> dict[str, Any]:
        return {"cost": self.cost, "cost_interval": None} | super()._keys()


def backtest(scenario: Scenario, *, demand: Sequence[int] | None = None, seed: int | None = None) -> Backtest:
    """Play `demand`, or the scenario's history, from the starting stock. `seed` drives delays and outages."""
    require_scenario(scenario)
    if demand is None:
        if not isinstance(scenario.demand, History):
            raise InputError("demand.type", 'must be "history" for a backtest, which replays it in order')
        demand = scenario.demand.sequence
    sequence, streams = given_demand(demand), Streams(chosen_seed(seed))
    measures = measures_of(scenario, Totals(SimPyChain(scenario, streams).advance(sequence))).map(float)
    note = "These are the averages of this one history from the starting stock, not long-run estimates."
    return Backtest(
        measures.cost,
        "simpy",
        streams.seed,
        len(sequence),
        measures,
        tuple(sequence.tolist()),
        (*scenario.demand.notes, note),
        scenario,
    )

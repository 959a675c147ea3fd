"""Replays a demand history in order."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from simulator.costs import measures_of
from simulator.sampling import Streams, chosen_seed
from simulator.simpy_model.chain import SimPyChain
from simulator.simpy_model.given_demand import GivenDemand, as_tuples, given_demands
from simulator.totals import Totals
from supplymodel.checks.errors import InputError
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
    demand: tuple[Any, ...]
    notes: tuple[str, ...]
    scenario: Scenario

    def to_frame(self) -> pd.DataFrame:
        return measures_frame(self.measures)

    def _keys(self) -> dict[str, Any]:
        return {"cost": self.cost, "cost_interval": None} | super()._keys()


def _histories(scenario: Scenario) -> GivenDemand:
    histories = {}
    for store in scenario.stores:
        if not isinstance(store.demand, History):
            table = "" if store.demand is scenario.demand else f"stages[{store.index + 1}]."
            raise InputError(
                f"{table}demand.type", 'must be "history" for a backtest, which replays it in order'
            )
        histories[store.name] = store.demand.sequence
    return histories


def backtest(scenario: Scenario, *, demand: GivenDemand | None = None, seed: int | None = None) -> Backtest:
    """Play `demand`, or each store's history, from the starting stock.

    `seed` drives delays, outages and the random sequence of a network.
    """
    require_scenario(scenario)
    notes = scenario.demand_notes
    if demand is None:
        demand = _histories(scenario)
        if sum(store.demand is scenario.demand for store in scenario.stores) > 1:
            notes += ("The stores without a history of their own all meet the same demand in each period.",)
    sequence, streams = given_demands(scenario, demand), Streams(chosen_seed(seed))
    measures = measures_of(scenario, Totals(SimPyChain(scenario, streams).advance(sequence))).map(float)
    note = "These are the averages of this one history from the starting stock, not long-run estimates."
    return Backtest(
        measures.cost,
        "simpy",
        streams.seed,
        len(sequence),
        measures,
        as_tuples(sequence),
        (*notes, note),
        scenario,
    )

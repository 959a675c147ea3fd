"""What an engine adds up over a stretch of periods. Every estimate is a function of these sums."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from supplymodel.arrays import Floats, Ints
from supplymodel.policies.rules import STPolicy
from supplymodel.scenario import Scenario

CHAIN_TOTALS = (
    "periods",
    "demand",
    "demand_squares",
    "sold",
    "shortage_periods",
    "backorders",
    "lost",
    "cycles",
    "short_cycles",
)
STAGE_TOTALS = ("on_hand", "in_transit", "orders", "ordered", "ordered_squares", "shipments", "owed")


def cycle_lag(scenario: Scenario) -> int:
    """A cycle ends just before an order of stage 1 is due, this many periods after it was placed."""
    return scenario.order_delays[0] + scenario.lead_times[0]


def counts_empty_cycles(scenario: Scenario) -> bool:
    """Whether every order day ends a cycle, and not just every order of positive size."""
    return isinstance(scenario.policy, STPolicy)


class Engine(Protocol):
    def advance(self, demand: Ints) -> Floats:
        """Play one period for each demand. Return the chain's totals, then each stage's, in one row."""


def row(chain: Iterable[float], stages: Iterable[Iterable[float]]) -> Floats:
    return np.array([*chain, *(total for stage in stages for total in stage)], dtype=np.float64)


class Totals:
    """Named access to rows of totals. A stage total has one more axis in front, for the stage."""

    def __init__(self, rows: Floats) -> None:
        self._columns = rows.T

    def __getitem__(self, name: str) -> Floats:
        if name in CHAIN_TOTALS:
            return np.asarray(self._columns[CHAIN_TOTALS.index(name)])
        return self._columns[len(CHAIN_TOTALS) + STAGE_TOTALS.index(name) :: len(STAGE_TOTALS)]

    def per_period(self, name: str) -> Floats:
        return self[name] / self["periods"]

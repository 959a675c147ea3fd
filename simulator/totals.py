"""What an engine adds up over a stretch of periods. Every estimate is a function of these sums."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from serialchain.demand import Floats, Ints

CHAIN_TOTALS = ("periods", "demand", "demand_squares", "sold", "shortage_periods", "backorders", "lost")
STAGE_TOTALS = ("on_hand", "in_transit", "orders", "ordered", "ordered_squares", "shipments")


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

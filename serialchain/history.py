"""Past demand as a distribution."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from serialchain.demand import Floats, Tabulated
from serialchain.fields import assign, wholes
from serialchain.limits import MAX_DEMAND


@dataclass(frozen=True)
class History(Tabulated):
    """Demand drawn from past `observations`, each equally likely. Their order serves a backtest."""

    observations: Sequence[int]

    def __post_init__(self) -> None:
        assign(self, observations=wholes("observations", self.observations, least=0, most=MAX_DEMAND))
        self._require_some_demand("observations")

    def _weights(self) -> Floats:
        return np.bincount(self.observations).astype(np.float64)

    def to_dict(self) -> dict[str, Any]:
        return {"type": "history", "observations": list(self.observations)}

"""`fit` and its result."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from echelonlab.files.documents import toml_text
from echelonlab.fitting.independence import history_warnings
from echelonlab.fitting.ranking import Candidate, rank
from serialchain.demand import Demand
from serialchain.errors import InputError
from serialchain.history import History
from serialchain.results import Result, frame, plain_fields

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Fit(Result):
    """A history's summary, its `candidates` from best to worst, and the first one's `demand`.

    `observations` is the number of periods, and `variance` divides by one less than that. `warnings`
    are about the model's assumptions, and `notes` about how the file was read.
    """

    observations: int
    mean: float
    variance: float
    zero_share: float
    demand: Demand
    candidates: tuple[Candidate, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    history: History = field(repr=False)

    def _keys(self) -> dict[str, Any]:
        return plain_fields(self) | {"history": list(self.history.observations)}

    def to_frame(self) -> pd.DataFrame:
        """One row for each candidate."""
        rows = [plain_fields(candidate) for candidate in self.candidates]
        return frame([{key: row[key] for key in row if key != "demand"} for row in rows])

    def to_toml(self) -> str:
        """The `[demand]` block to paste into a scenario file."""
        return toml_text({"demand": self.demand.to_dict()})


def fit(history: History | Iterable[int]) -> Fit:
    """Rank the empirical, Poisson, stuttering Poisson and negative binomial fits to demand per period.

    The ranking is a heuristic: cross-validated ranked probability score, with ties going to the simpler fit.
    """
    if not isinstance(history, History):
        history = History(history)  # type: ignore[arg-type]
    sample = np.array(history.observations, dtype=np.int64)
    if len(sample) < 2:
        raise InputError("observations", "one period shows no variation; give at least two")
    candidates = rank(sample)
    assert candidates[0].demand is not None  # the empirical fit always exists
    return Fit(
        observations=len(sample),
        mean=float(sample.mean()),
        variance=float(sample.var(ddof=1)),
        zero_share=float(np.mean(sample == 0)),
        demand=candidates[0].demand,
        candidates=candidates,
        warnings=history_warnings(sample),
        notes=history.notes,
        history=history,
    )

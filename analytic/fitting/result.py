"""`fit` and its result."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from analytic.fitting.ranking import Candidate, rank
from supplymodel.arrays import Ints
from supplymodel.checks.errors import InputError
from supplymodel.demand.distributions import Demand
from supplymodel.demand.history import History
from supplymodel.demand.patterns import is_testable
from supplymodel.results.base import Result, frame, plain_fields
from supplymodel.results.toml_text import toml_text

if TYPE_CHECKING:
    import pandas as pd

FEWEST_TO_TRUST = 24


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

    A cycle joins them if the history shows one, or has one set.
    The ranking is a heuristic: cross-validated ranked probability score, with ties going to the simpler fit.
    """
    if not isinstance(history, History):
        history = History(history)  # type: ignore[arg-type]
    sample = np.array(history.observations, dtype=np.int64)
    if len(sample) < 2:
        raise InputError("observations", "one period shows no variation; give at least two")
    cycle = history.evident_cycle if history.is_steady else len(history.phases)
    if cycle and np.bincount(history.periods % cycle, minlength=cycle).min() < 2:
        if not history.is_steady:
            raise InputError("cycle", f"needs two observations for each of its {cycle} periods; add some")
        cycle = None
    candidates = rank(history, cycle)
    assert candidates[0].demand is not None  # the empirical fit always exists
    return Fit(
        observations=len(sample),
        mean=float(sample.mean()),
        variance=float(sample.var(ddof=1)),
        zero_share=float(np.mean(sample == 0)),
        demand=candidates[0].demand,
        candidates=candidates,
        warnings=(*_too_few(sample), *history.warnings(len(candidates[0].demand.phases))),
        notes=(*history.plain_notes, *_about_cycle(candidates[0].demand)),
        history=history,
    )


def _too_few(sample: Ints) -> list[str]:
    if len(sample) >= FEWEST_TO_TRUST and is_testable(sample):
        return []
    return [
        f"Only {len(sample)} periods, {np.count_nonzero(sample)} of them with demand: "
        "too few to trust any fit"
        + ("." if is_testable(sample) else ", or to test for a cycle, a trend or autocorrelation.")
    ]


def _about_cycle(demand: Demand) -> list[str]:
    if demand.is_steady:
        return []
    if len(demand.day_names or ()) == len(demand.phases):
        return ["Demand has a weekly cycle, so the fit has a distribution for each weekday."]
    return [
        f"Demand has a cycle of {len(demand.phases)} periods, and the fit starts it where the history does."
    ]

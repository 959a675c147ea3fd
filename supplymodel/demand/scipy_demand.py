"""Any SciPy distribution as demand."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from supplymodel.arrays import Floats
from supplymodel.checks.errors import InputError
from supplymodel.checks.fields import assign, shown
from supplymodel.checks.limits import MAX_DEMAND
from supplymodel.demand.distributions import TAIL_MASS, Table, Tabulated, rounding_note, too_wide


@dataclass(frozen=True)
class SciPyDemand(Tabulated):
    """A frozen SciPy distribution. A continuous one is rounded to whole units, and `notes` says so."""

    distribution: Any

    def __post_init__(self) -> None:
        try:
            lowest, highest = map(float, self.distribution.support())
        except (AttributeError, TypeError):
            raise InputError(
                "demand",
                f"{shown(self.distribution)} is not a demand; pass one such as Poisson(5), "
                "or a SciPy distribution with its parameters, such as scipy.stats.gamma(2, scale=3)",
            ) from None
        if np.isnan(lowest):
            raise InputError("demand", "SciPy rejects this distribution's parameters; correct them")
        assign(self, bounded=bool(np.isfinite(highest)))
        if not self._discrete:
            self._note_rounding()
        self._require_some_demand("demand")

    def _note_rounding(self) -> None:
        variance = getattr(self.distribution, "var", None) or self.distribution.variance
        before = float(self.distribution.mean()), float(variance()), float(self.distribution.cdf(-0.5))
        assign(self, notes=(rounding_note(self, *before),))

    @property
    def _discrete(self) -> bool:
        # SciPy's newer classes have both `pdf` and `pmf`.
        if not hasattr(self.distribution, "pdf") or not hasattr(self.distribution, "pmf"):
            return hasattr(self.distribution, "pmf")
        return any(kind.__name__ == "DiscreteDistribution" for kind in type(self.distribution).__mro__)

    def _weights(self) -> Floats:
        above = getattr(self.distribution, "sf", None) or self.distribution.ccdf
        reach = 16
        # Where SciPy takes the tail as 1 − cdf, it stalls at rounding noise instead of reaching the cut.
        while (tail := above(reach)) > TAIL_MASS / 10 and not (tail < 1e-13 and above(2 * reach) >= tail):
            if reach > MAX_DEMAND:
                raise too_wide()
            reach *= 2
        values = np.arange(reach + 1)
        if not self._discrete:
            return np.asarray(-np.diff(above(values + 0.5), prepend=1.0)).clip(min=0)
        weights: Floats = self.distribution.pmf(values)
        # SciPy's own rounding grows with the mean: its Poisson(1.5e6) sums to 1 + 1.4e-9.
        if self.distribution.cdf(-1e-9) > 1e-9 or abs(weights.sum() - 1) > 1e-9 + 1e-14 * reach:
            raise InputError(
                "demand", "this distribution takes negative or fractional values; use one on 0, 1, 2, …"
            )
        return weights

    def to_dict(self) -> dict[str, Any]:
        values = np.flatnonzero(self.pmf)
        return Table(values.tolist(), self.pmf[values].tolist()).to_dict()

"""A service target, in place of a backorder cost or beside it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analytic.numerics.curves import Curve
from analytic.numerics.mass import Mass
from supplymodel.checks.errors import InputError
from supplymodel.checks.fields import service_share
from supplymodel.results.measures import Measures

_ROUNDING = 1e-12


@dataclass(frozen=True)
class ServiceTarget:
    """`measure`, which is "fill_rate" or "no_shortage_share", must be at least `share`."""

    measure: str
    share: float

    @staticmethod
    def of(fill_rate: float | None, no_shortage_share: float | None) -> ServiceTarget | None:
        if fill_rate is not None and no_shortage_share is not None:
            raise InputError("fill_rate", "give either this or no_shortage_share, and not both")
        for measure, given in ("fill_rate", fill_rate), ("no_shortage_share", no_shortage_share):
            if given is not None:
                return ServiceTarget(measure, service_share(measure, given))
        return None

    def __str__(self) -> str:
        percent = f"at least {100 * self.share:.10g}%"
        if self.measure == "fill_rate":
            return f"a fill rate of {percent}"
        return f"no backorder in {percent} of periods"

    @property
    def allowed(self) -> float:
        """The most that may go unserved."""
        return 1 - self.share + _ROUNDING / 4

    def is_reached(self, measures: Measures[float]) -> bool:
        """At every store."""
        shares = (getattr(each, self.measure) for each in measures.stores or [measures])
        return bool(min(shares) >= self.share - _ROUNDING / 2)

    def excess(self, before: Mass, after: Mass, mean_demand: float) -> Curve:
        """y ↦ the share unserved, less the share allowed. Either is the difference of two mean backlogs.

        Stage 1's level is y − `before` just before a period's demand, and y − `after` at its end.
        """
        if self.measure == "fill_rate":
            kinks = Mass.mixture([(1 / mean_demand, after), (-1 / mean_demand, before)])
        else:
            kinks = Mass.mixture([(1, after), (-1, Mass(after.start - 1, after.weights))])
        return Curve(self.share - 1 - _ROUNDING, 0.0, kinks)

    def least_level(self, before: Mass, after: Mass, mean_demand: float) -> int:
        """The lowest y that reaches the target."""
        excess = self.excess(before, after, mean_demand)
        return excess.kinks.start + int(np.argmax(excess.at(excess.kinks.values) <= 0))

    def backorder_cost(self, holding_cost: float) -> float:
        """The newsvendor's cost for such a share, which is a good guide for a first guess."""
        return holding_cost * self.share / (1 - self.share)

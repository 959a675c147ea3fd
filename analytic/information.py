"""How much of the demand each stage has ordered for, under any calendar."""

from typing import overload

import numpy as np

from serialchain.demand import Ints
from serialchain.scenario import Scenario


class Information:
    """e_j(t) and τ_j(t). Stages are indexed from 0, and calendars extend back before period 0."""

    def __init__(self, scenario: Scenario) -> None:
        self._policy = scenario.require_policy()
        self._waited = []
        for interval, days in zip(scenario.calendar.interval, scenario.calendar.order_days, strict=True):
            epochs, today = np.array([days[-1] - interval, *days]), np.arange(interval)
            self._waited.append(today - epochs[epochs.searchsorted(today, side="right") - 1])

    def last_epoch(self, index: int, periods: Ints) -> Ints:
        """e_j(t): the stage's last order epoch at or before t."""
        waited = self._waited[index]
        return np.asarray(periods - waited[periods % len(waited)])

    @overload
    def known_until(self, index: int, period: int) -> int: ...

    @overload
    def known_until(self, index: int, period: Ints) -> Ints: ...

    def known_until(self, index: int, period: int | Ints) -> int | Ints:
        """τ_j(t): after ordering in period t, the stage has ordered for all demand before this period."""
        known = self.last_epoch(index, np.asarray(period))
        while index > 0 and not self._policy.sees_echelon(index):
            index -= 1
            known = self.last_epoch(index, known)
        return known if known.ndim else int(known)

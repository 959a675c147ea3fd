"""Time limits."""

import math
import time

from supplymodel.checks.fields import seconds
from supplymodel.results.base import Progress, no_progress

_CLOSE_ENOUGH = 0.003


class Clock:
    """A time limit, which also tells a progress callback how much of it is used."""

    def __init__(self, seconds: float, progress: Progress = no_progress, *, is_shared: bool = False) -> None:
        self._seconds, self._progress, self._is_shared = seconds, progress, is_shared
        self._end = time.monotonic() + seconds

    @property
    def remaining(self) -> float:
        return max(0.0, self._end - time.monotonic())

    @property
    def expired(self) -> bool:
        self._report()
        return self.remaining == 0

    def ends_search(self, gap: float) -> bool:
        """Whether to stop at this relative gap. With others waiting, a near proof gives way early."""
        return self.expired or (
            self._is_shared and gap < _CLOSE_ENOUGH and self.remaining < 0.7 * self._seconds
        )

    def _report(self) -> None:
        if 0 < self._seconds < math.inf:
            self._progress(self._seconds - self.remaining, self._seconds)

    def less(self, seconds: float) -> "Clock":
        """A clock that ends so much earlier."""
        return Clock(max(0.0, self.remaining - seconds), lambda done, total: self._report())

    def share(self, fraction: float) -> "Clock":
        """A clock for that fraction of the time that is left."""
        return Clock(self.remaining * fraction, lambda done, total: self._report(), is_shared=fraction < 1)


def search_clock(time_limit: float, progress: Progress) -> Clock:
    """The limit, less a margin for the last step and the final evaluation."""
    limit = seconds(time_limit)
    return Clock(max(0.9 * limit - 1, 0.6 * limit), progress)

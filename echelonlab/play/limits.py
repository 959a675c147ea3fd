"""The stated limits of a game, and how a request is refused."""

import time
from collections import OrderedDict
from collections.abc import Callable
from http import HTTPStatus

from supplymodel.checks.errors import EchelonlabError

MAX_PLAYERS = 200
MAX_PERIODS = 200
MAX_NAME = 24
MAX_BODY_BYTES = 2_000
MAX_CONNECTIONS = 2_000
BODY_SECONDS = 5.0
KEY_RATE = (300, 30.0)
"""The requests that one key may make at once, and then in each second."""
ADDRESS_RATE = (3_000, 50.0)
"""The same for one address, counting only requests without a key. A whole class may share the address."""
_REMEMBERED_CALLERS = 10_000


class RefusedError(EchelonlabError):
    """A request is not carried out. The message is for the person at the screen."""

    def __init__(self, message: str, status: HTTPStatus = HTTPStatus.CONFLICT) -> None:
        super().__init__(message)
        self.status = status


class RateLimit:
    """A bucket of `burst` tokens for each caller, which refills at `per_second`."""

    def __init__(self, burst: int, per_second: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._burst, self._per_second, self._clock = burst, per_second, clock
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def spend(self, caller: str) -> None:
        now = self._clock()
        tokens, then = self._buckets.pop(caller, (self._burst, now))
        tokens = min(self._burst, tokens + (now - then) * self._per_second)
        self._buckets[caller] = (tokens - 1 if tokens >= 1 else tokens, now)
        if len(self._buckets) > _REMEMBERED_CALLERS:
            self._buckets.popitem(last=False)
        if tokens < 1:
            raise RefusedError("Too many requests. Wait a moment.", HTTPStatus.TOO_MANY_REQUESTS)

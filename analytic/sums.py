"""D(n), the total demand of n periods."""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np

from analytic.mass import Mass
from serialchain.demand import Floats, Ints

_CACHED_VALUES = 4_000_000
_FEWEST_ENTRIES = 4
"""Whatever their size. With fewer, halving a long span of periods would redo its parts again and again."""


class _Sized(Protocol):
    @property
    def weights(self) -> Floats: ...


Stored = TypeVar("Stored", bound=_Sized)


class GridCache(Generic[Stored]):
    """Keeps the latest grids, up to a total size, so that long searches stay within memory."""

    def __init__(self) -> None:
        self._entries: dict[Hashable, Stored] = {}
        self._size = 0

    def get(self, key: Hashable) -> Stored | None:
        entry = self._entries.pop(key, None)
        if entry is not None:
            self._entries[key] = entry
        return entry

    def put(self, key: Hashable, entry: Stored) -> Stored:
        while self._size > _CACHED_VALUES and len(self._entries) > _FEWEST_ENTRIES:
            self._size -= self._weigh(self._entries.pop(next(iter(self._entries))))
        self._entries[key] = entry
        self._size += self._weigh(entry)
        return entry

    @staticmethod
    def _weigh(entry: Stored) -> int:
        # A slice keeps its whole array alive, and small arrays are mostly overhead.
        base = entry.weights.base
        return (entry.weights if base is None else base).size + 60


class DemandSums:
    """The distributions of demand over several periods, from that of one."""

    def __init__(self, pmf: Floats) -> None:
        lowest = int(np.argmax(pmf > 1e-30))
        self._one = Mass(lowest, pmf[lowest:])
        self._cache = GridCache[Mass]()
        self._chance_of_any = float(pmf[1:].sum())
        self._pmf = pmf
        self.mean = self._one.mean

    def over(self, periods: int) -> Mass:
        """D(periods)."""
        if periods <= 1:
            return self._one if periods else Mass.point(0)
        if (known := self._cache.get(periods)) is not None:
            return known
        part = 1 if self._cache.get(periods - 1) else periods // 2
        total = self.over(part) + self.over(periods - part)
        return self._cache.put(periods, Mass(total.start, total.weights / total.weights.sum()))

    def over_any(self, first: int, step: int, count: int) -> Mass:
        """D(n) for an n drawn evenly from first, first + step, …, `count` values in all."""
        if count == 1:
            return self.over(first)
        if (known := self._cache.get((first, step, count))) is not None:
            return known
        if first:
            mixed = self.over(first) + self.over_any(0, step, count)
        else:
            half = 1 if count % 2 else count // 2
            early, late = self.over_any(0, step, half), self.over_any(half * step, step, count - half)
            mixed = Mass.mixture([(half / count, early), (1 - half / count, late)])
        return self._cache.put((first, step, count), mixed)

    def chance_of_any(self, periods: Ints) -> Floats:
        """P(D(periods) > 0)."""
        if self._chance_of_any >= 1:
            return (periods > 0).astype(np.float64)
        return np.asarray(-np.expm1(periods * math.log1p(-self._chance_of_any)))

    def mean_up_to(self, quantity: Ints) -> Floats:
        """E[min(D(1), quantity)]."""
        return np.asarray(self._partial_means[np.clip(quantity, 0, len(self._partial_means) - 1)])

    @cached_property
    def _partial_means(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(np.cumsum(self._pmf[:0:-1])[::-1])])

"""The states of a whole chain, numbered.

A state lists the stock up to each *place*, counted from the customer: backorders are negative, and each
place adds what lies at it. A stage has one place for its stock on hand after this period's delivery, and one
for each later delivery. With backorders only the sum at stage 1 matters, so that stage has one place in all.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from supplymodel.arrays import Ints

MAX_PLACES = 32
MAX_LEVELS = 200_000


def places_by_stage(lead_times: Sequence[int], loses_sales: bool) -> list[int]:
    return [max(1, lead_time) if index or loses_sales else 1 for index, lead_time in enumerate(lead_times)]


@dataclass(frozen=True)
class StateSpace:
    """Every list 0 ≤ z_0 ≤ z_1 ≤ … with z_k ≤ `tops[k]`, numbered with z_0 running fastest."""

    tops: tuple[int, ...]

    @classmethod
    def of(cls, places: Sequence[int], floor: int, ceilings: Sequence[int]) -> StateSpace:
        """Levels count from the floor, and all places of a stage share its ceiling."""
        return cls(
            tuple(top - floor for top, count in zip(ceilings, places, strict=True) for _ in range(count))
        )

    @cached_property
    def size(self) -> float:
        """The number of states, or infinity past the limits. Ask before using anything else."""
        if len(self.tops) > MAX_PLACES or self.tops[-1] >= MAX_LEVELS:
            return math.inf
        return max(float(lists[-1]) for lists in self._running_counts())

    def _running_counts(self) -> Iterator[np.ndarray]:
        lists = np.ones(self.tops[-1] + 1)
        for top in self.tops:
            lists[top + 1 :] = 0
            lists = lists.cumsum()
            yield lists.copy()

    @cached_property
    def offsets(self) -> Ints:
        """A state's number is the sum of `offsets[k, z_k]`: the lists z_0, …, z_k that end below z_k."""
        table = np.zeros((len(self.tops), self.tops[-1] + 2), dtype=np.int64)
        for row, lists in zip(table, self._running_counts(), strict=True):
            row[1:] = lists
        return table

    def numbers(self, columns: Sequence[np.ndarray]) -> Ints:
        """The number of each state, from its z_0, z_1, … in turn."""
        return np.asarray(sum(row[column] for row, column in zip(self.offsets, columns, strict=True)))

    def columns(self) -> list[np.ndarray]:
        """z_0, z_1, … of all states, in order."""
        kind = np.int16 if self.tops[-1] < 2**15 - 1 else np.int32
        columns: list[np.ndarray] = []
        values = np.array(self.tops[-1:])
        for top, offsets in zip(self.tops[::-1], self.offsets[::-1], strict=True):
            counts = np.minimum(values, top) + 1
            values = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
            columns.insert(0, values.astype(kind).repeat(np.diff(offsets)[values]))
        return columns

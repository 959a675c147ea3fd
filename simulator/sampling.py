"""Random numbers, drawn outside the engines so that both get the same ones."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from serialchain.demand import Demand, Floats, Ints
from serialchain.fields import whole

_GUIDE_BITS = 14


def chosen_seed(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else whole("seed", seed, least=0, most=2**128)


class Purpose(IntEnum):
    DEMAND = 0
    DELAY = 1
    DISRUPTION = 2
    WARM_UP = 3


@dataclass(frozen=True)
class Streams:
    """The independent streams of one replication: one for each purpose and stage."""

    seed: int
    replication: tuple[int, int] = (0, 0)

    def bits(self, purpose: Purpose, stage: int = 0) -> np.random.PCG64:
        key = (*self.replication, int(purpose), stage)
        return np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=key))

    def uniforms(self, purpose: Purpose, stage: int = 0) -> Iterator[float]:
        generator = np.random.Generator(self.bits(purpose, stage))
        while True:
            yield from generator.random(256).tolist()


class Sampler:
    """Inverts the distribution function, with a guide table on the leading bits of each draw.

    One 64-bit draw makes one value, so the values do not depend on how a run is cut into chunks.
    """

    def __init__(self, pmf: Floats) -> None:
        # Small draws give large values: summing from the tail keeps its tiny chances accurate.
        self._values = np.flatnonzero(pmf)[::-1]
        tails = np.cumsum(pmf[self._values])[:-1]
        self._edges = np.minimum(tails * 2.0**64, np.nextafter(2.0**64, 0)).astype(np.uint64)
        cell = 1 << (64 - _GUIDE_BITS)
        starts = np.arange(1 << _GUIDE_BITS, dtype=np.uint64) * np.uint64(cell)
        first, last = self._invert(starts), self._invert(starts + np.uint64(cell - 1))
        self._guide = np.where(first == last, first, -1)

    def _invert(self, draws: np.ndarray) -> Ints:
        return self._values[np.searchsorted(self._edges, draws, side="right")]

    def draw(self, bits: np.random.PCG64, count: int) -> Ints:
        draws = bits.random_raw(count)
        values: Ints = self._guide.take((draws >> np.uint64(64 - _GUIDE_BITS)).view(np.int64), mode="clip")
        undecided = np.flatnonzero(values < 0)
        values[undecided] = self._invert(draws[undecided])
        return values


def sampled_demand(demand: Demand, periods: int, seed: int) -> Ints:
    """The demand that a trace with this seed meets."""
    return Sampler(demand.pmf).draw(Streams(seed).bits(Purpose.DEMAND), periods)

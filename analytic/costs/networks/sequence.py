"""What stands ahead of an order, when the orders of one period are queued in a random sequence.

Give each order a place that is uniform on (0, 1). At place q, each of n rivals is ahead with chance q, apart
from the others. The transform of their sum is then a polynomial of degree n in q, and Gauss–Legendre
quadrature with n/2 + 1 nodes integrates it exactly.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.numerics.mass import Mass, require_grid
from supplymodel.arrays import Floats


class Rivals(NamedTuple):
    """So `many` stages, each of which adds `ahead` or `behind` to a rival's sum. `behind` is the less."""

    many: int
    behind: Mass
    ahead: Mass


@lru_cache(maxsize=64)
def _places(count: int) -> list[tuple[float, float]]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return list(zip(((nodes + 1) / 2).tolist(), (weights / 2).tolist(), strict=True))


def sums_ahead(groups: Sequence[Rivals]) -> list[Mass]:
    """For one stage of each group, the distribution of what all the others add."""
    if (stages := sum(group.many for group in groups)) == 1:
        return [Mass.point(0)]
    least = Mass.total((group.many, group.behind) for group in groups)
    most = Mass.total((group.many, group.ahead) for group in groups)
    lowest = least.start - max(group.behind.stop - 1 for group in groups)
    width = most.stop - min(group.ahead.start for group in groups) - lowest
    size = min(odd << (-(-width // odd) - 1).bit_length() for odd in (1, 3, 5))  # quick to transform
    require_grid(size * len(groups) // 2)

    def transforms(masses: Iterable[Mass]) -> NDArray[np.complex128]:
        return np.fft.rfft([np.bincount(mass.values % size, mass.weights, size) for mass in masses])

    behind = transforms(group.behind for group in groups)
    gain, total = transforms(group.ahead for group in groups) - behind, np.zeros_like(behind)
    for place, weight in _places((stages + 1) // 2):
        # Products from both ends leave one out without a division, which lumpy demand would not allow.
        each, others, running = behind + place * gain, np.empty_like(behind), np.full_like(behind[0], weight)
        for row, group in enumerate(groups):
            if group.many > 1:
                fellows = _power(each[row], group.many - 1)
                each[row] *= fellows
                others[row] = running * fellows
            else:
                others[row] = running
            running *= each[row]
        running[:] = 1
        for row in reversed(range(len(groups))):
            total[row] += others[row] * running
            running *= each[row]
    chances = np.roll(np.fft.irfft(total, size), -lowest, axis=1)
    return [_without_noise(lowest, row[:width]) for row in chances]


def _power(base: NDArray[np.complex128], exponent: int) -> NDArray[np.complex128]:
    """By squaring, which is several times as quick as NumPy's logarithms."""
    result = base.copy()
    for digit in f"{exponent:b}"[1:]:
        result *= result
        if digit == "1":
            result *= base
    return result


def _without_noise(start: int, chances: Floats) -> Mass:
    """Rounding shows in the values below zero, and is about as large above it."""
    places = np.flatnonzero(chances > max(-2 * chances.min(), 4e-16 * chances.max()))
    return Mass.of(start + places, chances[places] / chances[places].sum())

"""A linear filter, as a ratio of two polynomials in z⁻¹, the delay by one period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from supplymodel.arrays import Floats

Complexes = NDArray[np.complex128]

ONE, DELAY = Polynomial([1.0]), Polynomial([0.0, 1.0])
CHANGE = ONE - DELAY


@dataclass(frozen=True)
class Filter:
    numerator: Polynomial
    denominator: Polynomial

    def apply(self, signal: Floats) -> Floats:
        """The output for a signal that was zero before its first value."""
        from scipy.signal import lfilter  # slow to load

        return np.asarray(lfilter(self.numerator.coef, self.denominator.coef, signal))

    def at(self, frequencies: Floats) -> Complexes:
        """The factor on a wave's amplitude and phase, for frequencies in cycles a period."""
        from scipy.signal import freqz

        return np.asarray(freqz(self.numerator.coef, self.denominator.coef, worN=frequencies, fs=1)[1])

    @cached_property
    def pole_radius(self) -> float:
        """The factor by which the slowest part of a disturbance changes each period."""
        return float(np.abs(np.roots(self.denominator.coef)).max(initial=0))


def smoother(share: float) -> Filter:
    """Exponential smoothing. With a share of 0 the forecast never moves, so there is no pole."""
    return Filter(share * ONE, ONE - (1 - share) * DELAY if share else ONE)

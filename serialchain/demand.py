"""Demand in one period: whole-numbered, and independent between periods."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from serialchain.errors import InputError, LimitError
from serialchain.fields import assign, number, probability_table, wholes
from serialchain.limits import MAX_DEMAND, MIN_MEAN_DEMAND

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

TAIL_MASS = 1e-16
"""An unbounded demand is cut where this share of the chance of any demand is left."""


class Demand(ABC):
    """A distribution on 0, 1, 2, … with a positive mean."""

    bounded = False
    notes: tuple[str, ...] = ()

    if TYPE_CHECKING:

        @property
        def mean(self) -> float: ...

        @property
        def variance(self) -> float: ...

    @cached_property
    def pmf(self) -> Floats:
        """P(D = 0), P(D = 1), …, up to the largest value that is kept."""
        weights = np.trim_zeros(self._weights(), "b")
        if not self.bounded:
            tail = np.cumsum(weights[:0:-1])[::-1]
            weights = weights[: 1 + np.count_nonzero(tail > TAIL_MASS * tail[0])]
        if len(weights) > MAX_DEMAND + 1:
            raise too_wide()
        pmf: Floats = weights / weights.sum()
        pmf.flags.writeable = False
        return pmf

    @cached_property
    def pack_size(self) -> int:
        """The largest number that divides every possible demand."""
        return int(np.gcd.reduce(np.flatnonzero(self.pmf)))

    def same_as(self, other: Demand) -> bool:
        """Whether both are one distribution, however each was described."""
        return len(self.pmf) == len(other.pmf) and np.allclose(self.pmf, other.pmf, rtol=1e-9, atol=0)

    @abstractmethod
    def _weights(self) -> Floats:
        """Numbers in proportion to P(D = 0), P(D = 1), …, reaching well into the tail."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The `[demand]` block of a scenario file."""


def given_demand(demand: Sequence[int]) -> Ints:
    return np.array(wholes("demand", demand, least=0, most=MAX_DEMAND), dtype=np.int64)


def too_wide() -> LimitError:
    return LimitError(
        "demand", f"can exceed {MAX_DEMAND:,} units in a period; count in larger units, such as cases"
    )


def _checked_mean(mean: object) -> float:
    checked = number("mean", mean, least=MIN_MEAN_DEMAND, most=1e300)
    if checked > MAX_DEMAND:
        raise LimitError("mean", f"must be at most {MAX_DEMAND:,}; count in larger units, such as cases")
    return checked


def _reach(mean: float, variance: float) -> int:
    """A value well past the cut, for a tail that falls geometrically on the scale variance/mean."""
    reach = mean + 10 * math.sqrt(variance) + 45 * variance / mean
    if reach > 2 * MAX_DEMAND:
        raise too_wide()
    return math.ceil(reach)


def _from_ratios(ratio: Callable[[Floats], Floats], reach: int) -> Floats:
    """Weights from ratio(n) = P(n)/P(n−1), multiplied outward from the mode so that none overflows."""
    ratios = ratio(np.arange(1.0, reach + 1))
    mode = np.count_nonzero(ratios > 1)
    below = np.cumprod(1 / ratios[:mode][::-1])[::-1]
    return np.concatenate([below, [1.0], np.cumprod(ratios[mode:])])


@dataclass(frozen=True)
class Poisson(Demand):
    """Poisson demand with the given mean."""

    mean: float

    def __post_init__(self) -> None:
        assign(self, mean=_checked_mean(self.mean))

    @property
    def variance(self) -> float:
        return self.mean

    def _weights(self) -> Floats:
        return _from_ratios(lambda n: self.mean / n, _reach(self.mean, self.mean))

    def to_dict(self) -> dict[str, Any]:
        return {"type": "poisson", "mean": self.mean}


@dataclass(frozen=True)
class NegativeBinomial(Demand):
    """Negative binomial demand with the given mean, and a variance above it."""

    mean: float
    variance: float

    def __post_init__(self) -> None:
        assign(self, mean=_checked_mean(self.mean), variance=number("variance", self.variance))
        if self.variance <= self.mean:
            raise InputError(
                "variance", f"must be above the mean, {self.mean:g}; for less, use Poisson demand or a table"
            )

    def _weights(self) -> Floats:
        failure = 1 - self.mean / self.variance
        first = self.mean**2 / self.variance
        return _from_ratios(lambda n: (first + (n - 1) * failure) / n, _reach(self.mean, self.variance))

    def to_dict(self) -> dict[str, Any]:
        return {"type": "negative-binomial", "mean": self.mean, "variance": self.variance}


@dataclass(frozen=True)
class StutteringPoisson(Demand):
    """Poisson(`rate`) customers, each of whom wants x ≥ 1 units with chance (1 − α)^(x−1)·α."""

    rate: float
    alpha: float

    def __post_init__(self) -> None:
        assign(
            self,
            rate=number("rate", self.rate, least=MIN_MEAN_DEMAND, most=MAX_DEMAND),
            alpha=number("alpha", self.alpha, least=1e-9, most=1),
        )

    @classmethod
    def from_moments(cls, mean: float, scv: float) -> StutteringPoisson:
        """From the mean and the squared coefficient of variation, variance/mean²."""
        mean = _checked_mean(mean)
        dispersion = number("scv", scv) * mean
        if dispersion < 1 - 1e-12:
            raise InputError("scv", f"must be at least 1/mean = {1 / mean:.6g}; for less, use a table")
        alpha = min(1.0, 2 / (1 + dispersion))
        return cls(mean * alpha, alpha)

    @property
    def mean(self) -> float:
        return self.rate / self.alpha

    @property
    def variance(self) -> float:
        return self.rate * (2 - self.alpha) / self.alpha**2

    def _weights(self) -> Floats:
        # Panjer: n·P(n) = rate·α·Σ x·q^(x−1)·P(n−x). Two running sums give it without a subtraction.
        weights = np.zeros(_reach(self.mean, self.variance) + 1)
        more, scale = 1 - self.alpha, self.rate * self.alpha
        weights[0] = last = 1.0
        plain = sized = 0.0
        first_alive = 0
        for n in range(1, len(weights)):
            plain, sized = last + more * plain, last + more * (sized + plain)
            weights[n] = last = scale * sized / n
            if last > 1e200:
                weights[first_alive : n + 1] /= last
                first_alive += int(np.argmax(weights[first_alive : n + 1] > 0))
                plain, sized, last = plain / last, sized / last, 1.0
        return weights

    def to_dict(self) -> dict[str, Any]:
        return {"type": "stuttering-poisson", "rate": self.rate, "alpha": self.alpha}


class Tabulated(Demand):
    """Demand whose moments are read off its probabilities."""

    bounded = True

    @cached_property
    def mean(self) -> float:
        return float(self.pmf @ np.arange(len(self.pmf)))

    @cached_property
    def variance(self) -> float:
        return float(self.pmf @ (np.arange(len(self.pmf)) - self.mean) ** 2)

    def _require_some_demand(self, field: str) -> None:
        if self.mean < MIN_MEAN_DEMAND:
            raise InputError(field, "demand is always zero; a chain needs some demand above zero")


@dataclass(frozen=True)
class Table(Tabulated):
    """Demand that takes each of `values` with the matching probability."""

    values: Sequence[int]
    probabilities: Sequence[float]

    def __post_init__(self) -> None:
        values, probabilities = probability_table(self.values, self.probabilities, most=MAX_DEMAND)
        assign(self, values=values, probabilities=probabilities)
        self._require_some_demand("values")

    def _weights(self) -> Floats:
        return np.bincount(self.values, self.probabilities).astype(np.float64)

    def to_dict(self) -> dict[str, Any]:
        return {"type": "table", "values": list(self.values), "probabilities": list(self.probabilities)}

"""Tests for a cycle, a trend and autocorrelation in a history, which independent, like periods do not have.

The tests run on ranks, so that one large sale neither raises an alarm nor hides one. Each takes the
`periods` in which the `sample` was seen, since a holiday leaves a hole among them.
"""

import math

import numpy as np

from supplymodel.arrays import Floats, Ints

LEVEL = 0.01
"""Of each of the three. The tests are asymptotic, so short series pass it somewhat more often."""
FEWEST_TO_TEST = 8
FEWEST_SALES = 5
FEWEST_ROUNDS = 3
MOST_LAGS = 13


def is_testable(sample: Ints) -> bool:
    return len(sample) >= FEWEST_TO_TEST and int(np.count_nonzero(sample)) >= FEWEST_SALES


def cycle_in(sample: Ints, periods: Ints, week: int | None) -> int | None:
    """The length of a cycle, by Kruskal and Wallis's test: the week if that is known, or any up to 13."""
    lengths = [week] if week else range(2, MOST_LAGS + 1)
    lengths = [length for length in lengths if 1 < length <= len(sample) / FEWEST_ROUNDS]
    if not is_testable(sample) or sample.min() == sample.max():
        return None
    ranks, found = _centred_ranks(sample), {}
    for length in lengths:
        phase = periods % length
        between = np.sum(np.bincount(phase, ranks) ** 2 / np.bincount(phase).clip(min=1))
        statistic = float((len(sample) - 1) * between / (ranks @ ranks))
        if _chi_square_tail(length - 1, statistic) < LEVEL / len(lengths):
            # A multiple of the true length explains as much, so each further phase must earn its place.
            found[length] = statistic - 3 * length
    return max(found, key=found.__getitem__, default=None)


def dependence_warnings(sample: Ints, periods: Ints, cycle: int) -> tuple[str, ...]:
    """About what is left when each phase of the `cycle` has a distribution of its own."""
    phase, ranks, spread = periods % cycle, np.zeros(len(sample)), np.zeros(len(sample))
    time, rounds = np.zeros(len(sample)), np.ones(len(sample))
    for each in np.unique(phase):
        own = phase == each
        ranks[own], time[own] = _centred_ranks(sample[own]), periods[own] - periods[own].mean()
        spread[own], rounds[own] = np.mean(ranks[own] ** 2), own.sum()
    if not is_testable(sample) or not ranks.any():
        return ()
    # Under independence, the ranks of one phase have this covariance, as they sum to zero.
    covariance = -spread / (rounds - 1).clip(min=1)
    trend = _trend(sample, float(ranks @ time) / math.sqrt((spread - covariance) @ time**2))
    laid_out = np.zeros((3, periods[-1] + 1))
    laid_out[:, periods] = ranks, spread, covariance
    return tuple(filter(None, [trend, _autocorrelation(laid_out, len(sample), cycle)]))


def _centred_ranks(sample: Ints) -> Floats:
    """Ranks with ties averaged, less their mean."""
    _, which, counts = np.unique(sample, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2)[which] - len(sample) / 2)


def _chi_square_tail(freedom: int, statistic: float) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(freedom, statistic))


def _trend(sample: Ints, z: float) -> str:
    """Spearman's test against time."""
    if _chi_square_tail(1, z**2) >= LEVEL:
        return ""
    early, late = sample[: len(sample) // 2].mean(), sample[len(sample) // 2 :].mean()
    return (
        f"Demand has a trend {'up' if z > 0 else 'down'}: its mean is {early:.5g} in the first "
        f"half and {late:.5g} in the second. The model assumes a steady mean; fit recent periods only."
    )


def _autocorrelation(laid_out: Floats, count: int, cycle: int) -> str:
    """A test of lag 1, and Ljung and Box's of the lags that a season may have, at half the level each."""
    ranks, spread, covariance = laid_out
    sums, z = {}, {}
    for lag in range(1, min(MOST_LAGS, count // 3) + 1):
        # Between two phases the variance is Spearman's, and within one it is Ljung and Box's.
        own = spread - covariance if lag % cycle else spread * count / (count + 2)
        if variance := own[lag:] @ spread[:-lag]:
            sums[lag] = ranks[lag:] @ ranks[:-lag]
            expected = 0 if lag % cycle else covariance[lag:] @ (spread[:-lag] > 0)
            z[lag] = float(sums[lag] - expected) ** 2 / variance
    if not z or min(_chi_square_tail(1, z.get(1, 0)), _chi_square_tail(len(z), sum(z.values()))) >= LEVEL / 2:
        return ""
    worst = max(sums, key=lambda lag: abs(sums[lag]))
    return (
        f"Demand has autocorrelation: {sums[worst] / (ranks @ ranks):+.2f} at lag {worst}. The model assumes "
        "independent periods, so its costs and levels may be off; check a policy with a backtest."
    )

"""Warnings that a history breaks the model's assumption of independent, like periods.

The tests run on ranks, so that one large sale neither raises an alarm nor hides one.
"""

import math

import numpy as np

from serialchain.demand import Floats, Ints

LEVEL = 0.01
"""Of each of the two warnings. The tests are asymptotic, so short series pass it somewhat more often."""
FEWEST_TO_TEST = 8
FEWEST_TO_TRUST = 24
FEWEST_SALES = 5
MOST_LAGS = 13


def history_warnings(sample: Ints) -> tuple[str, ...]:
    count, sales = len(sample), np.count_nonzero(sample)
    testable = count >= FEWEST_TO_TEST and sales >= FEWEST_SALES
    found = []
    if count < FEWEST_TO_TRUST or not testable:
        found.append(
            f"Only {count} periods, {sales} of them with demand: too few to trust any fit"
            + ("." if testable else ", or to test for trend and autocorrelation.")
        )
    if testable and sample.min() < sample.max():
        ranks = _centred_ranks(sample)
        found += [_trend(sample, ranks), _autocorrelation(ranks)]
    return tuple(filter(None, found))


def _centred_ranks(sample: Ints) -> Floats:
    """Ranks with ties averaged, scaled to mean 0 and length 1."""
    _, which, counts = np.unique(sample, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[which] - len(sample) / 2
    return np.asarray(ranks / np.linalg.norm(ranks))


def _two_sided(z: float) -> float:
    return math.erfc(abs(z) / math.sqrt(2))


def _trend(sample: Ints, ranks: Floats) -> str:
    """Spearman's test against time."""
    count = len(sample)
    correlation = float(ranks @ _centred_ranks(np.arange(count)))
    if _two_sided(correlation * math.sqrt(count - 1)) >= LEVEL:
        return ""
    early, late = sample[: count // 2].mean(), sample[count // 2 :].mean()
    return (
        f"Demand has a trend {'up' if correlation > 0 else 'down'}: its mean is {early:.5g} in the first "
        f"half and {late:.5g} in the second. The model assumes a steady mean; fit recent periods only."
    )


def _autocorrelation(ranks: Floats) -> str:
    """A test of lag 1, and Ljung and Box's of the lags that a season may have, at half the level each."""
    from scipy.special import chdtrc

    count = len(ranks)
    lags = np.arange(1, min(MOST_LAGS, count // 3) + 1)
    correlations = np.array([ranks[lag:] @ ranks[:-lag] for lag in lags])
    # Under independence a sample autocorrelation has mean −(n − lag)/(n(n − 1)), not 0.
    centred = correlations + (count - lags) / (count * (count - 1))
    z = centred * np.sqrt(count * (count + 2) / (count - lags))
    if min(_two_sided(z[0]), chdtrc(len(lags), z @ z)) >= LEVEL / 2:
        return ""
    worst = int(np.argmax(np.abs(correlations)))
    return (
        f"Demand has autocorrelation: {correlations[worst]:+.2f} at lag {lags[worst]}. The model assumes "
        "independent periods, so its costs and levels may be off; check a policy with a backtest."
    )

"""The four kinds of distribution, each fitted by its moments and scored on periods that it has not seen.

Likelihood cannot compare them: the empirical distribution always wins on the data that made it, and
gives a new value no chance at all. The ranked probability score is finite for every forecast.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from supplymodel.arrays import Floats, Ints
from supplymodel.checks.limits import MAX_DEMAND
from supplymodel.demand.distributions import Constant, Demand, NegativeBinomial, Poisson, StutteringPoisson
from supplymodel.demand.history import empirical

FOLDS = 10


def _poisson(sample: Ints) -> Demand:
    return Poisson(float(sample.mean()))


def _stuttering(sample: Ints) -> Demand:
    mean = float(sample.mean())
    return StutteringPoisson.from_moments(mean, float(sample.var(ddof=1)) / mean**2)


def _negative_binomial(sample: Ints) -> Demand:
    return NegativeBinomial(float(sample.mean()), float(sample.var(ddof=1)))


@dataclass(frozen=True)
class DemandFamily:
    name: str
    parameters: float
    _fitted: Callable[[Ints], Demand]

    def exists_for(self, sample: Ints) -> bool:
        return self.parameters != 2 or (
            len(sample) > 1 and bool(sample.var(ddof=1) > sample.mean() * (1 + 1e-9))
        )

    def fitted(self, sample: Ints) -> Demand:
        """The family's fit to the sample, or its nearest limit."""
        if not sample.any():
            return Constant(0)
        return (self._fitted if self.exists_for(sample) else _poisson)(sample)

    def held_out_scores(self, sample: Ints) -> Floats:
        folds = np.arange(len(sample)) % FOLDS
        scores = np.empty(len(sample))
        for fold in range(min(FOLDS, len(sample))):
            held = folds == fold
            scores[held] = ranked_probability_scores(self.fitted(sample[~held]).pmf, sample[held])
        return scores


DEMAND_FAMILIES = (
    DemandFamily("poisson", 1, _poisson),
    DemandFamily("stuttering-poisson", 2, _stuttering),
    DemandFamily("negative-binomial", 2, _negative_binomial),
    DemandFamily("empirical", MAX_DEMAND, empirical),
)


def ranked_probability_scores(pmf: Floats, outcomes: Ints) -> Floats:
    """Σ_k (F(k) − 1[x ≤ k])² for each outcome x."""
    cdf = np.cumsum(pmf)
    below = np.concatenate([[0.0], np.cumsum(2 * cdf - 1)])
    inside = np.minimum(outcomes, len(pmf))
    scores: Floats = np.sum((1 - cdf) ** 2) + below[inside] + (outcomes - inside)
    return scores.clip(min=0)

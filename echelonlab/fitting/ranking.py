"""The four candidate distributions, ranked by how well they predict periods that they have not seen.

Likelihood cannot compare them: the empirical distribution always wins on the data that made it, and
gives a new value no chance at all. The ranked probability score is finite for every forecast.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from serialchain.demand import Demand, Floats, Ints, NegativeBinomial, Poisson, StutteringPoisson, Table
from serialchain.errors import LimitError

FOLDS = 10
TIE_STANDARD_ERRORS = 2
DISPERSION_LEVEL = 0.05


@dataclass(frozen=True)
class Candidate:
    """One distribution. A lower `score` is better; it and `demand` are None if the fit does not exist.

    `behind` is the score minus the best score, and `standard_error` is that difference's.
    """

    name: str
    demand: Demand | None
    score: float | None
    behind: float | None
    standard_error: float | None
    remark: str


def _empirical(sample: Ints) -> Demand:
    values, counts = np.unique(sample, return_counts=True)
    return Table(values.tolist(), (counts / len(sample)).tolist())


def _poisson(sample: Ints) -> Demand:
    return Poisson(float(sample.mean()))


def _is_overdispersed(sample: Ints) -> bool:
    return len(sample) > 1 and bool(sample.var(ddof=1) > sample.mean() * (1 + 1e-9))


def _stuttering(sample: Ints) -> Demand:
    mean = float(sample.mean())
    return StutteringPoisson.from_moments(mean, float(sample.var(ddof=1)) / mean**2)


def _negative_binomial(sample: Ints) -> Demand:
    return NegativeBinomial(float(sample.mean()), float(sample.var(ddof=1)))


@dataclass(frozen=True)
class _Family:
    name: str
    parameters: float
    fitted: Callable[[Ints], Demand]

    def exists_for(self, sample: Ints) -> bool:
        return self.parameters != 2 or _is_overdispersed(sample)

    def forecast(self, sample: Ints) -> Floats:
        """The probabilities that the family gives after seeing the sample, or its nearest limit."""
        if not sample.any():
            return np.ones(1)
        return (self.fitted if self.exists_for(sample) else _poisson)(sample).pmf


_FAMILIES = (
    _Family("poisson", 1, _poisson),
    _Family("stuttering-poisson", 2, _stuttering),
    _Family("negative-binomial", 2, _negative_binomial),
    _Family("empirical", math.inf, _empirical),
)


def ranked_probability_scores(pmf: Floats, outcomes: Ints) -> Floats:
    """Σ_k (F(k) − 1[x ≤ k])² for each outcome x."""
    cdf = np.cumsum(pmf)
    below = np.concatenate([[0.0], np.cumsum(2 * cdf - 1)])
    inside = np.minimum(outcomes, len(pmf))
    scores: Floats = np.sum((1 - cdf) ** 2) + below[inside] + (outcomes - inside)
    return scores.clip(min=0)


def _held_out_scores(family: _Family, sample: Ints) -> Floats:
    folds = np.arange(len(sample)) % FOLDS
    scores = np.empty(len(sample))
    for fold in range(min(FOLDS, len(sample))):
        held = folds == fold
        scores[held] = ranked_probability_scores(family.forecast(sample[~held]), sample[held])
    return scores


def _poisson_objection(sample: Ints) -> str:
    """Fisher's dispersion test. The score heeds the tail little, and safety stock depends on it."""
    from scipy.special import chdtrc

    freedom = len(sample) - 1
    above = chdtrc(freedom, freedom * sample.var(ddof=1) / sample.mean())
    if min(above, 1 - above) >= DISPERSION_LEVEL / 2:
        return ""
    return f"ruled out: demand varies {'more' if above < 0.5 else 'less'} than Poisson allows"


def rank(sample: Ints) -> tuple[Candidate, ...]:
    """Best first: the fits that tie with the best score, simplest first, and then the rest by score."""
    fits, absent = {}, []
    for family in _FAMILIES:
        remark = "needs a variance above the mean"
        if family.exists_for(sample):
            try:
                demand = family.fitted(sample)
                _ = demand.pmf
                fits[family] = demand, _held_out_scores(family, sample)
                continue
            except LimitError:
                remark = "its tail passes the limit on demand; use a larger unit"
        absent.append(Candidate(family.name, None, None, None, None, remark))
    objections = {"poisson": _poisson_objection(sample)}
    best = min(
        (scores for family, (_, scores) in fits.items() if not objections.get(family.name)), key=np.mean
    )
    entries = []
    for family, (demand, scores) in fits.items():
        score, behind = float(scores.mean()), float((scores - best).mean())
        error = float((scores - best).std(ddof=1)) / math.sqrt(len(sample))
        objection = objections.get(family.name)
        tied = not objection and behind <= TIE_STANDARD_ERRORS * error + 1e-12
        remark = objection or ("best score" if scores is best else "ties with the best" if tied else "worse")
        key = (bool(objection), not tied, family.parameters if tied else 0, score)
        entries.append((key, Candidate(family.name, demand, score, behind, error, remark)))
    return (*(candidate for _, candidate in sorted(entries, key=lambda entry: entry[0])), *absent)

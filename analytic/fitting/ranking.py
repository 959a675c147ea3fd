"""The candidate fits, ranked by how well they predict periods that they have not seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytic.fitting.families import DEMAND_FAMILIES
from supplymodel.arrays import Floats, Ints
from supplymodel.checks.errors import LimitError
from supplymodel.demand.distributions import Demand
from supplymodel.demand.history import History
from supplymodel.demand.moving import Cycle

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


class _Scored(NamedTuple):
    """One family, fitted to each phase of a cycle, with its score in each period."""

    name: str
    phases: list[Demand]
    parameters: float
    scores: Floats
    objection: str


def rank(history: History, cycle: int | None) -> tuple[Candidate, ...]:
    """Best first. A `cycle` competes with the family that comes first when each phase is fitted apart."""
    sample = np.array(history.observations)
    fits, absent = _scored(sample, np.zeros(len(sample), np.int64))
    if cycle:
        best = _ordered(_scored(sample, history.periods % cycle)[0])[0][0]
        fits.append(best._replace(name="cycle", parameters=cycle * best.parameters))
    candidates = []
    for fit, behind, error, remark in _ordered(fits):
        demand = Cycle(fit.phases, history.day_names) if fit.name == "cycle" else fit.phases[0]
        candidates.append(Candidate(fit.name, demand, float(fit.scores.mean()), behind, error, remark))
    return (*candidates, *absent)


def _scored(sample: Ints, phase: Ints) -> tuple[list[_Scored], list[Candidate]]:
    """The families that can be fitted, and the others."""
    places = [np.flatnonzero(phase == each) for each in range(phase.max() + 1)]
    parts = [sample[own] for own in places]
    fits, absent = [], []
    for family in DEMAND_FAMILIES:
        remark = "needs a variance above the mean"
        if any(map(family.exists_for, parts)):
            try:
                phases, scores = [family.fitted(part) for part in parts], np.empty(len(sample))
                for own, demand in zip(places, phases, strict=True):
                    _ = demand.pmf
                    scores[own] = family.held_out_scores(sample[own])
                objection = _poisson_objection(parts) if family.name == "poisson" else ""
                fits.append(_Scored(family.name, phases, family.parameters, scores, objection))
                continue
            except LimitError:
                remark = "its tail passes the limit on demand; use a larger unit"
        absent.append(Candidate(family.name, None, None, None, None, remark))
    return fits, absent


def _poisson_objection(parts: Sequence[Ints]) -> str:
    """Fisher's dispersion test. The score heeds the tail little, and safety stock depends on it."""
    from scipy.special import chdtrc

    parts = [part for part in parts if part.any()]
    freedom = sum(len(part) - 1 for part in parts)
    above = chdtrc(freedom, sum(len(part) * part.var() / part.mean() for part in parts))
    if not freedom or min(above, 1 - above) >= DISPERSION_LEVEL / 2:
        return ""
    return f"ruled out: demand varies {'more' if above < 0.5 else 'less'} than Poisson allows"


def _ordered(fits: Sequence[_Scored]) -> list[tuple[_Scored, float, float, str]]:
    """The fits that tie with the best score, simplest first, and then the rest by score.

    Each comes with how far it is behind, that figure's standard error, and a verdict.
    """
    best = min((fit.scores for fit in fits if not fit.objection), key=np.mean)
    entries = []
    for fit in fits:
        behind = float((fit.scores - best).mean())
        error = float((fit.scores - best).std(ddof=1)) / math.sqrt(len(best))
        tied = not fit.objection and behind <= TIE_STANDARD_ERRORS * error + 1e-12
        verdict = "best score" if fit.scores is best else "ties with the best" if tied else "worse"
        key = (bool(fit.objection), not tied, fit.parameters if tied else 0, fit.scores.mean())
        entries.append((key, (fit, behind, error, fit.objection or verdict)))
    return [entry for _, entry in sorted(entries, key=lambda pair: pair[0])]

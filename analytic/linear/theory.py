"""The linear theory of a scenario: amplification, gains, responses and stability."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from analytic.linear.chain import FilterChain
from analytic.linear.scope import LINEAR_THEORY
from analytic.linear.stages import feeding
from supplymodel.arrays import Floats
from supplymodel.checks.errors import InputError, LimitError
from supplymodel.checks.fields import whole
from supplymodel.checks.limits import MAX_TRACE_ROWS
from supplymodel.results.base import Result, frame, plain
from supplymodel.scenario import Scenario, require_scenario

if TYPE_CHECKING:
    import pandas as pd

ASSUMPTIONS = (
    "Linear theory is an approximation: it lets orders be negative, fractional and of any size, "
    "backorders all unmet demand, and has every supplier ship in full and on time."
)
_EDGE = 1e-9
"""A pole this close to the unit circle counts as on it."""


@dataclass(frozen=True)
class LinearStage:
    """One stage's orders against customer demand. The first three are None where swings never die out.

    A wave in demand that repeats every `peak_period` periods is amplified most, by `peak_gain`; the period
    is None if slower waves always pass better. The stage's own feedback changes a disturbance by the factor
    `pole_radius` each period.
    """

    variance_ratio: float | None
    peak_gain: float | None
    peak_period: float | None
    pole_radius: float
    stable: bool


@dataclass(frozen=True)
class LinearTheory(Result):
    """The chain as linear filters. Its methods return arrays with one column for each stage."""

    stable: bool
    stages: tuple[LinearStage, ...]
    notes: tuple[str, ...]
    scenario: Scenario

    def to_frame(self) -> pd.DataFrame:
        return frame([{"stage": place, **plain(stage)} for place, stage in enumerate(self.stages, 1)])

    def gain(self, frequencies: ArrayLike) -> Floats:
        """The amplitude of orders over that of a wave in demand, for frequencies in cycles a period."""
        with np.errstate(all="ignore"):
            return np.column_stack([*FilterChain(self.scenario).gains(_series("frequencies", frequencies))])

    def response(self, demand: ArrayLike) -> dict[str, Floats]:
        """Each stage's "order" and "net_stock", when demand departs from a steady flow by these amounts.

        Both are departures from the steady flow too.
        """
        with np.errstate(all="ignore"):
            return FilterChain(self.scenario).response(_series("demand", demand))

    def step_response(self, periods: int = 40) -> dict[str, Floats]:
        """The `response` to one more unit of demand in every period from 0 on."""
        most = MAX_TRACE_ROWS // len(self.stages)
        return self.response(np.ones(whole("periods", periods, least=1, most=most)))


def linear_theory(scenario: Scenario) -> LinearTheory:
    """The bullwhip effect in theory, for forecast, anchoring and (s,T) rules that order every period."""
    require_scenario(scenario)
    scenario.require_policy()
    LINEAR_THEORY.require(scenario)
    chain, notes, indexes = FilterChain(scenario), [ASSUMPTIONS], range(len(scenario.stages))
    own = [stage.pole_radius for stage in chain.stages]
    radii = {index: max(own[each] for each in feeding(scenario, index)) for index in indexes}
    stages = []
    with np.errstate(all="ignore"):  # an unstable stage may overflow, and is left out
        ratios = chain.variance_ratios({index: each for index, each in radii.items() if each < 1 - _EDGE})
        for index in indexes:
            if index not in ratios:
                stages.append(LinearStage(None, None, None, own[index], stable=False))
                continue
            # A rule that never reacts keeps its orders steady, but lets its stock wander off.
            reacts = any(each.numerator.coef.any() for each in chain.stages[index].present)
            stages.append(LinearStage(ratios[index], *chain.peak(index), own[index], stable=reacts))
    if unstable := [place for place, stage in enumerate(stages, 1) if not stage.stable]:
        notes.append(
            f"In this theory the chain is unstable: a disturbance at stage {unstable[0]} never fades."
        )
    if scenario.demand.happens_once:
        notes.append("This demand has no long-run variance, so the ratios are for independent demand.")
    if ignored := LINEAR_THEORY.left_out(scenario):
        notes.append(f"It leaves out {', '.join(ignored)}.")
    return LinearTheory(not unstable, tuple(stages), tuple(notes), scenario)


def theory_or_reason(scenario: Scenario) -> LinearTheory | str:
    """The `linear_theory`, or a sentence on why there is none."""
    if objection := LINEAR_THEORY.objection(scenario):
        reason = objection.partition(": ")[2]
        return f"{reason[0].upper()}{reason[1:]}."
    try:
        return linear_theory(scenario)
    except LimitError as error:
        return f"No linear theory: the policy {error.problem}."


def _series(field: str, values: ArrayLike) -> Floats:
    try:
        series = np.atleast_1d(np.asarray(values, dtype=np.float64))
    except (TypeError, ValueError):
        series = np.array([])
    if series.ndim != 1 or not series.size or not np.isfinite(series).all():
        raise InputError(field, "must be a list of one or more finite numbers")
    return series

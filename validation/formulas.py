"""Tries a user's own cost formula on many scenarios, and shrinks the first on which it fails."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from analytic import evaluate
from serialchain.errors import InputError, LimitError, NoExactCostError
from serialchain.fields import choice, number, whole
from serialchain.limits import DEFAULT_TOLERANCE
from serialchain.policies import FAMILIES
from serialchain.results import Progress, Result, frame, no_progress
from serialchain.scenario import Scenario
from simulator import chosen_seed
from simulator.statistics import Experiment
from validation.generation import random_scenario, simpler
from validation.harness import checked_tolerance, claim_against_exact, judge
from validation.statistical import FALSE_ALARM_RISK
from validation.verdicts import Verdict, worst

if TYPE_CHECKING:
    import pandas as pd

Formula = Callable[[Scenario], float]
EXACT_TOLERANCE = 1e-6
_MOST_SIMPLIFICATIONS = 300
_DRAWS_A_CASE = 30
_FEWEST_DRAWS = 3000


@dataclass(frozen=True)
class Trial:
    """The formula on one scenario. `cost` is exact if `is_exact`, and otherwise simulated."""

    verdict: Verdict
    claim: float | None
    cost: float | None
    is_exact: bool
    detail: str
    scenario: Scenario


@dataclass(frozen=True)
class FormulaCheck(Result):
    """The trials in order. After a disagreement, `counterexample` is the simplest failing one found."""

    verdict: Verdict
    counterexample: Trial | None
    trials: tuple[Trial, ...]
    seed: int

    def to_frame(self) -> pd.DataFrame:
        columns = ("verdict", "claim", "cost", "is_exact", "detail")
        return frame([{name: getattr(trial, name) for name in columns} for trial in self.trials])


def check_formula(
    formula: Formula,
    scenarios: Iterable[Scenario] | None = None,
    *,
    applies: Callable[[Scenario], bool] | None = None,
    family: str | None = None,
    count: int = 100,
    tolerance: float | None = None,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> FormulaCheck:
    """Test `formula`, a function from scenario to cost, on `scenarios` or on `count` generated ones.

    Generated scenarios belong to `family`, or to each of the four in turn. By default the formula must be
    within 1e-6 of an exact cost, and within 0.5% where only simulation can tell. `applies` says where the
    formula claims to hold: no other scenario is tried, or offered as a counterexample.
    """
    if not callable(formula):
        raise InputError("formula", "must be a function that takes a scenario and returns its cost")
    if applies is not None and not callable(applies):
        raise InputError("applies", "must be a function that takes a scenario and returns True or False")
    is_generated, holds = scenarios is None, applies or (lambda scenario: True)
    seed, tolerance = chosen_seed(seed), None if tolerance is None else checked_tolerance(tolerance)
    if scenarios is None:
        generator, families = (
            np.random.default_rng(seed),
            [choice("family", family, FAMILIES)] if family else FAMILIES,
        )
        count = whole("count", count, least=1, most=100_000)
        places = range(max(_DRAWS_A_CASE * count, _FEWEST_DRAWS))
        scenarios = (random_scenario(families[place % len(families)], generator) for place in places)
    offered = [scenarios] if isinstance(scenarios, Scenario) else scenarios
    cases = list(islice(filter(holds, offered), count if is_generated else None))
    if not cases and applies:
        raise InputError("applies", "is false for every scenario tried; give some scenarios where it is true")
    if not cases:
        raise InputError("scenarios", "is empty; give at least one, or leave it out to have some generated")
    trials: list[Trial] = []
    for place, scenario in enumerate(cases):
        trial = _exact_trial(formula, scenario, tolerance or EXACT_TOLERANCE)
        if trial.verdict == "inconclusive":
            trial = _simulated_trial(trial, tolerance or DEFAULT_TOLERANCE, seed + place, len(cases))
        trials.append(trial)
        progress(len(trials), len(cases))
        if trial.verdict == "disagree":
            # Several given scenarios show what the formula is meant for. One alone does not.
            bed = cases if len(cases) > 1 and not is_generated else []
            allowed = partial(_is_within, bed, holds)
            simplest = _shrunk(formula, trial, tolerance or EXACT_TOLERANCE, allowed)
            return FormulaCheck("disagree", simplest, tuple(trials), seed)
    return FormulaCheck(worst(trial.verdict for trial in trials), None, tuple(trials), seed)


def _exact_trial(formula: Formula, scenario: Scenario, tolerance: float) -> Trial:
    try:
        cost = evaluate(scenario).cost
    except (NoExactCostError, LimitError):
        cost = None
    try:
        claim = number("the cost it returned", formula(scenario), least=-1e300, most=1e300)
    except Exception as error:
        problem = f"the formula failed with {type(error).__name__}: {error}"
        return Trial("disagree", None, cost, cost is not None, problem, scenario)
    if cost is None:
        return Trial(
            "inconclusive" if claim >= 0 else "disagree", claim, None, False, f"claimed {claim:g}", scenario
        )
    check = claim_against_exact(claim, cost, tolerance)
    return Trial(check.verdict, claim, cost, True, check.detail, scenario)


def _simulated_trial(trial: Trial, tolerance: float, seed: int, among: int) -> Trial:
    run = judge(Experiment([trial.scenario], seed=seed), trial.claim, tolerance, FALSE_ALARM_RISK / among)
    if not run.checks:
        return Trial(
            "inconclusive", trial.claim, None, False, "the engines disagree; see validate", trial.scenario
        )
    cost = run.checks[0]
    detail = f"claimed {trial.claim:.10g}, simulated between {cost.low:.6g} and {cost.high:.6g}"
    return Trial(cost.verdict, trial.claim, cost.simulated, False, detail, trial.scenario)


def _is_within(bed: Sequence[Scenario], applies: Callable[[Scenario], bool], scenario: Scenario) -> bool:
    """Whether it has no fewer stages, and no shorter lead time, than the least in the test bed."""
    return (
        len(scenario.stages) >= min((len(each.stages) for each in bed), default=1)
        and min(scenario.lead_times) >= min((min(each.lead_times) for each in bed), default=0)
        and applies(scenario)
    )


def _symptom(trial: Trial) -> str:
    """The exception that the formula raised, or the side on which it erred."""
    if trial.claim is None:
        return trial.detail.partition(":")[0]
    return "high" if trial.claim > (trial.cost or 0) else "low"


def _shrunk(formula: Formula, failure: Trial, tolerance: float, allowed: Callable[[Scenario], bool]) -> Trial:
    """Simplify while the formula fails in the same way. Only exact costs count, so no noise misleads."""
    for _ in range(_MOST_SIMPLIFICATIONS):
        for candidate in filter(allowed, simpler(failure.scenario)):
            trial = _exact_trial(formula, candidate, tolerance)
            if trial.verdict == "disagree" and _symptom(trial) == _symptom(failure):
                failure = trial
                break
        else:
            break
    return failure

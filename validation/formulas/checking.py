"""Tries a user's own formula on many scenarios, and shrinks the first on which it fails."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from analytic import optimize
from simulator import chosen_seed
from supplymodel.checks.errors import EchelonlabError, InputError, NoOptimumError
from supplymodel.checks.fields import choice, flag, shown, whole
from supplymodel.policies.families import FAMILIES
from supplymodel.results.base import Progress, no_progress
from supplymodel.scenario import Scenario, require_scenario
from supplymodel.words import counted
from validation.formulas.claims import Claim, Formula, Trial, checked_claim
from validation.formulas.coverage import coverage_of
from validation.formulas.extended import checked_keys, extended_scenario
from validation.formulas.generation import MOST_STAGES, random_scenario, simpler
from validation.formulas.result import FormulaCheck
from validation.statistical import FALSE_ALARM_RISK
from validation.verdicts import worst

Condition = Callable[[Scenario], bool]
_MOST_SIMPLIFICATIONS = 300
_DRAWS_A_CASE = 30
_FEWEST_DRAWS = 3000


@dataclass(frozen=True)
class _Case:
    """A scenario to try. If it came without a policy, it has the best one of the family `optimized`."""

    name: str
    scenario: Scenario
    optimized: str | None = None
    is_unproven: bool = False


def check_formula(
    formula: Formula,
    scenarios: Iterable[Scenario] | Mapping[str, Scenario] | None = None,
    *,
    kind: str = "exact",
    measure: str = "cost",
    stage: int | None = None,
    applies: Condition | None = None,
    family: str | None = None,
    draw: str | Sequence[str] | None = None,
    count: int = 100,
    tolerance: float | None = None,
    stop_early: bool | None = None,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> FormulaCheck:
    """Test `formula`, a function from scenario to number, on `scenarios` or on `count` generated ones.

    The number is the `measure` of the whole, or of a `stage`. Its `kind` is "exact", "approximation",
    "lower-bound" or "upper-bound". By default it may be off by 1e-6 of an exact value, and by 0.5% where only
    simulation can tell; an approximation states its `tolerance`. `applies` says where the formula claims to
    hold: no other scenario is tried, or offered as a counterexample.

    `scenarios` may be networks, and may have names, as `paper_test_bed()` gives them. One without a policy
    gets the best of `family`. Generated scenarios are chains, of `family` or of each of the four in turn.
    With `draw="all"`, or a list such as ["order_days", "order_delay"], they also have keys from outside the
    paper's model.

    `stop_early` ends the check at its first failure. That is the default for an exact formula on scenarios
    without names.
    """
    claim = checked_claim(formula, kind, measure, stage, tolerance)
    if applies is not None and not callable(applies):
        raise InputError("applies", "must be a function that takes a scenario and returns True or False")
    if stop_early is None:
        stop_early = claim.kind == "exact" and not isinstance(scenarios, Mapping)
    flag("stop_early", stop_early)
    seed = chosen_seed(seed)

    def holds(scenario: Scenario) -> bool:
        return claim.fits(scenario) and (applies is None or applies(scenario))

    if scenarios is None:
        count = whole("count", count, least=1, most=100_000)
        cases, notes = _generated(family, draw, count, holds, claim, seed)
    elif draw is not None:
        raise InputError("draw", "is for generated scenarios; leave it out, or leave out your own")
    else:
        cases, notes = _given(_named(scenarios, claim), family, holds, progress)
    if not cases:
        raise InputError("applies", "is false for every scenario tried; give some scenarios where it is true")

    trials: list[Trial] = []
    searched = sum(case.optimized is not None for case in cases)
    for place, case in enumerate(cases):
        trial = claim.against_exact(case.name, case.scenario)
        if trial.verdict == "inconclusive":
            trial = claim.against_simulation(trial, seed + place, len(cases))
        trials.append(trial)
        progress(searched + len(trials), searched + len(cases))
        if stop_early and trial.verdict == "disagree":
            break
    if len(trials) < len(cases):
        notes.append(f"It stopped at the first failure; stop_early=False tries all {len(cases):,} scenarios.")
    # Several given scenarios show what the formula is meant for. One alone does not.
    bed = [case.scenario for case in cases] if len(cases) > 1 and scenarios is not None else []
    counterexample = _counterexample(claim, trials, cases, partial(_is_within, bed, holds))
    return _result(claim, trials, counterexample, seed, notes)


def _generated(
    family: str | None, draw: object, count: int, holds: Condition, claim: Claim, seed: int
) -> tuple[list[_Case], list[str]]:
    if claim.is_of_a_store and claim.stage != 1:
        raise InputError("stage", "generated chains have one store, stage 1; give networks of your own")
    if (claim.stage or 1) > MOST_STAGES:
        raise InputError(
            "stage", f"generated chains have at most {MOST_STAGES} stages; give your own scenarios"
        )
    families = [choice("family", family, FAMILIES)] if family else FAMILIES
    keys, generator = checked_keys(draw, families[0] if family else None), np.random.default_rng(seed)
    draws = max(_DRAWS_A_CASE * count, _FEWEST_DRAWS)
    turns = (families[place % len(families)] for place in range(draws))
    drawn = (
        extended_scenario(each, keys, generator) if keys else random_scenario(each, generator)
        for each in turns
    )
    cases = [_Case(str(place), each) for place, each in enumerate(islice(filter(holds, drawn), count), 1)]
    notes = [f"The scenarios were drawn with seed {seed}."]
    if not keys:
        notes[0] += ' draw="all" adds free calendars, and the other keys that have an exact cost.'
    if len(cases) < count:
        notes.append(f"The formula applies to only {len(cases):,} of the {draws:,} scenarios drawn.")
    return cases, notes


def _named(scenarios: object, claim: Claim) -> dict[str, Scenario]:
    if isinstance(scenarios, Mapping):
        pairs = [(str(name), each) for name, each in scenarios.items()]
    elif isinstance(scenarios, Scenario):
        pairs = [("1", scenarios)]
    elif isinstance(scenarios, Iterable) and not isinstance(scenarios, str):
        pairs = [(str(place), each) for place, each in enumerate(scenarios, 1)]
    else:
        raise InputError("scenarios", f"must be a list of scenarios, or a dictionary, not {shown(scenarios)}")
    if not pairs:
        raise InputError("scenarios", "is empty; give at least one, or leave it out to have some generated")
    for name, scenario in pairs:
        require_scenario(scenario, f"scenarios[{name}]")
    if all(len(scenario.stages) < (claim.stage or 1) for _, scenario in pairs):
        raise InputError("stage", f"is {claim.stage}, but no scenario has so many stages; give a lower one")
    if not any(claim.fits(scenario) for _, scenario in pairs):
        raise InputError(
            "stage", f"is {claim.stage}, but only a store has a {claim.measure}; give a store's number"
        )
    if len(named := dict(pairs)) < len(pairs):
        raise InputError("scenarios", "has two names that read alike; rename one")
    return named


def _given(
    named: Mapping[str, Scenario], family: str | None, holds: Condition, progress: Progress
) -> tuple[list[_Case], list[str]]:
    cases = []
    for place, (name, scenario) in enumerate(named.items()):
        if scenario.policy is not None or (not family and not _may_hold(holds, scenario)):
            case = _Case(name, scenario)
        elif family:
            case = _with_best_policy(name, scenario, choice("family", family, FAMILIES))
            progress(place + 1, 2 * len(named))
        else:
            raise InputError(
                f"scenarios[{name}].policy",
                'is missing; give a family, such as family="local-sT", to check at its best policy, or set '
                "one with scenario.with_policy(...)",
            )
        if holds(case.scenario):
            cases.append(case)
    notes = []
    if optimized := [case for case in cases if case.optimized]:
        had = counted(len(optimized), "scenario")
        notes.append(f"{had} had no policy, and got the best of {optimized[0].optimized}.")
        if unproven := sum(case.is_unproven for case in optimized):
            notes[0] += f" In {unproven:,} that is only the best found, and not proven."
    elif family:
        notes.append("The family was not used, since each scenario has its own policy.")
    if left_out := len(named) - len(cases):
        notes.append(f"The formula does not apply to {left_out:,} of the {len(named):,} scenarios given.")
    return cases, notes


def _may_hold(holds: Condition, scenario: Scenario) -> bool:
    """A condition may well read the policy that the scenario lacks."""
    with suppress(AttributeError, InputError):
        return holds(scenario)
    return True


def _with_best_policy(name: str, scenario: Scenario, family: str) -> _Case:
    try:
        best = optimize(scenario, family)
    except (NoOptimumError, InputError) as error:
        problem = f"is missing, and the best of {family} cannot be found ({error}); set one with with_policy"
        raise InputError(f"scenarios[{name}].policy", problem) from None
    return _Case(name, best.scenario, family, not best.proven_optimal)


def _result(
    claim: Claim, trials: Sequence[Trial], counterexample: Trial | None, seed: int, notes: Sequence[str]
) -> FormulaCheck:
    errors = [trial.error for trial in trials if trial.error is not None]
    coverage = coverage_of([trial.scenario for trial in trials if trial.verdict != "inconclusive"])
    remarks = []
    if counterexample:
        remarks.append(f"Counterexample, from scenario {counterexample.name}: {counterexample.detail}.")
    if simulated := sum(trial.interval is not None for trial in trials):
        remarks.append(
            f"For want of an exact value, {counted(simulated, 'scenario')} had to be simulated, from seed "
            f"{seed}. There the formula may be off by {100 * claim.allowed(is_exact=False):g}%, and the "
            f"intervals hold together with chance {1 - FALSE_ALARM_RISK:.1%}."
        )
    if errors and len(errors) < len(trials):
        remarks.append(
            f"The mean and the worst leave out {counted(len(trials) - len(errors), 'scenario')} where a "
            "value is missing, or the true one is 0."
        )
    return FormulaCheck(
        verdict=worst(trial.verdict for trial in trials),
        counterexample=counterexample,
        trials=tuple(trials),
        seed=seed,
        kind=claim.kind,
        measure=claim.measure,
        stage=claim.stage,
        tolerance=claim.tolerance,
        mean_error=sum(map(abs, errors)) / len(errors) if errors else None,
        worst_error=max(errors, key=abs, default=None),
        coverage=coverage,
        notes=(*remarks, *coverage.sentences(), *notes),
    )


def _counterexample(
    claim: Claim, trials: Sequence[Trial], cases: Sequence[_Case], allowed: Condition
) -> Trial | None:
    failures = [pair for pair in zip(trials, cases, strict=False) if pair[0].verdict == "disagree"]
    if not failures:
        return None
    if claim.kind == "approximation":
        # Simplifying would lead to the tiny chains on which any approximation is poor.
        return max(
            (trial for trial, _ in failures),
            key=lambda each: np.inf if each.error is None else abs(each.error),
        )
    failure, case = failures[0]
    return _shrunk(
        claim, failure, partial(_simpler_optima, case.optimized) if case.optimized else simpler, allowed
    )


def _simpler_optima(family: str, scenario: Scenario) -> Iterator[Scenario]:
    """Simpler chains, each at its own best policy: the formula may claim nothing for any other."""
    for candidate in simpler(scenario):
        if (bare := candidate.with_policy(None)) != scenario.with_policy(None):
            with suppress(EchelonlabError):
                if (best := optimize(bare, family)).proven_optimal:
                    yield best.scenario


def _is_within(bed: Sequence[Scenario], applies: Condition, scenario: Scenario) -> bool:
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
    return "high" if trial.claim > (trial.value or 0) else "low"


def _shrunk(
    claim: Claim, failure: Trial, candidates: Callable[[Scenario], Iterable[Scenario]], allowed: Condition
) -> Trial:
    """Simplify while the formula fails in the same way. Only exact values count, so no noise misleads."""
    for _ in range(_MOST_SIMPLIFICATIONS):
        for candidate in filter(allowed, candidates(failure.scenario)):
            trial = claim.against_exact(failure.name, candidate)
            if trial.verdict == "disagree" and _symptom(trial) == _symptom(failure):
                failure = trial
                break
        else:
            break
    return failure

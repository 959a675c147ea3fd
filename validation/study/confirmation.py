"""Simulates every optimal policy of the study, and sets its cost against the exact one."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist, fmean, stdev

from analytic import Comparison
from supplymodel.results.base import Progress
from validation.harness import validate_all
from validation.verdicts import Validation

_NORMAL_95 = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class PolicyCheck:
    """`standardized_error` is (simulated − exact)/standard error.

    `verdict` covers all measures and identities, and `unconfirmed` names those that did not agree.
    """

    instance: int
    family: str
    exact: float
    simulated: float
    standard_error: float
    standardized_error: float
    periods: int
    verdict: str
    unconfirmed: str


@dataclass(frozen=True)
class Confirmation:
    """If the formulas are right, the standardized errors have a mean near 0 and a deviation near 1.

    `share_within_1_96` should then be near 0.95.
    """

    verdict: str
    mean_error: float
    error_deviation: float
    share_within_1_96: float
    checks: tuple[PolicyCheck, ...]


def confirm(solved: Sequence[Comparison], *, seed: int, workers: int, progress: Progress) -> Confirmation:
    places = {
        f"{number} {family}": (number, family, optimum)
        for number, each in enumerate(solved, 1)
        for family, optimum in each.policies.items()
    }
    scenarios = {name: optimum.scenario for name, (_, _, optimum) in places.items()}
    result = validate_all(scenarios, seed=seed, workers=workers, progress=progress)
    checks = tuple(_check(*places[name][:2], each) for name, each in result.validations.items())
    errors = [check.standardized_error for check in checks]
    within = fmean(abs(error) <= _NORMAL_95 for error in errors)
    return Confirmation(result.verdict, fmean(errors), stdev(errors), within, checks)


def _check(number: int, family: str, validation: Validation) -> PolicyCheck:
    cost = next(check for check in validation.checks if check.measure == "cost")
    names = [each.measure for each in validation.checks if each.verdict != "agree"]
    names += [each.name for each in validation.identities if each.verdict != "agree"]
    return PolicyCheck(
        instance=number,
        family=family,
        exact=cost.expected,
        simulated=cost.simulated,
        standard_error=cost.standard_error,
        standardized_error=(cost.simulated - cost.expected) / cost.standard_error,
        periods=validation.periods,
        verdict=validation.verdict,
        unconfirmed=", ".join(dict.fromkeys(names)),
    )

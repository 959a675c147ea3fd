"""A method serves only what it declares, and `dispatch` picks among methods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Literal, TypeVar

from supplymodel.checks.errors import EchelonlabError, InputError
from supplymodel.features.keys import EVERY_RULE, NAMES, Keys
from supplymodel.features.reading import Feature
from supplymodel.scenario import Scenario

Treatment = Literal["handled", "irrelevant", "left out", "refused"]
Answer = TypeVar("Answer")


def _no_obstacle(scenario: Scenario) -> None:
    return None


@dataclass(frozen=True, eq=False, kw_only=True)
class Method:
    """A formula, a search or an engine, with the features that it takes. It refuses every other.

    It computes with what it `handles`. What is `irrelevant` cannot change its answer, for the reason given.
    What it `leaves_out` makes its answer a bound or an approximation, and its result must say so.

    A refusal is an `error` that reads "FIELD: with this `lacks`; `remedy`". Where values decide, as in
    whether batches are nested, `obstacle` gives the part before the remedy.
    """

    name: str
    handles: Keys
    irrelevant: Mapping[Keys, str] = field(default_factory=dict)
    leaves_out: Keys = frozenset()
    obstacle: Callable[[Scenario], str | None] = _no_obstacle
    needs_long_run: bool = True
    error: type[EchelonlabError] = InputError
    lacks: str
    remedy: str = "remove it"

    @cached_property
    def _treatments(self) -> dict[str, Treatment]:
        groups: dict[Treatment, Keys] = {
            "irrelevant": NAMES.union(*self.irrelevant),
            "left out": self.leaves_out,
            "handled": self.handles,
        }
        return {key: treatment for treatment, keys in groups.items() for key in keys}

    def treatment(self, feature: Feature) -> Treatment:
        otherwise = self._treatments.get(EVERY_RULE, "refused") if feature.of_rule else "refused"
        return self._treatments.get(feature.key, otherwise)

    def left_out(self, scenario: Scenario) -> list[str]:
        """The fields that a result must name."""
        return scenario.fields_where(lambda feature: self.treatment(feature) == "left out")

    def objection(self, scenario: Scenario) -> str | None:
        """The first field that this method cannot take, and why. Demand with no long run is an error."""
        if self.needs_long_run:
            scenario.require_long_run()
        for feature in scenario.features:
            if feature.key not in self._treatments and self.treatment(feature) == "refused":
                return f"{feature.field}: with {feature.words} {self.lacks}"
        return self.obstacle(scenario)

    def covers(self, scenario: Scenario) -> bool:
        return self.objection(scenario) is None

    def require(self, scenario: Scenario) -> None:
        if not (objection := self.objection(scenario)):
            return
        if issubclass(self.error, InputError):
            name, _, problem = objection.partition(": ")
            raise self.error(name, f"{problem}; {self.remedy}")
        raise self.error(f"{objection}; {self.remedy}")


@dataclass(frozen=True)
class Choice(Generic[Answer]):
    """The `method` that gave the `answer`, and why each better one was `passed_over`."""

    method: Method
    answer: Answer
    passed_over: Mapping[Method, str]

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence on the choice, unless the best method applied."""
        reasons = [f"{method.name} does not apply ({reason})" for method, reason in self.passed_over.items()]
        return (
            (f"This was found by {self.method.name}, because {', and '.join(reasons)}.",) if reasons else ()
        )


def dispatch(
    scenario: Scenario,
    attempts: Mapping[Method, Callable[[], Answer]],
    giving_up: tuple[type[EchelonlabError], ...] = (),
) -> Choice[Answer]:
    """The answer of the first method that takes the scenario, with the best listed first.

    Some learn only at work that they cannot answer, and raise one of `giving_up`. The last method's refusal
    is the caller's.
    """
    *better, last = attempts
    passed_over: dict[Method, str] = {}
    for method in better:
        if (reason := method.objection(scenario)) is None:
            try:
                return Choice(method, attempts[method](), passed_over)
            except giving_up as error:
                # What follows the reason is advice for a caller who has no other method.
                reason = str(error).rpartition("; ")[0] or str(error)
        passed_over[method] = reason
    last.require(scenario)
    return Choice(last, attempts[last](), passed_over)

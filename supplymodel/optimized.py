"""What `optimize` returns, whichever method answered."""

from typing import Any

from supplymodel.policies.base import Policy
from supplymodel.policies.rules import RnQPolicy
from supplymodel.results.base import Result
from supplymodel.results.measures import Measures
from supplymodel.scenario import Scenario


class Optimized(Result):
    """The fields, and JSON keys, of every optimizer's result. A field is None where the method has none.

    Each subclass lists them again as a dataclass, in its own order and with narrower types.
    """

    cost: float | None
    """Of `policy`, per period. It is exact unless there is a `cost_interval`."""
    cost_interval: tuple[float, float] | None
    policy: Policy | None
    scenario: Scenario
    """It carries `policy`."""
    measures: Measures[Any] | None
    """Numbers, or `Estimate`s if there is a `cost_interval`."""
    proven_optimal: bool
    lower_bound: float | None
    """No policy of those searched costs less."""
    gap: float | None
    """(cost − lower_bound)/cost."""
    method: str
    withdrawn: bool
    """A policy beat the bound, and the first note names it. That is a fault in echelonlab: the bound is 0."""
    notes: tuple[str, ...]


def sizes_of(scenario: Scenario) -> tuple[int, ...]:
    """The batch sizes of the scenario's policy, or else its intervals."""
    policy = scenario.policy
    return tuple(policy.batch_size) if isinstance(policy, RnQPolicy) else scenario.calendar.interval

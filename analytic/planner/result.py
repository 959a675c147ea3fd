"""What is known of the best of all rules, and how a cheaper policy withdraws it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from supplymodel.policies.base import Policy
from supplymodel.results.base import Result, frame, significant
from supplymodel.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

RESTS_ON_RANGE = "This optimum rests on a range of stock, and is not proven beyond it."


@dataclass(frozen=True)
class BestRule(Result):
    """No rule costs less than `lower_bound`, and `policy` costs `cost`, with fixed costs paid by shipment.

    It is `proven_optimal` if the two meet. Past the limits `policy` is the best one at hand, or None, as
    `cost` and `gap` then are. `method` is theory, dynamic programming (on `states` states), or bound.

    If it `rests_on_range`, no rule costs less that keeps to a range of stock over twice as high as the
    policy's own, which is no proof. It is `withdrawn` if a policy ever beats the bound, which the first note
    then names. That is a fault in echelonlab, and leaves a bound of 0.
    """

    cost: float | None
    lower_bound: float
    proven_optimal: bool
    gap: float | None
    method: str
    states: int
    policy: Policy | None
    notes: tuple[str, ...]
    scenario: Scenario = field(repr=False)
    rests_on_range: bool = False
    withdrawn: bool = False
    _range_notes: tuple[str, ...] = field(default=(), repr=False)
    _rule_notes: tuple[str, ...] = field(default=(), repr=False)

    @property
    def least_cost(self) -> float:
        """What gaps are measured from: the optimum on a range if there is one, and else the lower bound."""
        return self.cost if self.rests_on_range and self.cost is not None else self.lower_bound

    def _keys(self) -> dict[str, Any]:
        return {name: value for name, value in super()._keys().items() if not name.startswith("_")}

    def to_frame(self) -> pd.DataFrame:
        names = "cost", "lower_bound", "proven_optimal", "gap", "method", "states", "rests_on_range"
        return frame([{name: getattr(self, name) for name in names}])

    def __str__(self) -> str:
        """What weakens the figures comes before them."""
        if not (self.withdrawn or self.rests_on_range):
            return super().__str__()
        return f"{self.notes[0]}\n{Result.__str__(replace(self, notes=self.notes[1:]))}"


def without_rule(best: BestRule) -> BestRule:
    """The least cost and its notes alone, which are small enough to keep and to send."""
    notes = tuple(note for note in best.notes if note not in best._rule_notes)
    return replace(best, policy=None, scenario=best.scenario.with_policy(None), notes=notes)


def beats(cost: float, least: float, scenario: Scenario) -> bool:
    """Whether the cost is lower by more than exact methods differ in rounding."""
    return cost < least * (1 - 1e-7) - 1e-10 * max(scenario.local_holding_costs) * scenario.demand.mean


def held_against(best: BestRule, rival: str, cost: float, tolerance: float = 1e-8) -> BestRule:
    """The result, or what is left of it if a rival that costs at most `cost` beats it."""

    def beaten(least: float) -> str:
        show = significant if significant(cost) != significant(least) else "{:.10g}".format
        return f"is withdrawn: {rival} costs at most {show(cost)}, which is less than {show(least)}."

    if beats(cost, best.lower_bound, best.scenario):
        statement = (
            f"The {'proof' if best.proven_optimal else 'lower bound'} {beaten(best.lower_bound)} That is a "
            "fault in echelonlab; please report it, with the scenario."
        )
        return replace(
            best,
            lower_bound=0.0,
            proven_optimal=False,
            gap=None if best.cost is None else 1.0,
            method="bound",
            rests_on_range=False,
            withdrawn=True,
            notes=(statement,),
        )
    if best.rests_on_range and beats(cost, best.least_cost * (1 - tolerance), best.scenario):
        statement = f"The optimum on a range of stock {beaten(best.least_cost)} The lower bound stands."
        rest = (note for note in best.notes if note not in best._range_notes)
        return replace(best, rests_on_range=False, notes=(statement, *rest))
    return best

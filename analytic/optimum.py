"""What an optimizer returns, and when there is nothing to return."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from analytic.evaluation import evaluate
from analytic.scope import uncovered
from analytic.search.state import TIE
from analytic.targets import ServiceTarget
from serialchain.errors import LimitError, NoOptimumError
from serialchain.limits import MAX_COST_RATIO
from serialchain.measures import Measures
from serialchain.policies import Policy
from serialchain.results import Result, frame
from serialchain.rules import RnQPolicy
from serialchain.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

_OUT_OF_TIME = "The search reached its time or size limit. This policy is the best so far, not proven."


class NoFormulaError(NoOptimumError):
    """A best policy may well exist, but no exact method finds it. A search by simulation can."""


@dataclass(frozen=True)
class Optimum(Result):
    """The best policy found, at its exact cost. Nothing in the search's scope costs less than `lower_bound`.

    `gap` is (cost − lower_bound)/cost. `scenario` carries the policy, and `scope` names the policies that
    were searched, in words that can follow "the best of".
    """

    family: str | None
    cost: float
    policy: Policy
    proven_optimal: bool
    lower_bound: float
    gap: float
    measures: Measures[float]
    notes: tuple[str, ...]
    scenario: Scenario
    scope: str = ""

    def summary_row(self) -> dict[str, object]:
        return {
            "family": self.family,
            "cost": self.cost,
            "proven_optimal": self.proven_optimal,
            "gap": self.gap,
            "fill_rate": self.measures.fill_rate,
            **self.policy.by_stage(),
        }

    def to_frame(self) -> pd.DataFrame:
        return frame([self.summary_row()])


def optimum_of(
    scenario: Scenario,
    family: str | None,
    policy: Policy,
    bound: float,
    scope: str,
    target: ServiceTarget | None = None,
    doubt: str = _OUT_OF_TIME,
) -> Optimum:
    """Price the policy afresh, and call it proven only if `bound` meets that price. Else `doubt` says why."""
    notes = []
    if isinstance(policy, RnQPolicy) and (scenario.initial_stock is not None or scenario.initial_orders):
        scenario = replace(scenario, initial_stock=None, initial_orders=None)
        notes.append("The starting stock is reset to the default, which suits the new policy.")
    if target and scenario.backorder_cost:
        notes.append(
            f"The backorder cost of {scenario.backorder_cost:g} still counts, and may call for more "
            "service than the target. Set it to 0 to pay only for what the target needs."
        )
    result = evaluate(scenario.with_policy(policy))
    bound = max(float(bound), 0.0)
    # The search and this price round differently, so a cost near zero is compared on the scale of holding.
    rounding = 1e-14 * scenario.local_holding_costs[0] * scenario.demand.mean
    proven = bound >= result.cost * (1 - 2 * TIE) - rounding
    return Optimum(
        family=family,
        cost=result.cost,
        policy=policy,
        proven_optimal=proven,
        lower_bound=result.cost if proven else bound,
        gap=0.0 if proven else 1 - bound / result.cost,
        measures=result.measures,
        notes=(*result.notes, *notes, *([] if proven else [doubt])),
        scenario=result.scenario,
        scope=f"{scope} that give {target}" if target else scope,
    )


def require_optimum(scenario: Scenario, *, fixed_sizes: bool, target: ServiceTarget | None = None) -> None:
    """Refuse a chain that has no optimum, and then one that has no formula."""
    rates = scenario.echelon_holding_costs
    reason = uncovered(scenario)
    if scenario.backorder_cost == 0 and scenario.lost_sale_cost is None and target is None:
        raise NoOptimumError(
            "backorder_cost: is 0, so it is best never to serve anyone; make it positive, or give a service "
            "target such as a fill rate"
        )
    if rates[-1] == 0 and not (fixed_sizes and scenario.demand.bounded and target is None):
        raise NoOptimumError(
            f"stages[{len(rates)}]: its holding cost is 0, so more stock and larger orders there never "
            "cost more and nothing bounds them; make it positive"
        )
    if reason:
        raise NoFormulaError(f"{reason}; change it, or tune a policy by simulation")
    if min(rates) < 0:
        raise NoFormulaError(
            f"stages[{rates.index(min(rates)) + 1}].local_holding_cost: is below that of the stage above, "
            "and the optimizers need rates that never fall toward the customer; raise it"
        )
    if scenario.backorder_cost > MAX_COST_RATIO * sum(rates) > 0:
        raise LimitError(
            "backorder_cost",
            f"is over {MAX_COST_RATIO:,} times the holding cost, so the optimum would lie where "
            "demand's tail is lost in rounding; lower it",
        )

"""The exact long-run cost and measures of a given policy."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from analytic import batches, distributions, min_max
from analytic.calendars import CalendarFormula
from analytic.families import family_model
from analytic.scope import relaxation, uncovered
from analytic.steady import measures_of
from analytic.sums import DemandSums
from serialchain.demand import TAIL_MASS
from serialchain.errors import InputError, NoExactCostError
from serialchain.fields import choice, whole, wholes
from serialchain.measures import Measures
from serialchain.results import Result, measures_frame
from serialchain.rule_table import TablePolicy
from serialchain.rules import RnQPolicy, SSPolicy, STPolicy
from serialchain.scenario import Scenario, require_scenario

if TYPE_CHECKING:
    import pandas as pd

Quantity = Literal["level", "backorders", "order"]
FROM_THIS_START = "This is the cost from this scenario's start."


@dataclass(frozen=True)
class Evaluation(Result):
    """Exact long-run measures."""

    cost: float
    measures: Measures[float]
    notes: tuple[str, ...]
    scenario: Scenario

    def to_frame(self) -> pd.DataFrame:
        return measures_frame(self.measures)

    def distribution(self, of: Quantity, stage: int = 1) -> pd.Series[float]:
        """The long-run chance of each value.

        "level" is the stage's echelon level at a period's end, "backorders" are the customers' then, and
        "order" is the stage's order on one of its order days.
        """
        import pandas as pd

        of = choice("of", of, get_args(Quantity))
        if (index := self._index(stage)) and of == "backorders":
            raise InputError("stage", "must be 1: only customers' backorders have a distribution here")
        mass = (distributions.order_size if of == "order" else distributions.echelon_level)(
            self.scenario, index
        )
        mass = (-mass).at_least(0) if of == "backorders" else mass
        possible = mass.weights > 0
        return pd.Series(mass.weights[possible], pd.Index(mass.values[possible], name=of), name="probability")

    def recursion(self, stage: int, levels: Iterable[int]) -> pd.Series[float]:
        """G_j(y) of the paper's recursion at each of `levels`, with the stages below at this policy's."""
        import pandas as pd

        ys = np.array(wholes("levels", levels), dtype=np.int64)
        curve = distributions.recursion_curve(self.scenario, self._index(stage))
        return pd.Series(curve.at(ys), pd.Index(ys, name="y"), name=f"G_{stage}")

    def _index(self, stage: int) -> int:
        return whole("stage", stage, least=1, most=len(self.scenario.stages)) - 1


def evaluate(scenario: Scenario) -> Evaluation:
    """The exact long-run measures of the scenario's policy. `NoExactCostError` says why there are none."""
    require_scenario(scenario)
    policy = scenario.require_policy()
    if isinstance(policy, TablePolicy):
        from analytic.planner import table_measures  # which imports this module

        by_table = table_measures(scenario)
        return Evaluation(by_table.cost, by_table, tuple(scenario.demand.notes), scenario)
    if reason := uncovered(scenario):
        raise NoExactCostError(f"{reason}; use simulate")
    demand, notes = DemandSums.of(scenario.demand), list(scenario.demand.notes)
    if isinstance(policy, STPolicy):
        state = CalendarFormula(scenario, demand).steady_state(policy.echelon_levels)
    elif isinstance(policy, RnQPolicy):
        state = batches.steady_state(scenario, policy, demand)
        notes += _batch_notes(scenario, policy)
    elif isinstance(policy, SSPolicy):
        if obstacle := min_max.obstacle(scenario):
            raise NoExactCostError(f"{obstacle}; use simulate, or on a small chain validate --exhaustive")
        state = min_max.steady_state(scenario, policy, demand)
    else:
        raise NoExactCostError(f"policy.rule: no formula gives the exact cost of {policy.rule}; use simulate")
    measures = measures_of(scenario, demand, state)
    cut = TAIL_MASS * scenario.backorder_cost * scenario.demand.variance / scenario.demand.mean
    if not scenario.demand.bounded and cut * min(1, scenario.demand.mean) > 1e-10 * measures.cost:
        notes.append(
            f"Backorders cost so much that cutting demand's tail at {TAIL_MASS:g} may show in the cost."
        )
    return Evaluation(measures.cost, measures, tuple(notes), scenario)


def cost_by_recursion(scenario: Scenario) -> float | None:
    """The same cost by the bottom-up recursion, or None where that does not hold."""
    policy, family = scenario.policy, scenario.family
    if family is None or uncovered(scenario):
        return None
    if not (plain := relaxation(scenario, family.partition("-")[0])).is_exact:
        return None
    if isinstance(policy, STPolicy):
        sizes, levels = scenario.calendar.interval, list(policy.echelon_levels)
    else:
        assert isinstance(policy, RnQPolicy)
        if batches.reachable_spacing(scenario, policy) > 1:
            return None
        sizes, levels = tuple(policy.batch_size), batches.effective_reorder_points(policy)
    return family_model(plain.scenario, family).solve(sizes, levels)[0] + plain.constant


def _batch_notes(scenario: Scenario, policy: RnQPolicy) -> list[str]:
    notes = []
    if (spacing := batches.reachable_spacing(scenario, policy)) > 1:
        notes.append(
            f"Every demand and the top batch size are multiples of {spacing}, so the long-run cost depends "
            f"on the starting stock. {FROM_THIS_START}"
        )
    if tuple(batches.effective_reorder_points(policy)) != policy.echelon_levels:
        notes.append("A local reorder point acts as if rounded down to a multiple of the downstream batch.")
    return notes

"""What the pictures of a trace show: positions over time, unseen demand and the running average cost."""

from dataclasses import dataclass, replace

import numpy as np

from analytic import evaluate
from simulator import Trace
from supplymodel.arrays import Floats, Ints
from supplymodel.checks.errors import LimitError, NoExactCostError, UnstableChainError
from supplymodel.demand.moving import GivenSequence
from supplymodel.policies.custom import CustomPolicy
from supplymodel.policies.rulebook import BuiltInPolicy
from supplymodel.policies.rules import STPolicy
from supplymodel.scenario import Scenario
from supplymodel.start import starting_orders, starting_positions

_AFTER_A_SHOCK = 32
"""Periods. With its step after four weeks, the beer game then lasts its 36."""
_MOST_USUAL_PERIODS = 500


def passes_demand_on(scenario: Scenario) -> bool:
    """Whether each order repeats past demand: an uncapped (s,T) policy with backorders, started at rest."""
    return (
        isinstance(scenario.policy, STPolicy)
        and scenario.policy.max_order is None
        and scenario.lost_sale_cost is None
        and not any(map(any, starting_orders(scenario)))
        and starting_positions(scenario) == starting_positions(replace(scenario, initial_stock=None))
    )


def usual_periods(scenario: Scenario, otherwise: int) -> int:
    """How many periods to play unless told: all of a given sequence, or enough to see a shock's effects."""
    demands = [store.demand for store in scenario.stores if store.demand.happens_once]
    lengths = [
        len(each.values) if isinstance(each, GivenSequence) else len(each.opening) + _AFTER_A_SHOCK
        for each in demands
    ]
    return min(max(lengths), _MOST_USUAL_PERIODS) if lengths else otherwise


def watches_echelon_position(scenario: Scenario, index: int) -> bool:
    policy = built_in_rule(scenario, index)
    return policy.watches_echelon_position(index) if policy else scenario.require_policy().sees_echelon(index)


def built_in_rule(scenario: Scenario, index: int) -> BuiltInPolicy | None:
    """The policy that the stage follows, unless that is a function of the user's."""
    policy = scenario.policy
    if isinstance(policy, CustomPolicy) and policy.rule_of(index) is None:
        policy = policy.others
    return policy if isinstance(policy, BuiltInPolicy) else None


def sees_customers(scenario: Scenario, index: int) -> bool:
    return index == 0 or scenario.require_policy().sees_echelon(index)


def heard_until(trace: Trace) -> Ints:
    """By period and stage: the first period whose demand has not reached the stage when it orders.

    A local stage hears only through the orders of the stage below, which carry what that stage had heard.
    Where orders repeat demand, an order of zero is news too.
    """
    scenario, periods = trace.scenario, np.arange(trace.periods)
    zero_is_news, heard = passes_demand_on(scenario), [periods]
    for index in range(1, len(scenario.stages)):
        if sees_customers(scenario, index):
            heard.append(periods)
            continue
        order_days = trace.order_days[:, index - 1]
        news = order_days if zero_is_news else trace.columns["order"][:, index - 1] > 0
        posted = np.maximum.accumulate(np.where(news, heard[-1], 0))
        heard.append(np.pad(posted, (scenario.order_delays[index - 1], 0))[: trace.periods])
    return np.stack(heard, axis=1)


def rests_on_seed(trace: Trace) -> bool:
    """Whether another seed could give another path."""
    demand, stages = trace.scenario.demand, trace.scenario.stages
    is_noisy = any(each.variance for each in (*demand.opening, *demand.phases))
    return trace.seed is not None and (is_noisy or any(stage.delay or stage.disruption for stage in stages))


def demand_before(trace: Trace) -> Ints:
    """D[0, t) for every t up to the trace's length."""
    return np.concatenate([[0], np.cumsum(trace.demand, dtype=np.int64)])


def unseen_demand(trace: Trace) -> Ints:
    """By period and stage: the customer demand that has not reached the stage when it orders."""
    total = demand_before(trace)
    return total[:-1, None] - total[heard_until(trace)]


@dataclass(frozen=True)
class StagePath:
    """Three values a period, each holding until the next: before ordering, after it, and after demand."""

    time: Floats
    local: Ints
    echelon: Ints
    unseen: Ints


def stage_paths(trace: Trace) -> list[StagePath]:
    columns, demand, unseen = trace.columns, np.array(trace.demand), unseen_demand(trace)
    accepted = demand - columns["lost"][:, 0]
    time = (np.arange(trace.periods)[:, None] + [0, 0, 0.5]).ravel()
    paths = []
    for index in range(len(trace.scenario.stages)):
        order, late = columns["order"][:, index], unseen[:, index]
        local, echelon = columns["local_position"][:, index], columns["echelon_position"][:, index]
        series = (
            (local - order, local, local - accepted if index == 0 else local),
            (echelon - order, echelon, echelon - accepted),
            (late, late, late if sees_customers(trace.scenario, index) else late + demand),
        )
        paths.append(StagePath(time, *(np.stack(values, axis=1).ravel() for values in series)))
    return paths


def net_stocks(trace: Trace) -> Ints:
    """By period and stage: stock on hand less what is owed, at the period's end."""
    return trace.columns["on_hand"] - trace.columns["owed"]


def stage_costs(trace: Trace) -> Floats:
    """By period and stage."""
    return np.asarray(trace.rows["cost"].to_numpy().reshape(trace.periods, -1))


def period_costs(trace: Trace) -> Floats:
    return np.asarray(stage_costs(trace).sum(axis=1))


def running_average(trace: Trace) -> Floats:
    """The average cost of the first 1, 2, … periods."""
    return np.cumsum(period_costs(trace)) / np.arange(1, trace.periods + 1)


def exact_cost(scenario: Scenario) -> tuple[float | None, str]:
    """The exact long-run cost, or None and a sentence that tells a student why there is none."""
    if scenario.demand.happens_once:
        return None, "This demand does not repeat, so there is no long-run average cost."
    try:
        return evaluate(scenario).cost, ""
    except UnstableChainError:
        return None, "This chain cannot keep up with demand, so there is no long-run average cost."
    except LimitError:
        return None, "This chain is too large for its long-run cost to be worked out exactly."
    except NoExactCostError:
        return None, "No formula gives the long-run cost of this chain under this rule."

"""What the pictures of a trace show: positions over time, unseen demand and the running average cost."""

from dataclasses import dataclass, replace

import numpy as np

from analytic import evaluate
from serialchain.demand import Floats, Ints
from serialchain.errors import LimitError, NoExactCostError, UnstableChainError
from serialchain.rules import STPolicy
from serialchain.scenario import Scenario
from serialchain.start import starting_positions
from simulator import Trace


def passes_demand_on(scenario: Scenario) -> bool:
    """Whether each order repeats past demand: an (s,T) policy with backorders, started at its levels."""
    return (
        isinstance(scenario.policy, STPolicy)
        and scenario.lost_sale_cost is None
        and starting_positions(scenario) == starting_positions(replace(scenario, initial_stock=None))
    )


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
        heard.append(np.maximum.accumulate(np.where(news, heard[-1], 0)))
    return np.stack(heard, axis=1)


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


def period_costs(trace: Trace) -> Floats:
    return np.asarray(trace.rows["cost"].to_numpy().reshape(trace.periods, -1).sum(axis=1))


def running_average(trace: Trace) -> Floats:
    """The average cost of the first 1, 2, … periods."""
    return np.cumsum(period_costs(trace)) / np.arange(1, trace.periods + 1)


def exact_cost(scenario: Scenario) -> tuple[float | None, str]:
    """The exact long-run cost, or None and the reason why there is none."""
    try:
        return evaluate(scenario).cost, ""
    except (NoExactCostError, UnstableChainError, LimitError) as error:
        return None, str(error)

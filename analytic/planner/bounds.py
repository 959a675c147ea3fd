"""Lower bounds on the cost of every rule, for chains of any size.

Both first lower each holding rate to the least one downstream of it, so that no echelon rate is negative.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from analytic.numerics.clock import Clock
from analytic.numerics.curves import Curve
from analytic.numerics.mass import Mass
from analytic.numerics.sums import DemandSums
from analytic.optimizers.search.pairs import cheapest_pair_on
from analytic.planner.chain import Chain
from supplymodel.checks.errors import LimitError
from supplymodel.checks.limits import MAX_QUANTITY
from supplymodel.policies.base import Policy
from supplymodel.policies.rules import SSPolicy, STPolicy


@dataclass(frozen=True)
class Decomposition:
    """A bound, and the echelon rule that attains it on a plain chain, if one does.

    `pairs` are the reorder point and the level that each stage would choose alone.
    """

    bound: float
    rule: Policy | None
    pairs: tuple[tuple[int, int], ...]


class Alone(NamedTuple):
    """A stage whose supplier never runs out: its least `cost`, and its (s,S) `pair` of echelon positions.

    The `penalty` is what it pays beyond that at each position, if its supplier leaves it short.
    """

    cost: float
    pair: tuple[int, int]
    penalty: Curve
    is_batched: bool


def alone(G: Curve, fixed: float, capacity: int, demand: DemandSums) -> Alone:
    """With the cost G of a position. A capacity c forces at least μ/c shipments a period."""
    level, forced = G.minimizer(), _forced(fixed, capacity, demand)
    with suppress(LimitError):  # without its fixed cost the stage still has a bound
        if fixed and G.slope:
            pair, cost = cheapest_pair_on(G, fixed, demand.over(1))
            if cost > G(level) + forced:
                return Alone(cost, pair, _excess(G, cost, pair[0]), True)
    return Alone(G(level) + forced, (level - 1, level), _excess(G, G(level), level - 1), False)


def _forced(fixed: float, capacity: int, demand: DemandSums) -> float:
    return fixed * demand.mean / capacity if capacity else 0.0


def _with_falling_rates(chain: Chain) -> Chain:
    return replace(chain, rates=tuple(accumulate(chain.rates, min)))


def induced_penalty(chain: Chain, clock: Clock) -> Decomposition:
    """With backorders (Chen and Zheng 1994). It is the optimum if only the top stage has a fixed cost.

    Each stage is solved alone, at cost C_j. What its cost G_j exceeds C_j by, when the supplier leaves it
    short, is charged to the supplier. Without fixed costs this is the recursion of Clark and Scarf.

    A capacity leaves the position short by the backlog of a queue. That gives another bound, in which the
    stages above are replaced by the source.
    """
    chain, demand = _with_falling_rates(chain), chain.demand
    forced = [_forced(*link, demand) for link in zip(chain.fixed_costs, chain.capacities, strict=True)]
    G, levels, pairs = Curve.shortage(chain.shortage_cost + chain.rates[0]), [], []
    total, bottleneck = demand.mean * (chain.carriage - chain.rates[0]), 0.0
    for j, lead_time in enumerate(chain.lead_times):
        total -= demand.mean * lead_time * chain.rates[j]
        G = G.after(demand.over(lead_time + (j == 0)))
        if chain.capacities[j]:
            at_top = G.plus(slope=chain.rates[j]).after(_queue(demand.over(1), chain.capacities[j], clock))
            bottleneck = max(bottleneck, total + at_top(at_top.minimizer()) + sum(forced[j:]))
        stage = alone(G.plus(slope=chain.echelon_rates[j]), chain.fixed_costs[j], chain.capacities[j], demand)
        total, G = total + stage.cost, stage.penalty
        pairs.append(stage.pair)
        # Where stock is no cheaper at the supplier, all of it is passed on.
        levels.append(stage.pair[1] if chain.echelon_rates[j] else MAX_QUANTITY)
    is_plain = not any(chain.capacities) and not any(chain.fixed_costs[:-1])
    is_attained = is_plain and (stage.is_batched or not chain.fixed_costs[-1])
    rule = _rule(levels, stage.pair[0]) if is_attained else None
    return Decomposition(max(0.0, total, bottleneck), rule, tuple(pairs))


def _rule(levels: list[int], top_reorder_point: int) -> Policy:
    levels = list(accumulate(levels[::-1], min))[::-1]
    if top_reorder_point == levels[-1] - 1:
        return STPolicy(information="echelon", base_stock=levels)
    points = [*(level - 1 for level in levels[:-1]), top_reorder_point]
    return SSPolicy(information="echelon", reorder_point=points, base_stock=levels)


def _excess(G: Curve, cost: float, last: int) -> Curve:
    """G − cost up to the level `last`, and 0 beyond it."""
    capped, dip = G.capped(last + 1), cost - G(last + 1)
    return Curve(0.0, 0.0, Mass.mixture([(1, capped.kinks), (dip, Mass(last, np.array([1.0, -1.0])))]))


def _queue(demand: Mass, capacity: int, clock: Clock) -> Mass:
    """The long-run backlog behind a capacity, or none if that takes too long to find."""
    backlog, before, growth = Mass.point(0), -1.0, demand - Mass.point(capacity)
    with suppress(LimitError):
        while not clock.expired:
            if backlog.mean - before <= 1e-13 * before:
                return backlog
            before, backlog = backlog.mean, (backlog + growth).at_least(0)
    return Mass.point(0)


def sales_bound(chain: Chain) -> float:
    """With lost sales: the least, over the mean sales s, of what selling that much must cost.

    With Λ the lead time from stage j's supplier to the customer, position y_j sells at most
    E[min(y_j, D(Λ + 1))] in Λ + 1 periods, which sets a least waiting stock. So does a mean shipment of Q:
    its i-th unit waits for i demands, at least i/μ − 1 periods on average.
    """
    chain, mean = _with_falling_rates(chain), chain.demand.mean
    unsold = np.unique(np.concatenate([np.linspace(0, 1, 20_001)[:-1], np.geomspace(1e-12, 0.5, 20_000)]))
    sales = min([mean, *filter(None, chain.capacities)]) * (1 - unsold[::-1])
    stock_cost = np.zeros(len(sales))
    for j, lead_time in enumerate(accumulate(chain.lead_times)):
        exposure, rate, fixed = chain.demand.over(lead_time + 1), chain.echelon_rates[j], chain.fixed_costs[j]
        levels = np.arange(exposure.start, exposure.stop)
        left = np.concatenate([[0.0], exposure.weights.cumsum().cumsum()[:-1]])
        useful = exposure.weights[::-1].cumsum()[::-1] > 1e-9
        waiting = np.interp(sales * (lead_time + 1), (levels - left)[useful], left[useful])
        economic = math.sqrt(2 * fixed * mean / rate) if rate else 1e18
        batch = np.maximum(2 * mean * (waiting / sales + 1) - 1, max(economic, 1.0))
        batch = batch.clip(max=chain.capacities[j] or math.inf)
        stock_cost += (
            rate * np.maximum(waiting, sales * ((batch + 1) / (2 * mean) - 1)) + fixed * sales / batch
        )
    # Between two rates, charge the stock of the lower and the better of their sales.
    trade = chain.shortage_cost * mean + (chain.carriage - chain.shortage_cost) * np.append(0.0, sales)
    return float((np.minimum(trade[:-1], trade[1:]) + np.append(0.0, stock_cost[:-1])).min())

"""Lower bounds on the cost of every rule in a network with backorders.

A period costs Σ H_j·(stock on hand) + Σ b_i·(backorders), plus transit and shipments. A lower rate w_j ≤ H_j
can only lower that, so both bounds choose rates at which no echelon rate is negative.
"""

from collections.abc import Sequence
from functools import cache, partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from analytic.numerics.clock import Clock
from analytic.numerics.curves import Curve
from analytic.numerics.mass import Mass, require_grid
from analytic.numerics.sums import DemandSums
from analytic.planner.bounds import Alone, alone, induced_penalty
from analytic.planner.chain import Chain, links_of
from supplymodel.scenario import Scenario

_LOWER_SHARES = (0.9, 0.5, 0.1)
_SHARE_FOR_LEVELS = 0.9
"""At equal rates a store would take all the stock, which is no rule for sharing it."""


class Bound(NamedTuple):
    """`pairs` are an echelon reorder point and level for each stage. The bound `omits` some fixed costs."""

    value: float
    pairs: Sequence[tuple[int, int]]
    omits: Sequence[int] = ()


def network_bound(scenario: Scenario, clock: Clock) -> Bound:
    """A fixed cost counts only through its stage's echelon rate, so a lower rate above it can give more."""
    at_rates = cache(partial(assembly_bound if scenario.network.assembles else balance_bound, scenario))
    best = at_rates(_lowered_rates(scenario, 1.0))
    has_fixed_costs = any(link.fixed_cost for link in links_of(scenario)[:-1])
    for share in _LOWER_SHARES if has_fixed_costs else ():
        if not clock.expired:
            best = max(best, at_rates(_lowered_rates(scenario, share)))
    return best._replace(pairs=at_rates(_lowered_rates(scenario, _SHARE_FOR_LEVELS)).pairs)


def _lowered_rates(scenario: Scenario, share: float) -> tuple[float, ...]:
    """A stage's suppliers together are scaled down to at most that share of its own rate."""
    rates = list(scenario.local_holding_costs)
    for index, suppliers in enumerate(scenario.network.suppliers):
        parts = sum(rates[each] for each in suppliers)
        for each in suppliers if parts > share * rates[index] else ():
            rates[each] = share * rates[index] * (rates[each] / parts)
    return tuple(rates)


def _demands(scenario: Scenario) -> list[DemandSums]:
    """By stage, that of all the stores below it."""
    own = {store.index: store.demand.pmf for store in scenario.stores}
    found: list[DemandSums] = []
    for index, customers in enumerate(scenario.network.customers):
        if customers:
            total = sum((found[each].over(1) for each in customers), Mass.point(0))
            require_grid(total.stop)
            own[index] = np.concatenate([np.zeros(total.start), total.weights / total.weights.sum()])
        found.append(DemandSums(own[index]))
    return found


def balance_bound(scenario: Scenario, rates: Sequence[float]) -> Bound:
    """Where no stage has several suppliers: stages may hand stock back to theirs, at once and for free.

    A supplier's customers then act as one stage, whose cost is that of the cheapest split of their total
    position (Federgruen and Zipkin), and the induced penalties of a chain apply.
    """
    network, stores = scenario.network, {store.index: store for store in scenario.stores}
    total, stages = 0.0, list[Alone]()
    for j, (link, demand) in enumerate(zip(links_of(scenario), _demands(scenario), strict=True)):
        if j in stores:
            penalty, periods = Curve.shortage(stores[j].backorder_cost + rates[j]), link.lead_time + 1
        else:
            penalty = cheapest_split([stages[each].penalty for each in network.customers[j]])
            periods = link.lead_time
        echelon_rate = rates[j] - sum(rates[each] for each in network.suppliers[j])
        G = penalty.after(demand.over(periods)).plus(slope=echelon_rate)
        stages.append(alone(G, link.fixed_cost, link.capacity, demand))
        total += stages[j].cost + demand.mean * (link.carriage - periods * rates[j])
    return Bound(max(0.0, total), [stage.pair for stage in stages])


def cheapest_split(penalties: Sequence[Curve]) -> Curve:
    """x ↦ the least Σ P_i(y_i) with Σ y_i ≤ x, for convex P_i that fall to 0.

    Each missing unit is taken where that costs least. The P_i with the flattest left end gives up any number.
    """
    margins = [penalty.weights[::-1].cumsum() for penalty in penalties]
    steepest, merged = min(own[-1] for own in margins), np.concatenate(margins)
    ordered = np.concatenate([[0.0], np.sort(merged[merged < steepest]), [steepest]])
    enough = sum(penalty.kinks.stop - 1 for penalty in penalties)
    return Curve(0.0, 0.0, Mass(enough + 2 - len(ordered), np.diff(ordered)[::-1]))


def assembly_bound(scenario: Scenario, rates: Sequence[float]) -> Bound:
    """For one store. A part is of use only as far as all that had to be sent earlier match it (Rosling).

    With M_j the lead time from stage j's supplier to the store, the stages in the order of M_j are a chain
    with lead times M_j − M_(j−1). Only its first and last stage ship as the real ones do, so only their fixed
    costs count.
    """
    network, links, demand = scenario.network, links_of(scenario), DemandSums(scenario.demand.pmf)
    routes = network.with_all_below([link.lead_time for link in links])
    order = sorted(range(len(links)), key=routes.__getitem__)
    echelon = [max(0.0, rates[j] - sum(rates[each] for each in network.suppliers[j])) for j in order]
    in_line = tuple(accumulate(echelon[::-1]))[::-1]
    lead_times = tuple(np.diff([routes[j] for j in order], prepend=0).tolist())
    carriage = sum(link.carriage - rate * link.lead_time for link, rate in zip(links, rates, strict=True))
    omitted = [j for j in order[1:-1] if links[j].fixed_cost]
    chain = Chain(
        demand=demand,
        lead_times=lead_times,
        rates=in_line,
        fixed_costs=tuple(0.0 if j in omitted else links[j].fixed_cost for j in order),
        capacities=(0,) * len(order),
        carriage=carriage + float(np.dot(in_line, lead_times)),
        shortage_cost=scenario.backorder_cost,
        loses_sales=False,
    )
    found = induced_penalty(chain, Clock(0))
    return Bound(found.bound, [found.pairs[order.index(j)] for j in range(len(order))], sorted(omitted))

"""The best rule on a tiny network, by plain value iteration. It shares nothing with `analytic`.

Lead times are 0 or 1, so a state is each stage's net stock after the morning's arrivals. A move that might
leave the range of states is forbidden, so the result is the cost of a real rule.
"""

import itertools
import math

import numpy as np


def best_cost(scenario, deepest=3, highest=5, largest=4):
    """Brackets the cost of the best rule that keeps to the range, as (low, high)."""
    count, stores = len(scenario.stages), {store.index: store for store in scenario.stores}
    floors = np.array([-deepest * (j in stores) for j in range(count)])
    shape = highest + 1 - floors
    stock = np.indices(shape).reshape(count, -1, 1) + floors.reshape(-1, 1, 1)
    moves = np.indices([min(largest, each.capacity or largest) + 1 for each in scenario.stages])
    moves = moves.reshape(count, 1, -1)
    cost, ends = 0.0, []
    for j, stage in enumerate(scenario.stages):
        here = stock[j] + moves[j] * (stage.lead_time == 0)
        here = here - sum(moves[each] for each in scenario.network.customers[j])
        cost = cost + (stage.shipment_cost + stage.order_cost) * (moves[j] > 0)
        cost = cost + scenario.transit_holding_costs[j] * moves[j] * stage.lead_time
        rate = scenario.local_holding_costs[j]
        if j in stores:
            for size, chance in enumerate(stores[j].demand.pmf):
                cost = cost + chance * np.maximum(
                    rate * (here - size), stores[j].backorder_cost * (size - here)
                )
        else:
            cost = cost + np.where(here < 0, math.inf, rate * here)
        ends.append(here + moves[j] * stage.lead_time)
    # Before demand a store may stand higher than any state.
    outer = shape + largest
    after = np.ravel_multi_index(
        [end - floor for end, floor in zip(ends, floors, strict=True)], outer, "clip"
    )
    sizes = [list(enumerate(stores[j].demand.pmf)) if j in stores else [(0, 1.0)] for j in range(count)]
    values = np.zeros(shape)
    for _ in range(20_000):
        expected = np.zeros(outer)
        for outcome in itertools.product(*sizes):
            shifted = np.full(outer, math.inf)
            shifted[tuple(slice(size, size + n) for (size, _), n in zip(outcome, shape, strict=True))] = (
                values
            )
            if chance := math.prod(chance for _, chance in outcome):
                expected += chance * shifted
        new = (cost + expected.ravel()[after]).min(axis=1).reshape(shape)
        is_safe, was_safe = np.isfinite(new), np.isfinite(values)
        change = new[is_safe] - values[is_safe]
        if (is_safe == was_safe).all() and np.ptp(change) < 1e-7:
            break
        values = np.where(is_safe, 0.3 * values + 0.7 * new, math.inf)
        values -= values.min()
    return change.min(), change.max()

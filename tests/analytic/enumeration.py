"""The cheapest of many policies, by pricing them one by one. Nothing here uses a search or a bound."""

import math
import random
from contextlib import suppress
from functools import cache
from itertools import accumulate, pairwise, product

import echelonlab as el


def reaches(measures, goal):
    return all(getattr(measures, name) >= share - 1e-13 for name, share in goal.items())


def price(scenario, policy, goal):
    """Infinite for a policy that misses the goal or has no exact cost."""
    with suppress(el.NoExactCostError):
        measures = el.evaluate(scenario.with_policy(policy)).measures
        return measures.cost if reaches(measures, goal) else math.inf
    return math.inf


def downhill(cost_at, start):
    """The least of a cost that is infinite below some point and convex from there on, and its place."""
    cost_at, place = cache(cost_at), start
    while cost_at(place) == math.inf and place < start + 60:
        place += 1
    for way in 1, -1:
        while cost_at(place + way) < cost_at(place) * (1 - 1e-12):
            place += way
    return cost_at(place), place


def cheapest_levels(scenario, policy, goal, most, unit=1):
    """Over up to `most` choices of the steps between echelon levels, each at its best common shift.

    Those next to the policy's own come first, and the rest are drawn from a wide range.
    """
    levels = [level // unit for level in policy.echelon_levels]
    own = [upper - lower for lower, upper in pairwise(levels)]
    sizes = getattr(policy, "batch_size", None) or policy.interval
    periods = sum(scenario.lead_times[1:]) + sum(scenario.order_delays) + max(sizes)
    reach = math.ceil((2 * periods * scenario.demand.mean + 4) / unit)
    near = list(product(*(range(step - 1, step + 2) for step in own)))
    far = list(product(range(-max(sizes) // unit - 3, reach + 1), repeat=len(own)))
    random.Random(0).shuffle(far)
    best, top = math.inf, levels[-1]
    for steps in sorted(list(dict.fromkeys(near + far))[:most]):
        below_top = [level - sum(steps) for level in accumulate(steps, initial=0)]

        def cost_at(top, below_top=below_top):
            return price(scenario, policy.with_echelon_levels([unit * (top + y) for y in below_top]), goal)

        cost, top = downhill(cost_at, top)
        best, top = min(best, cost), top if cost < math.inf else levels[-1]
    return best


def nested_sizes(count, largest):
    if count == 0:
        return [()]
    lower = nested_sizes(count - 1, largest)
    return [(*head, size) for head in lower for size in range((1, *head)[-1], largest + 1, (1, *head)[-1])]

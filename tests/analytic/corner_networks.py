"""Tiny networks from the corners, and their optima by pricing every choice with `evaluate`."""

import math
from dataclasses import replace
from itertools import product

from hypothesis import strategies as st

import echelonlab as el

WAREHOUSES = [[[2], [2], []], [[3], [3], [3], []]]
TREES = [[[2], [2], [3], []], [[2], [3], [3], []], [[3], [3], [4], [4], []]]
ASSEMBLIES = [[[1, 2], [], []], [[1, 3], [2], [], []], [[1], [2, 3], [], []]]
DEMANDS = [
    el.Table([0, 1], [0.5, 0.5]),
    el.Table([0, 2], [0.8, 0.2]),
    el.Table([1], [1]),
    el.Table([0, 1], [0.97, 0.03]),
    el.Table([0, 1, 2], [0.2, 0.5, 0.3]),
    el.Cycle([el.Table([0, 2], [0.3, 0.7]), 0]),
]
TARGETS = [{}, {}, {}, {"fill_rate": 0.9}, {"fill_rate": 0.5}, {"no_shortage_share": 0.8}]


def network(pick, shapes, longest=2):
    """`pick` chooses one of a list. Where stock is shared, a supplier may be dearer than its stores."""
    shape, stages, is_same = pick(shapes), [], pick([False, False, True])
    is_assembly = shape in ASSEMBLIES
    for j, suppliers in enumerate(shape):
        rates = [1, 0.2, 0.5] + [0] * bool(is_assembly and suppliers) + [3]
        keys = {
            "echelon_holding_cost" if is_assembly else "local_holding_cost": pick(rates),
            "lead_time": pick([1, 0]),
            "order_delay": pick([0, 0, 0, 1]),
            "order_cost": pick([0, 2, 0.5]),
            "shipment_cost": pick([0, 0, 0, 1]) if is_assembly or not suppliers else 0,
            "in_transit_holding_cost": pick([None, None, 0]),
        }
        if any(j in each for each in shape):
            keys["backlog_cost"] = pick([0, 0, 0, 2])
        else:
            keys |= {"demand": pick(DEMANDS), "backorder_cost": pick([9, 1, 0.3, 1e5])}
        stage = el.Stage(name=str(j), suppliers=[str(each) for each in suppliers], **keys)
        stages.append(replace(stages[0], name="1") if is_same and j == 1 and shape[0] == suppliers else stage)
    intervals = [pick(range(1, longest + 1)) for _ in shape]
    policy = el.STPolicy(
        information="local" if shape in TREES else pick(["local", "echelon"]),
        base_stock=[0] * len(shape),
        interval=intervals,
        order_days=[[pick(range(each))] for each in intervals],
        shipping=pick(["on-order-days", "when-available"]),
    )
    return el.Scenario(stages=stages, policy=policy)


@st.composite
def networks(draw, shapes, longest=2):
    return network(lambda choices: draw(st.sampled_from(choices)), shapes, longest)


def at(scenario, echelon_levels):
    customers, policy = scenario.network.customers, scenario.policy
    levels = [
        level - (0 if policy.sees_echelon(j) else sum(echelon_levels[k] for k in customers[j]))
        for j, level in enumerate(echelon_levels)
    ]
    return scenario.with_policy(replace(policy, base_stock=levels))


def reaches(store, target):
    return all(getattr(store, measure) >= share - 1e-12 for measure, share in target.items())


def least_cost(scenario, target, most):
    """Over all levels up to `most`. Where stock is shared, no store's level touches another's cost."""
    count, network = len(scenario.stages), scenario.network
    if not network.shares_stock:
        results = (el.evaluate(at(scenario, levels)) for levels in product(range(most + 1), repeat=count))
        return min((each.cost for each in results if reaches(each.measures, target)), default=math.inf)
    least = math.inf
    for spares in product(range(most + 1), repeat=count - len(network.stores)):
        cheapest = [math.inf] * len(network.stores)
        for level in range(most + 1):
            levels = network.with_all_below([*[level] * len(cheapest), *spares])
            measures = el.evaluate(at(scenario, levels)).measures
            own = [
                stage.on_hand_cost + store.backorder_cost * served.mean_backorders
                for store, served, stage in zip(
                    scenario.stores, measures.stores, measures.stages, strict=False
                )
            ]
            cheapest = [
                min(old, cost) if reaches(served, target) else old
                for old, cost, served in zip(cheapest, own, measures.stores, strict=True)
            ]
        least = min(least, measures.cost - sum(own) + sum(cheapest))
    return least


def nested_intervals(scenario, longest):
    links = [(j, k) for j, suppliers in enumerate(scenario.network.suppliers) for k in suppliers]
    choices = product(range(1, longest + 1), repeat=len(scenario.stages))
    return [sizes for sizes in choices if not any(sizes[k] % sizes[j] for j, k in links)]


def every_calendar(scenario):
    for days in product(*map(range, scenario.calendar.interval)):
        yield scenario.with_policy(replace(scenario.policy, order_days=[[day] for day in days]))

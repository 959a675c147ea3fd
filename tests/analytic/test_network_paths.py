"""The formulas of networks against every path of small ones, drawn from the corners."""

import random
from dataclasses import replace

import pytest

import echelonlab as el
from analytic import formula_for
from tests.analytic.network_enumeration import TooLargeError, enumerated
from tests.networks import network, stage

SHAPES = {
    "two stores": [[2], [2], []],
    "two stores with slow mail": [[2], [2], []],
    "three stores": [[3], [3], [3], []],
    "a fork below": [[2], [2], [3], []],
    "a fork above": [[2], [3], [3], []],
    "two forks": [[3], [3], [4], [4], []],
    "four levels": [[2], [3], [3], [4], []],
    "two parts": [[1, 2], [], []],
    "parts of parts": [[1, 2], [3, 4], [], [], []],
    "parts above": [[1], [2, 3], [], []],
}
DEMANDS = [
    el.Table([0, 1], [0.6, 0.4]),
    el.Table([0, 3], [0.7, 0.3]),
    el.Table([1, 2], [0.5, 0.5]),
    el.Table([2], [1]),
    el.Cycle([0, el.Table([0, 2], [0.2, 0.8])]),
    el.Cycle([1, 0, el.Table([0, 1, 4], [0.3, 0.4, 0.3])]),
]


def corner(shape, seed):
    """Often with equal stores, lead times and levels of 0, order delays, and intervals that do not nest."""
    rng, links, stages, calendars, levels, echelons, kinds = (
        random.Random(seed),
        SHAPES[shape],
        [],
        [],
        [],
        [],
        [],
    )
    for j, suppliers in enumerate(links):
        customers = [i for i, own in enumerate(links) if j in own]
        keys = {
            "rate": rng.choice([0.3, 1, 2]),
            "lead_time": rng.choice([0, 1, 1, 2] if customers else [0, 0, 1]),
            "order_delay": rng.choice([1, 2, 3] if "mail" in shape and suppliers else [0, 0, 0, 1, 2]),
            "order_cost": rng.choice([0, 2]),
            "shipment_cost": 3,
            "in_transit_holding_cost": rng.choice([None, 0.7]),
        }
        own = {"backlog_cost": rng.choice([0, 5])} if customers else {"demand": rng.choice(DEMANDS)}
        stages.append(stage(f"S{j}", *(f"S{each}" for each in suppliers), **keys, **own))
        interval = rng.choice([1, 1, 2, 2, 3, 4])
        calendars.append(
            (interval, sorted(rng.sample(range(interval), rng.choice([1, 1, 1, interval // 2 + 1]))))
        )
        if j and not customers and rng.random() < 0.3:
            stages[j] = replace(stages[j - 1], name=f"S{j}", suppliers=stages[j].suppliers, backorder_cost=4)
            calendars[j] = calendars[j - 1]
        is_free = not customers or "parts" in shape
        levels.append(rng.randint(-1, 6) if is_free else rng.choice([0, 0, 1, 2, 3, 5]))
        echelons.append(levels[j] + sum(echelons[each] for each in customers))
        kinds.append(rng.choice(["local", "echelon"]) if is_free or "stores" in shape else "local")
    if "mail" in shape:  # the warehouse then orders for demand that is in no order yet
        kinds[-1] = "echelon"
    policy = el.STPolicy(
        information=kinds,
        base_stock=[
            e if kind == "echelon" else s for s, e, kind in zip(levels, echelons, kinds, strict=True)
        ],
        interval=[interval for interval, _ in calendars],
        order_days=[days for _, days in calendars],
        shipping=rng.choice(["on-order-days", "when-available"]),
    )
    scenario = network(*stages, policy=policy)
    while objection := formula_for(scenario).objection(scenario):
        field, _, _ = objection.partition("].shipment_cost")
        j = int(field.removeprefix("stages[")) - 1
        stages[j] = replace(stages[j], shipment_cost=0)
        scenario = network(*stages, policy=policy)
    return scenario


def check(scenario, most_states):
    found, result = enumerated(scenario, most_states), el.evaluate(scenario)
    measures, pairs, cost = result.measures, [], 0.0
    for j, (own, given) in enumerate(zip(measures.stages, scenario.stages, strict=True)):
        ordering = given.order_cost * found["orders", j] + given.shipment_cost * found["shipments", j]
        pairs += [(own.on_hand, found["on_hand", j]), (own.in_transit, found["in_transit", j])]
        pairs += [(own.order_frequency, found["orders", j]), (own.ordering_cost, ordering)]
        cost += (
            ordering + given.local_holding_cost * found["on_hand", j] + given.backlog_cost * found["owed", j]
        )
        cost += scenario.transit_holding_costs[j] * found["in_transit", j]
        for name, share in ("level", 1), ("order", scenario.calendar.order_share(j)):
            chances = result.distribution(name, j + 1)
            pairs += [
                (chances.sum(), 1),
                *((p, found[name, j, value] / share) for value, p in chances.items()),
            ]
    for own, store in zip(measures.stores, scenario.stores, strict=True):
        j = store.index
        pairs += [
            (own.fill_rate, found["sold", j] / store.demand.mean),
            (own.mean_backorders, found["owed", j]),
        ]
        pairs.append((own.no_shortage_share, found["covered", j]))
        cost += store.backorder_cost * found["owed", j]
    sold, asked = zip(*((found["sold", s.index], s.demand.mean) for s in scenario.stores), strict=True)
    pairs += [(measures.cost, cost), (measures.fill_rate, sum(sold) / sum(asked))]
    pairs.append((measures.cycle_service_level, found["good_cycles", 0] / found["cycles", 0]))
    ours, theirs = zip(*pairs, strict=True)
    assert ours == pytest.approx(theirs, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_every_measure_is_that_of_all_paths(shape, monkeypatch):
    if shape == "parts of parts":  # count shipments as for many stages
        monkeypatch.setattr("analytic.costs.shipments._MOST_STAGES_WALKED", 0)
    checked = 0
    for seed in range(200):
        try:
            check(corner(shape, seed), most_states=120)
        except TooLargeError:
            continue
        if (checked := checked + 1) == (15 if "two stores" in shape else 5):
            return
    pytest.fail("too few of the networks were small enough")


@pytest.mark.slow
def test_a_shortfall_may_depend_on_demand_that_is_in_no_order_yet():
    shops = stage("A", "W", lead_time=0, order_delay=2), stage("B", "W", lead_time=0)
    policy = el.STPolicy(information="echelon", base_stock=[3, 1, 4])
    check(network(*shops, stage("W", lead_time=2), demand=DEMANDS[0], policy=policy), most_states=3000)

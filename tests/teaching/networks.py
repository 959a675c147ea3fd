"""Networks for the teaching tests."""

from dataclasses import replace

import echelonlab as el
from tests.networks import network, stage, stores
from tests.teaching.chains import AWKWARD_NAMES


def ruled(scenario, **changes):
    return scenario.with_policy(replace(scenario.policy, **changes))


def with_stage(scenario, index, **changes):
    stages = list(scenario.stages)
    stages[index] = replace(stages[index], **changes)
    return replace(scenario, stages=stages)


def many_stores(count, mean=2, **keys):
    """Under a warehouse that is often short."""
    levels = [3 * mean] * count + [3 * mean * count // 2]
    return stores(count, demand=el.Poisson(mean), policy=el.STPolicy(base_stock=levels, **keys))


TREE = network(
    stage("Leeds", "North"),
    stage("Bath", "South"),
    stage("York", "North", demand=el.Poisson(4)),
    stage("Web shop", "Plant", lead_time=2, lost_sale_cost=5),
    stage("Dover", "South", order_delay=1),
    stage("North", "Plant", rate=0.6),
    stage("South", "Plant", rate=0.6, lead_time=2),
    stage("Plant", rate=0.3, lead_time=2),
    policy=el.STPolicy(
        base_stock=[8, 8, 14, 8, 10, 8, 8, 16], interval=[2, 2, 2, 1, 2, 1, 1, 1], allocation="most-owed"
    ),
)
_A, _B, _C, _D, _E, _F = AWKWARD_NAMES[:6]
TANGLE = network(
    stage(_A, _C, _F, capacity=25_000, delay=el.Delay([0, 2], [0.5, 0.5], True)),
    stage(_B, _C, _D, disruption=el.Disruption(0.2, 0.5), lost_sale_cost=3),
    stage(_C, _D, _E, lead_time=4),
    stage(_D, _F, order_delay=3),
    stage(_E, lead_time=0),
    stage(_F),
    demand=el.Poisson(20_000),
    policy=el.STPolicy(base_stock=[60_000] * 6, allocation="proportional"),
)
"""Shared parts, routes of different length, large numbers and awkward names."""

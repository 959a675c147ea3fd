"""Scenarios for the sweep tests, and a cost that needs none of the project's formulas."""

import numpy as np
from scipy import stats

from supplymodel.demand.distributions import Poisson, StutteringPoisson
from supplymodel.policies.rules import STPolicy
from supplymodel.scenario import Scenario
from supplymodel.stage import Stage

ONE_STAGE = Scenario(
    backorder_cost=9,
    demand=Poisson(4),
    stages=[Stage(echelon_holding_cost=1, lead_time=1)],
    policy=STPolicy(base_stock=[12], interval=[1]),
)
TWO_STAGES = Scenario(
    backorder_cost=39,
    demand=StutteringPoisson(3.75, 0.75),
    stages=[
        Stage(echelon_holding_cost=0.5, order_cost=60, lead_time=1),
        Stage(echelon_holding_cost=0.5, order_cost=20, lead_time=1),
    ],
    policy=STPolicy(base_stock=[46, 25], interval=[5, 5]),
)


def newsvendor(level=12, backorder=9, lead_time=1, mean=4):
    """The cost of `ONE_STAGE`: its level faces the demand of the lead time and one period more."""
    demand = np.arange(400)
    cost = np.maximum(level - demand, 0) + backorder * np.maximum(demand - level, 0)
    return float(stats.poisson.pmf(demand, mean * (lead_time + 1)) @ cost)


class StopError(Exception):
    pass


def stop_after(points):
    def progress(done, total):
        if done >= points:
            raise StopError

    return progress

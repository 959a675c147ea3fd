"""Chains whose fixed costs are paid by shipment."""

from dataclasses import replace

from hypothesis import strategies as st

import echelonlab as el
from tests.strategies import tables


def shipped(demand, rates, lead_times, fixed=None, *, backorder=9, lost=None, **by_stage):
    """`rates` are local, and `by_stage` holds a list for each further field."""
    by_stage |= {
        "local_holding_cost": rates,
        "lead_time": lead_times,
        "shipment_cost": fixed or [0] * len(rates),
    }
    stages = [
        el.Stage(**dict(zip(by_stage, row, strict=True))) for row in zip(*by_stage.values(), strict=True)
    ]
    return el.Scenario(
        backorder_cost=backorder if lost is None else 0, lost_sale_cost=lost, demand=demand, stages=stages
    )


def with_stages(scenario, **fields):
    return replace(scenario, stages=[replace(stage, **fields) for stage in scenario.stages])


@st.composite
def small_chains(draw):
    """Chains that the planner solves in milliseconds, with every key that it takes exactly."""
    count = draw(st.integers(1, 3))
    stages = [
        el.Stage(
            local_holding_cost=draw(st.sampled_from([0.6, 1, 2])),
            lead_time=draw(st.integers(0, 1 if index and count == 3 else 2)),
            shipment_cost=draw(st.sampled_from([0, 2, 7])),
            capacity=draw(st.sampled_from([None, None, 4])),
            backlog_cost=draw(st.sampled_from([0, 0, 1])) if index else 0,
            in_transit_holding_cost=draw(st.sampled_from([None, 0, 1.5])),
        )
        for index in range(count)
    ]
    costs = draw(
        st.sampled_from(
            [{"backorder_cost": cost} for cost in (0.5, 9)]
            + [{"backorder_cost": 0, "lost_sale_cost": cost} for cost in (2, 20)]
        )
    )
    return el.Scenario(demand=draw(tables(largest=3)), stages=stages, **costs)


PASS_THROUGH = shipped(el.Poisson(5), [1, 0.8], [0, 0], lost=100, capacity=[5, None]).with_policy(
    el.STPolicy(information="echelon", base_stock=[25, 25], interval=[1, 1], max_order=[5, 5])
)
LUMPY_PASS_THROUGH = shipped(el.Table([0, 10], [0.8, 0.2]), [1, 2], [1, 2], capacity=[500, None])

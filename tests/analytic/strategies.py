"""Small chains with the keys that go beyond the paper and still have a formula."""

from dataclasses import replace

from hypothesis import strategies as st

import echelonlab as el
from tests import strategies

steady = strategies.tables(3)
cycles = st.builds(el.Cycle, st.lists(strategies.tables(2) | st.just(0), min_size=2, max_size=3).filter(any))


@st.composite
def extended(draw, stages=3, demand=steady | cycles, lead_time=1, order_delay=1, order_cost=6):
    scenario = draw(strategies.chains(stages, demand, lead_time, order_cost))
    has_shipments, has_backlogs = draw(st.booleans()), draw(st.booleans())
    changed = [
        replace(
            stage,
            order_delay=draw(st.integers(0, order_delay)),
            shipment_cost=draw(st.sampled_from([3, 0, 8])) * has_shipments,
            backlog_cost=draw(st.sampled_from([0.3, 0, 2])) * has_backlogs if index else 0,
            in_transit_holding_cost=draw(st.sampled_from([None, 0, 1.5])),
        )
        for index, stage in enumerate(scenario.stages)
    ]
    return replace(scenario, stages=changed)


targets = st.builds(
    lambda measure, share: {measure: share},
    st.sampled_from(["fill_rate", "no_shortage_share"]),
    st.sampled_from([0.9, 0.98, 0.55]),
)

import numpy as np
import pytest
from hypothesis import given, reject, settings
from scipy import stats

import echelonlab as el
from tests import strategies
from tests.analytic.strategies import extended
from tests.chains import COIN, chain

few = settings(max_examples=settings.default.max_examples // 2)


def mean(series):
    assert series.sum() == pytest.approx(1)
    return series @ series.index.to_numpy()


@pytest.mark.slow
@few
@given(strategies.calendars(extended(), longest=3) | strategies.batched(extended(), first=3, ratio=2))
def test_distributions_have_the_means_of_the_measures(scenario):
    try:
        result = el.evaluate(scenario)
    except el.NoExactCostError:
        reject()
    measures, level = result.measures, -result.measures.mean_backorders
    assert mean(result.distribution("backorders")) == pytest.approx(measures.mean_backorders, abs=1e-9)
    for j, stage in enumerate(measures.stages):
        level += stage.on_hand
        assert mean(result.distribution("level", j + 1)) == pytest.approx(level, abs=1e-9)
        level += stage.in_transit
        orders, share = result.distribution("order", j + 1), scenario.calendar.order_share(j)
        assert share * mean(orders) == pytest.approx(scenario.demand.mean)
        assert share * (1 - orders.get(0, 0)) == pytest.approx(stage.order_frequency)


def test_a_local_stage_lags_by_its_delay():
    # With T = (3, 3) and L_2 = 1, stage 2 hears of demand 2 periods late.
    result = el.evaluate(
        chain(el.Poisson(2), [1, 1], [1, 1], el.STPolicy(base_stock=[9, 8], interval=[3, 3]))
    )
    expected = np.mean([stats.poisson(2 * (2 + 1 + periods)).pmf(17 - 5) for periods in (1, 2, 3)])
    assert result.distribution("level", 2)[5] == pytest.approx(expected)


def test_min_max_orders_by_hand():
    # The position is 2 or 1, equally often, and only a demand of 1 at position 1 sets off an order.
    result = el.evaluate(chain(COIN, [1], [0], el.SSPolicy(reorder_point=[0], base_stock=[2])))
    assert result.distribution("order").to_dict() == pytest.approx({0: 0.75, 2: 0.25})
    assert result.distribution("level").to_dict() == pytest.approx({0: 0.25, 1: 0.5, 2: 0.25})
    with pytest.raises(el.NoExactCostError, match="four families"):
        result.recursion(1, [0])


@pytest.mark.slow
@few
@given(strategies.synchronized())
def test_the_top_curve_gives_the_cost_at_every_top_level(scenario):
    *below, top = scenario.policy.echelon_levels
    curve = el.evaluate(scenario).recursion(len(scenario.stages), [top + 3])
    moved = el.evaluate(scenario.with_policy(scenario.policy.with_echelon_levels([*below, top + 3])))
    assert curve[top + 3] + moved.measures.ordering_cost == pytest.approx(moved.cost)

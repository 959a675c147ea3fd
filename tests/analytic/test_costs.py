from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import echelonlab as el
from analytic.costs.evaluation import cost_by_recursion
from analytic.numerics.mass import Mass
from tests import strategies
from tests.chains import COIN, chain, constant, reference

SHANG_AND_SONG = [
    ([0.25, 0.25, 0.25, 0.25], 9, (8, 13, 18, 22), 12.688),
    ([0.25, 2.5, 2.5, 0.25], 99, (11, 14, 18, 26), 74.564),
]


@pytest.mark.parametrize(("scenario", "cost"), reference("costs"))
def test_reference_costs(scenario, cost):
    assert el.evaluate(scenario).cost == pytest.approx(cost, rel=1e-8)
    assert cost_by_recursion(scenario) == pytest.approx(cost, rel=1e-8)


@pytest.mark.parametrize(("scenario", "cost"), reference("calendars"))
def test_reference_calendars(scenario, cost):
    assert el.evaluate(scenario).cost == pytest.approx(cost, rel=1e-8)


@pytest.mark.parametrize(("holding", "backorder", "levels", "published"), SHANG_AND_SONG)
def test_shang_and_song(holding, backorder, levels, published):
    best = el.optimize(chain(el.Poisson(4), holding, [0, 1, 1, 1], backorder=backorder), "echelon-sT")
    assert best.policy.base_stock == levels
    assert best.cost + 4 * sum(holding[1:]) == pytest.approx(published, abs=5e-4)


def test_every_measure_by_hand():
    # With one unit and a lead time of one, the level is 1, 0 or −1 with chances 1/4, 1/2 and 1/4.
    found = el.evaluate(chain(COIN, [2], [1], el.STPolicy(base_stock=[1]), order=[6])).measures
    assert (found.cost, found.holding_cost, found.shortage_cost, found.ordering_cost) == (5.75, 0.5, 2.25, 3)
    assert (found.fill_rate, found.no_shortage_share, found.mean_backorders) == (0.5, 0.75, 0.25)
    assert (found.stages[0].on_hand, found.stages[0].in_transit, found.stages[0].order_frequency) == (
        0.25,
        0.5,
        0.5,
    )


@pytest.mark.slow
@given(strategies.synchronized() | strategies.batched())
def test_the_recursion_equals_the_direct_expectation(scenario):
    evaluation, recursive = el.evaluate(scenario), cost_by_recursion(scenario)
    if recursive is None:
        assert "depends on the starting stock" in evaluation.notes[0]
    else:
        assert evaluation.cost == pytest.approx(recursive, rel=1e-10, abs=1e-12)


@pytest.mark.parametrize(("start", "cost"), [(4, 1), (3, 0.5 * 1 + 0.5 * 9)])
def test_with_case_packs_the_cost_follows_the_start(start, cost):
    policy = el.RnQPolicy(reorder_point=[0], batch_size=[4])
    assert el.evaluate(chain(constant(2), [1], [0], policy, initial_stock=[start])).cost == pytest.approx(
        cost
    )


@pytest.mark.slow
def test_evaluate_says_why_the_batch_formula_does_not_hold():
    scenario = chain(COIN, [1, 1], [1, 1], el.RnQPolicy(reorder_point=[1, 0], batch_size=[2, 3]))
    remainder = replace(scenario, policy=replace(scenario.policy, batch_size=[2, 4]), initial_stock=[3, 3])
    for case, cause in (scenario, "not nested"), (remainder, "remainder circulates"):
        with pytest.raises(el.NoExactCostError, match=cause):
            el.evaluate(case)
        assert el.simulate(case, periods=1000, seed=1).cost > 0


@pytest.mark.parametrize(("mean", "lead_time"), [(50_000, 7), (3, 10_000), (1e-9, 5)])
def test_large_and_tiny_demand_keep_their_accuracy(mean, lead_time):
    total = stats.poisson(mean * (lead_time + 1))
    level = int(total.ppf(0.99))
    values = np.arange(level, level + 20 * int(total.std() + 2))
    backorders = total.sf(values).sum()
    found = el.evaluate(
        chain(el.Poisson(mean), [1], [lead_time], el.STPolicy(base_stock=[level]), backorder=99)
    )
    assert found.cost == pytest.approx(level - total.mean() + 100 * backorders, rel=1e-9)


@pytest.mark.slow
def test_wide_sparse_demand_is_a_scaled_coin():
    small = chain(COIN, [1, 2], [30, 40], el.STPolicy(base_stock=[20, 22], interval=[2, 4]))
    large = chain(
        el.Table([0, 10_000], [0.5, 0.5]),
        [1, 2],
        [30, 40],
        replace(small.policy, base_stock=[200_000, 220_000]),
    )
    assert el.evaluate(large).cost == pytest.approx(10_000 * el.evaluate(small).cost, rel=1e-11)


def test_levels_far_from_the_demand():
    scenario = chain(COIN, [1, 1], [0, 0], el.STPolicy(base_stock=[-(10**9), 10**12]))
    assert el.evaluate(scenario).cost == pytest.approx(10**12 + 9 * (10**9 + 0.5), rel=1e-12)


@pytest.mark.slow
@given(strategies.seeds, st.sampled_from([0.01, 1]), st.sampled_from([0, 1e12]))
def test_every_way_to_convolve_matches_the_plain_one(seed, density, peak):
    generator = np.random.default_rng(seed)
    first, second = generator.random(1500) * (generator.random(1500) < density), generator.random(2000)
    first[[0, -1]], second[0] = 1, 1 + peak
    assert (Mass(0, first) + Mass(0, second)).weights == pytest.approx(np.convolve(first, second), rel=1e-9)

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import echelonlab as el
from analytic import optimize
from supplymodel.checks.errors import NoFormulaError
from tests.chains import COIN, chain
from tests.strategies import chains, tables


def pair(low, high, **keys):
    return el.SSPolicy(reorder_point=[low], base_stock=[high], **keys)


@pytest.mark.parametrize(
    ("mean", "low", "high", "cost"),
    [
        (10, 6, 40, 35.022),
        (15, 10, 49, 42.698),
        (21, 15, 65, 50.406),
        (22, 16, 68, 51.632),
        (23, 17, 52, 52.757),
        (40, 33, 87, 64.512),
        (60, 52, 129, 77.306),
        (65, 56, 75, 78.518),
        (75, 67, 86, 79.554),
    ],
)
def test_the_pairs_of_zheng_and_federgruen(mean, low, high, cost):
    best = optimize(chain(el.Poisson(mean), [1], [0], pair(0, 1), order=[64]))
    assert (best.policy, best.proven_optimal) == (pair(low, high), True)
    assert best.cost == pytest.approx(cost, abs=5e-4)


few = settings(max_examples=settings.default.max_examples // 3)
small = chains(stages=1, demand=tables(6), lead_time=2, order_cost=12)


@pytest.mark.slow
@few
@given(small, st.integers(-5, 9), st.integers(1, 12), st.integers(1, 3))
def test_the_cost_is_that_of_the_markov_chain(scenario, low, width, interval):
    scenario = scenario.with_policy(pair(low, low + width, interval=[interval]))
    result = el.validate(scenario, exhaustive=True, seed=1)
    assert (result.verdict, result.cost) == ("agree", el.evaluate(scenario).cost)


@pytest.mark.slow
@few
@given(small, st.integers(1, 3))
def test_no_pair_nearby_is_cheaper(scenario, interval):
    best = optimize(scenario.with_policy(pair(0, 1, interval=[interval])))
    (low,), (high,) = best.policy.reorder_point, best.policy.base_stock
    rivals = [(s, S) for s in (low - 3, low - 1, low, low + 1) for S in range(s + 1, high + 8)]
    costs = [el.evaluate(scenario.with_policy(pair(*each, interval=[interval]))).cost for each in rivals]
    assert best.proven_optimal
    assert best.cost == pytest.approx(min(costs))


@pytest.mark.parametrize(
    "scenario",
    [
        chain(COIN, [1, 1], [1, 1], el.SSPolicy(reorder_point=[0, 0], base_stock=[1, 1])),
        chain(COIN, [1], [1], pair(0, 1, interval=[7], order_days=[[0, 3]])),
        chain(COIN, [1], [1], pair(0, 1), backorder=0, lost_sale_cost=4),
        chain(COIN, [1], [1], pair(0, 1), stage={"capacity": 2}),
        chain(COIN, [1], [1], el.ForecastPolicy(smoothing=[0.1], cover=[2], safety_stock=[1])),
        chain(COIN, [1, 1], [1, 1], el.RnQPolicy(reorder_point=[0, 0], batch_size=[2, 3])),
    ],
)
def test_what_has_no_formula_is_told_apart_from_what_has_no_optimum(scenario):
    with pytest.raises(NoFormulaError):
        optimize(scenario)
    with pytest.raises(el.NoOptimumError) as refusal:
        optimize(chain(COIN, [1] * len(scenario.stages), scenario.lead_times, scenario.policy, backorder=0))
    assert not isinstance(refusal.value, NoFormulaError)

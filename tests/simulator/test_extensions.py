"""Each part beyond the paper, on a case with a known answer."""

import pytest

import echelonlab as el
from tests.chains import COIN, chain, constant, near

pytestmark = pytest.mark.usefixtures("short_simpy_run")


def measures(scenario, periods=40_000):
    return el.simulate(scenario, periods=periods, seed=1).measures


def exhaustive_cost(scenario):
    result = el.validate(scenario, exhaustive=True, seed=1)
    assert result.verdict == "agree"
    return result.cost


@pytest.mark.slow
@pytest.mark.parametrize(("mean", "low", "high", "cost"), [(10, 6, 40, 35.022), (21, 15, 65, 50.406)])
def test_zheng_and_federgruen(mean, low, high, cost):
    scenario = chain(
        el.Poisson(mean), [1], [0], el.SSPolicy(reorder_point=[low], base_stock=[high]), order=[64]
    )
    assert exhaustive_cost(scenario) == pytest.approx(cost, abs=5e-4)


@pytest.mark.slow
def test_lost_sales_without_lead_time_are_a_newsvendor():
    demand = el.Table([0, 2, 5], [0.2, 0.5, 0.3])
    scenario = chain(demand, [1], [0], el.STPolicy(base_stock=[3]), backorder=0, lost_sale_cost=10)
    assert exhaustive_cost(scenario) == pytest.approx(0.2 * 3 + 0.5 * 1 + 0.3 * 2 * 10, rel=1e-12)


@pytest.mark.slow
def test_lost_sales_with_a_lead_time():
    # One unit: after a sale it is away for one period, so the shelf is empty at 1/3 of the openings.
    scenario = chain(COIN, [1], [1], el.STPolicy(base_stock=[1]), backorder=0, lost_sale_cost=12)
    assert exhaustive_cost(scenario) == pytest.approx(2 / 3 * 0.5 + 1 / 3 * 0.5 * 12, rel=1e-12)


@pytest.mark.slow
def test_the_backlog_behind_a_capacity_is_geometric():
    # It walks up with chance 1/4 and down with 3/4, so its mean is 1/2; the period's demand adds 1/2.
    scenario = chain(
        el.Table([0, 2], [0.75, 0.25]), [1], [0], el.STPolicy(base_stock=[0]), stage={"capacity": 1}
    )
    assert exhaustive_cost(scenario) == pytest.approx(9 * (0.5 + 0.5), rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(("shortage", "is_cut"), [({}, True), ({"backorder": 0, "lost_sale_cost": 9}, False)])
def test_only_an_endless_backlog_is_said_to_be_cut(shortage, is_cut):
    demand, policy = el.Table([0, 2], [0.75, 0.25]), el.STPolicy(base_stock=[2])
    scenario = chain(demand, [1], [0], policy, stage={"capacity": 1}, **shortage)
    assert el.validate(scenario, exhaustive=True, claim=1, seed=1).notes[0].endswith("cut.") == is_cut


@pytest.mark.parametrize(
    ("stage", "interval"),
    [
        ({"capacity": 4}, 1),
        ({"capacity": 5}, 1),
        ({"capacity": 9}, 2),
        ({"capacity": 9, "disruption": el.Disruption(0.5, 0.5)}, 1),
    ],
)
def test_an_unstable_chain_gets_no_average(stage, interval):
    scenario = chain(el.Poisson(5), [1], [1], el.STPolicy(base_stock=[20], interval=[interval]), stage=stage)
    for run in el.simulate, el.validate:
        with pytest.raises(el.UnstableChainError, match=r"stages\[1\].capacity: the chain is unstable"):
            run(scenario)


@pytest.mark.parametrize(("overtaking", "in_transit"), [(True, 1 + 1), (False, 1 + 0.75 + 0.5)])
def test_random_lead_times(overtaking, in_transit):
    # In a queue, the unit sent two periods ago is also held up by a late one sent the period before it.
    delay = el.Delay([0, 2], [0.5, 0.5], overtaking)
    found = measures(chain(constant(1), [1], [1], el.STPolicy(base_stock=[3]), stage={"delay": delay}))
    assert near(found.stages[0].in_transit, in_transit)
    assert near(found.no_shortage_share, 0.75 if overtaking else 0.5)


def test_disruptions():
    # Down for exactly n periods with chance (1/5)·0.4·0.6^(n−1); the stock covers two of them.
    outages = {"disruption": el.Disruption(0.1, 0.4)}
    found = measures(chain(constant(1), [1], [0], el.STPolicy(base_stock=[3]), stage=outages))
    assert near(found.no_shortage_share, 1 - 0.2 * 0.6**2)
    assert near(found.mean_backorders, 0.2 * 0.6**2 / 0.4)


@pytest.mark.slow
def test_a_smoothed_forecast_gives_the_bullwhip_of_theory():
    policy = el.ForecastPolicy(smoothing=[0.2, 0.2], cover=[3, 3], safety_stock=[30, 30])
    run = el.simulate(chain(el.Poisson(400), [1, 1], [2, 2], policy), periods=40_000, seed=1)
    first, second = run.order_variance_ratio
    # The order is (1 + cα)·D − cα·F, and rounding twice adds a variance of 2/12.
    assert near(first, (1 + 0.6) ** 2 + 0.6**2 * 0.2 / 1.8 + 2 / 12 / 400)
    assert second.low > first.high


@pytest.mark.parametrize(
    "scenario",
    [
        chain(COIN, [1, 1], [1, 1], el.SSPolicy(reorder_point=[0, 0], base_stock=[3, 3])),
        chain(COIN, [1], [1], el.STPolicy(base_stock=[3]), stage={"capacity": 1}),
        chain(COIN, [1], [1], el.STPolicy(base_stock=[3]), backorder=0, lost_sale_cost=1),
    ],
)
def test_evaluate_says_when_there_is_no_formula(scenario):
    with pytest.raises(el.NoExactCostError, match="use simulate"):
        el.evaluate(scenario)

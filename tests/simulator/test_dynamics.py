"""Order delays, further costs, caps and demand that moves, on cases worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import echelonlab as el
from simulator import sampled_demand
from tests.chains import COIN, chain, constant


def with_stages(scenario, *changes):
    return replace(
        scenario, stages=[replace(each, **own) for each, own in zip(scenario.stages, changes, strict=True)]
    )


def test_the_mail_and_the_further_costs_by_hand():
    scenario = with_stages(
        chain(COIN, [1, 1], [1, 0], el.STPolicy(base_stock=[5, 1]), backorder=0),
        {"order_delay": 2, "shipment_cost": 100, "in_transit_holding_cost": 0.25},
        {"order_delay": 1, "backlog_cost": 10},
    )
    path = el.trace(scenario, demand=[3, 0, 0, 0, 0, 0])
    # The 3 are ordered in period 1 and heard in period 3. One leaves then, and the other two a period later.
    assert path.columns["order"].T.tolist() == [[0, 3, 0, 0, 0, 0], [0, 0, 0, 3, 0, 0]]
    assert path.in_mail[:, 0].tolist() == [0, 3, 3, 0, 0, 0]
    assert path.columns["echelon_position"][:, 1].tolist() == [6, 3, 3, 6, 6, 6]
    assert path.rows.cost.tolist()[6:10] == [4 + 100.25, 20, 6 + 100.5, 1]
    assert el.backtest(scenario, demand=[3, 0, 0, 0, 0, 0]).measures.ordering_cost == pytest.approx(200 / 6)


def test_a_synchronized_order_arrives_as_its_supplier_receives():
    scenario = chain(COIN, [1, 1], [1, 2], el.STPolicy(base_stock=[9, 9], interval=[7, 7]))
    calendar = with_stages(scenario, {"order_delay": 1}, {"order_delay": 3}).calendar
    assert calendar.order_days == ((4,), (0,))
    assert [calendar.shipping_mask(j).index(True) for j in range(2)] == [5, 3]


def test_a_start_with_goods_under_way_keeps_the_levels():
    scenario = chain(constant(2), [1], [2], el.STPolicy(base_stock=[9]), initial_shipments=[[1, 3]])
    path = el.trace(scenario, periods=3)
    assert path.columns["local_position"].ravel().tolist() == [9, 9, 9]
    assert path.columns["received"].ravel().tolist() == [1, 3, 0]
    assert path.shipments.values.tolist()[:2] == [[-2, 1, 1, 0], [-1, 1, 3, 1]]


def test_what_a_cap_cuts_off_is_not_ordered():
    path = el.trace(chain(COIN, [1], [0], el.STPolicy(base_stock=[9], max_order=[4])), demand=[9, 0, 0, 0, 0])
    assert path.columns["order"].ravel().tolist() == [0, 4, 4, 1, 0]
    with pytest.raises(el.UnstableChainError, match=r"policy.max_order\[1\]"):
        el.simulate(chain(el.Poisson(4), [1], [0], path.scenario.policy))


@pytest.mark.slow
def test_bijvanks_capped_min_max_rule():
    policy = el.SSPolicy(reorder_point=[17], base_stock=[23], max_order=[7])
    scenario = chain(el.Poisson(5), [1], [2], policy, backorder=0, lost_sale_cost=14, order=[5])
    assert el.validate(scenario, exhaustive=True, claim=11.5, seed=1).cost == pytest.approx(11.50, abs=0.005)


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        (el.Step(base=0, to=8, at=2), [0, 0, 8, 8, 8, 8]),
        (el.Pulse(base=4, to=9, at=1, length=2), [4, 9, 9, 4, 4, 4]),
        (el.Ramp(base=4, to=10, at=1, length=4), [4, 6, 7, 9, 10, 10]),
        (el.Wave(base=5, amplitude=3, length=4), [5, 8, 5, 2, 5, 8]),
        (el.GivenSequence(values=[1, 0, 7]), [1, 0, 7, 7, 7, 7]),
        (el.Cycle([3, 0, constant(1)]), [3, 0, 1, 3, 0, 1]),
    ],
)
def test_demand_that_moves(demand, expected):
    scenario = chain(demand, [1], [0], el.STPolicy(base_stock=[9]))
    assert list(el.trace(scenario, periods=6).demand) == expected
    if demand.opening:
        with pytest.raises(el.UnstableChainError, match="no long-run average"):
            el.simulate(scenario)


@pytest.mark.parametrize(("noise", "variances"), [("poisson", [100, 400]), (6, [36 + 1 / 12] * 2)])
def test_noise_around_a_step(noise, variances):
    halves = sampled_demand(el.Step(base=100, to=400, at=40_000, noise=noise), 80_000, seed=1).reshape(2, -1)
    assert np.all(np.abs(halves.mean(axis=1) - [100, 400]) < 5 * np.sqrt(variances) / 200)
    assert halves.var(axis=1) == pytest.approx(variances, rel=5 * 2**0.5 / 200)


def test_ar1_demand_has_its_moments():
    values = sampled_demand(el.AR1(500, 40, 0.6), 400_000, seed=1)
    # The standard errors are 0.13, 0.065 and 0.0013.
    assert (values.mean(), values.std()) == pytest.approx((500, 40), abs=0.65)
    assert np.corrcoef(values[1:], values[:-1])[0, 1] == pytest.approx(0.6, abs=0.0065)


def test_normal_demand_says_what_rounding_did():
    demand = el.Normal(5, 0.2)
    assert demand.pmf[4:7] == pytest.approx(np.diff(stats.norm(5, 0.2).cdf([3.5, 4.5, 5.5, 6.5])))
    assert "variance from 0.04 to 0.0124" in demand.notes[0]
    assert "100 times smaller: mean 500, standard deviation 20" in demand.notes[0]


def test_order_days_by_name_follow_the_demands_week():
    policy = el.STPolicy(base_stock=[9], interval=[3], order_days=[["mon", "Saturday"]])
    scenario = chain(el.Cycle([1, 2, 3], day_names=["Friday", "Saturday", "Monday"]), [1], [0], policy)
    assert scenario.calendar.order_days == ((1, 2),)
    assert scenario.named_days([[0]]) == (("Friday",),)
    assert el.from_dict(scenario.to_dict()) == scenario
    assert chain(COIN, [1], [0], replace(policy, interval=[7])).calendar.order_days == ((0, 5),)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: chain(COIN, [1], [1], stage={"backlog_cost": 1}), "use backorder_cost"),
        (lambda: chain(COIN, [1], [2], initial_shipments=[[1]]), r"initial_shipments\[1\]: .*lead_time, 2"),
        (lambda: chain(COIN, [1], [2], initial_orders=4), "every order_delay is 0"),
        (lambda: chain(COIN, [1], [2], initial_shipments="4"), "initial_shipments: must be"),
        (lambda: el.Cycle([0, 0]), "always zero"),
        (lambda: el.Cycle([el.Step(base=1, to=2, at=1)]), r"periods\[1\]: moves over time"),
        (lambda: el.Wave(base=1, amplitude=2, length=4), "cannot be negative"),
        (lambda: el.Step(base=1, to=2, at=1, noise="some"), "noise: must be"),
        (lambda: el.AR1(5, 1, 1), "autocorrelation: must be at most"),
        (
            lambda: chain(COIN, [1], [0], el.STPolicy(base_stock=[1], interval=[5], order_days=[["Mon"]])),
            "a week: 7",
        ),
    ],
)
def test_bad_keys_name_the_field_and_the_fix(build, message):
    with pytest.raises(el.InputError, match=message):
        build()


def test_versus_to_a_precision_and_on_a_history():
    low, high = (chain(el.History([4, 0, 2]), [1], [0], el.STPolicy(base_stock=[level])) for level in (2, 4))
    replayed = el.versus({"low": low, "high": high}, backtest=True)
    # Short of 2 and over by 2, against over by 4 and by 2.
    assert replayed.differences[0].cost_difference.value == pytest.approx((6 - 20) / 3)
    run = el.versus({"low": low, "high": replace(high, backorder_cost=1)}, precision=0.001, seed=1)
    assert all(each.measures.cost.half_width <= 0.001 * each.cost for each in run.simulations.values())
    assert run.notes[0] == "low and high differ in more than their policy: backorder_cost."

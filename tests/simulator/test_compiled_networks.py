"""On networks the compiled engine gives the trace and the totals of the SimPy model."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import echelonlab as el
from simulator import compiled_chain, compiled_demand, sampled_demands
from simulator.compiled import backlog, layout
from tests import network_strategies, strategies
from tests.simulator.test_lanes import on_both_engines, replications

FEW = settings(max_examples=settings.default.max_examples // 8)
SOME = settings(max_examples=settings.default.max_examples // 4)
WAYS = ["first-come", "priority", "proportional", "most-owed"]
DEMAND = el.Poisson(2)


def network(suppliers, policy, *keys, **more):
    """`suppliers` has the indexes of each stage's, and `keys` the first stages' own keys."""
    usual, stages = {"echelon_holding_cost": 1, "lead_time": 1}, []
    for index, own in enumerate(suppliers):
        given = usual | (keys[index] if index < len(keys) else {})
        stages.append(el.Stage(name=f"S{index}", suppliers=[f"S{each}" for each in own], **given))
    return el.Scenario(stages=stages, demand=DEMAND, backorder_cost=9, policy=policy, **more)


def warehouse(stores, policy, *keys, **more):
    return network([[stores]] * stores + [[]], policy, *keys, **more)


def assert_same_totals(scenarios, seed=1, stretches=(5, 60)):
    count = len(scenarios)
    found, expected = on_both_engines(scenarios, replications(count, seed), [stretches] * count)
    assert np.array_equal(found, expected)


def assert_same_trace(scenario, seed, periods=40, demand=None, in_company=False):
    path = el.trace(scenario, seed=seed, **({"periods": periods} if demand is None else {"demand": demand}))
    found = compiled_chain(scenario, seed, in_company=in_company).trace_columns(np.array(path.demand))
    assert found.keys() == path.columns.keys()
    for name, values in found.items():
        assert np.array_equal(values, path.columns[name]), name
    return path


@pytest.mark.slow
@FEW
@given(network_strategies.anything(), strategies.seeds, st.booleans(), st.sampled_from([0, 8]))
def test_any_network_has_the_same_trace_and_totals(scenario, seed, in_company, most_kinds):
    count = 5 if in_company else 1
    with mock.patch.object(layout, "MOST_KINDS", most_kinds):
        assert_same_trace(scenario, seed, in_company=in_company)
        assert_same_totals([scenario] * count, seed, (7, 0, 50))


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
@SOME
@given(
    st.lists(st.sampled_from([1, 2, 3, 50]), min_size=4, max_size=12),
    st.lists(st.integers(-60, 25), min_size=4, max_size=4),
    strategies.seeds,
)
def test_each_lane_shares_out_its_own_scarce_stock(way, capacities, spares, seed):
    keys = [{"capacity": each} for each in capacities]
    policies = (el.STPolicy(base_stock=[4] * len(keys) + [spare], allocation=way) for spare in spares)
    assert_same_totals([warehouse(len(keys), policy, *keys) for policy in policies], seed)


def in_bursts(seen, size, every):
    return size * (seen.period % every == 0)


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
@SOME
@given(st.data(), strategies.seeds)
def test_huge_and_tied_claims_are_shared_to_the_unit(way, data, seed):
    sizes = st.sampled_from([0, 1, 7, 10**12, 10**12 - 1, 333_333_333_333]) | st.integers(0, 10**12)
    parameters = {
        "size": data.draw(strategies.lists(sizes, 6)),
        "every": data.draw(strategies.lists(st.integers(1, 3), 6)),
    }
    keys = [{"capacity": max(1, each)} for each in data.draw(strategies.lists(sizes, 5))]
    policy = el.CustomPolicy(rules=in_bursts, parameters=parameters, allocation=way)
    assert_same_trace(warehouse(5, policy, *keys), seed, periods=60, in_company=True)


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_a_small_network_in_registers(way):
    policy = el.STPolicy(base_stock=[4, 4, 3, 1], interval=[1, 2, 1, 1], allocation=way)
    scenario = network([[2, 3], [2, 3], [], []], policy, {"disruption": el.Disruption(0.2, 0.5)})
    assert assert_same_trace(scenario, 3, periods=150).allocations
    assert_same_totals([scenario] * 4)


def watchful(seen, state, level):
    state.bought += seen.customer_demand
    wanted = level - seen.echelon_position + int(state.bought) % 3 + seen.demand % 2 + seen.arriving[0] % 2
    return max(0, min(wanted, seen.supplier_stock + 3))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suppliers", "levels"),
    [
        ([[1], [2], []], [7, 12, 16]),
        ([[2, 3], [3], [4], [4], []], [7, 6, 12, 22, 50]),
    ],
    ids=["chain", "diamond"],
)
def test_a_rule_sees_its_suppliers_and_all_stores_below(suppliers, levels):
    policy = el.CustomPolicy(
        rules=watchful, information="echelon", parameters={"level": levels}, state={"bought": 0.0}
    )
    scenario = network(suppliers, policy, {"order_delay": 1})
    assert_same_trace(scenario, 2, periods=100, in_company=True)
    assert_same_totals([scenario] * 4, stretches=(30, 300))


def after_a_strike(seen, end):
    """The warehouse orders nothing until the `end`, and a store fails at it."""
    if seen.stage == 5:
        return max(0, 20 - seen.position) * (seen.period >= end)
    return max(0, 5 - seen.position) // (seen.period != end)


def strike(end, failure=-1):
    return warehouse(4, el.CustomPolicy(rules=after_a_strike, parameters={"end": [failure] * 4 + [end]}))


@pytest.mark.slow
def test_first_come_keeps_old_orders_while_another_lane_fails():
    # The queue grows six times, and the periods before the failure are played twice.
    scenarios = [strike(400), strike(3), strike(90, failure=330), strike(250)]
    found, expected = on_both_engines(scenarios, replications(4), [(10, 500)] * 4)
    assert (found.pop(2).period, expected.pop(2).period) == (330, 330)
    assert np.array_equal(found, expected)
    assert_same_trace(strike(70), 1, periods=100, in_company=True)


@pytest.mark.slow
def test_a_wait_past_the_limit_ends_that_run_alone():
    scenarios = [strike(20), strike(200), strike(30), strike(0)]
    with mock.patch.object(backlog, "MOST_ORDERS", 5 * 32):
        found, expected = on_both_engines(scenarios, replications(4), [(10, 300)] * 4)
    assert isinstance(error := found.pop(1), el.LimitError)
    assert "wait at S4 for over 32 periods" in str(error)
    assert np.array_equal(found, [expected[0], *expected[2:]])


@pytest.mark.slow
def test_the_result_is_the_same_on_any_number_of_workers():
    scenario = warehouse(4, el.STPolicy(base_stock=[6] * 4 + [5]))
    runs = [el.simulate(scenario, periods=2_100_000, replications=11, seed=3, workers=n) for n in (1, 2, 11)]
    assert all(run.engine == "compiled" and run.measures == runs[0].measures for run in runs)


@pytest.mark.slow
def test_a_thousand_stores_of_every_kind_share_a_few_pieces_of_code():
    options = [
        {"capacity": 3},
        {"order_delay": 1},
        {"delay": el.Delay([0, 2], [0.7, 0.3])},
        {"disruption": el.Disruption(0.1, 0.6)},
        {"lost_sale_cost": 5},
        {"demand": el.Poisson(1)},
    ]
    keys = [
        {name: value for bit, own in enumerate(options) if store >> bit & 1 for name, value in own.items()}
        for store in range(1000)
    ]
    policy = el.STPolicy(base_stock=[5] * 1000 + [900], interval=[1, 1, 2, 3, 1] * 200 + [1])
    scenario = warehouse(1000, policy, *keys)
    assert len(layout.Layout(scenario).shape.kinds) == 3
    assert_same_totals([scenario], stretches=[12])


@pytest.mark.parametrize("in_company", [False, True])
def test_each_store_draws_what_numpy_draws(in_company):
    demands = [el.Cycle([el.Poisson(1), el.Poisson(30), DEMAND]), el.AR1(50, 10, 0.6), DEMAND, DEMAND]
    keys = [{"demand": each} for each in demands]
    scenario = network([[2], [2], [5], [5], [5], []], None, *keys[:2], {}, *keys[2:])
    drawn = compiled_demand(scenario).sampled(3_001, 7, in_company=in_company)
    assert np.array_equal(drawn, sampled_demands(scenario, 3_001, 7))


def test_a_user_s_allocation_is_left_to_simpy():
    policy = el.STPolicy(base_stock=[6, 6, 9], allocation=lambda stock, claims: [0] * len(claims))
    scenario = warehouse(2, policy)
    run = el.simulate(scenario, periods=200, seed=1)
    assert run.engine == "simpy"
    assert any("compiled engine does not apply (policy.allocation" in note for note in run.notes)
    with pytest.raises(el.InputError, match=r"policy\.allocation.*use the simpy engine"):
        el.simulate(scenario, periods=200, engine="compiled")


def test_too_many_routes_for_its_integers_are_refused():
    # Each stage supplies all before it, so 2**20 routes lead down from the last.
    scenario = network([range(j + 1, 21) for j in range(21)], el.STPolicy(base_stock=[1] * 21))
    with pytest.raises(el.InputError, match=r"stages\[21\].*1,000,000 routes"):
        compiled_chain(scenario)


def test_too_many_different_functions_are_left_to_simpy():
    rules = {n: lambda seen, n=n: max(0, n - seen.position) for n in range(1, 5)}
    scenario = warehouse(3, el.CustomPolicy(rules=rules))
    with (
        mock.patch.object(layout, "MAX_STAGES", 3),
        pytest.raises(el.InputError, match="over 3 different functions"),
    ):
        el.simulate(scenario, periods=200, engine="compiled")

"""Networks in the SimPy model: paths by hand, identities on any path, and long runs against known values."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from typer.testing import CliRunner

import echelonlab as el
from echelonlab.cli import app
from simulator import simpy_chain
from simulator.statistics import Totals, measures_of, memory, require_stable, response_time
from supplymodel.checks.limits import MAX_QUANTITY
from supplymodel.start import starting_owed, starting_stock
from tests import network_strategies, strategies
from tests.networks import assembly, network, reference, stage, stores


def levels(*base_stock, **keys):
    return el.STPolicy(base_stock=base_stock, **keys)


def in_simpy(scenario, periods):
    return el.simulate(scenario, periods=periods, seed=1, engine="simpy", workers=1)


def is_near(estimate, value):
    return abs(estimate.value - value) <= 4.5 * estimate.standard_error + 1e-9


def diamond(**keys):
    parts = stage("Left", "Top"), stage("Right", "Top", lead_time=2)
    return network(stage("Shop", "Left", "Right"), *parts, stage("Top"), **keys)


def test_a_shipment_waits_for_its_last_part():
    """Five are sold. Wheels has four and gets five more in period 2; Frame has two, and five in period 4."""
    path = el.trace(assembly(policy=levels(5, 4, 2)), demand=[5, 0, 0, 0, 0, 0])
    assert path.sent[:, 0].tolist() == [0, 2, 0, 0, 3, 0]
    assert path.columns["on_hand"].T.tolist() == [[0, 0, 2, 2, 2, 5], [4, 2, 7, 7, 4, 4], [2, 0, 0, 0, 2, 2]]
    assert path.columns["set_aside"][:, 1].tolist() == [0, 2, 3, 3, 0, 0]
    # Two wheels on hand, and two sets of parts on the road at both parts' rates.
    assert path.rows.query("period == 1")["cost"].sum() == pytest.approx(2 * 0.2 + 2 * (0.2 + 0.3))


def test_a_diamond_asks_its_top_twice_for_each_sale():
    path = el.trace(diamond(policy=levels(3, 7, 7, 20, information="echelon")), demand=[3, 0])
    assert path.columns["order"][1].tolist() == [3, 3, 3, 6]
    assert path.columns["on_hand"][0].tolist() == [0, 4, 4, 6]


def test_each_store_has_its_own_shortage_cost():
    shops = stage("Waits", "W", backorder_cost=3), stage("Leaves", "W", lost_sale_cost=10)
    scenario = network(*shops, stage("W"), policy=levels(1, 1, 0))
    result = el.backtest(scenario, demand={"Leaves": [5], "Waits": [3]})
    assert (result.cost, result.demand) == (2 * 3 + 4 * 10, ((3, 5),))
    assert [(each.name, each.mean_backorders) for each in result.measures.stores] == [
        ("Waits", 2),
        ("Leaves", 0),
    ]
    assert [each.fill_rate for each in result.measures.stores] == pytest.approx([1 / 3, 1 / 5])
    assert result.measures.fill_rate == 2 / 8


def test_a_rule_with_echelon_information_sees_its_supplier_and_its_stores():
    def rule(seen):
        if seen.period == 1:
            expected = {1: (2, 1), 2: (2, 2), 3: (4, 3), 4: (MAX_QUANTITY, 3), 5: (MAX_QUANTITY, 3)}
            assert (seen.supplier_stock, seen.customer_demand) == expected[seen.stage]
        return 4 * (seen.stage < 3)

    shops = stage("A", "W"), stage("B", "W")
    policy = el.CustomPolicy(rules=rule, information="echelon")
    scenario = network(*shops, stage("W", "X", "Y"), stage("X"), stage("Y"), initial_stock=[9, 9, 10, 4, 7])
    assert el.trace(scenario.with_policy(policy), demand=[(1, 2), (0, 0)]).periods == 2
    with pytest.raises(el.RuleError, match='pass information="echelon"'):
        el.trace(scenario.with_policy(replace(policy, information="local")), periods=2)


@pytest.mark.parametrize(
    ("demand", "problem"),
    [
        ([1, 2], r"demand\[1\]: must have a number for each of the 2 stores"),
        ([(1, 2), (1, 2, 3)], r"demand\[2\]: must have a number for each"),
        ({"Store 1": [1]}, "has none for 'Store 2'"),
        ({"Store 1": [1], "Store 2": [1], "Warehouse": [1]}, "no store is named 'Warehouse'"),
        ({"Store 1": [1], "Store 2": [1, 1]}, "give all stores the same periods"),
        ({"Store 1": [1], "Store 2": [-1]}, r"demand\['Store 2'\]\[1\]"),
    ],
)
def test_bad_demand_is_named(demand, problem):
    with pytest.raises(el.InputError, match=problem):
        el.trace(stores(2, policy=levels(4, 4, 9)), demand=demand)


@pytest.mark.slow
@settings(max_examples=40)
@given(network_strategies.anything(), strategies.seeds)
def test_any_path_conserves_stock_and_adds_up(scenario, seed):
    path, links = el.trace(scenario, periods=20, seed=seed), scenario.network
    columns, owed = path.columns, np.array(starting_owed(scenario))
    moved = (columns["received"] - columns["shipped"]).cumsum(axis=0)
    assert (columns["on_hand"] == starting_stock(scenario) + owed + moved).all()
    assert (
        columns["owed"] == owed + (columns["demand"] - columns["shipped"] - columns["lost"]).cumsum(axis=0)
    ).all()
    assert min(values.min() for name, values in columns.items() if "position" not in name) >= 0
    assert (columns["set_aside"] <= np.minimum(columns["on_hand"], columns["owed"])).all()
    for j, customers in enumerate(links.customers):
        if customers:
            assert (columns["shipped"][:, j] == path.sent[:, customers].sum(axis=1)).all()
            assert (columns["owed"][:, j] == columns["unshipped"][:, customers].sum(axis=1)).all()
    totals = Totals(simpy_chain(scenario, seed).advance(np.array(path.demand)), links)
    assert 20 * measures_of(scenario, totals).cost == pytest.approx(path.total_cost)
    sharing = [j for j, customers in enumerate(links.customers) if len(customers) > 1]
    assert totals["asked_squares"].tolist() == (columns["demand"][:, sharing] ** 2).sum(axis=0).tolist()
    run = el.Run(scenario, seed=seed).step(7).step(0).step(13)
    assert run.trace().events.equals(path.events)
    assert run.trace().allocations == path.allocations
    assert [each.owed for each in run.state] == columns["owed"][-1].tolist()


@pytest.mark.slow
@settings(max_examples=25)
@given(strategies.anything(), network_strategies.allocations, strategies.seeds)
def test_a_chain_written_with_suppliers_is_the_chain(scenario, allocation, seed):
    names = scenario.stage_names
    stages = [replace(each, suppliers=names[j + 1 : j + 2]) for j, each in enumerate(scenario.stages)]
    written = replace(scenario, stages=stages, policy=replace(scenario.policy, allocation=allocation))
    assert el.trace(written, seed=seed).rows.equals(el.trace(scenario, seed=seed).rows)


@pytest.mark.slow
@pytest.mark.parametrize("row", reference("networks"), ids=lambda row: row["kind"])
def test_the_reference_values_are_met(row):
    measures = in_simpy(row["scenario"], 8000).measures
    assert is_near(measures.cost, row["cost"])
    for store, own, fill_rate in zip(measures.stores, row["scenario"].stores, row["fill_rates"], strict=True):
        # A run that met no shortage has no interval. It may do so if under one unit was to be expected.
        expected_short = (1 - fill_rate) * 8000 * own.demand.mean
        assert expected_short < 1 if store.fill_rate.value == 1 else is_near(store.fill_rate, fill_rate)
    for own, on_hand in zip(measures.stages, row["on_hand"], strict=True):
        assert is_near(own.on_hand, on_hand)


@pytest.mark.slow
@pytest.mark.parametrize("allocation", ["first-come", "proportional", "most-owed", "priority"])
def test_equal_stores_are_served_equally_but_for_priority(allocation):
    first, *_, last = in_simpy(
        stores(3, policy=levels(6, 6, 6, 8, allocation=allocation)), 10_000
    ).measures.stores
    gap, error = first.fill_rate.value - last.fill_rate.value, first.fill_rate.standard_error
    assert (abs(gap) > 4.5 * np.hypot(error, last.fill_rate.standard_error)) == (allocation == "priority")


@pytest.mark.slow
@pytest.mark.parametrize(("days", "variance"), [([0] * 4, 8 + 4 * 16 * 2), ([0, 1, 2, 0], 8 + 4 * 1 * 2)])
def test_lee_padmanabhan_and_whang(days, variance):
    """N = 4, R = 3: Nσ² + μ²N²(R − 1) on one day, and Nσ² + μ²k(R − k) with k = N mod R in turns."""
    policy = levels(12, 12, 12, 12, 30, interval=[3, 3, 3, 3, 1], order_days=[[day] for day in [*days, 0]])
    result = in_simpy(stores(4, policy=policy), 9000)
    assert is_near(result.asked_variance[-1], variance)
    assert is_near(result.asked_variance[0], 2)
    assert is_near(result.order_variance_ratio[-1], variance / 8)
    assert is_near(result.order_variance_ratio[0], (2 + 4 * 2) / 2)


@pytest.mark.slow
def test_a_stage_that_passes_demand_on_has_a_variance_ratio_of_one():
    week = el.Cycle([el.Poisson(1), el.Poisson(7)])
    shops = stage("A", "W"), stage("B", "W"), stage("Steady", "W", demand=el.Table([1], [1]))
    *_, steady, top = in_simpy(
        network(*shops, stage("W"), demand=week, policy=levels(9, 9, 2, 9)), 6000
    ).order_variance_ratio
    assert steady is None
    assert is_near(top, 1)
    assert in_simpy(diamond(policy=levels(5, 5, 5, 9)), 2000).order_variance_ratio[-1].value == pytest.approx(
        1, abs=0.01
    )


def test_stability_goes_by_the_flow_through_each_link():
    def capped(capacity, **keys):
        shops = stage("A", "W", capacity=3), stage("B", "W", **keys)
        return network(*shops, stage("W", capacity=capacity), policy=levels(5, 5, 9))

    require_stable(capped(5))
    require_stable(capped(3, lost_sale_cost=5))
    for unstable in capped(4), capped(2, lost_sale_cost=5):
        with pytest.raises(el.UnstableChainError, match=r"stages\[3\].capacity: the network is unstable"):
            require_stable(unstable)


def test_a_store_that_priority_starves_gives_no_average():
    """The link carries 3 of a demand of 4, and the store that loses sales takes its 2 first."""
    shops = stage("Leaves", "W", lost_sale_cost=5), stage("Waits", "W")
    scenario = network(*shops, stage("W", capacity=3), policy=levels(20, 5, 9, allocation="priority"))
    with pytest.raises(el.UnstableChainError, match="backorders at Waits grow"):
        in_simpy(scenario, 4000)


def test_memory_follows_the_slowest_route_and_not_the_number_of_stores():
    assert response_time(assembly(policy=levels(5, 4, 2))) == (1 + 1) + (3 + 1)
    batches = el.RnQPolicy(reorder_point=[0] * 31, batch_size=[*[10] * 30, 600])
    assert memory(stores(30, policy=batches)) == (1 + 1) + (2 + 1) + 10 / 2 + 600 / 60


def test_policies_under_comparison_meet_the_same_demand_and_sequence():
    one, other = stores(3, policy=levels(6, 6, 6, 8)), stores(3, policy=levels(7, 7, 7, 8))
    paths = [el.trace(each, periods=50, seed=2) for each in (one, other)]
    assert (paths[0].demand, paths[0].allocations) == (paths[1].demand, paths[1].allocations)
    assert paths[0].allocations
    with pytest.raises(el.InputError, match="demand: differs"):
        el.versus({"three": one, "two": stores(2, policy=levels(6, 6, 8))})


def test_versus_replays_each_store_s_history():
    shops = stage("A", "W", demand=el.History([3, 0])), stage("B", "W", demand=el.History([1, 1]))
    low, high = (network(*shops, stage("W"), policy=levels(level, 9, 9)) for level in (5, 6))
    result = el.versus({"low": low, "high": high}, backtest=True)
    assert result.backtests["low"].demand == ((3, 1), (0, 1))
    assert result.differences[0].cost_difference.value == pytest.approx(1)


@pytest.mark.slow
def test_the_commands_show_the_stores(tmp_path, monkeypatch):
    def run(line):
        return CliRunner().invoke(app, line, catch_exceptions=False).stdout

    monkeypatch.chdir(tmp_path)
    el.save(stores(2, policy=levels(4, 4, 3, allocation="priority")), "two.toml")
    printed = run("trace two.toml --demand 2,0/2,0").partition("Who got scarce stock:")[2].splitlines()
    assert [line.split() for line in printed[3:5]] == [["1", "3", "3", "1", "2", "2"], ["2", "2", "1"]]
    line = "simulate two.toml --periods 500 --seed 1 --engine simpy"
    assert "Variance of what it is asked" in run(line)
    keys = json.loads(run(f"{line} --json"))
    assert [each["name"] for each in keys["measures"]["stores"]] == ["Store 1", "Store 2"]
    assert len(keys["asked_variance"]) == 3
    el.save(stores(52, policy=levels(*[9] * 51, 0, 300)), "many.toml")
    printed = run("simulate many.toml --periods 40 --seed 1 --engine simpy")
    assert (printed.count("\nStore "), printed.count("\nStore 52 ")) == (4 * 50, 4)

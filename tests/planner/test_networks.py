"""The bounds on all rules in a network, against the reference, a separate dynamic program and simulation."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import echelonlab as el
from analytic.numerics.clock import Clock
from analytic.numerics.curves import Curve
from analytic.numerics.mass import Mass
from analytic.planner import best_rule, networks
from analytic.planner.balance import assembly_bound, balance_bound, cheapest_split, network_bound
from tests.networks import assembly, network, reference, stage, stores
from tests.planner.network_oracle import best_cost

FOREVER = Clock(math.inf)
KAYNOV = next(row for row in reference("network-optima") if row["ask"] == "bound")


def bound(scenario):
    return network_bound(scenario, FOREVER).value


def tiny(seed, assembles=False, is_plain=False):
    """Three stages from the corners: lead times of 0, dear stock upstream, lumpy demand, fixed costs."""
    pick = random.Random(seed).choice

    def keys(**own):
        drawn = {"rate": pick([0.3, 1, 1, 2]), "lead_time": pick([0, 1])}
        if not is_plain:
            drawn |= {pick(["order_cost", "shipment_cost"]): pick([0, 0, 0.5, 3])}
            drawn |= {"in_transit_holding_cost": pick([None, 0, 3]), "capacity": pick([None, None, None, 3])}
        return drawn | own

    def store(name, *suppliers, **own):
        chances = pick([[0.5, 0.5], [0.8, 0.2], [0, 1], [0.7, 0, 0.3]])
        demand = el.Table(values=range(len(chances)), probabilities=chances)
        return stage(name, *suppliers, demand=demand, backorder_cost=pick([0.5, 4, 30]), **keys(**own))

    if assembles:
        product = store("P", "A", "B", **{"rate": 4} if is_plain else {})
        return network(product, stage("A", **keys()), stage("B", **keys()))
    return network(store("A", "W"), store("B", "W"), stage("W", **keys(capacity=None)))


def test_the_balance_bound_matches_the_reference():
    best = best_rule(KAYNOV["scenario"], time_limit=0)
    assert best.lower_bound == pytest.approx(KAYNOV["lower_bound"], rel=1e-8)
    assert (best.proven_optimal, best.method) == (False, "bound")


@given(
    st.lists(
        st.tuples(st.integers(-3, 3), st.lists(st.integers(0, 4), min_size=1, max_size=3)),
        min_size=1,
        max_size=3,
    )
)
def test_the_cheapest_split_is_that_of_enumeration(kinks):
    penalties = [Curve(0.0, 0.0, Mass(start, np.array(weights, dtype=float))) for start, weights in kinks]
    levels = np.arange(-30, 7)
    totals = sum(np.ix_(*[levels] * len(penalties)))
    costs = sum(np.ix_(*[each.at(levels) for each in penalties]))
    split = cheapest_split(penalties)
    for total in range(-12, 16, 3):
        assert split(total) == pytest.approx(costs[totals <= total].min())


@pytest.mark.slow
@pytest.mark.parametrize("assembles", [False, True], ids=["stores", "assembly"])
def test_no_rule_on_a_tiny_network_beats_the_bound(assembles):
    for seed in range(12):
        scenario = tiny(seed, assembles)
        assert bound(scenario) <= best_cost(scenario)[1] + 1e-7, seed


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_the_optimum_where_theory_says_so(seed):
    """For assembly (Rosling), and for a warehouse that is supplied at once."""
    *shops, warehouse = tiny(seed, is_plain=True).stages
    at_once = network(*shops, replace(warehouse, lead_time=0, local_holding_cost=0.2))
    for scenario in at_once, tiny(seed, assembles=True, is_plain=True):
        assert bound(scenario) == pytest.approx(best_cost(scenario)[1], abs=1e-6)


def test_on_a_chain_both_bounds_are_the_published_optimum():
    """Shang and Song's 12.688 includes μ·(h_2 + h_3 + h_4) = 3."""
    stages = [el.Stage(echelon_holding_cost=0.25, lead_time=each) for each in (0, 1, 1, 1)]
    chain = el.Scenario(backorder_cost=9, demand=el.Poisson(4), stages=stages)
    for found in (each(chain, chain.local_holding_costs) for each in (balance_bound, assembly_bound)):
        assert found.value + 3 == pytest.approx(12.688, abs=5e-4)
        assert [level for _, level in found.pairs] == [8, 13, 18, 22]


def test_a_dear_warehouse_counts_at_the_rate_of_its_cheapest_store():
    def at(rate):
        shops = (stage(name, "W", rate=own, in_transit_holding_cost=0) for name, own in (("A", 1), ("B", 2)))
        return bound(network(*shops, stage("W", rate=rate, lead_time=2)))

    assert at(0.5) < at(1) == pytest.approx(at(5))


def test_a_fixed_cost_counts_at_a_store_that_holds_stock_no_dearer_than_its_warehouse():
    """A store alone with Poisson(10), h = 1, b = 9 and k = 64 costs 35.022 (Zheng and Federgruen)."""
    shops = (stage(name, "W", lead_time=0, order_cost=64) for name in "AB")
    scenario = network(*shops, stage("W", lead_time=0), demand=el.Poisson(10))
    assert 0.9 * 2 * 35.022 < bound(scenario) < 2 * 35.022


@pytest.mark.parametrize(
    ("keys", "field"),
    [
        ({"capacity": 9}, "stages[1].capacity"),
        ({"order_delay": 1}, "stages[1].order_delay"),
        ({"delay": el.Delay([0, 1], [0.5, 0.5])}, "stages[1].delay"),
        ({"disruption": el.Disruption(0.1, 0.5)}, "stages[1].disruption"),
    ],
)
def test_what_the_bound_leaves_out_is_named(keys, field):
    first, *others = stores(2).stages
    best = best_rule(network(replace(first, **keys), *others), time_limit=0)
    assert best.lower_bound == pytest.approx(bound(stores(2)))
    assert any(field in note for note in best.notes)


def test_a_part_s_fixed_cost_that_is_left_out_is_named():
    product, wheels, frame = assembly().stages
    best = best_rule(network(product, replace(wheels, order_cost=5), frame), time_limit=0)
    assert best.lower_bound == pytest.approx(bound(assembly()))
    assert any("the fixed cost of stages[2]" in note for note in best.notes)


@pytest.mark.parametrize(
    ("first", "message"),
    [
        (stage("A", "W", "V"), r"stages\[1\].suppliers: assembles in a network that also shares"),
        (stage("A", "W", lost_sale_cost=5), r"stages\[1\].lost_sale_cost: with this no bound"),
        (stage("A", "W", backorder_cost=0), r"stages\[1\].backorder_cost: is 0"),
        (stage("A", "W", capacity=2), r"stages\[1\].capacity: this link carries at most 2"),
        (stage("A", "W", demand=el.Cycle([el.Poisson(1), el.Poisson(2)])), r"stages\[1\].demand.type"),
    ],
)
def test_other_networks_are_refused_with_the_reason(first, message):
    top = [stage(name, rate=0.2) for name in ("W", "V") if name in first.suppliers]
    with pytest.raises(el.EchelonlabError, match=message):
        el.optimize(network(first, stage("B", "W"), *top), "any")


def test_the_rule_beside_the_bound_is_the_best_that_has_an_exact_cost():
    """The reference's best local levels under first come. With T = 1 echelon information adds nothing."""
    best = best_rule(KAYNOV["scenario"])
    assert best.cost == el.evaluate(best.scenario).cost == pytest.approx(21.167, abs=5e-4)
    assert best.gap == pytest.approx(1 - 20.081 / 21.167, abs=1e-4)


@pytest.mark.slow
def test_echelon_levels_under_most_owed_come_within_noise_of_the_bound_on_kaynov_s_instance():
    best = el.optimize(KAYNOV["scenario"], "any")
    assert best.policy == el.STPolicy(
        information="echelon", base_stock=[10, 10, 10, 48], allocation="most-owed"
    )
    low, high = best.cost_interval
    assert abs(best.cost - 20.084) < (high - low) / 2 + 0.02
    assert not best.proven_optimal
    assert "simulated" in best.notes[-1]


@pytest.mark.slow
def test_a_rule_that_meets_the_bound_is_proven_best():
    """A warehouse that is supplied at once need hold nothing, and each store is a newsvendor."""
    *shops, warehouse = stores(2).stages
    best = el.optimize(network(*shops, replace(warehouse, lead_time=0)), "any")
    alone = el.optimize(network(stage("Alone")), "local-sT").cost
    assert (best.proven_optimal, best.cost_interval) == (True, None)
    assert best.cost == pytest.approx(2 * (alone + 0.5 * 2))


@pytest.mark.slow
@pytest.mark.parametrize(("excess", "allocation"), [(1.1, "first-come"), (1.03, "most-owed")])
def test_a_bound_that_is_too_high_is_withdrawn(monkeypatch, excess, allocation):
    """Only a simulated rival is below the second."""
    true = networks.network_bound
    monkeypatch.setattr(
        networks, "network_bound", lambda *given: (found := true(*given))._replace(value=found.value * excess)
    )
    with pytest.warns(RuntimeWarning, match="is withdrawn"):
        best = el.optimize(KAYNOV["scenario"], "any")
    assert (best.withdrawn, best.lower_bound) == (True, 0)
    assert ("most-owed" in best.notes[0]) == (allocation == "most-owed")


@pytest.mark.slow
def test_gaps_are_measured_from_the_bound():
    scenario = KAYNOV["scenario"]
    (gap,) = el.benchmark(lambda each: el.optimize(each, "local-sT"), [scenario]).gaps
    assert (gap.bound_is_optimum, gap.cost_interval) == (False, None)
    assert gap.excess == pytest.approx(100 * (21.167 / 20.081 - 1), abs=0.01)


def corner(seed):
    """A tree or an assembly with long and unlike lead times, and with all that the bound leaves out."""
    pick = random.Random(seed).choice

    def keys(rate):
        hindrances = [
            {},
            {},
            {"order_delay": 2},
            {"capacity": 12},
            {
                "delay": el.Delay([0, 3], [0.7, 0.3], overtaking=pick([True, False])),
                "in_transit_holding_cost": 0,
            },
            {"disruption": el.Disruption(0.05, 0.5)},
        ]
        drawn = {
            "rate": pick([rate, rate, 1]),
            "lead_time": pick([0, 1, 3]),
            "order_cost": pick([0, 0, 0, 8]),
        }
        return drawn | pick(hindrances)

    def store(name, *suppliers):
        demand = pick([el.Poisson(0.3), el.Poisson(2), el.Table([0, 6], [0.8, 0.2])])
        return stage(name, *suppliers, demand=demand, backorder_cost=pick([2, 9, 40]), **keys(2))

    if seed % 3 == 0:
        parts = stage("A", "C", **keys(0.6)), stage("B", **keys(0.5)), stage("C", **keys(0.2))
        return network(store("P", "A", "B"), *parts)
    middle = [stage("M", "W", backlog_cost=1, **keys(0.8))] * (seed % 3 == 1)
    shops = (store(name, supplier) for name, supplier in zip("ABC", "WMM" if middle else "WWW", strict=True))
    return network(*shops, *middle, stage("W", **keys(0.4)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_no_simulated_rule_on_a_corner_network_beats_the_bound(seed):
    best = best_rule(corner(seed), time_limit=0.2)
    for _, policy in best._unpriced:
        run = el.simulate(best.scenario.with_policy(policy), periods=40_000, seed=seed, workers=1)
        assert run.cost + 4 * run.measures.cost.standard_error > best.lower_bound
    assert best._unpriced or best.cost is not None
    assert not best.withdrawn


@pytest.mark.slow
def test_the_rule_beside_the_bound_is_tuned_to_what_the_bound_leaves_out():
    """An order delay of 3 at the stores asks for some 6 units more there than the bound's levels hold."""
    *shops, warehouse = stores(2).stages
    late = network(*(replace(shop, order_delay=3, capacity=50) for shop in shops), warehouse)
    exact = el.optimize(network(*(replace(shop, order_delay=3) for shop in shops), warehouse), "echelon-sT")
    assert el.optimize(late, "any", time_limit=math.inf).cost_interval[0] < exact.cost

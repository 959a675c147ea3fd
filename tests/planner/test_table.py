"""The optimal rule as a policy: numbered, saved, played, priced and drawn."""

import base64
import pickle
import tracemalloc
import zlib
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import echelonlab as el
from analytic.planner import best_rule
from echelonlab.plots.rule_plot import rule_chart
from supplymodel.policies.rule_table import TablePolicy
from supplymodel.policies.states import StateSpace
from tests.chains import COIN, near, reference
from tests.planner.chains import shipped, with_stages
from validation import markov

pytestmark = pytest.mark.usefixtures("short_simpy_run")

# Orders up to 4 at a position of 1 or less. By hand: the bytes 4, 4, 0, 0, 0.
MIN_MAX = TablePolicy(
    lead_time=[1],
    capacity=[0],
    lost_sales=False,
    floor=0,
    ceiling=[4],
    table=base64.b64encode(zlib.compress(bytes([4, 4, 0, 0, 0]))).decode(),
)
LUMPY = el.Table([0, 1, 3], [0.3, 0.4, 0.3])
LONE = shipped(el.Poisson(1.5), [1], [1], [5]).with_policy(MIN_MAX)


@pytest.fixture(scope="module")
def best():
    return best_rule(reference("best")[8][0])


@given(st.lists(st.integers(0, 4), min_size=1, max_size=4).map(sorted))
def test_states_are_numbered_in_order(tops):
    every = product(*(range(top + 1) for top in tops[::-1]))
    states = [state[::-1] for state in every if list(state) == sorted(state, reverse=True)]
    space = StateSpace(tuple(tops))
    assert space.size == len(states)
    assert list(zip(*space.columns(), strict=True)) == states
    assert space.numbers(space.columns()).tolist() == list(range(len(states)))


def test_a_table_written_by_hand_is_its_rule():
    twin = LONE.with_policy(el.SSPolicy(reorder_point=[1], base_stock=[4]))
    demand = [2, 0, 9, 1, 1, 1, 3]  # 9 takes the position below the floor
    assert el.trace(LONE, demand=demand).columns["order"].ravel().tolist() == [0, 0, 0, 11, 0, 0, 3]
    assert_same(el.evaluate(LONE).measures, el.evaluate(twin).measures)


def test_a_table_saved_in_format_1_is_still_the_best_rule():
    saved = el.load(Path(__file__).with_name("format-1.toml"))
    assert el.evaluate(saved).cost == pytest.approx(reference("best")[8][1], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        shipped(LUMPY, [2, 1], [2, 2], [3, 5]),
        shipped(LUMPY, [3, 2, 1], [1, 0, 0], [1, 4, 6], in_transit_holding_cost=[0.5, 1, 1]),
        shipped(LUMPY, [2, 1], [0, 1], [2, 6], capacity=[3, 4]),
        shipped(LUMPY, [2, 1], [0, 2], [2, 6], lost=20),
        shipped(LUMPY, [2, 1], [1, 0], [2, 6], lost=20, capacity=[2, None]),
        shipped(LUMPY, [1], [3], [4], lost=12),
    ],
)
@pytest.mark.parametrize("start", [0, 17])
def test_exact_measures_match_the_simulator_from_any_start(scenario, start):
    played = replace(best_rule(scenario).scenario, initial_stock=[start] * len(scenario.stages))
    assert_same(el.evaluate(played).measures, markov.solve(played).measures)


def assert_same(ours, theirs):
    found, expected = ({(name, at): value for name, at, value in each.items()} for each in (ours, theirs))
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("stock", [[-500, 0], [300, 0], [0, 400], [5, -30]])
def test_both_engines_return_from_far_outside_the_table(best, stock):
    far = replace(best.scenario, initial_stock=stock)
    runs = [
        el.simulate(far, periods=4000, warm_up=600, replications=2, seed=1, engine=engine, workers=1)
        for engine in ("simpy", "compiled")
    ]
    assert runs[0].cost == pytest.approx(runs[1].cost, rel=1e-12)
    assert near(runs[0].measures.cost, best.cost)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["best.toml", "best.json"])
def test_saved_loaded_and_validated(best, name, tmp_path):
    el.save(best.scenario, tmp_path / name)
    loaded = el.load(tmp_path / name)
    assert loaded == best.scenario == pickle.loads(pickle.dumps(best.scenario))
    assert el.evaluate(loaded).cost == pytest.approx(20.256687, abs=1e-6)
    assert el.validate(loaded, seed=1, workers=1).verdict == "agree"


def packed(data):
    return base64.b64encode(zlib.compress(data)).decode()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"table": "not base 64!"}, "table: is damaged"),
        ({"table": "AAAA"}, "table: is damaged"),
        ({"table": "é"}, "table: is damaged"),
        ({"table": 7}, "table: must be text"),
        ({"table": MIN_MAX.table[:-8]}, "table: is cut short"),
        ({"table": packed(bytes([9, 4, 0, 0, 0]))}, "above its stage's ceiling"),
        ({"ceiling": [5]}, "does not fit the keys"),
        ({"ceiling": [-1]}, "ceiling: must not lie below"),
        ({"ceiling": [10**11]}, "the limit"),
        ({"lead_time": [10_000], "lost_sales": True}, "the limit"),
        ({"capacity": [1, 1]}, "capacity: must have as many"),
        ({"table_format": 2}, "upgrade"),
        ({"information": "local"}, "sees the whole chain"),
        ({"lead_time": [2]}, "this table is for lead times"),
    ],
)
def test_a_bad_table_is_explained(change, message):
    keys = LONE.to_dict()
    with pytest.raises(el.InputError, match=message) as caught:
        el.from_dict(keys | {"policy": keys["policy"] | change})
    assert caught.value.field.startswith("policy.")


def test_a_table_is_unpacked_no_further_than_its_keys_allow():
    swollen = packed(bytes(30_000_000))
    tracemalloc.start()
    with pytest.raises(el.InputError, match="does not fit"):
        replace(MIN_MAX, table=swollen)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


@pytest.mark.parametrize(
    ("scenario", "field"),
    [
        (with_stages(LONE, capacity=3), "capacity"),
        (with_stages(LONE, order_delay=1), "order_delay"),
        (replace(LONE, backorder_cost=0, lost_sale_cost=3), "lost_sales"),
        (replace(LONE, demand=el.Cycle([COIN, 0])), "demand.type"),
        (LONE.with_policy(replace(MIN_MAX, max_order=[3])), "max_order"),
    ],
)
def test_a_table_on_another_chain_has_no_exact_cost(scenario, field):
    with pytest.raises(el.NoExactCostError, match=field):
        el.evaluate(scenario)


def test_the_picture_shows_the_orders(best):
    store, depot, _ = rule_chart(best).axes
    assert np.nanmax(store.images[0].get_array()) == pytest.approx(6)  # the capacities
    assert np.nanmax(depot.images[0].get_array()) == pytest.approx(5)
    # Zheng and Federgruen's (6, 40).
    (axes,) = rule_chart(best_rule(shipped(el.Poisson(10), [1], [0], [64]))).axes
    orders = dict(axes.lines[0].get_xydata())
    assert (orders[6], orders[7]) == (34, 0)
    with pytest.raises(el.InputError, match="no rule to draw"):
        rule_chart(best_rule(shipped(el.Poisson(5), [1], [9], lost=4), time_limit=0))

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import echelonlab as el
from simulator.compiled.chain import CompiledChain
from simulator.costs import measures_of
from simulator.sampling import Streams, sampled_demand
from simulator.simpy_model.chain import SimPyChain
from simulator.totals import Totals
from tests import strategies
from tests.chains import COIN, chain


def test_figure_1():
    scenario = chain(COIN, [1, 1], [1, 1], el.STPolicy(base_stock=[5, 8], interval=[2, 4]))
    rows = el.trace(scenario, demand=[1, 2, 3, 2, 0, 0]).rows.set_index(["period", "stage"])
    assert list(rows[rows.order_day].index) == [(0, 2), (1, 1), (3, 1), (4, 2), (5, 1)]
    assert rows.loc[(3, 2), "local_position"] == 2
    assert rows.loc[(4, 2), "order"] == 6


def test_figure_2():
    policy = el.STPolicy(base_stock=[5, 8, 14], interval=[2, 4, 4], order_days=[[1], [0], [3]])
    path = el.trace(chain(COIN, [1] * 3, [1] * 3, policy), demand=[1, 2, 1, 2, 3, 1, 2, 0])
    rows = path.rows.set_index(["period", "stage"])[["order", "echelon_position"]]
    assert list(rows.loc[(4, 2)]) == [4, 11]
    assert list(rows.loc[(7, 3)]) == [4, 19]


def test_three_periods_by_hand():
    policy = el.STPolicy(base_stock=[3, 2])
    scenario = chain(COIN, [1, 2], [1, 2], policy, backorder=10, order=[5, 7])
    path = el.trace(scenario, demand=[4, 1, 0])
    # Period 1: both order 4; the depot sends its 2, which pay its rate on the way. Period 2: they arrive.
    assert path.columns["order"].tolist() == [[0, 0], [4, 4], [1, 1]]
    assert path.columns["owed"].tolist() == [[1, 0], [2, 2], [0, 3]]
    assert path.columns["in_transit"].tolist() == [[0, 0], [2, 4], [0, 5]]
    assert path.rows.cost.tolist() == [10, 4, 20 + 4 + 5, 7, 5, 7]
    assert el.backtest(scenario, demand=[4, 1, 0]).cost == pytest.approx(62 / 3)
    assert el.backtest(scenario, demand=[4, 1, 0]).measures.fill_rate == pytest.approx(3 / 5)


def test_zero_lead_times_pass_stock_down_within_the_period():
    scenario = chain(COIN, [1] * 3, [0] * 3, el.STPolicy(base_stock=[4, 0, 0]), initial_stock=[-2, 0, 0])
    path = el.trace(scenario, demand=[1])
    assert path.columns["received"].tolist() == [[6, 6, 6]]
    assert path.columns["on_hand"].tolist() == [[3, 0, 0]]


@pytest.mark.slow
@settings(max_examples=2 * settings.default.max_examples)
@given(strategies.compilable() | strategies.anything(), strategies.seeds)
def test_the_compiled_engine_gives_the_simpy_trace_and_totals(scenario, seed):
    path = el.trace(scenario, periods=560, seed=seed)
    demand = np.array(path.demand)
    for name, values in CompiledChain(scenario, Streams(seed)).trace_columns(demand).items():
        assert np.array_equal(values, path.columns[name]), name
    compiled, simpy = CompiledChain(scenario, Streams(seed)), SimPyChain(scenario, Streams(seed))
    for part in demand[:3], demand[:0], demand[3:]:
        assert np.array_equal(compiled.advance(part), simpy.advance(part))
    totals = Totals(CompiledChain(scenario, Streams(seed)).advance(demand))
    assert measures_of(scenario, totals).cost == pytest.approx(path.rows.cost.sum() / 560)


def test_the_engines_match_with_a_lead_time_longer_than_a_block():
    path = el.trace(chain(COIN, [1, 1], [700, 3], el.STPolicy(base_stock=[350, 1])), periods=1800, seed=1)
    compiled = CompiledChain(path.scenario).trace_columns(np.array(path.demand))
    assert np.array_equal(compiled["received"], path.columns["received"])
    assert compiled["received"][:, 0].any()


@pytest.mark.slow
@given(
    strategies.compilable() | strategies.anything(),
    strategies.seeds,
    st.lists(st.integers(0, 15), min_size=1, max_size=4),
)
def test_a_split_run_equals_a_whole_one(scenario, seed, steps):
    run = el.Run(scenario, seed=seed).step()
    for periods in steps:
        run.step(periods)
    whole = el.trace(scenario, periods=1 + sum(steps), seed=seed)
    assert run.trace().events.equals(whole.events)
    assert [stage.on_hand for stage in run.state] == whole.columns["on_hand"][-1].tolist()


@pytest.mark.slow
def test_memory_does_not_grow_without_a_trace():
    model = SimPyChain(chain(COIN, [1, 1], [1, 2], el.STPolicy(base_stock=[3, 2])), Streams(1))
    tracemalloc.start()
    for _ in range(10):
        model.advance(np.ones(500, dtype=np.int64))
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 5000 * 8


@pytest.mark.parametrize("demand", [el.Poisson(5), el.Table([0, 7, 10_000], [0.5, 0.499, 0.001])])
def test_the_sampler_follows_the_distribution(demand):
    draws = 2_000_000
    values = sampled_demand(demand, draws, seed=1)
    counts, expected = np.bincount(values, minlength=len(demand.pmf)), draws * demand.pmf
    assert np.all(np.abs(counts - expected) <= 5 * np.sqrt(expected) + (expected > 0))


def test_a_counter_near_overflow_is_an_error():
    engine = CompiledChain(chain(COIN, [1], [1], el.STPolicy(base_stock=[1]), stage={"capacity": 1}))
    with pytest.raises(el.LimitError, match="backorders pass"):
        engine.advance(np.full(3, 10**15))


def test_a_trace_has_a_stated_limit():
    with pytest.raises(el.LimitError, match="at most 1,000,000"):
        el.trace(chain(COIN, [1], [1], el.STPolicy(base_stock=[1])), periods=10**9)

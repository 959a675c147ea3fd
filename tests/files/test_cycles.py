"""Histories with a cycle, and the warnings that go with a history."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import echelonlab as el
from supplymodel.calendar import WEEKDAYS
from supplymodel.demand.patterns import LEVEL, cycle_in

WORKING_WEEK = ("Wednesday", "Thursday", "Friday", "Monday", "Tuesday")
# The second Thursday is a holiday.
HISTORY = el.History([1, 2, 0, 4, 5, 3, 0, 4, 5, 1, 6], day_names=WORKING_WEEK, closed=[6], cycle="week")
MEANS = np.array([4, 4, 5, 6, 12, 20, 0])


def chain(demand, **policy):
    stages = [el.Stage(local_holding_cost=1, lead_time=0)]
    return el.Scenario(
        backorder_cost=9, demand=demand, stages=stages, policy=el.STPolicy(**{"base_stock": [20]} | policy)
    )


def test_each_weekday_draws_from_its_own_days():
    assert [phase.mean for phase in HISTORY.phases] == pytest.approx([5 / 3, 4, 0, 4, 5])
    assert HISTORY.mean == pytest.approx((5 / 3 + 13) / 5)
    assert not HISTORY.is_steady
    assert replace(HISTORY, cycle=None).mean == pytest.approx(31 / 11)


@pytest.mark.parametrize("name", ["a.toml", "a.json"])
def test_the_calendar_is_saved(tmp_path, name):
    el.save(chain(HISTORY), tmp_path / name)
    assert el.load(tmp_path / name).demand == HISTORY


def test_a_trace_meets_each_weekday_s_demand():
    demand = np.reshape(el.trace(chain(HISTORY), periods=200, seed=1).demand, (-1, 5))
    assert [set(day) for day in demand.T] == [{1, 3}, {2, 6}, {0}, {4}, {5}]


def test_named_order_days_keep_their_dates_past_a_holiday():
    result = el.backtest(chain(HISTORY, interval=[5], order_days=[["Monday"]]), seed=1)
    assert result.demand == (1, 2, 0, 4, 5, 3, 0, 0, 4, 5, 1, 6)
    # The stock is back at 20 on each Monday morning: periods 3 and 8.
    left = [19, 17, 17, 16, 11, 8, 8, 8, 16, 11, 10, 4]
    assert result.cost == pytest.approx(np.mean(left))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cycle": "week"}, "not days with known weekdays"),
        ({"cycle": "month"}, "a number of periods"),
        ({"cycle": 9}, "an observation for each"),
        ({"cycle": 3, "day_names": WORKING_WEEK}, "week has 5 days"),
        ({"closed": [7]}, "past the history's end"),
    ],
)
def test_a_calendar_that_cannot_be(keys, message):
    with pytest.raises(el.InputError, match=message):
        el.History([1, 2, 3, 4, 5, 6], **keys)


def test_warnings_reach_results_from_observations_in_a_file():
    keys = chain(el.Poisson(1)).to_dict() | {"demand": {"type": "history", "observations": list(range(40))}}
    scenario = el.from_dict(keys)
    results = el.evaluate(scenario), el.optimize(scenario, "local-sT"), el.backtest(scenario, seed=1)
    (trend, _) = warnings = el.fit(range(40)).warnings
    assert "trend up" in trend
    for result in results:
        assert set(warnings) <= set(result.notes)


def test_a_cycle_is_warned_about_only_while_it_is_unused():
    history = el.History(list(MEANS) * 4, day_names=WEEKDAYS)
    assert len(history.notes) == 2
    assert "means from 0 on Sundays to 20 on Saturdays" in history.notes[1]
    assert replace(history, cycle="week").notes == ("Period 0 is a Monday.",)


@pytest.mark.slow
@given(st.lists(st.integers(1, 3), min_size=15, max_size=40), st.integers(0, 3))
def test_the_test_for_a_week_is_kruskal_and_wallis_s(sales, lift):
    sample = np.array([*sales, 9]) + lift * (np.arange(len(sales) + 1) % 5 == 0)
    chance = stats.kruskal(*(sample[day::5] for day in range(5))).pvalue
    assert cycle_in(sample, np.arange(len(sample)), 5) == (5 if chance < LEVEL else None)


@pytest.mark.slow
@pytest.mark.parametrize("names", [None, WEEKDAYS])
def test_fit_finds_the_week_and_its_block_loads(names):
    sample = np.random.default_rng(0).poisson(np.tile(MEANS, 30))
    result = el.fit(el.History(sample, day_names=names))
    assert result.candidates[0].name == "cycle"
    assert [phase.mean for phase in result.demand.phases] == pytest.approx(sample.reshape(-1, 7).mean(axis=0))
    pasted = el.from_dict(chain(el.Poisson(1)).to_dict() | tomllib.loads(result.to_toml())).demand
    assert (pasted, pasted.day_names) == (result.demand, names)
    assert len(el.plots.fit_chart(result).axes[2].lines[0].get_ydata()) == 210


def test_the_cycle_is_scored_on_periods_that_it_has_not_seen():
    # Each period is forecast as the other one of its phase: missed by 2, and by 6.
    result = el.fit(el.History([100, 1000, 102, 1006], cycle=2))
    assert (result.candidates[0].name, result.candidates[0].score) == ("cycle", 4)


@pytest.mark.slow
def test_a_cycle_alone_seldom_brings_other_warnings():
    samples = np.random.default_rng(0).poisson(np.tile(MEANS, 8), (300, 56))
    # Two tests at 1% give 6 on average, and more than 15 with a chance of 0.0005.
    assert sum(bool(el.History(sample, cycle=7).notes) for sample in samples) <= 15

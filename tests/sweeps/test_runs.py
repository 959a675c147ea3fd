import os
import threading

import pandas as pd
import pytest
from scipy import stats

from echelonlab.plots.sweep_plots import sweep_chart
from echelonlab.sweeps.running import sweep
from supplymodel.checks.errors import InputError, LimitError
from supplymodel.policies.custom import CustomPolicy
from tests.sweeps.chains import ONE_STAGE, TWO_STAGES, newsvendor


@pytest.mark.slow
def test_evaluate_gives_the_newsvendor_cost_at_every_point_on_any_number_of_cores():
    vary = {"backorder_cost": [1, 9.5], "stages[1].lead_time": range(3), "policy.base_stock[1]": [5, 12]}
    heard = []
    table = sweep(ONE_STAGE, vary, workers=2, progress=lambda *work: heard.append(work)).to_frame()
    expected = [newsvendor(level, b, lead) for b in (1, 9.5) for lead in range(3) for level in (5, 12)]
    assert list(table["cost"]) == pytest.approx(expected, rel=1e-10)
    assert list(table.columns[:4]) == [*vary, "cost"]
    assert heard == sorted(heard)
    assert heard[-1] == (12, 12)
    assert table.equals(sweep(ONE_STAGE, vary, workers=1).to_frame())


def test_optimize_finds_the_critical_fractile_and_proves_it():
    families = ["local-sT", "echelon-rnQ"]
    result = sweep(ONE_STAGE, {"backorder_cost": [3, 19]}, run="optimize", family=families, workers=1)
    assert [row["family"] for row in result.rows] == families * 2
    for row in result.rows:
        level = stats.poisson.ppf(row["backorder_cost"] / (row["backorder_cost"] + 1), 8)
        assert row["cost"] == pytest.approx(newsvendor(level, row["backorder_cost"]), rel=1e-10)
        assert (row["base_stock_1"] or row["reorder_point_1"] + 1) == level
        assert row["proven_optimal"] is True
        assert row["lower_bound"] == pytest.approx(row["cost"])


def test_optimize_without_a_family_keeps_the_varied_calendar():
    result = sweep(TWO_STAGES, {"policy.interval[*]": [2, 3]}, run="optimize", workers=1)
    assert [(row["interval_1"], row["interval_2"]) for row in result.rows] == [(2, 2), (3, 3)]


def test_simulated_points_share_their_random_numbers():
    result = sweep(ONE_STAGE, {"backorder_cost": [1, 9]}, run="simulate", periods=20_000, seed=1, workers=1)
    first, second = result.rows
    assert first["mean_backorders"] == second["mean_backorders"]
    assert second["cost"] - first["cost"] == pytest.approx(8 * first["mean_backorders"])
    for row in result.rows:
        assert (
            abs(row["cost"] - newsvendor(backorder=row["backorder_cost"]))
            < row["cost_high"] - row["cost_low"]
        )


def test_a_failing_point_is_recorded_and_the_rest_are_kept(tmp_path):
    vary = {"stages[1].lead_time": [-1, 1], "stages[1].capacity": [None, 9]}
    result = sweep(ONE_STAGE, vary, out=tmp_path / "t.csv", workers=1)
    table = pd.read_csv(tmp_path / "t.csv")
    assert result.failures == 3
    assert list(table["error"].notna()) == list(table["cost"].isna()) == [True, True, False, True]
    assert "stages[1].lead_time: must be 0 or more" in table["error"][0]
    assert table["cost"][2] == pytest.approx(newsvendor())
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]


def order_up_to(level):
    return CustomPolicy(rules=lambda seen: max(0, level - seen.position))


@pytest.mark.slow
def test_custom_rules_run_in_workers_and_one_that_kills_its_worker_fails_alone(tmp_path):
    policies = {
        "low": order_up_to(9),
        "fatal": CustomPolicy(rules=lambda seen: os._exit(1)),
        "raises": CustomPolicy(rules=lambda seen: 1 / 0),
        "high": order_up_to(12),
    }
    options = {"run": "simulate", "periods": 3000, "seed": 1, "workers": 2, "out": tmp_path / "t.csv"}
    result = sweep(ONE_STAGE, {"policy": policies}, **options)
    low, fatal, raises, high = result.rows
    assert "worker process died" in fatal["error"]
    assert "ZeroDivisionError" in raises["error"]
    for row, level in ((low, 9), (high, 12)):
        assert abs(row["cost"] - newsvendor(level)) < row["cost_high"] - row["cost_low"]
    assert "No journal" in result.notes[0]


def test_a_rule_that_cannot_travel_is_refused_with_the_fix():
    lock = threading.Lock()
    scenario = ONE_STAGE.with_policy(CustomPolicy(rules=lambda seen: int(lock.locked())))
    with pytest.raises(InputError, match="workers=1"):
        sweep(scenario, {"backorder_cost": [1, 2]}, run="simulate", workers=2)


@pytest.mark.parametrize(
    ("scenario", "path", "options", "advice"),
    [
        (ONE_STAGE, "backorder_cost", {"run": "simulte"}, "did you mean 'simulate'"),
        (ONE_STAGE, "backorder_cost", {"run": "evaluate", "periods": 10}, "set run to simulate"),
        (ONE_STAGE, "backorder_cost", {"run": "optimize", "family": "local"}, "local-sT"),
        (ONE_STAGE, "backorder_cost", {"workers": 0}, "workers"),
        (ONE_STAGE, "backorder_cost", {"workers": 2, "scheduler": ""}, "leave one out"),
        (ONE_STAGE, "backorder_cost", {"scheduler": ""}, "must be an address"),
        (ONE_STAGE, "policy.interval[1]", {"run": "optimize", "family": "local-sT"}, "no effect"),
        (ONE_STAGE, "policy.base_stock[1]", {"run": "optimize"}, "no effect"),
        (ONE_STAGE.with_policy(None), "backorder_cost", {}, "policy: is missing"),
        (ONE_STAGE.with_policy(order_up_to(9)), "backorder_cost", {}, 'use run="simulate"'),
        (ONE_STAGE.with_policy(order_up_to(9)), "policy.interval", {"run": "simulate"}, "as a whole"),
    ],
)
def test_options_that_cannot_work_are_refused(scenario, path, options, advice):
    with pytest.raises(InputError, match=advice):
        sweep(scenario, {path: [1, 2]}, **options)


def test_the_plot_puts_each_cost_on_its_own_line_and_panel():
    vary = {
        "backorder_cost": [1, 5, 9],
        "policy.base_stock[1]": [12, 6, 8, 10],
        "stages[1].lead_time": [0, 1],
    }
    figure = sweep_chart(sweep(ONE_STAGE, vary, workers=1))
    for lead_time, axes in enumerate(figure.axes):
        assert axes.get_title("left") == f"stages[1].lead_time = {lead_time}"
        lines = [line for line in axes.lines if len(line.get_xdata())]
        for backorder, line in zip((1, 5, 9), lines, strict=True):
            assert list(line.get_xdata()) == [6, 8, 10, 12]
            expected = [newsvendor(level, backorder, lead_time) for level in (6, 8, 10, 12)]
            assert list(line.get_ydata()) == pytest.approx(expected)


@pytest.mark.slow
def test_two_long_fields_give_a_map_and_too_many_panels_are_refused():
    result = sweep(ONE_STAGE, {"backorder_cost": range(1, 10), "policy.base_stock[1]": range(10)}, workers=1)
    cells = sweep_chart(result).axes[0].collections[0].get_array()
    assert cells[2, 7] == pytest.approx(newsvendor(7, 3))
    with pytest.raises(InputError, match="did you mean 'fill_rate'"):
        sweep_chart(result, measure="fillrat")
    paths = ["backorder_cost", "demand.mean", "stages[1].lead_time", "stages[1].order_cost"]
    with pytest.raises(LimitError, match="16 panels"):
        sweep_chart(sweep(ONE_STAGE, dict.fromkeys(paths, range(1, 5)), workers=1))

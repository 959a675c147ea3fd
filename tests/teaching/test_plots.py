import subprocess
import sys

import numpy as np
import pytest
from matplotlib.text import Text

from analytic.costs.evaluation import evaluate
from analytic.linear import linear_theory
from analytic.optimizers.comparison import compare
from echelonlab import plots
from echelonlab.gallery import example, example_demand
from echelonlab.plots import style
from simulator.simpy_model.runs import trace
from simulator.statistics.simulation import simulate
from supplymodel.checks.errors import InputError
from supplymodel.demand.distributions import StutteringPoisson, Table
from supplymodel.policies.rules import RnQPolicy, SSPolicy, STPolicy
from supplymodel.scenario import Scenario
from supplymodel.stage import Stage
from tests.teaching.chains import AWKWARD_NAMES, BULLWHIP, PLAYERS, anchoring, awkward_chain, chain
from validation.harness import validate
from validation.verdicts import MeasureCheck, Validation, ValidationSet

pytestmark = pytest.mark.usefixtures("short_simpy_run")


def words_of(figure):
    """All visible text, after checking that it lies inside the figure and that none of it overlaps."""
    figure.draw_without_rendering()
    hidden = set()
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        ticks = [*axis.majorTicks, *axis.minorTicks]
        shown = axis.get_major_ticks()
        hidden |= {tick.label1 for tick in ticks if tick not in shown or not low <= tick.get_loc() <= high}
    texts = [
        text for text in figure.findobj(Text) if text.get_visible() and text.get_text() and text not in hidden
    ]
    boxes = [text.get_window_extent().padded(-1) for text in texts]
    for place, (text, box) in enumerate(zip(texts, boxes, strict=True)):
        assert figure.bbox.contains(*box.min), text
        assert figure.bbox.contains(*box.max), text
        assert not box.count_overlaps(boxes[:place]), text
    return " ".join(" ".join(text.get_text() for text in texts).split())


def value_at(line, time):
    return line.get_ydata()[np.searchsorted(line.get_xdata(), time, side="right") - 1]


def steady_shop(policy):
    """A demand of exactly 4 a period, with h = 1, b = 9, k = 50 and L = 2."""
    stages = [Stage(name=r"$\oops$", echelon_holding_cost=1, order_cost=50, lead_time=2)]
    return Scenario(backorder_cost=9, demand=Table([4], [1]), stages=stages, policy=policy)


@pytest.mark.slow
def test_sample_path_draws_figure_2():
    figure = plots.sample_path(trace(example("figure-2"), demand=example_demand("figure-2")))
    assert "The split of the 4" in words_of(figure)
    second, third = figure.axes[2:]
    echelon, local, epochs = third.lines
    assert (value_at(second.lines[0], 4), value_at(echelon, 7), value_at(local, 7)) == (11, 19, 14)
    assert list(epochs.get_xdata()) == [3, 7, 11]
    shade = third.collections[0].get_paths()[0]
    assert [shade.contains_point((7.25, level)) for level in (18.5, 19.5, 26.5, 27.5)] == [
        False,
        True,
        True,
        False,
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("count", "mean", "periods"), [(1, 2, 1), (4, 900, 22), (2, 2, 1000)])
def test_sample_path_keeps_names_as_text_and_labels_apart(count, mean, periods):
    words = words_of(plots.sample_path(trace(awkward_chain(count, mean), periods=periods, seed=1)))
    assert all(name in words for name in AWKWARD_NAMES[:count])


@pytest.mark.slow
def test_convergence_meets_the_exact_cost():
    # Each cycle of 3 periods ends with 8, 4 and 0 on hand and pays for one order.
    figure = plots.convergence(
        trace(steady_shop(STPolicy(base_stock=[20], interval=[3])), periods=900, seed=1)
    )
    average, exact = figure.axes[0].lines
    assert exact.get_ydata()[0] == pytest.approx(4 + 50 / 3)
    assert average.get_ydata()[[0, -1]] == pytest.approx([16, 4 + 50 / 3 + (24 - 50) / 900])
    assert "exact long-run cost: 20.67" in words_of(figure)


def test_convergence_says_when_there_is_no_exact_cost():
    figure = plots.convergence(trace(chain(SSPolicy(reorder_point=[1, 1], base_stock=[5, 5])), seed=1))
    assert len(figure.axes[0].lines) == 1
    assert "No formula gives the long-run cost" in words_of(figure)


@pytest.mark.slow
@pytest.mark.parametrize("level", [-40, 18, 300])
def test_cost_against_level_finds_the_cover_of_interval_and_lead_time(level):
    words = words_of(plots.cost_curve(evaluate(steady_shop(STPolicy(base_stock=[level], interval=[3])))))
    assert "optimum on this curve: 20, cost 20.67" in words
    assert "this policy" in words
    assert "Held fixed: the calendar" in words


def test_cost_against_interval_is_the_economic_order_quantity_curve():
    figure = plots.cost_curve(
        evaluate(steady_shop(STPolicy(base_stock=[20], interval=[3]))), against="interval"
    )
    intervals, costs = figure.axes[0].lines[0].get_data()
    assert costs[:9] == pytest.approx([50 / length + 2 * (length - 1) for length in intervals[:9]])
    assert "optimum on this curve: 5, cost 18.00" in words_of(figure)


def test_one_stages_batch_size_stays_nested():
    result = evaluate(chain(RnQPolicy(reorder_point=[3, 0], batch_size=[4, 12])))
    sizes = [
        plots.cost_curve(result, against="batch_size", stage=stage).axes[0].lines[0].get_xdata()
        for stage in (1, 2)
    ]
    assert list(sizes[0]) == [1, 2, 3, 4, 6, 12]
    assert list(sizes[1]) == list(range(4, 33, 4))


@pytest.mark.slow
def test_the_papers_example_by_family_and_batch_size():
    rates = zip([0.15, 0.5, 0.35], [60, 20, 20], strict=True)
    stages = [Stage(echelon_holding_cost=h, order_cost=k, lead_time=1) for h, k in rates]
    comparison = compare(Scenario(backorder_cost=39, demand=StutteringPoisson(3.75, 0.75), stages=stages))
    figure = plots.breakdown(comparison)
    totals = np.sum([bars.datavalues for bars in figure.axes[0].containers], axis=0)
    assert totals == pytest.approx(
        [56.613454580083, 50.348796419082646, 45.29221589601222, 45.042830386474165]
    )
    assert "50.35 saves 11.1%" in words_of(figure)
    words = words_of(plots.cost_curve(comparison.policies["echelon-rnQ"], against="batch_size"))
    assert "optimum on this curve: 35, cost 45.04" in words
    assert "this policy:" not in words


def stairs(axes):
    return [patch.get_data().values.tolist() for patch in axes.patches]


@pytest.mark.slow
def test_orders_and_net_stock_of_the_beer_game_share_one_scale():
    played = trace(PLAYERS, periods=36)
    orders, stock = plots.orders(played), plots.net_stock(played)
    assert [max(stairs(axes)[1]) for axes in orders.axes] == [11, 17, 27, 33]
    assert "Stage 4: Factory (largest order 33)" in words_of(orders)
    assert [0.5 * sum(held) - sum(owed) for held, owed in map(stairs, stock.axes)] == [299, 695, 962.5, 737.5]
    assert "Seed" not in words_of(stock), "nothing is random"
    assert [len({axes.get_ylim() for axes in figure.axes}) for figure in (orders, stock)] == [1, 1]


@pytest.mark.slow
def test_the_sample_path_of_a_forecast_shows_swings_that_grow():
    figure = plots.sample_path(trace(BULLWHIP, periods=60, seed=1))
    orders, positions = figure.axes[2::2], figure.axes[3::2]
    # In theory the standard deviations are 16, 27 and 44. Period 0 has no demand to order for.
    assert [np.std(stairs(axes)[1][1:]) for axes in orders] == pytest.approx([16, 27, 44], rel=0.3)
    assert [len({axes.get_ylim() for axes in column}) for column in (orders, positions)] == [1, 1]
    assert "Units ordered" in words_of(figure)


@pytest.mark.slow
@pytest.mark.parametrize("periods", [12, 1000])
def test_orders_beside_positions_keep_their_labels_apart(periods):
    scenario = chain(anchoring([0.5] * 2, [0.5] * 2, [1] * 2), names=AWKWARD_NAMES[3:5], mean=900)
    assert AWKWARD_NAMES[3] in words_of(plots.sample_path(trace(scenario, periods=periods, seed=1)))


@pytest.mark.slow
def test_amplification_sets_simulation_beside_theory():
    run = simulate(BULLWHIP, periods=5_000, seed=1)
    words = words_of(plots.amplification(run))
    assert all(f"theory {ratio}" in words for ratio in ("2.62", "7.12"))
    assert all(f"{each.value:.2f}" in words for each in run.order_variance_ratio)
    batches = simulate(chain(RnQPolicy(reorder_point=[3, 0], batch_size=[4, 12])), periods=5_000, seed=1)
    words = words_of(plots.amplification({AWKWARD_NAMES[1]: run, "batches": batches}))
    assert all(text in words for text in (AWKWARD_NAMES[1], "With the rnQ rule", "an approximation"))
    with pytest.raises(InputError, match="did not vary"):
        plots.amplification(simulate(steady_shop(STPolicy(base_stock=[20])), periods=100))


def test_frequency_response_runs_from_the_fastest_wave_to_no_amplification():
    figure = plots.frequency_response(linear_theory(BULLWHIP))
    for power, line in enumerate(figure.axes[0].lines[:3], 1):
        assert line.get_ydata()[[0, -1]] == pytest.approx([(1 + 1.2 / 1.7) ** power, 1], rel=0.03)
    assert "Retailer (up to 1.71 times, for waves of 2 periods)" in words_of(figure)
    with pytest.raises(InputError, match="is unstable"):
        plots.frequency_response(linear_theory(chain(anchoring([0], [1], [0]), [3])))


@pytest.mark.slow
def test_shock_response_draws_the_mean_the_spread_and_the_theory():
    """A base-stock rule orders the last period's demand, so here from 0 to 100."""
    scenario = chain(STPolicy(base_stock=[10]), [1], names=[AWKWARD_NAMES[2]])
    traces = [trace(scenario, demand=[2, units, 2]) for units in range(101)]
    figure = plots.shock_response(traces)
    _, mean, theory = figure.axes[0].lines
    assert mean.get_ydata().tolist() == theory.get_ydata().tolist() == [0, 2, 50]
    band = figure.axes[0].collections[0].get_paths()[0].vertices
    assert sorted(set(band[band[:, 0] == 2, 1])) == [5, 95]
    assert "101 runs" in words_of(figure)
    with pytest.raises(InputError, match="one scenario and one length"):
        plots.shock_response([traces[0], trace(scenario, demand=[1])])


def validation_of(simulated, verdict):
    """A cost of 200 with 1 allowed, and an interval of ±0.25."""
    check = MeasureCheck("cost", None, 200, simulated, simulated - 0.25, simulated + 0.25, 0.05, 1, verdict)
    return Validation(verdict, 200, (check,), (), (), example("figure-1"), seed=1, periods=1000)


def test_agreement_shows_each_scenarios_error_and_verdict():
    untested = Validation("inconclusive", None, (), (), ("There is no cost to test.",), example("figure-1"))
    each = [validation_of(200.5, "agree"), validation_of(197, "disagree"), validation_of(201, "inconclusive")]
    figure = plots.agreement(
        ValidationSet("disagree", 1, 0.005, dict(zip(AWKWARD_NAMES, [*each, untested], strict=False)))
    )
    _, *marks = figure.axes[0].lines
    assert [(line.get_marker(), *line.get_xydata()[0]) for line in marks] == [
        ("o", 0.5, 0),
        ("s", 1, 2),
        ("X", -3, 1),
    ]
    words = words_of(figure)
    assert all(text in words for text in [*AWKWARD_NAMES[:3], "197 | 200", "Left out: 1 scenario"])
    with pytest.raises(InputError, match="no cost to test"):
        plots.agreement(untested)


def test_agreement_numbers_the_rows_of_a_large_set():
    many = {f"case {number}": validation_of(200, "agree") for number in range(768)}
    assert "case" not in words_of(plots.agreement(ValidationSet("agree", 1, 0.005, many)))


@pytest.mark.slow
def test_agreement_names_a_failed_claim():
    result = validate(
        steady_shop(STPolicy(base_stock=[20], interval=[3])), claim=30, engine="simpy", periods=3000, seed=1
    )
    assert "Failed: Claim, claimed 30, exact 20.66666667" in words_of(plots.agreement(result))


@pytest.mark.parametrize(
    "name",
    [
        "sample_path",
        "convergence",
        "cost_curve",
        "breakdown",
        "agreement",
        "orders",
        "net_stock",
        "amplification",
        "frequency_response",
        "shock_response",
    ],
)
def test_a_scenario_is_not_a_result(name):
    with pytest.raises(InputError, match="not Scenario"):
        getattr(plots, name)(example("figure-1"))


def test_legends_and_ticks_keep_users_text():
    figure, (axes,) = style.new_figure()
    names = AWKWARD_NAMES[:3]
    style.add_legend(axes, axes.plot(np.eye(3)), names)
    style.set_categories(axes.xaxis, names)
    assert [words_of(figure).count(name) for name in names] == [2, 2, 2]


@pytest.mark.slow
def test_plotting_leaves_pyplot_and_global_settings_alone():
    script = """
import sys, matplotlib
settings = lambda: {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}
before = settings()
from echelonlab.plots import style
assert style.new_figure()[0]._repr_png_().startswith(b"\\x89PNG")
assert "matplotlib.pyplot" not in sys.modules and settings() == before
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0

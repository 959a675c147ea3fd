"""What the pictures of a network draw, against hand calculation and the reference values."""

from dataclasses import replace

import numpy as np
import pytest

import echelonlab as el
from tests.networks import network, reference, stage
from tests.teaching.networks import TANGLE, TREE, many_stores, ruled, with_stage

STAGGERED = el.example("staggered")


def titles(figure):
    return [axes.get_title("left") for axes in figure.axes if axes.get_title("left")]


def dots(axes):
    return next(line for line in axes.lines if line.get_marker() == "o").get_xdata()


def test_each_stage_is_set_against_its_own_customers():
    demand = [(1, 10, 100, 1000, 10000), (2, 20, 200, 2000, 20000)]
    figure = el.plots.orders(el.trace(TREE, demand=demand, seed=1))
    drawn = [axes.patches[0].get_data().values[0] for axes in figure.axes]
    assert drawn == [1, 10, 100, 1000, 10000, 101, 10010, 11111]


def test_net_stock_gives_each_stores_fill_rate_on_the_path():
    """Both start with 6. The first meets 6 of 8 and then none of 2, and the second loses 2 of 8."""
    scenario = with_stage(many_stores(2), 1, lost_sale_cost=4)
    first, second, warehouse = titles(el.plots.net_stock(el.trace(scenario, demand=[(8, 8), (2, 0)], seed=1)))
    assert ("60% of demand" in first, "75% of demand" in second, "%" in warehouse) == (True, True, False)


def test_many_stores_share_a_few_panels_and_any_can_be_picked():
    shops = [stage(f"Shop {n}", "Depot", demand=el.Poisson(1 + (n * 7) % 40)) for n in range(1, 41)]
    played = el.trace(
        network(*shops, stage("Depot"), policy=el.STPolicy(base_stock=[9] * 41)), periods=3, seed=1
    )
    figure = el.plots.net_stock(played)
    shown = [title.partition(": ")[2].partition(" (")[0] for title in titles(figure)]
    assert {"Shop 40", "Shop 17", "Depot"} <= set(shown), "the least and the most demand"
    assert f"Shown: {len(shown)} of 41" in " ".join(figure.get_supxlabel().split())
    picked = titles(el.plots.sample_path(el.trace(TREE, periods=3, seed=1), stage=3))
    assert [title.partition(" (")[0] for title in picked] == [
        "Stage 3: York",
        "Stage 6: North",
        "Stage 8: Plant",
    ]


def test_the_store_chart_has_the_reference_values():
    row = next(row for row in reference("networks") if len(set(row["fill_rates"])) > 2)
    service, stock = el.plots.store_chart(el.evaluate(row["scenario"])).axes
    assert dots(service) == pytest.approx(row["fill_rates"])
    assert dots(stock) == pytest.approx(np.array(row["on_hand"])[list(row["scenario"].network.stores)])


@pytest.mark.slow
def test_amplification_has_lees_variances():
    runs = {name: el.simulate(el.example(name), periods=4000, seed=1) for name in ("stores", "staggered")}
    asked, _ = el.plots.amplification(runs).axes
    drawn = [line.get_xdata() for line in asked.lines if line.get_marker() in ("o", "s")]
    assert np.ravel(drawn) == pytest.approx([2, 2, 2, 2, 200, 2, 2, 2, 2, 8], rel=0.12)
    with pytest.raises(el.InputError, match="different networks"):
        el.plots.amplification(runs | {"tree": el.simulate(TREE, periods=1000, seed=1)})


@pytest.mark.slow
def test_service_leaves_out_the_stores_own_backorder_costs():
    dear = with_stage(STAGGERED, 0, backorder_cost=500)
    plain, own = (el.plots.service_curve(each).axes[0].lines[0].get_ydata() for each in (STAGGERED, dear))
    assert list(own) == list(plain)
    uneven = ruled(STAGGERED, base_stock=[14, 9, 12, 12, 14])
    (worst,) = el.plots.service_curve(uneven).axes[0].lines[1].get_xdata()
    assert worst == pytest.approx(el.evaluate(uneven).measures.stores[1].fill_rate)


@pytest.mark.slow
def test_a_cost_curve_passes_through_the_reference_costs():
    for name, options, x, cost in (
        ("staggered", {"stage": 5}, 14, 30.3824589),
        ("stores", {"against": "interval"}, 4, 34.1972650),
    ):
        curve = el.plots.cost_curve(el.evaluate(el.example(name)), **options).axes[0].lines[0]
        assert dict(curve.get_xydata())[x] == pytest.approx(cost)


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        "plot sample-path",
        "plot orders --stage 2",
        "plot convergence --periods 30",
        "plot shock-response --runs 2",
        "plot stores --periods 1000",
    ],
)
def test_a_tangle_with_no_demand_at_its_top_level_is_drawn(run, words, tmp_path):
    keys = ruled(TANGLE, max_order=[10**6] * 6).to_dict()
    demand = keys.pop("demand") | {"mean": 20}
    for store in keys["stages"][:2]:
        store["demand"] = demand
    el.save(el.from_dict(keys), "tangle.toml")
    assert run(f"{words} tangle.toml --out picture.svg")[0] == 0
    assert "5_a" in (tmp_path / "picture.svg").read_text("utf-8") or "convergence" in words


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("frequency-response", "no linear theory"),
        ("cost-curve --against batch-size", "no exact cost in a network"),
        ("orders --stage 6", "stage: must be"),
        ("orders --demand 1,2/3/4/5", "give all as many"),
    ],
)
def test_what_has_no_meaning_is_refused(run, words, message):
    status, _, errors = run(f"plot {words} --example stores --out picture.png")
    assert (status, message in " ".join(errors.split())) == (2, True)


@pytest.mark.slow
def test_a_breakdown_tells_tuned_costs_from_exact_ones():
    # Without order costs, base stock at its exact cost would be the best of every family.
    costly = replace(many_stores(2), stages=[replace(each, order_cost=6) for each in many_stores(2).stages])
    figure = el.plots.breakdown(el.compare(costly, time_limit=2, seed=1))
    totals = [text.get_text() for text in figure.axes[0].texts[-4:]]
    assert [text.count("±") for text in totals] == [0, 0, 2, 2]


@pytest.mark.slow
def test_optimize_draws_the_stores_of_a_network(run, tmp_path):
    el.save(STAGGERED, "net.toml")
    assert run("optimize net.toml --plot best.svg")[0] == 0
    assert "Exact, at a cost of 30.38" in (tmp_path / "best.svg").read_text("utf-8")

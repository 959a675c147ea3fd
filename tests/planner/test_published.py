"""Computes every row of docs/background/published.md afresh.

`reference/published.json` holds the published values, and after each of Zipkin's our base-stock level.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import echelonlab as el
from analytic.planner import best_rule
from supplymodel.policies.states import StateSpace
from tests.chains import chain
from tests.planner.chains import shipped
from validation import markov

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "background" / "published.md").read_text("utf-8").splitlines()
PUBLISHED = json.loads((ROOT / "tests" / "reference" / "published.json").read_text())
DEMANDS = {"Poisson": el.Poisson(5), "Geometric": el.NegativeBinomial(5, 30)}
IS_THOROUGH = settings().max_examples > 100


def assert_on_page(*cells):
    assert (row := f"| {' | '.join(map(str, cells))} |") in PAGE, row


def beside(published, ours):
    """Ours gets two more digits, and is bold unless it rounds to the published value."""
    places = len(published.partition(".")[2])
    text = f"{ours:.{places + 2}f}"
    return published, text if f"{ours:.{places}f}" == published else f"**{text}**"


def base_stock_cost(scenario, level):
    (lead_time,) = scenario.lead_times
    levels = np.full((1, int(StateSpace((level,) * lead_time).size)), level)
    keys = {"lead_time": [lead_time], "capacity": [0], "lost_sales": True, "floor": 0, "ceiling": [level]}
    table = el.TablePolicy(table=el.TablePolicy.packed(levels, level), **keys)
    return el.evaluate(scenario.with_policy(table)).cost


@pytest.mark.slow
@pytest.mark.parametrize(
    ("demand", "penalty", "lead_time", "optimum", "simple", "level"), PUBLISHED["zipkin"]
)
def test_zipkin(demand, penalty, lead_time, optimum, simple, level):
    scenario = shipped(DEMANDS[demand], [1], [lead_time], lost=penalty)
    best, cost = best_rule(scenario, tolerance=1e-7), base_stock_cost(scenario, level)
    assert best.proven_optimal
    assert best.cost == pytest.approx(float(optimum), abs=0.005)
    if lead_time <= 2 or IS_THOROUGH:  # the cost is convex in the level
        assert cost < min(base_stock_cost(scenario, level + step) for step in (-1, 1))
    assert_on_page(demand, penalty, lead_time, *beside(optimum, best.cost), *beside(simple, cost), level)


def test_constant_order():
    scenario = shipped(el.Poisson(5), [1], [1], lost=4)
    costs = [
        markov.solve(scenario.with_policy(el.STPolicy(base_stock=[90], max_order=[size]))).measures.cost
        for size in (3, 4, 5)
    ]
    assert min(costs) == costs[1] == pytest.approx(5.27, abs=0.005)
    assert_on_page("Always order 4, with Poisson demand and p = 4", *beside("5.27", costs[1]))


@pytest.mark.slow
def test_bijvank_bhulai_and_huh():
    scenario = shipped(el.Poisson(5), [1], [2], [5], lost=14)
    min_max = el.SSPolicy(reorder_point=[17], base_stock=[23])
    for name, policy, published in (
        ("The best of all rules", None, "11.46"),
        ("(s,S) = (17, 23)", min_max, "11.62"),
        ("The same, with orders of at most 7", replace(min_max, max_order=[7]), "11.50"),
        ("(r,nQ) = (17, 7)", el.RnQPolicy(reorder_point=[17], batch_size=[7]), "11.56"),
    ):
        cost = (
            markov.solve(scenario.with_policy(policy)).measures.cost if policy else best_rule(scenario).cost
        )
        assert cost == pytest.approx(float(published), abs=0.005)
        assert_on_page(name, *beside(published, cost))


@pytest.mark.parametrize(("mean", "pair", "published"), PUBLISHED["zheng-federgruen"])
def test_zheng_and_federgruen(mean, pair, published):
    best = best_rule(shipped(el.Poisson(mean), [1], [0], [64]))
    ours = f"{best.policy.reorder_point[0]}, {best.policy.base_stock[0]}"
    assert best.cost == pytest.approx(float(published), abs=0.001)
    assert_on_page(mean, pair, ours, *beside(published, best.cost))


@pytest.mark.parametrize(("lead_time", "mean", "pair", "published"), PUBLISHED["zheng-chen"])
def test_zheng_and_chen(lead_time, mean, pair, published):
    best = el.optimize(chain(el.Poisson(mean), [1], [lead_time], order=[32]), "echelon-rnQ")
    ours = f"{best.policy.reorder_point[0]}, {best.policy.batch_size[0]}"
    assert best.cost == pytest.approx(float(published), abs=0.01)
    assert_on_page(lead_time, mean, pair, ours, *beside(published, best.cost))


@pytest.mark.parametrize(("holding", "backorder", "levels", "published"), PUBLISHED["shang-song"])
def test_shang_and_song(holding, backorder, levels, published):
    best = best_rule(chain(el.Poisson(4), holding, [0, 1, 1, 1], backorder=backorder))
    cost, ours = best.cost + 4 * sum(holding[1:]), ", ".join(map(str, best.policy.base_stock))
    assert cost == pytest.approx(float(published), abs=0.001)
    assert_on_page(", ".join(map(str, holding)), backorder, levels, ours, *beside(published, cost))


def test_the_sample_paths_of_the_paper():
    def played(interval, levels, days, demand):
        policy = el.STPolicy(base_stock=levels, interval=interval, order_days=days)
        scenario = chain(el.Poisson(2), [1] * len(levels), [1] * len(levels), policy)
        return el.trace(scenario, demand=demand).columns

    first = played([2, 4], [5, 8], [[1], [0]], [2, 2, 2, 2, 0])
    second = played([2, 4, 4], [5, 8, 14], [[1], [0], [3]], [1, 1, 2, 2, 3, 1, 2, 0])
    for name, published, ours in (
        ("Figure 1: stage 2's order at t = 4", 6, first["order"][4, 1]),
        ("Figure 2: stage 2's order at t = 4", 4, second["order"][4, 1]),
        ("Figure 2: its echelon position then", 11, second["echelon_position"][4, 1]),
        ("Figure 2: stage 3's order at t = 7", 4, second["order"][7, 2]),
        ("Figure 2: its echelon position then", 19, second["echelon_position"][7, 2]),
    ):
        assert ours == published
        assert_on_page(name, published, ours)


def test_the_beer_game():
    cost = el.trace(el.example("beer-game"), periods=36).to_frame()["cost"].sum()
    assert cost == 204
    assert_on_page("The benchmark rule over 36 weeks", 204, f"{cost:g}")

"""The optimum against reference values, theory, hand calculation and every other rule."""

import json
import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import echelonlab as el
from analytic.numerics.clock import Clock
from analytic.planner import best_rule, per_shipment, program, ranges
from analytic.planner.bounds import induced_penalty, sales_bound
from analytic.planner.chain import chain_of
from tests.chains import COIN, EXAMPLES, constant, near, reference
from tests.planner.chains import shipped, small_chains, with_stages
from tests.strategies import lists

BEST = reference("best")


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "cost"), BEST)
def test_reference_optima(scenario, cost):
    best = best_rule(scenario)
    assert best.proven_optimal
    assert best.cost * (1 - 1e-8) <= best.lower_bound <= best.cost == pytest.approx(cost, abs=1e-6)
    assert el.evaluate(best.scenario).cost == pytest.approx(cost, abs=1e-6)


def test_order_costs_are_read_as_shipment_costs():
    best = best_rule(replace(el.load(EXAMPLES / "two-stage.toml"), initial_stock=[3, -2]))
    assert best.cost == pytest.approx(37.19975, rel=1e-6)
    assert best.scenario.order_costs == (0, 0)
    assert best.scenario.shipment_costs == el.load(EXAMPLES / "two-stage.toml").order_costs
    assert best.scenario.initial_stock is None
    said = " ".join(best.notes)
    assert all(words in said for words in ("costs per shipment", "holds for any stock", "reset"))
    assert {"cost", "lower_bound", "proven_optimal"} <= json.loads(json.dumps(best.to_dict())).keys()


@pytest.mark.parametrize(
    ("scenario", "cost"),
    [
        # Batches of 3: 6 a shipment, and 2, 1 and 0 left over.
        (shipped(constant(1), [1], [0], [6], lost=50), 6 / 3 + 1),
        # The same, but at most 2 at once.
        (shipped(constant(1), [1], [2], [6], backorder=50, capacity=[2]), 6 / 2 + 0.5),
        # One unit in stock is left over half the time.
        (shipped(COIN, [1], [0], lost=10), 0.5),
        # A sale earns less than its two periods in transit cost, so nothing is ordered.
        (shipped(COIN, [1], [2], lost=3, in_transit_holding_cost=[2]), 0.5 * 3),
        # Passed on as it arrives, a unit pays only its two periods on the second link.
        (shipped(constant(2), [3, 1], [2, 1], backlog_cost=[0, 5]), 2 * 2 * 1),
    ],
)
def test_by_hand(scenario, cost):
    best = best_rule(scenario)
    assert best.proven_optimal
    assert best.cost == pytest.approx(cost, rel=1e-7)


@pytest.mark.slow
@settings(max_examples=12)
@given(small_chains(), st.sampled_from([0, 6]))
def test_the_program_agrees_with_theory(scenario, top_cost):
    """With a fixed cost at the top only, the induced-penalty bound is the optimum."""
    plain = with_stages(scenario, capacity=None, shipment_cost=0, backlog_cost=0)
    stages = [*plain.stages[:-1], replace(plain.stages[-1], shipment_cost=top_cost)]
    plain = replace(plain, lost_sale_cost=None, backorder_cost=4, stages=stages)
    theory = best_rule(plain, time_limit=0)
    solved = best_rule(with_stages(plain, capacity=1000))
    assert (theory.method, solved.method) == ("theory", "dynamic programming")
    assert theory.proven_optimal
    assert solved.cost == pytest.approx(theory.cost, rel=1e-7, abs=1e-9)
    run = el.simulate(theory.scenario, periods=40_000, seed=1, workers=1)
    assert abs(run.cost - theory.cost) <= 5 * run.measures.cost.standard_error + 1e-3 * theory.cost + 1e-9


def test_theory_has_no_size_limit():
    scenario = shipped(el.Poisson(400), list(range(30, 0, -1)), [3] * 30)
    best = best_rule(scenario)
    assert (best.method, best.proven_optimal, best.states) == ("theory", True, 0)
    assert best.cost == pytest.approx(el.optimize(scenario, "echelon-sT", interval=[1] * 30).cost)


@pytest.mark.slow
@given(small_chains())
def test_the_bounds_for_large_chains_stay_below_the_optimum(scenario):
    chain, best = chain_of(scenario), best_rule(scenario)
    bound = sales_bound(chain) if chain.loses_sales else induced_penalty(chain, Clock(math.inf)).bound
    assert best.proven_optimal
    assert bound <= best.cost * (1 + 1e-9) + 1e-9


@st.composite
def rivals(draw):
    """A rule near the usual levels, on a chain that may have late orders, delays and outages."""
    scenario = draw(small_chains())
    count, mean = len(scenario.stages), scenario.demand.mean
    lows = [
        round(mean * (sum(scenario.lead_times[: j + 1]) + 1)) + draw(st.integers(-2, 2)) for j in range(count)
    ]
    sizes = draw(lists(st.integers(1, 4), count))
    highs = [low + size for low, size in zip(lows, sizes, strict=True)]
    policy = draw(
        st.sampled_from(
            [
                el.STPolicy(
                    information="echelon", base_stock=highs, interval=sizes, shipping="when-available"
                ),
                el.RnQPolicy(information="echelon", reorder_point=lows, batch_size=sizes),
                el.SSPolicy(information="echelon", reorder_point=lows, base_stock=highs),
            ]
        )
    )
    hindrance = draw(
        st.sampled_from(
            [
                {},
                {},
                {"order_delay": 1},
                {"delay": el.Delay([0, 2], [0.8, 0.2])},
                {"delay": el.Delay([1, 2], [0.5, 0.5], overtaking=True), "lead_time": 0},
                {"disruption": el.Disruption(0.02, 0.9)},
            ]
        )
    )
    return with_stages(scenario, **hindrance).with_policy(policy)


@pytest.mark.slow
@given(rivals())
def test_no_rule_beats_the_optimum(scenario):
    least = best_rule(scenario).lower_bound
    try:
        cost = el.evaluate(scenario).cost
    except el.NoExactCostError:
        run = el.simulate(scenario, periods=30_000, seed=1, workers=1).measures.cost
        cost = run.value * (1 + 1e-3) + 5 * run.standard_error  # a constant demand's cycle may be cut short
    assert cost >= least * (1 - 1e-9) - 1e-9


@pytest.mark.slow
@settings(max_examples=15)
@given(small_chains())
def test_no_optimum_of_a_family_beats_it(scenario):
    stages = [
        el.Stage(
            echelon_holding_cost=stage.local_holding_cost, order_cost=stage.shipment_cost, lead_time=lead
        )
        for stage, lead in zip(scenario.stages, scenario.lead_times, strict=True)
    ]
    plain = el.Scenario(backorder_cost=9, demand=el.Poisson(0.7), stages=stages)
    least = best_rule(plain).lower_bound
    for family in "local-sT", "echelon-sT":
        assert el.evaluate(per_shipment(el.optimize(plain, family).scenario)).cost >= least * (1 - 1e-9)


@pytest.mark.parametrize("place", [4, 6, 8])
def test_a_range_that_starts_too_narrow_is_widened(place, monkeypatch):
    def narrow(chain, tolerance):
        return program.Range(chain, 0, (5,) * len(chain.rates))

    monkeypatch.setattr(ranges, "first_range", narrow)
    scenario, cost = BEST[place]
    best = best_rule(scenario)
    assert best.proven_optimal
    assert best.cost == pytest.approx(cost, abs=1e-6)


@pytest.mark.parametrize(("scenario", "cost"), BEST)
def test_without_time_there_is_a_bound(scenario, cost):
    best = best_rule(scenario, time_limit=0)
    assert 0.6 * cost < best.lower_bound <= cost + 1e-6
    assert best.cost is None or best.cost >= cost - 1e-6
    assert best.proven_optimal == (best.method == "theory")
    assert best.proven_optimal or any("time limit" in note for note in best.notes)


@pytest.mark.parametrize("keys", [{}, {"lost": 90}, {"capacity": [600] * 4}])
def test_a_huge_chain_is_never_built(keys, monkeypatch):
    monkeypatch.setattr(program.Program, "__init__", None)
    scenario = shipped(el.Poisson(500), [4, 3, 2, 1], [5] * 4, [300] * 4, **keys)
    best = best_rule(scenario, time_limit=1)
    assert (best.method, best.proven_optimal) == ("bound", False)
    assert any("past its limit" in note for note in best.notes)
    assert best.lower_bound > 500 * 5 * (3 + 2 + 1)  # the stock in transit alone


def test_a_long_lead_time_is_bounded_by_a_shorter_one(monkeypatch):
    monkeypatch.setattr(ranges, "MAX_BYTES", 2e6)
    best = best_rule(shipped(el.Poisson(5), [1], [20], lost=4))
    assert not best.proven_optimal
    assert best.lower_bound == pytest.approx(4.60, abs=0.005)  # Zipkin's optimum for L = 3
    assert any("lead times cut to 3" in note for note in best.notes)


@pytest.mark.parametrize(
    "hindrance",
    [{"order_delay": 1}, {"delay": el.Delay([0, 1], [0.5, 0.5])}, {"disruption": el.Disruption(0.1, 0.5)}],
)
def test_what_the_planner_leaves_out_is_named(hindrance):
    best = best_rule(with_stages(shipped(COIN, [2, 1], [1, 1], [3, 3]), **hindrance))
    assert not best.proven_optimal
    assert any(f"stages[1].{next(iter(hindrance))}" in note for note in best.notes)


def test_an_order_delay_at_a_lone_stage_is_lead_time():
    late = best_rule(shipped(el.Poisson(5), [1], [1], [5], lost=14, order_delay=[1]))
    assert late.lower_bound == pytest.approx(11.46, abs=0.005)  # Bijvank, Bhulai and Huh, with L = 2


@pytest.mark.parametrize(
    ("scenario", "error", "field"),
    [
        (shipped(el.Cycle([el.Poisson(1), el.Poisson(4)]), [1], [1]), el.NoOptimumError, "demand.type"),
        (shipped(el.AR1(5, 2, 0.5), [1], [1]), el.NoOptimumError, "demand.type"),
        (shipped(COIN, [1, 0], [1, 1]), el.NoOptimumError, r"stages\[2\]"),
        (shipped(COIN, [1], [1], backorder=0), el.NoOptimumError, "backorder_cost"),
        (shipped(COIN, [1], [1], backorder=1e14), el.LimitError, "backorder_cost"),
        (shipped(el.Poisson(3), [2, 1], [1, 1], capacity=[9, 3]), el.UnstableChainError, r"\[2\].capacity"),
        ("chain.toml", el.InputError, "scenario"),
    ],
)
def test_refusals(scenario, error, field):
    with pytest.raises(error, match=field):
        best_rule(scenario)


@pytest.mark.slow
def test_a_heuristic_beside_a_bound_has_its_true_cost():
    best = best_rule(shipped(el.Poisson(5), [3, 2, 1], [3, 3, 3], [30, 20, 60]))
    assert 0 < best.gap == pytest.approx(1 - best.lower_bound / best.cost)
    assert near(el.simulate(best.scenario, periods=200_000, seed=1, workers=1).measures.cost, best.cost)


def test_a_demand_too_wide_for_any_formula_still_has_a_bound(monkeypatch):
    monkeypatch.setattr("analytic.numerics.mass.MAX_GRID", 50)
    best = best_rule(shipped(el.Poisson(50), [2, 1], [4, 4], [9, 9]))
    assert (best.lower_bound, best.cost) == (pytest.approx(50 * 4 * 1), None)

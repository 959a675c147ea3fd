"""Shipment costs, order delays, backlog and transit rates, and cycles of demand."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import echelonlab as el
from analytic.planner import best_rule
from tests import strategies
from tests.analytic.strategies import extended, steady
from tests.chains import COIN, chain

pytestmark = pytest.mark.usefixtures("short_simpy_run")

fewer = settings(max_examples=settings.default.max_examples // 2)
ROWS = json.loads((Path(__file__).parents[1] / "reference" / "extended.json").read_text())


@pytest.mark.parametrize("row", ROWS, ids=[row["part"] for row in ROWS])
def test_reference_costs_and_fill_rates(row):
    measures = el.evaluate(el.from_dict(row["scenario"])).measures
    assert (measures.cost, measures.fill_rate) == pytest.approx((row["cost"], row["fill_rate"]), rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("row", [ROWS[5], ROWS[7], ROWS[13]], ids=lambda row: row["part"])
def test_simulation_confirms_every_measure(row):
    result = el.validate(el.from_dict(row["scenario"]), seed=1, tolerance=0.02)
    assert result.verdict == "agree"
    assert {"cycle_service_level", "mean_wait"} < {check.measure for check in result.checks}


@st.composite
def under_way(draw, base):
    scenario = draw(base)
    return replace(
        scenario,
        **{
            key: draw(st.none() | st.tuples(*(strategies.lists(st.integers(0, 3), n) for n in lengths)))
            for key, lengths in (
                ("initial_shipments", scenario.lead_times),
                ("initial_orders", scenario.order_delays),
            )
        },
    )


def against_markov_chain(scenario):
    try:
        cost = el.evaluate(scenario).cost
        result = el.validate(scenario, exhaustive=True, seed=1)
    except (el.NoExactCostError, el.LimitError):
        reject()
    assert [each for each in result.identities if each.verdict != "agree"] == []
    assert (result.verdict, result.cost) == ("agree", cost)
    return {each.name for each in result.identities}


@st.composite
def near_zero(draw, base):
    """With levels at which stages often run dry."""
    scenario = draw(base)
    levels = draw(strategies.lists(st.integers(-1, 7), len(scenario.stages)))
    return scenario.with_policy(scenario.policy.with_echelon_levels(levels))


@pytest.mark.slow
@fewer
@given(under_way(near_zero(strategies.calendars(extended(), longest=3))))
def test_base_stock_against_the_markov_chain(scenario):
    names = against_markov_chain(scenario)
    assert {"Proposition 1", "Proposition 1, generalized"} & names


@pytest.mark.slow
@fewer
@given(near_zero(strategies.synchronized(extended(demand=steady, order_delay=2), first=2, ratio=2)))
def test_the_recursion_with_order_delays_against_the_markov_chain(scenario):
    free = [replace(stage, shipment_cost=0, backlog_cost=0) for stage in scenario.stages]
    names = against_markov_chain(replace(scenario, stages=free))
    assert "Markov chain matches recursion" in names or scenario.information == "echelon"


@pytest.mark.slow
@fewer
@given(under_way(near_zero(strategies.batched(extended(lead_time=2), first=3, ratio=2))))
def test_batches_against_the_markov_chain(scenario):
    against_markov_chain(scenario)


@pytest.mark.slow
@fewer
@given(under_way(extended(stages=1, demand=steady)), st.integers(-2, 6), st.integers(1, 7), st.integers(1, 2))
def test_min_max_against_the_markov_chain(scenario, low, width, interval):
    policy = el.SSPolicy(reorder_point=[low], base_stock=[low + width], interval=[interval])
    against_markov_chain(scenario.with_policy(policy))


def test_the_cycle_service_level_is_not_the_share_of_periods():
    measures = el.evaluate(
        chain(el.Poisson(20), [1], [2], el.STPolicy(base_stock=[125], interval=[4]))
    ).measures
    assert (measures.cycle_service_level, measures.no_shortage_share) == pytest.approx(
        (0.6962, 0.9223), abs=5e-5
    )


def test_with_no_stock_every_customer_waits_for_the_order_and_its_shipment():
    scenario = chain(COIN, [1], [2], el.STPolicy(base_stock=[0]), stage={"order_delay": 3})
    assert el.evaluate(scenario).measures.mean_wait == pytest.approx(1 + 3 + 2)


def delayed(policy, delays):
    scenario = chain(COIN, [1, 1], [1, 1], policy)
    stages = [replace(stage, order_delay=delay) for stage, delay in zip(scenario.stages, delays, strict=True)]
    return replace(scenario, stages=stages)


BATCHES = el.RnQPolicy(information="echelon", reorder_point=[2, 4], batch_size=[2, 4])


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (delayed(BATCHES, [3, 0]), r"stages\[1\].order_delay"),
        (replace(delayed(BATCHES, [1, 0]), initial_orders=[1, 0]), "in the mail"),
        (chain(el.Cycle([1, 3]), [1, 1], [1, 1], BATCHES), "lock on to"),
        (chain(el.AR1(9, 2, 0.5), [1, 1], [1, 1], BATCHES), "autocorrelated demand"),
        (chain(el.Cycle([1, 2]), [1], [1], el.SSPolicy(reorder_point=[1], base_stock=[4])), "alike in all"),
        (chain(COIN, [1], [1], el.STPolicy(base_stock=[3], max_order=[1])), "max_order"),
    ],
)
def test_what_no_formula_covers_is_refused_with_the_reason(scenario, cause):
    with pytest.raises(el.NoExactCostError, match=cause):
        el.evaluate(scenario)


@pytest.mark.parametrize("action", [el.evaluate, el.optimize, el.compare, el.rank_offsets])
def test_a_step_has_no_long_run(action):
    with pytest.raises(el.UnstableChainError, match="long-run"):
        action(chain(el.Step(base=4, to=8, at=4), [1], [1], el.STPolicy(base_stock=[9])))


def test_the_papers_propositions_are_not_checked_on_another_model():
    with pytest.raises(el.NoOptimumError, match=r"stages\[1\].order_delay: .* Propositions"):
        el.check_propositions(delayed(None, [1, 0]))


@pytest.mark.slow
@pytest.mark.parametrize("lead_times", [[0], [1], [3], [1, 0]])
@pytest.mark.parametrize("costs", [{}, {"backorder": 0, "lost_sale_cost": 6}])
def test_a_table_rule_against_the_markov_chain(lead_times, costs):
    demand = el.Table([0, 1, 3], [0.3, 0.5, 0.2])
    scenario = chain(demand, [0.5] * len(lead_times), lead_times, stage={"shipment_cost": 3}, **costs)
    best = best_rule(scenario)
    result = el.validate(best.scenario, exhaustive=True, seed=1)
    assert (result.verdict, result.cost) == ("agree", pytest.approx(best.cost, rel=1e-6))
    assert "Markov chain matches exact measures" in {each.name for each in result.identities}

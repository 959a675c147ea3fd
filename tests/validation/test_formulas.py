from dataclasses import replace

import pytest
from scipy import stats

import echelonlab as el
from analytic.costs.evaluation import cost_by_recursion
from tests.chains import COIN, chain


def test_a_right_formula_agrees_on_all_four_families():
    def formula(scenario):
        return cost_by_recursion(scenario) or el.evaluate(scenario).cost

    result = el.check_formula(formula, count=40, seed=1)
    assert (result.verdict, result.counterexample) == ("agree", None)
    assert {trial.scenario.family for trial in result.trials} == set(el.FAMILIES)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_echelon_recursion_fails_for_local_policies_on_a_small_case(seed, tmp_path):
    def formula(scenario):
        return el.evaluate(scenario.with_policy(scenario.policy.to_echelon())).cost

    failure = el.check_formula(formula, family="local-sT", seed=seed).counterexample
    scenario = failure.scenario
    # Information is late only with two stages, and a lead time that is no multiple of T_1.
    assert len(scenario.stages) == 2
    assert scenario.lead_times[1] % scenario.policy.interval[0]
    el.save(scenario, tmp_path / "small.toml")
    assert (
        el.validate(
            el.load(tmp_path / "small.toml"), claim=failure.claim, tolerance=1e-6, exhaustive=True
        ).verdict
        == "disagree"
    )


@pytest.mark.slow
def test_a_formula_that_breaks_is_a_counterexample():
    failure = el.check_formula(lambda scenario: 1 / 0, seed=1).counterexample
    assert "ZeroDivisionError" in failure.detail
    assert len(failure.scenario.stages) == 1


@pytest.mark.slow
@pytest.mark.parametrize(("claim", "verdict"), [(35.022, "agree"), (36, "disagree")])
def test_without_an_exact_cost_simulation_decides(claim, verdict):
    daily = el.SSPolicy(reorder_point=[6], base_stock=[40], interval=[2], order_days=[[0, 1]])
    scenario = chain(el.Poisson(10), [1], [0], daily, order=[64])
    result = el.check_formula(lambda _: claim, [scenario], seed=1)
    assert (result.verdict, result.trials[0].is_exact) == (verdict, False)


def newsvendor(scenario):
    """Right for one stage that orders in every period under Poisson demand, unless its lead time is 2."""
    (lead_time,), (level,) = scenario.lead_times, scenario.policy.base_stock
    demand = stats.poisson(scenario.demand.mean * (lead_time + (lead_time != 2)))
    held = sum(demand.cdf(range(level)))
    return scenario.local_holding_costs[0] * held + scenario.backorder_cost * (demand.mean() - level + held)


def test_a_counterexample_stays_in_the_test_bed():
    bed = [chain(el.Poisson(4), [2], [lead], el.STPolicy(base_stock=[12])) for lead in (1, 2, 3)]
    scenario = el.check_formula(newsvendor, bed, seed=1).counterexample.scenario
    assert (scenario.demand, scenario.lead_times) == (el.Poisson(1), (2,))


def test_a_formula_is_tried_only_where_it_applies():
    def applies(scenario):
        is_plain = scenario.order_costs == (0,) and scenario.calendar.interval == (1,)
        return is_plain and isinstance(scenario.demand, el.Poisson) and scenario.lead_times != (2,)

    bed = [chain(demand, [2], [1], el.STPolicy(base_stock=[3])) for demand in (COIN, el.Poisson(4))]
    assert el.check_formula(newsvendor, bed, seed=1).verdict == "disagree"
    assert el.check_formula(newsvendor, bed, applies=applies, seed=1).verdict == "agree"
    with pytest.raises(el.InputError, match="applies: is false"):
        el.check_formula(newsvendor, bed[:1], applies=applies)
    result = el.check_formula(lambda _: 0, applies=lambda each: len(each.stages) == 3, count=2, seed=1)
    assert len(result.counterexample.scenario.stages) == 3


def test_a_counterexample_keeps_only_the_key_that_the_formula_misses():
    def formula(scenario):
        stages = [replace(stage, order_delay=0) for stage in scenario.stages]
        return el.evaluate(replace(scenario, stages=stages)).cost

    keys = {"order_delay": 3, "shipment_cost": 4, "in_transit_holding_cost": 2}
    scenario = chain(COIN, [1], [1], el.STPolicy(base_stock=[1]), stage=keys)
    (stage,) = el.check_formula(formula, [scenario], seed=1).counterexample.scenario.stages
    assert (stage.extensions, stage.order_delay) == (("order_delay",), 1)

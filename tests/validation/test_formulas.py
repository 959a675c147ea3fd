import pytest

import echelonlab as el
from analytic.evaluation import cost_by_recursion
from tests.chains import chain


def test_a_right_formula_agrees_on_all_four_families():
    def formula(scenario):
        return cost_by_recursion(scenario) or el.evaluate(scenario).cost

    result = el.check_formula(formula, count=40, seed=1)
    assert (result.verdict, result.counterexample) == ("agree", None)
    assert {trial.scenario.family for trial in result.trials} == set(el.FAMILIES)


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


def test_a_formula_that_breaks_is_a_counterexample():
    failure = el.check_formula(lambda scenario: 1 / 0, seed=1).counterexample
    assert "ZeroDivisionError" in failure.detail
    assert len(failure.scenario.stages) == 1


@pytest.mark.parametrize(("claim", "verdict"), [(35.022, "agree"), (36, "disagree")])
def test_without_an_exact_cost_simulation_decides(claim, verdict):
    daily = el.SSPolicy(reorder_point=[6], base_stock=[40], interval=[2], order_days=[[0, 1]])
    scenario = chain(el.Poisson(10), [1], [0], daily, order=[64])
    result = el.check_formula(lambda _: claim, [scenario], seed=1)
    assert (result.verdict, result.trials[0].is_exact) == (verdict, False)

import numpy as np
import pytest

import echelonlab as el
from tests.chains import COIN, chain

BUILT_IN = el.STPolicy(base_stock=[12, 9], interval=[2, 4])
BASE = chain(el.Poisson(3), [1, 1], [1, 1], BUILT_IN, order=[3, 5])


def with_rule(rule, **keys):
    return BASE.with_policy(el.CustomPolicy(rules={2: rule}, others=BUILT_IN, **keys))


@pytest.mark.parametrize("rule", [lambda seen: 9 - seen.position, lambda seen: np.float64(seen.demand)])
def test_a_local_rule_can_be_base_stock(rule):
    assert el.trace(with_rule(rule), periods=99, seed=1).rows.equals(el.trace(BASE, periods=99, seed=1).rows)


@pytest.mark.parametrize("rule", [lambda seen: 21 - seen.echelon_position, lambda seen: seen.customer_demand])
def test_an_echelon_rule_can_be_echelon_base_stock(rule):
    expected = el.trace(BASE.with_policy(BUILT_IN.to_echelon()), periods=99, seed=1)
    assert el.trace(with_rule(rule, information="echelon"), periods=99, seed=1).rows.equals(expected.rows)


def fail(seen):
    return 1 // (seen.period - 4) * 0


def write(seen):
    seen.on_hand = 99


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda seen: -1, "period 0, returned a bad order: it must be 0 or more, not -1"),
        (lambda seen: 1.5, "must be a whole number"),
        (lambda seen: float("inf"), "must be a finite number"),
        (lambda seen: None, "must be a number, not None"),
        (lambda seen: seen.echelon_position, 'a local rule cannot see this, so pass information="echelon"'),
        (fail, "period 4, raised ZeroDivisionError"),
        (write, "FrozenInstanceError"),
    ],
)
def test_a_bad_rule_is_reported_with_stage_and_period(rule, message):
    with pytest.raises(el.RuleError, match=f"the rule of stage 2, .*{message}"):
        el.simulate(with_rule(rule), periods=100)


def test_the_error_leads_to_the_rule_and_ends_the_run():
    run = el.Run(with_rule(fail), seed=1).step(3)
    with pytest.raises(el.RuleError) as caught:
        run.step(5)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert run.trace().periods == 3
    with pytest.raises(el.InputError, match="cannot go on"):
        run.step()


class Counting:
    calls = 0

    def __call__(self, seen):
        self.calls += 1
        assert self.calls == seen.period + 1
        return seen.demand


def counting_closure():
    calls = []

    def rule(seen):
        calls.append(seen)
        assert len(calls) == seen.period + 1
        return seen.demand

    return rule


@pytest.mark.parametrize("rule", [Counting, Counting(), counting_closure()])
def test_state_leaks_between_neither_stages_nor_replications(rule):
    scenario = chain(COIN, [1, 1], [0, 0], el.CustomPolicy(rules=rule), initial_stock=[1, 0])
    run = el.simulate(scenario, periods=600, replications=4, seed=1)
    assert (run.replications, run.measures.fill_rate.value) == (4, 1)


@pytest.mark.slow
@pytest.mark.parametrize("order", [0, 2, 4])
def test_a_rule_that_drifts_gets_no_average(order):
    with pytest.raises(el.UnstableChainError, match="stage 1 orders"):
        el.simulate(
            chain(el.Poisson(3), [1], [1], el.CustomPolicy(rules=lambda seen: order)), periods=9000, seed=1
        )


@pytest.mark.slow
def test_a_rule_that_wanders_gets_a_warning():
    scenario = chain(el.Poisson(3), [1], [1], el.CustomPolicy(rules=lambda seen: 3))
    assert any("correlated" in text for text in el.simulate(scenario, periods=40_000, seed=1).warnings)

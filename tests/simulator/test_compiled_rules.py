"""A user's rule in the compiled engine: the same orders as in Python, or else a reason."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from functools import partial
from types import ModuleType

import numpy as np
import pytest

import echelonlab as el
from simulator import compiled_chain
from simulator.compiled.kernel import loops
from tests.chains import chain

BUILT_IN = el.STPolicy(base_stock=[12, 9], interval=[1, 2])
BASE = chain(el.Poisson(3), [1, 1], [3, 2], BUILT_IN, stage={"delay": el.Delay([0, 2], [0.7, 0.3], True)})
LEVELS, BY_STAGE, BY_NAME = [14, 9], {1: 14, 2: 9}, {"level": 11, "share": 0.5}


def custom(rule, **keys):
    return BASE.with_policy(el.CustomPolicy(rules=rule, others=BUILT_IN, **keys))


def gap_to(level, seen):
    return max(0, level - seen.position)


def closure(weights):
    def rule(seen):
        soon = sum([units * weight for units, weight in zip(seen.arriving, weights)])  # noqa: B905
        return max(0, math.ceil(BUILT_IN.base_stock[seen.stage - 1] - seen.on_hand + seen.owed - soon))

    return rule


def moving_average(seen, state, cover, *, floor=2):
    state.recent[int(state.calls) % 3] = seen.customer_demand
    state.calls += 1
    return max(0, round(cover * state.recent.mean()) + floor - seen.echelon_position)


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        custom(lambda seen: gap_to(LEVELS[seen.stage - 1], seen) + gap_to(BY_STAGE[seen.stage] - 6, seen)),
        custom(lambda seen: np.floor(BY_NAME["share"] * gap_to(BY_NAME["level"], seen))),
        custom(closure((1, 0.9, 0.5))),
        custom({2: partial(lambda seen, level: gap_to(level, seen), level=9)}),
        custom(
            moving_average,
            information="echelon",
            parameters={"cover": [5.5, 4]},
            state={"recent": [3, 3, 3], "calls": 0},
        ),
    ],
)
def test_a_plain_function_gives_the_simpy_trace(scenario):
    path = el.trace(scenario, periods=700, seed=1)
    for name, values in compiled_chain(scenario, 1).trace_columns(np.array(path.demand)).items():
        assert np.array_equal(values, path.columns[name]), name
    assert path.columns["order"].any(axis=0).all()


def test_a_rule_sees_what_is_due_but_not_its_delay():
    def rule(seen):
        assert (
            seen.arriving == [(1, 2, 0), (2, 0, 7), (0, 7, 0), (7, 0, 0), (7, 0, 0), (0, 0, 0)][seen.period]
        )
        return 7 if seen.period == 0 else 0

    late = {"delay": el.Delay([1], [1])}
    scenario = chain(
        el.Poisson(3), [1], [3], el.CustomPolicy(rules=rule), stage=late, initial_shipments=[[1, 2, 0]]
    )
    assert el.trace(scenario, periods=6).columns["received"].ravel().tolist() == [1, 2, 0, 0, 7, 0]


def up_to(seen, level):
    return max(0, level - seen.position)


@pytest.mark.slow
def test_parameters_compile_nothing_anew_and_short_runs_nothing_at_all(monkeypatch):
    def run(levels, periods):
        return el.simulate(
            custom(up_to, parameters={"level": levels}), periods=periods, seed=1, replications=2, warm_up=99
        )

    assert run([1, 1], 2000).engine == "simpy"
    assert run([15, 15], 60_000).engine == "compiled"
    expected = el.simulate(BASE, periods=60_000, seed=1, replications=2, warm_up=99).cost
    monkeypatch.setattr(loops, "compiled", None)
    assert run([12, 9], 60_000).cost == expected


@pytest.mark.slow
def test_a_new_value_in_a_module_is_not_missed():
    settings = ModuleType("settings")
    scenario = custom(lambda seen: settings.level if seen.period == 0 else 0)
    for settings.level in 5, 6:
        assert compiled_chain(scenario).trace_columns(np.array([0]))["order"][0, 0] == settings.level


def counting():
    calls = 0

    def rule(seen):
        nonlocal calls
        calls += 1
        return seen.demand

    return rule


def forgiving(seen):
    try:
        return BY_STAGE[seen.demand]
    except KeyError:
        return 0


def twice_over(seen):
    due = reversed(seen.arriving)
    return sum(due) + sum(due)


SMALL = np.array([1, 2, 3], np.int8)


class Repeating:
    def __call__(self, seen):
        return seen.demand


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (counting(), "it changes calls, which lies outside it.*in `state`"),
        (Repeating, "not a plain function"),
        (lambda seen: int(Fraction(seen.demand)), r"it calls `Fraction`, in line \d+"),
        (lambda seen: up_to(seen, 12 + int(random.random() * 9)), r"it calls `random`, in line \d+"),
        (lambda seen: up_to(seen, 12 + seen.demand * 10**18 * 99 % 7), "beyond 64 bits"),
        (lambda seen: LEVELS.append(1), "changes a list that lies outside it"),
        (lambda seen: sum(zip(*[seen.arriving])), r"in line \d+"),  # noqa: B905
        (forgiving, r"uses `try` or `with`, in line \d+ of `forgiving`"),
        (twice_over, "keeps an iterator for later"),
        (lambda seen: SMALL[seen.stage] * 100, "an array of int8"),
    ],
)
def test_a_rule_that_cannot_be_compiled_is_told_why(rule, reason):
    with pytest.raises(el.InputError, match=reason):
        el.simulate(custom(rule), engine="compiled")


@pytest.mark.slow
def test_a_difference_late_in_the_run_sends_it_back_to_simpy():
    # The fifth power passes 64 bits in period 6,209, long after the first comparison with Python.
    rule = el.CustomPolicy(rules=lambda seen: up_to(seen, 9 + seen.period**5 % 3))
    scenario = chain(el.Poisson(3), [1], [1], rule)
    run = el.simulate(scenario, periods=100_000, seed=1, workers=1, replications=2)
    assert run.engine == "simpy"
    assert "ran in SimPy" in run.notes[0]
    assert "in period 6209" in run.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda seen: seen.demand - 99 * (seen.period == 4321), "0 or more"),
        (lambda seen: seen.demand + (seen.period == 4321) / 2, "whole number"),
        (lambda seen: None if seen.period == 4321 else seen.demand, "not None"),
        (lambda seen: seen.demand + 0 // (seen.period - 4321), "ZeroDivisionError"),
        (lambda seen: seen.demand + 0 * seen.arriving[seen.period // 4321], "IndexError"),
        (lambda seen: seen.demand + int(math.sqrt(4320 - seen.period) < 0), "ValueError"),
    ],
)
def test_a_late_bad_order_is_a_rule_error(rule, message):
    scenario = chain(el.Poisson(3), [1], [1], el.CustomPolicy(rules=rule))
    with pytest.raises(el.RuleError, match=f"stage 1, in period 4321, .*{message}"):
        el.simulate(scenario, engine="compiled", periods=10**6, seed=1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"parameters": {"levle": 3}}, "parameters.levle: no rule takes it"),
        ({"parameters": {"level": "3"}}, "parameters.level: must be a number"),
        ({"parameters": {"level": [1, 2, 3]}}, "has 3 entries for 2 stages"),
        ({"parameters": {"level": 3}, "state": {"x": 0}}, "state: no rule takes it"),
    ],
)
def test_bad_parameters_are_named(keys, message):
    with pytest.raises(el.InputError, match=message):
        replace(BASE, policy=el.CustomPolicy(rules=up_to, **keys))

"""A compiled rule means what it means in Python, which is the oracle of every test here."""

import math
import random
import signal
import subprocess
import sys
import time
from types import ModuleType

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import echelonlab as el
from simulator import compiled_chain
from simulator.compiled.decision import decision
from simulator.compiled.translation import outlined
from simulator.rules.stage_rule import StageRule
from supplymodel.runtime.caching import cached
from tests.chains import chain
from tests.simulator import rule_fuzzing as fuzzing

CASES = [fuzzing.generated_case(random.Random(seed)) for seed in range(150)]


def shop(rule, **keys):
    return chain(el.Poisson(5), [1], [1], el.CustomPolicy(rules=rule, **keys))


def storing(expression):
    return f"def rule(seen, state, level, share, weights):\n    state.x = {expression}\n    return 0\n"


@pytest.mark.slow
@given(st.integers(0, 2**32))
def test_generated_rules_give_python_s_answer_or_none(seed):
    fuzzing.compare(fuzzing.generated_rule(random.Random(seed)), CASES[:40], fuzzing.in_bare_code)


@pytest.mark.slow
@settings(max_examples=3)
@given(st.integers(0, 2**32))
def test_so_they_do_in_the_kernel(seed):
    fuzzing.compare(fuzzing.generated_rule(random.Random(seed)), CASES)


@pytest.mark.slow
@pytest.mark.parametrize(
    "expression",
    [
        "max(A + B) + len(own := A * 2) + own[-1]",
        "RUSH[seen.demand] if seen.demand in RUSH else -1",
        "round(2.675 + 0 * seen.demand, 2) + round(share, 1) + round(state.few[0], 1)",
        "2 ** -(seen.demand % 9)",
        "(max(3, 3.0) + 2**52) * 3 % 4 + min(math.nan, 1) if seen.stage == 1 else min(1, math.nan)",
        "sum(T) + sum([0.1] * 10) + sum([1e16, 1, -1e16])",
        "sum([share * units for units in seen.arriving]) + sum(x / 3 for x in state.many)",
        "np.sum(state.many) + np.sum(LONG[seen.demand % 300 :]) + np.sum([share, 0.1, seen.stage])",
        "np.mean(state.many) + state.many[::-1].mean() + np.mean(seen.arriving)",
        "np.std(state.many) + np.std(LONG[seen.demand % 200 :], ddof=1)",
        "np.clip(share, 0, seen.stage) + np.clip(level, -3, None)",
        "weights @ state.few + np.dot(state.many, LONG[:21]) + K @ K + LONG @ LONG",
        "np.exp(share % 9) + math.exp(share % 9) + np.log(seen.demand + 1) + 0.9 ** np.arange(3) @ weights",
        "GRID[seen.stage - 1][-1] + MATRIX[seen.stage - 1, 2] + SITES[seen.stage % 2].rate",
        "any(x > 3 for x in seen.arriving) + sorted(seen.arriving)[0]",
    ],
)
def test_ordinary_expressions_compile_to_the_same_bits(expression):
    counts = fuzzing.compare(storing(expression), CASES, fuzzing.in_bare_code)
    assert counts["equal"] > len(CASES) * 0.6, counts


@pytest.mark.parametrize(
    "expression",
    [
        "RUSH[-seen.stage]",
        "A[-3 - seen.stage]",
        "1 % (0 * level)",
        "int(math.inf)",
        "1 << -seen.stage",
        "A[1.0]",
    ],
)
def test_where_python_raises_compiled_code_stops(expression):
    counts = fuzzing.compare(storing(expression), CASES[:9], fuzzing.in_bare_code)
    assert counts["both failed"] + counts["stopped"] == 9


@pytest.mark.slow
def test_a_setting_is_read_afresh_at_any_depth():
    config, table = ModuleType("config"), {"rush": [1]}
    config.limits = ModuleType("limits")

    def extra(weight=1):
        return weight * table["rush"][0]

    def first_order():
        return compiled_chain(scenario, in_company=True).trace_columns(np.array([0]))["order"][0, 0]

    scenario, config.limits.rush = shop(lambda seen: config.limits.rush + extra()), 10
    assert first_order() == 11
    config.limits.rush = 1000
    assert first_order() == 1001
    table["rush"][0] = 5
    assert first_order() == 1005
    extra.__defaults__ = (2,)
    assert first_order() == 1010


def test_a_straight_rule_has_no_calls_and_no_loops():
    def rule(seen, level, share):
        return min(9, max(0, round(level + share * seen.demand) * 2 - seen.position))

    scenario = shop(rule, parameters={"level": 3, "share": 0.5})
    made = decision(outlined(StageRule.of(scenario, 0), 0)[0])
    assert not made.has_loops
    assert all(
        '@"llvm.' in line and "overflow" not in line for line in made.text.splitlines() if " call " in line
    )


@pytest.mark.slow
@pytest.mark.parametrize("continuous", [False, True])
def test_a_rule_on_an_agent_s_32_bit_observation_compiles(continuous):
    pytest.importorskip("gymnasium")
    from echelonlab.gym import ChainEnv

    scale = 0.07 if continuous else 1
    env = ChainEnv(chain(el.Poisson(5), [1], [2], el.STPolicy(base_stock=[19])), continuous=continuous)
    scenario = env.scenario_with(lambda observation: max(0, 19 - observation[5]) * scale - continuous)
    path = el.trace(scenario, periods=300, seed=1)
    orders = compiled_chain(scenario, in_company=True).trace_columns(np.array(path.demand))["order"]
    assert np.array_equal(orders, path.columns["order"])


GENERATOR = np.random.default_rng(1)


@pytest.mark.parametrize("draw", [lambda: random.randrange(2), lambda: GENERATOR.integers(2)])
@pytest.mark.parametrize("engine", [None, "simpy"])
def test_a_run_says_that_its_seed_does_not_govern_a_rule_s_draws(draw, engine):
    scenario = shop(lambda seen: max(0, 14 + draw() - seen.position))
    run = el.simulate(scenario, periods=500, seed=1, engine=engine)
    assert any("The seed does not govern" in note for note in run.notes)


def weighted(seen, state, weights):
    state.recent[1:] = state.recent[:-1]
    state.recent[0] = seen.demand
    return max(0, math.ceil(weights @ state.recent) - seen.position)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("vectors", "orders"),
    [([[1, 0.5]], [[0, 0], [8, 16], [6, 8]]), ([[1, 0.5], [2, 0]], [[0, 0], [8, 24], [6, 2]])],
)
def test_a_parameter_may_be_a_vector(vectors, orders):
    # Stage 1 orders up to 4 from −4, then up to 4 + 2 from 0. Stage 2 orders up to 8 from −8, then up to
    # 6 + 4 from 2; or with a vector of its own up to 16 from −8, then up to 12 from 10.
    policy = el.CustomPolicy(rules=weighted, parameters={"weights": vectors}, state={"recent": [0, 0]})
    scenario = chain(el.Poisson(5), [1, 1], [1, 1], policy)
    path = el.trace(scenario, demand=[4, 4, 4])
    assert path.columns["order"].tolist() == orders
    assert compiled_chain(scenario).trace_columns(np.array([4, 4, 4]))["order"].tolist() == orders
    assert policy.to_dict()["parameters"] == {"weights": vectors}


@pytest.mark.slow
def test_tuning_searches_each_entry_of_a_vector():
    def by_parity(seen, levels):
        return max(0, levels[seen.period % 2] - seen.position)

    best = el.optimize(shop(by_parity, parameters={"levels": [[3, 20]]}), ranges={"levels": (5, 25)}, seed=1)
    # Demand over two periods is Poisson(10), whose 90% point is 14.
    assert best.policy.parameters == {"levels": ((14, 14),)}


LOOPING = """
import time
import echelonlab as el

def endless(seen):
    if seen.period == 2000:
        while seen.demand >= 0:
            pass
    return max(0, 14 - seen.position)

def slow(seen):
    x = 0.0
    for k in range(3_000_000 * (seen.period > 2000)):
        x = x / 3 + k
    return max(0, 14 - seen.position) + (x < 0)

def overflowing(seen):
    x = 1
    while seen.period == 2000:
        x = x * 2**40 % (2**61 - 1)
    return max(0, 14 - seen.position)

stage = el.Stage(local_holding_cost=1, lead_time=1)
shop = el.Scenario(backorder_cost=9, demand=el.Poisson(5), stages=[stage])
for rule, workers in (endless, 1), (slow, 1), (slow, 2), (overflowing, 2):
    scenario = shop.with_policy(el.CustomPolicy(rules=rule))
    el.simulate(scenario, periods=100, warm_up=0, engine="compiled")
    try:
        print("running", flush=True)
        el.simulate(scenario, periods=10**8, workers=workers)
    except KeyboardInterrupt:
        busy = 1
        while busy > 0.02:  # until no thread works on
            before = time.process_time()
            time.sleep(0.3)
            busy = time.process_time() - before
        print("stopped", flush=True)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_rule_that_loops():
    program = "import faulthandler, signal\nfaulthandler.dump_traceback_later(120, exit=True)\n"
    program += f"signal.signal(signal.SIGINT, signal.default_int_handler)\n{LOOPING}"
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, text=True) as process:
        for _ in range(4):
            assert process.stdout.readline() == "running\n"
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            assert process.stdout.readline() == "stopped\n"
    assert process.returncode == 0


@pytest.mark.skipif(sys.version_info < (3, 14), reason="hints are evaluated at once")
def test_a_hint_need_not_be_imported():
    names = {"__name__": "__main__"}
    text = "def gap(seen: Absent): return 14 - seen.position\ndef rule(seen: Absent) -> int: return gap(seen)"
    exec(text, names)
    costs = [
        el.simulate(shop(names["rule"]), periods=900, seed=1, engine=e).cost for e in ("simpy", "compiled")
    ]
    assert costs[0] == costs[1]


def test_switching_numba_off_leaves_the_compiled_engine_on(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    scenario = chain(el.Poisson(5), [1], [1], el.STPolicy(base_stock=[14]))
    assert cached(numba.njit(lambda x: 2 * x))(4) == 8
    assert el.simulate(scenario, periods=900, seed=1).engine == "compiled"

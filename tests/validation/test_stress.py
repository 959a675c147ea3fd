"""The SimPy model's share of `validate`: faults in rare states are caught, and sound code is not blamed."""

import importlib.util
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import echelonlab as el
from simulator import sampling
from simulator.compiled import lanes, layout
from simulator.compiled.kernel import draws
from simulator.simpy_model import links
from simulator.simpy_model.chain import SimPyChain
from tests import strategies
from tests.chains import COIN, EXAMPLES, chain
from validation.stress import stress_paths
from validation.trials import SimPyTrials

TWO_STAGE, ROUGH = (el.load(EXAMPLES / f"{name}.toml") for name in ("two-stage", "rough-supply"))


def failures(scenario, seed=1, **options):
    result = el.validate(scenario, seed=seed, **options)
    return {each.name: each.detail for each in result.identities if each.verdict == "disagree"}


def longest_run(flags):
    return max(map(len, "".join("x" if flag else " " for flag in flags).split()), default=0)


@pytest.mark.slow
def test_large_shipments_that_come_late_are_caught_on_every_seed(monkeypatch):
    dispatch = links.Link.dispatch
    monkeypatch.setattr(links.Link, "dispatch", lambda self, n, lead: dispatch(self, n, lead + (n > 45)))
    assert [el.validate(TWO_STAGE, seed=seed).verdict for seed in range(10)] == ["disagree"] * 10


def test_a_fault_in_the_totals_alone_is_caught(monkeypatch):
    advance = SimPyChain.advance

    def miscounting(self, demand):
        totals = advance(self, demand)
        totals[5] -= self.stages[0].owed > 100
        return totals

    monkeypatch.setattr(SimPyChain, "advance", miscounting)
    assert "totals match: periods" in failures(TWO_STAGE)["Stress path: surges"]


@pytest.mark.slow
def test_a_fault_in_long_outages_is_caught(monkeypatch):
    with_outages = links._with_outages

    def impatient(*arguments):
        down = 0
        for allowance in with_outages(*arguments):
            down = 0 if allowance else down + 1
            yield allowance if down < 60 else 1

    monkeypatch.setattr(links, "_with_outages", impatient)
    (name,) = failures(ROUGH)
    assert name.startswith("Stress path")


@pytest.mark.slow
@pytest.mark.parametrize(("width", "kernel"), [(1, "one replication"), (8, "several replications")])
def test_the_kernel_is_checked_for_one_replication_and_for_several(width, kernel, monkeypatch):
    advance = lanes.Lanes.advance

    def forgetful(self, demand, **options):
        return advance(self, demand - (demand > 25) * (self.width == width), **options)

    monkeypatch.setattr(lanes.Lanes, "advance", forgetful)
    assert any(detail.endswith(f"by the kernel for {kernel}") for detail in failures(TWO_STAGE).values())


def test_a_compiled_generator_that_draws_otherwise_is_caught(monkeypatch):
    words = draws.generator_words
    monkeypatch.setattr(draws, "generator_words", lambda bits: words(bits) + 2)
    assert failures(TWO_STAGE)["Each demand has its chance"].endswith("in the compiled engine")


@pytest.mark.slow
def test_a_fault_that_both_engines_share_is_caught(monkeypatch):
    allowances = links.daily_allowances
    for module in links, layout:
        monkeypatch.setattr(module, "daily_allowances", lambda *link: [n + 1 for n in allowances(*link)])
    assert failures(ROUGH)["Suppliers ship all they may"].endswith("expected 8, found 9")


def test_a_sampler_without_its_tail_is_caught(monkeypatch):
    start = sampling.Sampler.__init__
    monkeypatch.setattr(sampling.Sampler, "__init__", lambda self, pmf: start(self, pmf * (pmf > 1e-12)))
    assert list(failures(TWO_STAGE)) == ["Each demand has its chance"]


@pytest.mark.slow
@settings(max_examples=settings.default.max_examples // 2)
@given(strategies.batched() | strategies.calendars() | strategies.compilable(), strategies.seeds)
def test_sound_code_passes_every_stress_path(scenario, seed):
    trials = SimPyTrials(scenario, seed, effort=0, has_twin=True)
    trials.play_paths()
    assert [each for each in trials.identities if each.verdict != "agree"] == []
    assert trials.periods["simpy"] == trials.periods["compiled"]


def test_stress_paths_reach_the_extremes_and_nothing_impossible():
    days = [el.Table([2, 5, 40], [1e-9, 1 - 2e-9, 1e-9]), el.Table([0, 7], [0.5, 0.5]), 3]
    supply = {"delay": el.Delay([0, 4, 9], [1 - 1e-9, 0, 1e-9]), "disruption": el.Disruption(1e-9, 1)}
    scenario = chain(el.Cycle(days), [1], [1], el.STPolicy(base_stock=[12]), stage=supply)
    paths = {path.name: path for path in stress_paths(scenario, 900, seed=1)}
    demand = np.concatenate([path.demand for path in paths.values()])
    assert [set(demand[day::3]) for day in range(3)] == [{2, 5, 40}, {0, 7}, {3}]
    assert longest_run(paths["droughts"].demand == np.resize([2, 0, 3], 900)) >= 30
    assert longest_run(paths["surges"].demand == np.resize([40, 7, 3], 900)) >= 30
    rough = paths["rough supply"]
    shipments = el.trace(rough.scenario, demand=rough.demand.tolist(), seed=1).shipments
    assert (shipments.arrival - shipments.period).max() == 10
    assert rough.scenario.stages[0].disruption.recovery_probability == 1
    assert 4 not in np.compress(
        rough.scenario.stages[0].delay.probabilities, rough.scenario.stages[0].delay.values
    )


def with_rule(rule):
    return chain(el.Poisson(1), [1], [1], el.CustomPolicy(rules=rule), initial_stock=[4])


def test_a_rule_need_not_cope_with_a_stress_path():
    def from_table(seen):
        return list(range(14))[4 - seen.position]

    result = el.validate(with_rule(from_table), engine="simpy", seed=1)
    assert {each.verdict for each in result.identities} == {"agree"}
    assert any('cut short the stress path "surges"' in note and "IndexError" in note for note in result.notes)


@pytest.mark.slow
def test_a_rule_that_compiles_otherwise_only_under_stress_is_no_disagreement():
    def overflowing(seen):
        gap = 4 - seen.position
        return gap + (32**gap < 0)

    result = el.validate(with_rule(overflowing), tolerance=0.05, engine="compiled", seed=1)
    assert {each.verdict for each in result.identities} == {"agree"}
    assert any("compiled engine could not follow" in note for note in result.notes)


@pytest.mark.slow
def test_the_simpy_model_has_a_cost_of_its_own():
    # Net stock is 1 − D(2) = 1, 0, −1 with chances ¼, ½, ¼, and half the periods order: ½ + 9/4 + 3.
    scenario = chain(COIN, [2], [1], el.STPolicy(base_stock=[1]), order=[6])
    result = el.validate(scenario, tolerance=0.02, seed=1)
    own, played = result.simpy_cost, result.to_dict()["periods_by_engine"]
    assert 5.4 < own.low < 5.75 < own.high < 6.1
    assert played["simpy"] > own.periods > 10_000
    assert played["compiled"] == played["simpy"] + result.periods
    alone = el.validate(scenario, engine="simpy", periods=5_000, seed=1)
    assert (alone.simpy_cost.periods, alone.periods_by_engine["compiled"]) == (5_000, 0)


@pytest.mark.slow
def test_a_run_that_is_short_beside_the_memory_gives_no_cost():
    scenario = chain(COIN, [1], [1], el.RnQPolicy(reorder_point=[0], batch_size=[500]))
    result = el.validate(scenario, tolerance=0.05, seed=1)
    assert (result.verdict, result.simpy_cost) == ("agree", None)
    assert any("remembers too long" in note for note in result.notes)


def test_the_benchmark_says_when_a_fault_no_longer_fits():
    spec = importlib.util.spec_from_file_location("faults", EXAMPLES.parent / "benchmarks" / "faults.py")
    spec.loader.exec_module(benchmark := importlib.util.module_from_spec(spec))
    fault = benchmark.faults()[0]
    assert fault.new in fault.planted()
    with pytest.raises(SystemExit, match="no longer fits the source"):
        replace(fault, old="no such line").planted()


@pytest.mark.parametrize(
    "policy",
    [el.RnQPolicy(reorder_point=[2], batch_size=[4]), el.SSPolicy(reorder_point=[2], base_stock=[6])],
)
def test_a_step_from_no_demand_is_checked(policy):
    assert failures(chain(el.Step(base=0, to=3, at=5), [1], [1], policy), engine="simpy") == {}

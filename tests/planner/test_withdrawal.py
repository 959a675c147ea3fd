"""A false bound is planted, and must be withdrawn aloud. An optimum on a range must say that it is one."""

import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import echelonlab as el
from analytic.planner import best, best_rule, held_against, ranges
from analytic.planner.program import Program
from echelonlab.cli import app
from tests.chains import EXAMPLES
from tests.planner.chains import PASS_THROUGH, shipped
from validation.gaps import checking, measuring

TWO_STAGE = el.load(EXAMPLES / "two-stage.toml")


def without_exact_costs(monkeypatch):
    def refuse(*_, **__):
        raise el.NoExactCostError("policy: has no exact cost in this test")

    for name in "evaluate", "markov_cost":
        monkeypatch.setattr(checking, name, refuse)


@pytest.fixture(autouse=True)
def nothing_remembered(monkeypatch):
    monkeypatch.setattr(measuring, "_PROVEN", {})


@pytest.fixture
def trusted_ceiling(monkeypatch):
    """Takes the best rule below a ceiling of 17 for the best of all."""
    first_range = ranges.first_range
    monkeypatch.setattr(ranges, "first_range", lambda *given: replace(first_range(*given), ceilings=(17, 17)))
    monkeypatch.setattr(Program, "lower_bound", lambda self, solution, clock: (solution.low, True))


@pytest.fixture
def no_simple_rival(monkeypatch):
    def never(chain, seed):
        raise el.NoOptimumError("left out")

    monkeypatch.setattr(checking, "_simple_rival", never)


def run(tmp_path, command, scenarios, *options):
    paths = [tmp_path / f"{place}.toml" for place in range(len(scenarios))]
    for scenario, path in zip(scenarios, paths, strict=True):
        el.save(scenario, path)
    return CliRunner().invoke(app, [command, *map(str, paths), *options])


def assert_withdrawn(result, rival):
    assert (result.withdrawn, result.proven_optimal, result.lower_bound) == (True, False, 0)
    assert str(result).startswith(f"The proof is withdrawn: {rival}")


@pytest.mark.slow
def test_by_the_scenarios_own_policy(trusted_ceiling):
    with pytest.warns(RuntimeWarning, match=r"at most 21\.\d+, which is less than 23\.3342"):
        assert_withdrawn(el.optimize(PASS_THROUGH, "any"), "the scenario's own policy")


@pytest.mark.slow
def test_by_a_simple_policy_that_is_simulated(trusted_ceiling, monkeypatch):
    without_exact_costs(monkeypatch)
    with pytest.warns(RuntimeWarning, match="withdrawn"):
        assert_withdrawn(el.optimize(PASS_THROUGH.with_policy(None), "any"), "an echelon (s,S) policy")


@pytest.mark.parametrize("tolerance", [1e-8, 0.01])
def test_by_the_best_of_a_family(trusted_ceiling, tolerance):
    result = best_rule(TWO_STAGE.with_policy(None), tolerance=tolerance)
    assert_withdrawn(result, "an echelon-rnQ policy")
    assert result.cost == pytest.approx(37.2854, abs=1e-4)


def test_a_bound_above_its_own_rule_is_not_hidden(monkeypatch):
    true = best.induced_penalty
    monkeypatch.setattr(
        best, "induced_penalty", lambda *given: replace(found := true(*given), bound=found.bound * 1.0001)
    )
    assert_withdrawn(best_rule(shipped(el.Poisson(3), [2, 1], [1, 1])), "the rule")


def test_by_one_row_for_all_rows_of_its_chain(trusted_ceiling, no_simple_rival):
    poor = PASS_THROUGH.with_policy(replace(PASS_THROUGH.policy, base_stock=[9, 9]))
    assert not el.measure_gaps(poor).withdrawn
    with pytest.warns(RuntimeWarning, match="the policy 'good'"):
        found = el.measure_gaps({"poor": poor, "good": PASS_THROUGH})
    assert found.withdrawn
    assert [(each.excess, each.bound_is_optimum) for each in found.gaps] == [(None, False)] * 2
    assert not measuring._PROVEN


@pytest.mark.slow
def test_in_a_benchmark_and_a_sweep(trusted_ceiling):
    with pytest.warns(RuntimeWarning, match="withdrawn"):
        assert el.benchmark(lambda scenario: PASS_THROUGH.policy, [PASS_THROUGH]).withdrawn
    with pytest.warns(RuntimeWarning, match="withdrawn"):
        swept = el.sweep(PASS_THROUGH, {"lost_sale_cost": [100]}, run="optimize", family="any", workers=1)
    assert not swept.to_frame()["proven_optimal"].any()
    assert "The proof is withdrawn" in str(swept)
    assert swept.withdrawn
    assert swept.to_frame()["withdrawn"].all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The proof is withdrawn")
@pytest.mark.parametrize("as_json", [[], ["--json"]])
@pytest.mark.parametrize(
    ("command", "scenarios", "options"),
    [
        ("optimize", [PASS_THROUGH], ["--family", "any"]),
        ("optimize", [TWO_STAGE], ["--family", "echelon-rnQ", "--gap"]),
        ("compare", [TWO_STAGE], ["--gap"]),
        ("sweep", [PASS_THROUGH], ["--vary", "lost_sale_cost=100", "--family", "any", "--workers", "1"]),
        ("versus", [PASS_THROUGH] * 2, ["--gap", "--periods", "2000", "--workers", "1"]),
    ],
)
def test_commands_say_so_and_fail(trusted_ceiling, tmp_path, command, scenarios, options, as_json):
    result = run(tmp_path, command, scenarios, *options, *as_json)
    assert result.exit_code == 4
    assert "The proof is withdrawn" in result.stdout
    if as_json:
        keys = json.loads(result.stdout)
        assert keys.get("gaps", keys)["withdrawn"] is True


@pytest.mark.slow
def test_noise_withdraws_nothing_and_gives_no_negative_gap(monkeypatch):
    """The optimum itself is simulated, so about half of the runs come out below it."""
    without_exact_costs(monkeypatch)
    optimum = best_rule(shipped(el.Table([0, 9], [0.9, 0.1]), [1], [1], [3], lost=30)).scenario
    found = el.measure_gaps([optimum] * 6, seed=1, precision=0.05, workers=1)
    assert any(each.cost < each.lower_bound for each in found.gaps)
    assert not found.withdrawn
    assert all(each.excess_interval[0] < each.excess >= 0 for each in found.gaps)


@pytest.fixture
def no_bound_from_the_program(monkeypatch):
    """As on a chain whose relaxed program would need a ceiling past the limits."""
    monkeypatch.setattr(Program, "lower_bound", lambda self, solution, clock: (-1e12, False))


@pytest.mark.slow
def test_an_optimum_on_a_range_says_so_first(no_bound_from_the_program, tmp_path):
    result = el.optimize(PASS_THROUGH, "any")
    assert (result.rests_on_range, result.proven_optimal) == (True, False)
    assert result.lower_bound < result.cost == pytest.approx(21.2794, abs=5e-5)
    assert "rests on a range" in str(result).splitlines()[0]
    printed = run(tmp_path, "optimize", [PASS_THROUGH], "--family", "any")
    assert printed.exit_code == 0
    assert "rests on a range" in printed.stdout.splitlines()[0]
    assert json.loads(run(tmp_path, "optimize", [PASS_THROUGH], "--family", "any", "--json").stdout)[
        "rests_on_range"
    ]
    found = el.measure_gaps(PASS_THROUGH)
    assert (found.gaps[0].rests_on_range, found.gaps[0].bound_is_optimum) == (True, False)
    assert found.cells()[1][0][3:] == ["best on a range", "0.00"]


def test_a_policy_beyond_the_range_leaves_the_bound(no_bound_from_the_program):
    result = best_rule(PASS_THROUGH)
    beaten = held_against(result, "a rival", 21)
    assert (beaten.rests_on_range, beaten.withdrawn, beaten.least_cost) == (False, False, result.lower_bound)
    assert "a rival costs at most 21" in beaten.notes[0]


@pytest.mark.slow
def test_ceilings_by_stage_serve_where_one_for_all_is_too_large(monkeypatch):
    """A cheap depot orders dozens at once, and a store with three places takes a few."""
    monkeypatch.setattr(ranges, "MAX_BYTES", 1e7)
    result = best_rule(shipped(el.Table([0, 1, 2], [0.3, 0.4, 0.3]), [1, 0.01], [2, 1], [0, 20], lost=9))
    assert result.rests_on_range
    assert el.evaluate(result.scenario).cost == pytest.approx(result.cost, rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("delay", [None, el.Delay([0, 1], [0.99, 0.01])])
def test_a_false_bound_for_large_chains(monkeypatch, delay):
    """Without time for a program there is only theory. With a delay no rival has a formula."""
    true = best.induced_penalty
    monkeypatch.setattr(
        best, "induced_penalty", lambda *given: replace(found := true(*given), bound=found.bound * 1.4)
    )
    scenario = shipped(el.Poisson(3), [2, 1], [1, 1], [0, 9], delay=[delay, None])
    with pytest.warns(RuntimeWarning, match="withdrawn: an echelon"):
        assert el.optimize(scenario, "any", time_limit=0).withdrawn

"""The main commands, run in this process."""

import json
import sys

import pytest

import echelonlab as el
from echelonlab import cli
from supplymodel.results.base import with_error
from tests.chains import COIN, EXAMPLES, chain, reference

TWO_STAGE = EXAMPLES / "two-stage.toml"


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("warnings.formatwarning", None)

    def command(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["echelonlab", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            cli.main()
        out, err = capsys.readouterr()
        assert ending.value.code == status, err
        if status == 2:
            assert out == ""
            return err
        return json.loads(out) if "--json" in arguments else out

    return command


def saved(scenario, name="chain.toml"):
    el.save(scenario, name)
    return name


def test_evaluate_and_simulate(run):
    scenario, cost = reference("costs")[0]
    assert run("evaluate", saved(scenario), "--json")["cost"] == pytest.approx(cost, rel=1e-8)
    result = run("simulate", "chain.toml", "--periods", "6e3", "--seed", 4, "--engine", "SimPy", "--json")
    assert (result["engine"], result["seed"], result["periods"]) == ("simpy", 4, 6000)
    assert result["cost_interval"][0] < result["cost"] < result["cost_interval"][1]
    assert (result["version"], el.from_dict(result["scenario"])) == (el.__version__, scenario)


@pytest.mark.slow
def test_validate_exit_statuses(run):
    file = saved(chain(COIN, [2], [1], el.STPolicy(base_stock=[1]), order=[6]))
    assert (
        run("validate", file, "--claim", 5.75, "--tolerance", "1%", "--seed", 1, "--json")["verdict"]
        == "agree"
    )
    assert "Verdict: disagree" in run("validate", file, "--claim", 6, "--seed", 1, status=1)
    assert "too few to decide" in run("validate", file, "--periods", 2000, "--seed", 1, status=3)
    assert "Proposition 7" in run("validate", file, "--propositions")


@pytest.mark.slow
def test_validate_without_a_file_covers_the_four_families(run):
    result = run("validate", "--json", "--tolerance", "2%", "--seed", 1)
    assert result["verdict"] == "agree"
    assert {el.from_dict(each["scenario"]).family for each in result["validations"].values()} == set(
        el.FAMILIES
    )


@pytest.mark.slow
@pytest.mark.parametrize("family", el.FAMILIES)
def test_optimize_writes_a_scenario_that_the_other_commands_take(run, family):
    scenario, optima = reference("optima")[0]
    best = run("optimize", saved(scenario), "--family", family, "--out", "best.toml", "--json")
    assert best["cost"] == best["lower_bound"] == pytest.approx(optima[family]["cost"], rel=1e-8)
    assert el.load("best.toml").policy.to_dict() == best["policy"]
    assert run("evaluate", "best.toml", "--json")["cost"] == best["cost"]
    assert run("compare", "chain.toml", "--json")["policies"][family] == best


def test_compare_prints_the_savings(run):
    scenario, optima = reference("optima")[0]
    saving = 1 - optima["local-rnQ"]["cost"] / optima["local-sT"]["cost"]
    assert f"{saving:.2%}" in run("compare", saved(scenario))


def test_backtest_replays_the_history_in_order(run):
    file = saved(chain(el.History([3, 0, 0]), [1], [1], el.STPolicy(base_stock=[2])))
    assert run("simulate", file, "--backtest", "--json")["cost"] == pytest.approx((9 + 9 + 2) / 3)


def test_names_stay_text_in_tables(run):
    file = saved(chain(COIN, [1], [1], el.STPolicy(base_stock=[1]), stage={"name": "[bold]\x1b[2J"}))
    assert "[bold]\\x1b[2J" in run("evaluate", file)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["evaluate", "nowhere.toml"], "nowhere.toml"),
        (
            ["evaluate", EXAMPLES / "bullwhip.toml"],
            "bullwhip.toml: policy.rule: with the forecast rule no formula",
        ),
        (["simulate", TWO_STAGE, "--periods", "1.5"], "not a whole number"),
        (["simulate", TWO_STAGE, "--precision", "fine"], "not a share"),
        (["simulate", TWO_STAGE, "--backtest"], 'must be "history"'),
        (["validate", "--claim", 3], "need a scenario file"),
        (["optimize", TWO_STAGE, "--family", "local-rQ"], "did you mean 'local-rnQ'"),
        (["optimize", TWO_STAGE, "--family", "local-sT", "--batch-size", "2,2"], "set by interval alone"),
        (["optimize", TWO_STAGE, "--out", "no/such/folder.toml"], "folder does not exist"),
        (["optimize", TWO_STAGE, "--out", TWO_STAGE], "already an input"),
        (["trace", TWO_STAGE, "--periods", 100_001], "use --out alone"),
        (["versus", TWO_STAGE, TWO_STAGE], "two different"),
        (["offsets", EXAMPLES / "min-max.toml"], 'must be "sT"'),
    ],
)
def test_bad_input_gets_status_2_and_a_message(run, arguments, message):
    assert message in run(*arguments, status=2)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(45.9519, 0.027, "45.952 ± 0.027"), (1234.5, 120, "1234 ± 120"), (16, 0, "16 ± 0")],
)
def test_an_estimate_is_shown_to_the_digits_of_its_error(value, error, text):
    assert with_error(value, error) == text

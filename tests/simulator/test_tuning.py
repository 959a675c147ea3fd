"""Tuning by simulation, against published optima and exact ones."""

import json
from dataclasses import replace

import pytest

import echelonlab as el
from echelonlab import cli
from simulator.tuning import tuner
from tests.chains import chain, near


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(tuner, "_LONGEST", 1_000_000)
    monkeypatch.setattr(tuner, "_PRECISION", 2e-3)


def lost_sales(policy, cost=4, lead_time=4, **keys):
    return chain(el.Poisson(5), [1], [lead_time], policy, backorder=0, lost_sale_cost=cost, **keys)


def exact_cost(scenario):
    return el.validate(scenario, exhaustive=True, claim=1, seed=1).cost


def tuned(scenario, **options):
    return el.optimize(scenario, seed=1, time_limit=300, **options)


@pytest.mark.parametrize(("start", "lead_time", "published"), [(0, 1, 4.16), (10**6, 2, 4.64)])
def test_zipkins_best_base_stock_from_a_poor_start(start, lead_time, published):
    best = tuned(lost_sales(el.STPolicy(base_stock=[start]), lead_time=lead_time))
    assert exact_cost(best.scenario) == pytest.approx(published, abs=0.005)
    assert near(best.measures.cost, exact_cost(best.scenario))
    assert not best.proven_optimal
    assert "Not proven" in best.notes[0]


def test_the_best_constant_order():
    best = tuned(lost_sales(el.STPolicy(base_stock=[10**9], max_order=[1])), ranges={"max_order": (0, 4)})
    assert (best.policy.base_stock, best.policy.max_order) == ((10**9,), (4,))
    assert abs(best.cost - 5.27) <= 0.005 + 5 * best.measures.cost.standard_error
    assert "max_order lies at an end of its range" in best.notes[1]


def test_bijvanks_batch_rule():
    best = tuned(lost_sales(el.RnQPolicy(reorder_point=[300], batch_size=[1]), 14, 2, order=[5]))
    assert (best.policy.reorder_point, best.policy.batch_size) == ((17,), (7,))


def up_to(seen, level):
    return max(0, level - seen.position)


def test_a_users_rule_reaches_the_exact_optimum():
    scenario = chain(el.Poisson(2), [1, 0.5], [1, 2], el.STPolicy(base_stock=[0, 0]))
    best = tuned(scenario.with_policy(el.CustomPolicy(rules=up_to)), ranges={"level": [(0, 60), (-9, 60)]})
    found = scenario.with_policy(el.STPolicy(base_stock=best.policy.parameters["level"]))
    assert el.evaluate(found).cost == pytest.approx(el.optimize(scenario).cost)
    # The estimate is that of an ordinary run, whose random numbers the search never uses.
    assert best.engine == "compiled"
    assert near(best.measures.cost, el.evaluate(found).cost)
    assert json.dumps(best.to_dict())


def test_the_command_tunes_the_files_own_rule_and_saves_it(tmp_path, capsys):
    el.save(lost_sales(el.STPolicy(base_stock=[1]), lead_time=1), file := tmp_path / "chain.toml")
    with pytest.raises(SystemExit):
        cli.app(["optimize", str(file), "--seed", "1", "--json", "--out", str(tmp_path / "best.toml")])
    keys = json.loads(capsys.readouterr().out)
    assert keys["proven_optimal"] is False
    assert keys["cost_interval"][0] < keys["cost"] < keys["cost_interval"][1]
    assert exact_cost(el.load(tmp_path / "best.toml")) == pytest.approx(4.16, abs=0.005)


def test_with_no_time_the_start_is_priced_and_that_is_said():
    best = el.optimize(lost_sales(el.STPolicy(base_stock=[9])), time_limit=0, seed=1)
    assert (best.policy.base_stock, best.trials) == ((9,), 0)
    assert "time limit" in best.notes[1]


def test_orders_that_dodge_their_cost_get_a_warning():
    policy = el.SSPolicy(reorder_point=[0], base_stock=[1])
    best = tuned(lost_sales(policy, 14, 0, order=[50], stage={"capacity": 4}))
    assert any("use shipment_cost" in warning for warning in best.warnings)


OWN = lost_sales(el.CustomPolicy(rules=up_to))


@pytest.mark.parametrize(
    ("scenario", "ranges", "message"),
    [
        (OWN, None, "ranges: is missing"),
        (OWN, {"levle": (0, 9)}, "ranges.levle: .*did you mean 'level'"),
        (OWN, {"level": (9, 0)}, "lowest value first"),
        (OWN, {"level": 9}, "must be a pair"),
        (OWN, {"level": (0.1, 0.9)}, "whole number.*with the parameters"),
        (replace(OWN, lost_sale_cost=0), {"level": (0, 9)}, "lost_sale_cost: is 0"),
        (replace(OWN, demand=el.Step(base=1, to=2, at=3)), {"level": (0, 9)}, "no long-run average"),
        (
            chain(el.Poisson(5), [1], [1], el.STPolicy(base_stock=[9]), stage={"capacity": 4}),
            None,
            "unstable",
        ),
    ],
)
def test_what_cannot_be_tuned_is_explained(scenario, ranges, message):
    with pytest.raises(el.EchelonlabError, match=message):
        tuned(scenario, ranges=ranges)

"""Tuning by simulation, against published optima and exact ones."""

import json
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import pytest

import echelonlab as el
from echelonlab import cli
from simulator.tuning import final, trials
from tests.chains import chain, near


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(trials, "_LONGEST", 1_000_000)
    monkeypatch.setattr(final, "_PRECISION", 2e-3)


def lost_sales(policy, cost=4, lead_time=4, **keys):
    return chain(el.Poisson(5), [1], [lead_time], policy, backorder=0, lost_sale_cost=cost, **keys)


def exact_cost(scenario):
    return el.validate(scenario, exhaustive=True, claim=1, seed=1).cost


def tuned(scenario, **options):
    return el.optimize(scenario, seed=1, time_limit=300, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("start", "lead_time", "published"), [(0, 1, 4.16), (10**6, 2, 4.64)])
def test_zipkins_best_base_stock_from_a_poor_start(start, lead_time, published):
    best = tuned(lost_sales(el.STPolicy(base_stock=[start]), lead_time=lead_time))
    assert exact_cost(best.scenario) == pytest.approx(published, abs=0.005)
    assert near(best.measures.cost, exact_cost(best.scenario))
    assert not best.proven_optimal
    assert "Not proven" in best.notes[0]


@pytest.mark.slow
def test_the_best_constant_order():
    best = tuned(lost_sales(el.STPolicy(base_stock=[10**9], max_order=[1])), ranges={"max_order": (0, 4)})
    assert (best.policy.base_stock, best.policy.max_order) == ((10**9,), (4,))
    assert abs(best.cost - 5.27) <= 0.005 + 5 * best.measures.cost.standard_error
    assert "max_order lies at an end of its range" in best.notes[1]


@pytest.mark.slow
def test_bijvanks_batch_rule():
    best = tuned(lost_sales(el.RnQPolicy(reorder_point=[300], batch_size=[1]), 14, 2, order=[5]))
    assert (best.policy.reorder_point, best.policy.batch_size) == ((17,), (7,))


def up_to(seen, level):
    return max(0, level - seen.position)


@pytest.mark.slow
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


def parts_per_order(best, stage=0):
    run = el.simulate(best.scenario, periods=200_000, seed=2)
    return run.shipment_frequency[stage].value / run.measures.stages[stage].order_frequency.value


def store_and_depot(policy):
    return chain(el.StutteringPoisson(3.75, 0.75), [0.5, 0.5], [1, 1], policy, backorder=39, order=[60, 20])


def min_max(seen, low, high):
    return high - seen.echelon_position if seen.echelon_position <= low else 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "ranges"),
    [
        (el.SSPolicy(information="echelon", reorder_point=[10, 10], base_stock=[40, 50]), None),
        (el.SSPolicy(information="echelon", reorder_point=[40, 18], base_stock=[432, 32]), None),
        (el.RnQPolicy(information="echelon", reorder_point=[10, 10], batch_size=[30, 40]), None),
        (
            el.CustomPolicy(rules=min_max, information="echelon"),
            {"low": [(0, 60)] * 2, "high": [(61, 500), (9, 90)]},
        ),
    ],
)
def test_one_huge_order_in_free_parts_is_ruled_out_and_that_is_said(policy, ranges):
    best = tuned(scenario := store_and_depot(policy), ranges=ranges)
    # No rule that pays for each of its shipments is cheaper than this.
    bound = el.optimize(scenario, "any", time_limit=0).lower_bound
    assert bound < best.cost < 1.02 * el.optimize(scenario, "echelon-rnQ").cost
    assert parts_per_order(best) < 1.1
    assert any(note.startswith("Ruled out") and "shipment_cost" in note for note in best.notes)


@pytest.mark.slow
def test_a_capacity_is_no_way_round_the_order_cost():
    policy = el.SSPolicy(reorder_point=[0], base_stock=[1])
    best = tuned(lost_sales(policy, 14, 0, order=[20], stage={"capacity": 8}))
    assert parts_per_order(best) <= 2.02
    assert any(note.startswith("Ruled out") for note in best.notes)


@pytest.mark.slow
def test_parts_that_the_calendar_forces_are_only_pointed_out():
    policy = el.STPolicy(base_stock=[9], interval=[7], shipping="when-available")
    best = tuned(lost_sales(policy, 14, 0, order=[50], stage={"capacity": 6}))
    assert parts_per_order(best) > 4
    assert best.measures.fill_rate.value > 0.9
    assert not any(note.startswith("Ruled out") for note in best.notes)
    assert any("use shipment_cost" in warning for warning in best.warnings)


@pytest.fixture
def misled(monkeypatch):
    """Makes the search end on the given point, as noise or a short time limit can."""

    def end_at(*point):
        def refine(search, periods, coarseness):
            search.ranking, search._known[point] = [point], 1.0

        monkeypatch.setattr(trials.Search, "refine", refine)

    return end_at


@pytest.mark.slow
@pytest.mark.parametrize("start", [{}, {"initial_stock": [40]}])
@pytest.mark.parametrize(("level", "target"), [(11, None), (30, None), (11, 0.9), (30, 0.9)])
def test_the_own_policy_stays_if_the_search_ends_on_a_worse_one(level, target, start, misled, monkeypatch):
    monkeypatch.setattr(trials, "_MARGIN", 1)
    misled(level)
    own = lost_sales(el.STPolicy(base_stock=[13 if target else 12]), lead_time=1, **start)
    best = tuned(own, fill_rate=target)
    assert best.policy == own.policy
    assert near(best.measures.cost, exact_cost(own))
    assert any("own policy stays" in note for note in best.notes)


def test_a_winner_that_misses_its_target_gives_way_to_a_reserve(misled):
    misled(8)
    best = tuned(lost_sales(el.STPolicy(base_stock=[500]), lead_time=1), fill_rate=0.95)
    assert best.measures.fill_rate.low > 0.95
    assert best.policy.base_stock[0] < 18


def test_a_cheap_own_policy_that_misses_the_target_does_not_stay():
    best = tuned(lost_sales(el.STPolicy(base_stock=[12]), lead_time=1), fill_rate=0.99)
    assert best.measures.fill_rate.high > 0.99
    assert any("falls short of the target" in note for note in best.notes)


def test_ranges_that_leave_out_a_better_own_policy_are_kept_with_a_warning():
    best = tuned(lost_sales(el.STPolicy(base_stock=[12]), lead_time=1), ranges={"base_stock": (20, 30)})
    assert best.policy.base_stock == (20,)
    assert "The ranges leave it out" in best.warnings[0]


def test_a_fall_back_to_tuning_says_why():
    scenario = chain(el.Poisson(2), [1], [1], el.STPolicy(base_stock=[9]), stage={"capacity": 4})
    assert (
        "an exact search does not apply (stages[1].capacity: "
        in el.optimize(scenario, time_limit=0).notes[-1]
    )
    assert "exact search" not in tuned(scenario, ranges={"base_stock": (5, 9)}).notes[-1]


OWN = lost_sales(el.CustomPolicy(rules=up_to))


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("looks", [10, 25, 60])
@pytest.mark.parametrize("start", [None, [-3, 3]])
def test_a_rushed_search_never_ends_above_the_own_policy(looks, start, monkeypatch):
    """A second passes with each look at the clock, and the runs are so short that noise picks the winner."""
    monkeypatch.setitem(trials._SHORTEST, "compiled", 200)
    best = el.optimize(chain(el.Poisson(5), [0.5, 0.5], [1, 2], el.STPolicy(base_stock=[0, 0])))
    own = replace(best.scenario, initial_stock=start)
    for seed in range(3):
        monkeypatch.setattr(trials, "time", SimpleNamespace(monotonic=count().__next__))
        found = el.optimize(own, ranges={"base_stock": (10, 22)}, time_limit=10 * looks, seed=seed)
        assert el.evaluate(found.scenario).cost == pytest.approx(best.cost)

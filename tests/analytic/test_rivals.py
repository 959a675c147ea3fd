"""Optima are held against the policies at hand. The faults here are planted."""

import json
from dataclasses import replace

import pytest
from hypothesis import given

import echelonlab as el
from analytic import CalendarFormula, DemandSums
from analytic.costs import shipments
from analytic.optimizers import optimization
from analytic.optimizers.rivals import simple_in_family
from analytic.optimizers.search import pairs
from analytic.optimizers.search.first_guesses import Guide
from analytic.optimizers.search.levels import LevelSearch
from analytic.optimizers.search.sizes import Found
from analytic.optimizers.search.state import Best
from echelonlab import cli
from tests import strategies
from tests.analytic.strategies import extended
from tests.chains import COIN, EXAMPLES, chain

TWO_STAGES = el.load(EXAMPLES / "two-stage.toml")
CALENDAR = el.STPolicy(base_stock=[32, 7], interval=[4, 4], order_days=[[3], [0]], shipping="when-available")
SHIFTED = chain(el.Poisson(5), [0.5, 0.5], [1, 1], CALENDAR)
"""At its best levels, 15.4444 a period."""


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as ending:
        cli.app(list(map(str, arguments)))
    return ending.value.code, capsys.readouterr().out


def require_withdrawn(best, culprit):
    assert (best.withdrawn, best.proven_optimal, best.lower_bound, best.gap) == (True, False, 0, 1)
    assert best.notes[0].startswith(f"The proof is withdrawn: {culprit}")
    assert best.cost == el.evaluate(best.scenario).cost


@pytest.fixture
def blind(monkeypatch):
    """Makes the search of these families see the smallest sizes only, and call them proven."""

    def plant(*kinds):
        def best_sizes(model, clock, relaxed=None):
            if model.information not in kinds:
                return honest(model, clock)
            cost, levels = model.solve(sizes := (1,) * model.stage_count)
            return Found(Best(cost, sizes, levels), cost, cost)

        honest = optimization.best_sizes
        monkeypatch.setattr(optimization, "best_sizes", best_sizes)

    return plant


def test_the_own_policy_withdraws_a_false_proof_and_is_returned(blind):
    own = el.optimize(TWO_STAGES, "local-sT").scenario
    blind("local")
    require_withdrawn(best := el.optimize(own, "local-sT"), "the scenario's own policy costs 45.3")
    assert best.policy == own.policy


@pytest.mark.parametrize("family", el.FAMILIES)
def test_a_simple_policy_withdraws_a_false_proof(family, blind):
    blind("local", "echelon")
    require_withdrawn(el.optimize(TWO_STAGES.with_policy(None), family), "a simple policy")


def test_a_local_optimum_withdraws_a_false_echelon_proof(blind, monkeypatch):
    monkeypatch.setattr(optimization, "simple_in_family", lambda *_, **__: [])
    blind("echelon")
    result = el.compare(TWO_STAGES.with_policy(None))
    assert result.withdrawn
    for rule in "sT", "rnQ":
        require_withdrawn(result.policies[f"echelon-{rule}"], "the ")
        assert result.savings[f"information_{rule}"] >= 0
        assert result.saving_ranges[f"information_{rule}"][1] == 100


@pytest.mark.parametrize("goal", [{}, {"fill_rate": 0.9}])
def test_a_bound_above_the_policy_found_is_no_proof(goal, monkeypatch):
    monkeypatch.setattr(Guide, "stock_bound", lambda *_: 20.0)
    require_withdrawn(el.optimize(SHIFTED, **goal), "the policy found")
    ranking = el.rank_offsets(SHIFTED)
    assert (ranking.withdrawn, ranking.proven_optimal) == (True, False)
    assert not any(each.proven_optimal or each.lower_bound for each in ranking.calendars)


def test_a_false_bound_on_sizes_with_further_costs_is_caught(monkeypatch):
    scenario = chain(el.Poisson(3), [0.5, 0.5], [1, 1], order=[2, 9], stage={"shipment_cost": 6})
    honest = Guide.stock_bound
    monkeypatch.setattr(Guide, "stock_bound", lambda *given: 2 * honest(*given))
    require_withdrawn(el.optimize(scenario, "local-sT"), "")


def test_the_own_levels_withdraw_a_false_proof_for_a_calendar(monkeypatch):
    guess = LevelSearch.try_levels
    monkeypatch.setattr(LevelSearch, "try_levels", lambda search, levels: guess(search, [0, 30]))
    monkeypatch.setattr(LevelSearch, "bound", property(lambda search: search.best.cost))
    require_withdrawn(el.optimize(SHIFTED), "the scenario's own policy costs 15.4444")
    ranking = el.rank_offsets(SHIFTED)
    assert (ranking.withdrawn, ranking.calendars[0].cost) == (True, pytest.approx(15.4444, abs=5e-5))
    assert "withdrawn" in ranking.conclusion


@pytest.mark.parametrize(
    ("order", "own", "culprit"), [(64, (6, 40), "the scen"), (0, (0, 90), "ordering on")]
)
def test_a_false_proof_of_a_min_max_pair_is_withdrawn(order, own, culprit, monkeypatch):
    policy = el.SSPolicy(reorder_point=own[:1], base_stock=own[1:])
    scenario = chain(el.Poisson(10), [1], [0], policy, order=[order])
    poor = replace(policy, reorder_point=[20], base_stock=[45])
    monkeypatch.setattr(pairs, "best_pair", lambda *_: (poor, el.evaluate(scenario.with_policy(poor)).cost))
    require_withdrawn(el.optimize(scenario), culprit)


@pytest.mark.slow
@pytest.mark.parametrize("command", [["optimize", "--family", "local-sT"], ["compare"], ["offsets"]])
def test_a_command_says_aloud_that_a_proof_is_withdrawn(command, blind, monkeypatch, capsys):
    blind("local")
    monkeypatch.setattr(Guide, "stock_bound", lambda *_: 200.0)
    status, text = run(capsys, *command, EXAMPLES / "two-stage.toml")
    assert (status, "The proof is withdrawn" in text, "proven optimal" in text) == (4, True, False)
    status, text = run(capsys, *command, EXAMPLES / "two-stage.toml", "--json")
    assert (status, json.loads(text)["withdrawn"]) == (4, True)


@pytest.mark.parametrize("family", el.FAMILIES)
@pytest.mark.parametrize("goal", [{}, {"fill_rate": 0.99}])
def test_with_no_time_the_answer_is_no_worse_than_the_own_policy(family, goal):
    own = el.optimize(TWO_STAGES, family, **goal)
    rushed = el.optimize(own.scenario, family, time_limit=0, **goal)
    assert (rushed.cost, rushed.withdrawn) == (pytest.approx(own.cost), False)


def test_an_own_policy_outside_the_searched_packs_is_kept_and_refutes_nothing():
    # Each period asks for 4. Holding 3 serves 75%, and in whole packs only 4 would do.
    own = el.RnQPolicy(reorder_point=[-1], batch_size=[4])
    best = el.optimize(chain(el.Table([0, 4], [0.5, 0.5]), [1], [0], own, backorder=0), fill_rate=0.75)
    assert (best.policy, best.cost, best.withdrawn) == (own, pytest.approx(1.5), False)
    assert best.scope.endswith("and the scenario's own policy")


def test_savings_between_unproven_costs_come_with_their_range(capsys):
    proven, rushed = (el.compare(TWO_STAGES, time_limit=limit) for limit in (60, 0))
    before, after = rushed.policies["local-sT"], rushed.policies["echelon-rnQ"]
    ends = (100 * (1 - after.cost / before.lower_bound), 100 * (1 - after.lower_bound / before.cost))
    assert rushed.to_dict()["saving_ranges"]["both"] == pytest.approx(ends)
    row = rushed.to_frame().iloc[-1]
    assert (row.percent_below_local_sT_low, row.percent_below_local_sT_high) == pytest.approx(ends)
    assert (row.percent_by_information_low, row.percent_by_information_high) == rushed.saving_ranges[
        "information_rnQ"
    ]
    assert ends[0] < proven.savings["both"] < ends[1]
    assert ("percent_by_information_low" in str(rushed), "_low" in str(proven)) == (True, False)
    file = EXAMPLES / "two-stage.toml"
    assert "0.00% to " in run(capsys, "compare", file, "--time-limit", 0)[1]
    assert "True saving" not in run(capsys, "compare", file)[1]


@pytest.mark.slow
@pytest.mark.parametrize(("command", "rows"), [("compare", 4), ("offsets", 4)])
def test_the_table_is_saved_with_the_chosen_columns(command, rows, tmp_path, capsys):
    file, table = EXAMPLES / "order-days.toml", tmp_path / "table.csv"
    assert run(capsys, command, file, "--out", table, "--columns", "lower_bound,cost")[0] == 0
    header, *lines = table.read_text("utf-8-sig").splitlines()
    assert (header, len(lines)) == ("lower_bound,cost", rows)
    for suffix in ".tex", ".xlsx":
        run(capsys, command, file, "--out", table.with_suffix(suffix))
    assert "Cost" in table.with_suffix(".tex").read_text()
    assert table.with_suffix(".xlsx").read_bytes().startswith(b"PK")
    with pytest.raises(el.InputError, match="no column 'cots'"):
        cli.app([command, str(file), "--out", str(table), "--columns", "cots"])


def test_calendars_that_time_leaves_out_are_counted(monkeypatch):
    monkeypatch.setattr("analytic.optimizers.order_days._LEAST_SECONDS", -1)
    ranking = el.rank_offsets(SHIFTED, time_limit=0)
    assert (len(ranking.calendars), ranking.unranked, ranking.proven_optimal) == (1, 3, False)
    assert ranking.calendars[0].cost == pytest.approx(15.4444, abs=5e-5)
    assert "3 of 4 calendars unranked" in ranking.conclusion


LIMITS = {"lead_time": 10_000, "order_delay": 10_000}


@pytest.mark.parametrize("family", [None, "local-sT", "echelon-rnQ"])
def test_lead_time_and_order_delay_may_add_up_past_the_limit(family):
    stages = [el.Stage(echelon_holding_cost=1, **LIMITS)] * 2
    policy = el.STPolicy(base_stock=[0, 0])
    scenario = el.Scenario(backorder_cost=9, demand=el.Table([1], [1]), stages=stages, policy=policy)
    best = el.optimize(scenario, family)
    # With constant demand, all that is paid for is the stock on its way to stage 1.
    assert (best.cost, best.proven_optimal) == (pytest.approx(10_000), True)


def test_costs_may_add_up_past_the_limit():
    stage = {"shipment_cost": 1e15}
    scenario = chain(COIN, [1e15], [0], el.STPolicy(base_stock=[0]), backorder=0, order=[1e15], stage=stage)
    # One unit is held half the time, and half the periods have an order and a shipment.
    assert el.optimize(scenario, fill_rate=0.99).cost == pytest.approx(1.5e15)


@pytest.mark.slow
@given(strategies.calendars(extended(5, order_delay=2), longest=3))
def test_the_pass_for_long_chains_counts_the_shipments_of_the_walks(scenario):
    formula, levels = (
        CalendarFormula(scenario, DemandSums.of(scenario.demand)),
        scenario.policy.echelon_levels,
    )
    for each in levels, [level // 4 for level in levels]:
        walked = formula.shipments(each)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(shipments, "_MOST_STAGES_WALKED", 0)
            assert formula.shipments(each) == pytest.approx(walked, abs=1e-12)


def test_a_simple_local_batch_policy_does_not_lose_a_batch_to_rounding():
    """Q = 447, and echelon points lie about L·μ = 400 apart. So r_j is near −47, nearest to 0."""
    stages = [el.Stage(echelon_holding_cost=0.1, order_cost=200, lead_time=8)] * 3
    scenario = el.Scenario(backorder_cost=19, demand=el.Poisson(50), stages=stages)
    (rival,) = simple_in_family(scenario, "local-rnQ", None, is_economic=True)
    assert rival.result.scenario.policy.reorder_point[1:] == (0, 0)

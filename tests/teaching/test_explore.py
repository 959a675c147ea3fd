import re
from dataclasses import replace

import pytest

from analytic.optimizers.optimization import optimize
from echelonlab import load
from echelonlab.explorer.page import explore
from echelonlab.gallery import example
from echelonlab.wording import policy_label
from simulator.simpy_model.runs import trace
from supplymodel.checks.errors import InputError, LimitError
from supplymodel.demand.distributions import Poisson
from supplymodel.policies.custom import CustomPolicy
from supplymodel.policies.rules import SSPolicy, STPolicy
from supplymodel.scenario import Scenario
from supplymodel.stage import Stage
from tests.chains import EXAMPLES
from tests.teaching.chains import BEER_GAME, BULLWHIP, PLAYERS, awkward_chain, chain, page_data

FIGURE = example("figure-1")


def calendar_example(store_day):
    """Reference costs at the best levels: local 17.2689 on day 1 and 19.7689 on day 2; echelon 15.9228."""
    policy = STPolicy(base_stock=[0, 0], interval=[4, 4], order_days=[[store_day], [0]])
    stages = [Stage(echelon_holding_cost=0.5, lead_time=1)] * 2
    return optimize(Scenario(backorder_cost=9, demand=Poisson(5), stages=stages, policy=policy)).scenario


@pytest.mark.slow
def test_against_echelon_uses_its_best_levels_and_both_averages_close_in(tmp_path):
    result = explore(calendar_example(1), against="echelon", out=tmp_path / "page.html", seed=0)
    assert [side.exact_cost for side in result.policies] == pytest.approx([17.2689, 15.9228], abs=1e-4)
    assert result.notes == ("B keeps the calendar of A and has the best levels for echelon information.",)
    for run in page_data(tmp_path / "page.html")["runs"]:
        # After 10,000 periods the standard error is about 1% of the cost.
        assert run["average"][-1] == [10_000, pytest.approx(run["exact"], rel=0.05)]


@pytest.mark.parametrize("name", ["weekdays", "order-days"])
def test_synchronized_days_are_not_called_otherwise_for_the_way_of_shipping(name):
    assert policy_label(load(EXAMPLES / f"{name}.toml")) == "local (s,T), shipping when available"


@pytest.mark.usefixtures("short_long_run")
class TestQuickly:
    def test_two_calendars_share_the_demand_of_the_same_seeds_trace(self, tmp_path):
        first, second = calendar_example(1), calendar_example(2)
        result = explore(first, second, out=tmp_path / "page.html", periods=9, seed=5)
        assert result.demand == trace(first, periods=9, seed=5).demand
        assert result.policies[1].label == "B: local (s,T), off the synchronized calendar"
        assert result.policies[1].exact_cost == pytest.approx(19.7689, abs=1e-4)
        assert result.policies[1].average_cost == pytest.approx(
            trace(second, periods=9, seed=5).rows.cost.sum() / 9
        )

    def test_a_twin_says_when_levels_are_not_the_best(self, tmp_path):
        poor = explore(chain(STPolicy(base_stock=[50, 50])), against="echelon", out=tmp_path / "a.html")
        assert "A has its levels as given. Better ones" in poor.notes[-1]
        capped = chain(STPolicy(base_stock=[5, 8]), first={"capacity": 4})
        result = explore(capped, against="echelon", out=tmp_path / "b.html")
        assert result.policies[1].scenario.policy.base_stock == (5, 13)
        assert "not its best ones" in result.notes[0]
        assert [side.exact_cost for side in result.policies] == [None, None]

    def test_a_forecast_twin_holds_the_same_stock_in_a_steady_flow(self, tmp_path):
        stages = [
            replace(stage, order_delay=delay) for stage, delay in zip(BULLWHIP.stages, [3, 1, 0], strict=True)
        ]
        local = replace(BULLWHIP, stages=stages)
        shared = explore(local, against="echelon", out=tmp_path / "a", periods=1).policies[1].scenario
        back = explore(shared, against="local", out=tmp_path / "a", periods=1).policies[1].scenario
        assert (shared.information, shared.policy.cover, back) == ("echelon", (2, 1, 2), local)
        ends = [
            trace(each, demand=[100] * 99).columns["local_position"][-1].tolist() for each in (local, shared)
        ]
        assert ends == [[225, 220, 230]] * 2

    def test_other_rules_with_no_formula_have_twins(self, tmp_path):
        min_max = chain(SSPolicy(reorder_point=[2, 1], base_stock=[9, 12]))
        twin = explore(min_max, against="echelon", out=tmp_path / "a", periods=1).policies[1].scenario.policy
        # After ordering, stage 1's position lies in 3 to 9, so about 6.
        assert (twin.reorder_point, twin.base_stock) == ((2, 7), (9, 18))
        players, told = explore(PLAYERS, against="echelon", out=tmp_path / "a").policies
        assert told.scenario.policy == replace(PLAYERS.policy, information="echelon")
        assert 36 * told.average_cost < 36 * players.average_cost == pytest.approx(2694)

    @pytest.mark.parametrize(
        ("scenario", "words"),
        [
            (BULLWHIP, "No formula gives the long-run cost"),
            (BEER_GAME, "no long-run average cost"),
            (chain(STPolicy(base_stock=[5, 8]), first={"capacity": 4}), "No formula gives the long-run cost"),
        ],
    )
    def test_notes_are_for_students(self, tmp_path, scenario, words):
        notes = " ".join(explore(scenario, against="echelon", out=tmp_path / "a", periods=2).notes)
        assert notes.count(words) == 1
        assert not re.search(r"\w\.\w|\[\d\]|use simulate", notes)

    def test_the_page_stands_alone_and_repeats_with_its_seed(self, tmp_path):
        for name in "ab":
            explore(awkward_chain(), out=tmp_path / name, periods=3, seed=3)
        text = (tmp_path / "a").read_text("utf-8")
        assert text == (tmp_path / "b").read_text("utf-8")
        assert text.count("</script>") == 2
        assert " src=" not in text
        assert "https:" not in text


@pytest.mark.parametrize(
    ("scenarios", "options", "kind", "words"),
    [
        ([chain(STPolicy(base_stock=[1] * 9), [1] * 9)], {}, LimitError, "draws 1 to 8, not 9"),
        ([FIGURE], {"periods": 501}, LimitError, "at most 500"),
        ([FIGURE], {"demand": [1] * 501}, LimitError, "at most 500"),
        ([FIGURE], {"periods": 0}, InputError, "periods: must be 1 or more"),
        ([FIGURE], {"periods": 3, "demand": [1, 2]}, InputError, "ends after 2"),
        ([FIGURE], {"demand": []}, InputError, "demand: is empty"),
        ([FIGURE.with_policy(None)], {}, InputError, "policy: is missing"),
        (["chain.toml"], {}, InputError, "must be a Scenario"),
        ([FIGURE, example("figure-2")], {}, InputError, "has 2 and the second 3"),
        ([FIGURE, replace(FIGURE, demand=Poisson(3))], {}, InputError, "demand: differs"),
        ([FIGURE, FIGURE], {"against": "echelon"}, InputError, "not both"),
        ([FIGURE], {"against": "local"}, InputError, "ask for echelon"),
        ([FIGURE], {"against": "echlon"}, InputError, "did you mean 'echelon'"),
        ([awkward_chain(1)], {"against": "echelon"}, InputError, "single stage"),
        ([chain(CustomPolicy(rules=max))], {"against": "echelon"}, InputError, "give a second scenario"),
    ],
)
def test_refusals_write_nothing(scenarios, options, kind, words, tmp_path):
    with pytest.raises(kind, match=words):
        explore(*scenarios, out=tmp_path / "page.html", **options)
    assert not list(tmp_path.iterdir())

"""`compare` on a network, where two families have exact optima and two are tuned."""

import json
import math
import re
from dataclasses import replace

import pytest

import echelonlab as el
from analytic import SAVINGS, side_by_side
from echelonlab.cli import app
from tests.networks import stores

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def plain():
    """Without fixed costs every family's best is base stock in every period, so no saving is real."""
    return el.compare(stores(2), seed=1, time_limit=math.inf)


def test_exact_optima_stand_beside_estimates(plain):
    exact = el.optimize(stores(2), "local-sT").cost
    for family, best in plain.policies.items():
        if family.endswith("sT"):
            assert (best.proven_optimal, best.cost_interval, best.cost) == (True, None, pytest.approx(exact))
        else:
            assert not best.proven_optimal
            assert abs(best.cost - exact) < 4 * best.measures.cost.standard_error
    assert set(plain.saving_intervals) == set(SAVINGS) - {"information_sT"}
    assert any("rnQ" in note and "exact search does not apply" in note for note in plain.notes)


def test_the_interval_of_a_saving_follows_from_those_of_its_costs(plain):
    tuned = plain.policies["local-rnQ"]
    costs = {"local-sT": (50, 0), "echelon-sT": (50, 0), "local-rnQ": (40, 0.5), "echelon-rnQ": (32, 0.3)}
    policies = {
        family: replace(tuned, cost=cost, cost_interval=(cost - error, cost + error))
        if error
        else replace(plain.policies[family], cost=cost, lower_bound=cost)
        for family, (cost, error) in costs.items()
    }
    result = side_by_side(plain.scenario, policies)
    assert result.saving_intervals["flexibility_local"] == pytest.approx((19, 21))
    # 32/40 has the relative error √((0.3/32)² + (0.5/40)²) = 1/64, so the saving is 20% ± 1.25%.
    assert result.saving_intervals["information_rnQ"] == pytest.approx((18.75, 21.25))
    assert result.saving_ranges["flexibility_local"] == pytest.approx((19, 100))
    assert result.saving_ranges["information_rnQ"] == (None, 100)


def test_estimates_are_marked_in_tables_and_json(plain, tmp_path):
    table = plain.to_frame().set_index("family")
    assert math.isnan(table.at["echelon-sT", "cost_low"])
    assert table.at["local-rnQ", "cost_low"] < table.at["local-rnQ", "cost"]
    low, high = plain.saving_intervals["both"]
    assert table.at["echelon-rnQ", "percent_below_local_sT_margin"] == pytest.approx((high - low) / 2)
    keys = json.loads(json.dumps(plain.to_dict(), allow_nan=False))
    assert keys["saving_intervals"]["both"] == [low, high]
    assert keys["policies"]["local-rnQ"]["method"] == "tuning by simulation"
    el.save_table(plain, tmp_path / "t.tex")
    rows = [line for line in (tmp_path / "t.tex").read_text("utf-8").splitlines() if "&" in line][1:]
    assert [re.sub(r"\\phantom{.*?}", "", row).count(r"\pm") for row in rows] == [0, 0, 2, 2]


def test_the_command_prints_many_stores_briefly(tmp_path, capsys):
    el.save(stores(40), file := tmp_path / "stores.toml")
    app(["compare", str(file), "--time-limit", "0", "--seed", "1"], standalone_mode=False)
    text = capsys.readouterr().out
    assert text.count("tuned: an estimate") == 2
    assert re.search(r"Store 1 to Store 40 \(40 stores\)( +-?\d+ / 1){4}\n", text)
    assert re.search(r"Both .* -?[\d.]+ ± [\d.]+%", text)


def test_a_family_keeps_the_allocation_and_says_why_it_is_tuned():
    scenario = stores(2, policy=el.STPolicy(base_stock=[0, 0, 0], allocation="most-owed"))
    best = el.optimize(scenario, "echelon-sT", interval=[1, 1, 2], seed=1, time_limit=5)
    assert (best.policy.allocation, best.policy.interval) == ("most-owed", (1, 1, 2))
    assert "policy.allocation" in best.notes[-1]
    assert not any("oldest order" in note for note in best.notes)

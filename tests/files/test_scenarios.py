import json
import re
import tomllib

import pytest

from echelonlab.files.scenarios import MAX_SCENARIO_BYTES, from_dict, load, save
from supplymodel.checks.errors import InputError, LimitError
from supplymodel.demand.distributions import NegativeBinomial, Poisson, StutteringPoisson
from supplymodel.demand.history import History
from supplymodel.policies.custom import CustomPolicy
from supplymodel.policies.rules import STPolicy
from supplymodel.scenario import Scenario
from supplymodel.stage import Stage

TEXT = """\
backorder_cost = 39
[demand]
type = "poisson"
mean = 5
[[stages]]
name = "Café"
echelon_holding_cost = 0.5
lead_time = 1
[[stages]]
echelon_holding_cost = 0.25
order_cost = 20
lead_time = 2
[policy]
rule = "sT"
information = "local"
base_stock = [46, 25]
interval = [5, 5]
"""
JSON = json.dumps(tomllib.loads(TEXT), ensure_ascii=False)
POISSON = 'type = "poisson"\nmean = 5'
EXPECTED = Scenario(
    backorder_cost=39,
    demand=Poisson(5),
    stages=[
        Stage(name="Café", echelon_holding_cost=0.5, lead_time=1),
        Stage(echelon_holding_cost=0.25, order_cost=20, lead_time=2),
    ],
    policy=STPolicy(information="local", base_stock=[46, 25], interval=[5, 5]),
)


@pytest.fixture
def loaded(tmp_path):
    def write_and_load(content, name="chain.toml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load(tmp_path / name)

    return write_and_load


@pytest.mark.parametrize("text", [TEXT, JSON], ids=["toml", "json"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_unicode_encoding_loads(loaded, text, encoding):
    assert loaded(text.encode(encoding), "chain.txt") == EXPECTED


@pytest.mark.parametrize(("name", "code_page"), [("Café", "cp1252"), ("Центральный склад", "cp1251")])
def test_a_guessed_code_page_is_announced(loaded, name, code_page):
    with pytest.warns(UserWarning, match=code_page):
        assert loaded(TEXT.replace("Café", name).encode(code_page)).stage_names[0] == name


def test_a_code_page_that_is_nearly_utf8_is_still_announced(loaded):
    with pytest.warns(UserWarning, match="is not UTF-8"):
        loaded(TEXT.replace("Café", "粗肛墩刚粗").encode("gbk"))


def test_one_windows_byte_does_not_spoil_utf8(loaded):
    assert loaded("# déjà\n".encode() + TEXT.encode("cp1252")) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\n", "\r"),
        (" = ", " =\xa0"),
        ("lead_time", "Lead-Time"),
        ("base_stock", '"Base stock"'),
        ("[demand]", "[DEMAND]"),
        ('"poisson"', '" POISSON "'),
        ('"sT"', '"(s, T)"'),
        ('"local"', '"Local"'),
        ("backorder_cost", "format = 1\nbackorder_cost"),
        (TEXT, f"```toml\n{TEXT}```\n"),
        ("[policy]", "[policy] # " + "[." * 50),
    ],
    ids=range(12),
)
def test_spelling_does_not_matter(loaded, old, new):
    assert loaded(TEXT.replace(old, new)) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "lead_time = 2",
            "lead_tme = 2",
            "stages[2].lead_tme: is not a known key; did you mean 'lead_time'?",
        ),
        ("lead_time = 2", "", "stages[2].lead_time: is missing"),
        ("lead_time = 2", "lead_time = 1e9", "stages[2].lead_time: must be at most 10,000"),
        ("lead_time = 2", "lead_time = 2\nLead_Time = 3", "stages[2].lead_time: is given twice"),
        ("lead_time = 2", "lead_time = 2\nlead_time = 3", "given twice"),
        ("order_cost = 20", "order_cost = nan", "stages[2].order_cost: must be a finite number"),
        ("order_cost = 20", "delay = {values = [1]}", "stages[2].delay.probabilities: is missing"),
        ("order_cost = 20", "holding_cost = 1", "echelon_holding_cost or a local_holding_cost"),
        (
            "order_cost = 20",
            "base_stock = 1",
            "stages[2].base_stock: is in the wrong place; it belongs under [p",
        ),
        ("[5, 5]", "[5, 5]\nbackorder_cost = 1", "belongs at the top of the file"),
        ("backorder_cost = 39", "", "backorder_cost: is missing"),
        ("backorder_cost = 39", "format = 2\nnew_key = 1", "upgrade"),
        ("mean = 5", "mean = 1e12", "demand.mean: must be at most 5,000,000"),
        ("mean = 5", "rate = 5", "demand.rate: does not belong here; poisson demand takes mean"),
        ('"poisson"', '"poison"', "demand.type: 'poison' is not known; did you mean 'poisson'?"),
        (
            POISSON,
            'type = "table"\nvalues = [1, 2]\nprobabilities = [0.5, 0.4]',
            "demand.probabilities: sum to",
        ),
        (
            POISSON,
            'type = "negative-binomial"\nmean = 5\nscv = 0.2',
            "demand.scv: must be above 1/mean = 0.2",
        ),
        (POISSON, 'type = "history"\nfile = "absent.csv"', "demand.file: there is no file"),
        ("[46, 25]", "[4.5, 25]", "policy.base_stock[1]: must be a whole number"),
        ("[46, 25]", "[46]", "policy.base_stock: has 1 entries for 2 stages"),
        ("[5, 5]", "[997, 991]", "policy.interval: these calendars repeat"),
        ("interval = [5, 5]", "", "policy.interval: is missing"),
        ("interval", "batch_size", "policy.batch_size: does not go with rule sT"),
        ('information = "local"', "", "policy.information: is missing"),
        ("0.25", "0,25", "decimal point"),
        ('"local"', "“local”", "straight quotes"),
        ('"local"', "local", "line 15: 'information = local' is not valid TOML"),
        ("39", "9" * 5000, "thousands of digits"),
        (TEXT, " \n", "is empty"),
    ],
    ids=range(29),
)
def test_a_bad_file_names_itself_the_field_and_the_fix(loaded, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        loaded(TEXT.replace(old, new))
    assert caught.value.source.endswith("chain.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (JSON.replace('"mean": 5', '"mean": 5, "mean": 6'), "'mean' is given twice"),
        (JSON.replace("39", "Infinity"), "backorder_cost: must be a finite number"),
        (JSON[:-1] + ",}", "a comma follows the last entry"),
        ("[1, 2]", "must be a table"),
    ],
    ids=range(4),
)
def test_bad_json_is_refused(loaded, text, message):
    with pytest.raises(InputError, match=message):
        loaded(text, "chain.json")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.json", "[" * 100_000 + "]" * 100_000),
        ("a.json", '{"a":' * 100_000),
        ("a.toml", "a = " + "[" * 100_000),
        ("a.toml", "a." * 100_000 + "a = 1"),
        ("a.toml", "[" + '"a=".' * 100_000 + "a]"),
        ("a.toml", "[[stages]]\n" * 100_000),
        ("a.toml", "#" * (MAX_SCENARIO_BYTES + 1)),
    ],
    ids=range(7),
)
def test_size_and_nesting_have_limits(loaded, name, text):
    with pytest.raises(LimitError, match="the limit"):
        loaded(text, name)


@pytest.mark.parametrize(
    ("block", "demand"),
    [
        # The variance is 0.6 · 25 = 15, so (2 − α)/α = 3.
        ({"type": "stuttering-poisson", "mean": 5, "scv": 0.6}, StutteringPoisson(2.5, 0.5)),
        ({"type": "Negative Binomial", "mean": 4, "scv": 0.5}, NegativeBinomial(4, 8)),
    ],
)
def test_demand_from_its_moments(block, demand):
    assert from_dict(tomllib.loads(TEXT) | {"demand": block}).demand == demand


def test_what_may_be_left_out():
    scenario = from_dict(
        {
            "lost_sale_cost": 7,
            "demand": {"type": "poisson", "mean": 1},
            "stages": [{"local_holding_cost": 1, "lead_time": 0, "capacity": None}],
            "policy": {"rule": "rnQ", "reorder_point": [1], "batch_size": [2]},
        }
    )
    assert (scenario.backorder_cost, scenario.family) == (0, "local-rnQ")


def test_a_history_is_found_beside_the_scenario_and_saved_inside_it(loaded, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/sales.csv").write_text("week;1001;1002\n1;1,5;9\n2;0;9\n3;2;9\n")
    block = "type = 'history'\nfile = 'data\\sales.csv'\ncolumn = 1001\nunit = 0.5"
    scenario = loaded(TEXT.replace(POISSON, block))
    assert scenario.demand == History([3, 0, 4])
    save(scenario, tmp_path / "saved.toml")
    (tmp_path / "data/sales.csv").write_text("week;1001\n1;x\n2;1\n")
    assert load(tmp_path / "saved.toml") == scenario
    with pytest.raises(InputError, match=r"sales\.csv: row 2: 'x'"):
        loaded(TEXT.replace(POISSON, block))


def test_a_saved_result_loads_as_its_scenario(tmp_path):
    saved = {"cost": 1.5, "seed": 3, "scenario": EXPECTED.to_dict(), "version": "0.1.0"}
    (tmp_path / "result.json").write_text(json.dumps(saved))
    assert load(tmp_path / "result.json") == EXPECTED


def test_default_intervals_are_saved_in_full(tmp_path):
    save(EXPECTED.with_policy(STPolicy(base_stock=[1, 2])), tmp_path / "a.toml")
    assert load(tmp_path / "a.toml").policy.interval == (1, 1)
    assert (tmp_path / "a.toml").read_text(encoding="utf-8").startswith("format = 1\n")


def test_what_cannot_be_saved(tmp_path):
    custom = EXPECTED.with_policy(CustomPolicy(rules=print))
    with pytest.raises(InputError, match="cannot be saved"):
        save(custom, tmp_path / "a.toml")
    with pytest.raises(InputError, match="no file can hold"):
        from_dict(custom.to_dict())
    with pytest.raises(InputError, match=r"\.toml or \.json"):
        save(EXPECTED, tmp_path / "a.yaml")
    assert not list(tmp_path.iterdir())

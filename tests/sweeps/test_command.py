import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from echelonlab.cli import app
from echelonlab.files.scenarios import save
from supplymodel.checks.errors import InputError
from tests.sweeps.chains import ONE_STAGE, newsvendor


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(ONE_STAGE, "s.toml")
    start = ["sweep", "s.toml", "--workers", "1"]
    return lambda line: CliRunner().invoke(app, start + line.split(), catch_exceptions=False).stdout


@pytest.mark.slow
def test_table_file_and_picture(run, tmp_path):
    printed = run("--vary stages[*].lead_time=-1:2 --vary backorder_cost=9,19 --out t.csv --plot t.png")
    assert f"{newsvendor(backorder=19, lead_time=2):.4f}" in printed
    assert "Failed at stages[*].lead_time=-1, backorder_cost=9 and 1 more" in printed
    assert pd.read_csv("t.csv")["cost"].iloc[-1] == pytest.approx(newsvendor(backorder=19, lead_time=2))
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")


def test_the_file_holds_the_chosen_columns(run):
    printed = run("--vary backorder_cost=9 --run optimize --out t.csv --columns base_stock_1,cost,cost_low")
    table = pd.read_csv("t.csv")
    assert (list(table), table["base_stock_1"][0]) == (["base_stock_1", "cost", "cost_low"], 12)
    assert "No point has a value for cost_low" in printed


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    ["", "--periods 2000", "--run optimize", "--family local-sT --family echelon-rnQ", "--family any"],
)
def test_every_column_of_the_table_can_be_chosen(run, options):
    row = json.loads(run(f"--vary backorder_cost=9 {options} --json"))["rows"][0]
    run(f"--vary backorder_cost=9 {options} --out t.csv --columns {','.join(reversed(row))}")
    assert list(pd.read_csv("t.csv")) == list(reversed(row))


def test_a_family_implies_optimize(run):
    keys = json.loads(run("--vary backorder_cost=9 --family local-sT --json"))
    assert (keys["run"], keys["rows"][0]["base_stock_1"]) == ("optimize", 12)
    assert "[12]" in run("--vary backorder_cost=9 --family local-sT")


def test_text_in_a_value_is_not_a_formula_in_the_file(run):
    run("""--vary stages[1].name="=1+1","$a$" --out t.csv --plot t.svg""")
    assert list(pd.read_csv("t.csv")["stages[1].name"]) == ["'=1+1", "$a$"]
    run("""--vary stages[1].name="=1+1","$a$" --out t.xlsx""")
    table = pd.read_excel("t.xlsx", engine="calamine")
    assert list(table["stages[1].name"]) == ["=1+1", "$a$"]
    assert list(table["cost"]) == pytest.approx([newsvendor()] * 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("--out s.toml", "already an input"),
        ("--out missing/t.csv", "folder does not exist"),
        ("--out t.json", "kind of table"),
        ("--out t.csv --plot t.bmp", "kind of picture"),
        ("--out t.csv --plot t.png --measure fillrat", "fill_rate"),
        ("--out t.csv --columns cost,fillrate", "no column 'fillrate'; choose from backorder_cost, cost"),
        ("--out t.csv --family local-sT --columns batch_size_1", "base_stock_1"),
        ("--columns cost", "give `out` too"),
        ("--measure cost", "add --plot"),
        ("--vary backorder_cost=3", "varied twice"),
        ("--vary stages[1].capacity=9", "every point failed"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(run, tmp_path, options, advice):
    with pytest.raises(InputError, match=advice):
        run(f"--vary backorder_cost=1,2 {options}")
    assert [path.name for path in tmp_path.iterdir()] == ["s.toml"]

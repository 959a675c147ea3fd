import json

import pytest
from typer.testing import CliRunner

from echelonlab.cli import app
from echelonlab.files.scenarios import load
from echelonlab.starter import init
from supplymodel.checks.errors import InputError
from supplymodel.policies.families import FAMILIES


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(app, line, catch_exceptions=False).stdout


@pytest.mark.parametrize("name", ["a.toml", "a.json"])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_starter_file_loads_as_its_family(tmp_path, family, name):
    written = init(tmp_path / name, family=family.upper())
    assert load(tmp_path / name) == written
    assert written.family == family


def test_init_replaces_a_file_only_when_forced(run, tmp_path):
    (tmp_path / "scenario.toml").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        run("init")
    assert (tmp_path / "scenario.toml").read_text() == "mine"
    assert json.loads(run("init --force --json"))["scenario"] == load("scenario.toml").to_dict()


@pytest.mark.slow
def test_fit_prints_a_block_and_draws(run, tmp_path):
    (tmp_path / "sales.csv").write_text("week;kg;price\n1;1,5;9\n2;1,5;9\n3;1,5;9\n4;;9\n")
    printed = run("fit sales.csv --column KG --unit 0.5 --plot fit.png")
    assert printed.endswith('[demand]\ntype = "table"\nvalues = [3]\nprobabilities = [1.0]\n')
    assert "Note: The series ends at row 4" in printed
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    keys = json.loads(run("fit sales.csv --column price --json"))
    assert (keys["observations"], keys["mean"], keys["variance"]) == (4, 9, 0)

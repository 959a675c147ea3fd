"""The two open questions, on one instance whose answers are known from an independent implementation."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import echelonlab as el
from echelonlab.cli import app
from echelonlab.report import study as study_files
from tests.chains import chain
from validation.instances import example, instances
from validation.study import CalendarChoice, OpenQuestions, questions

pytestmark = pytest.mark.xdist_group("study")
DOCS = Path(__file__).parents[2] / "docs" / "background"


@pytest.mark.slow
def test_the_distances_of_the_example(study):
    number = instances().index(example(1)) + 1
    found = questions.distance(number, study.instances[number - 1])
    assert found.proven_optimal
    assert found.optimum == pytest.approx(44.98432, abs=5e-6)
    # Each of these policies ships almost exactly once for each order.
    assert found.excess("echelon-rnQ") == pytest.approx(100 * (45.0428 / 44.98432 - 1), abs=1e-3)
    assert found.excess("local-sT") == pytest.approx(100 * (56.6135 / 44.98432 - 1), abs=1e-3)
    assert all(found.optimum < found.retuned[family] <= found.paper[family] for family in el.FAMILIES)


@pytest.mark.slow
def test_a_calendar_that_wins():
    """With shipments at 5, day 0 at levels (32, 0) costs 18.4294, and the synchronized day 19.7689."""
    scenario = chain(el.Poisson(5), [0.5, 0.5], [1, 1], order=[5, 5])
    found = questions.calendar_choice(1, el.optimize(scenario, "local-sT", interval=[4, 4]))
    assert (found.cost, found.synchronized_cost) == pytest.approx((18.4294, 19.7689), abs=5e-5)
    assert (found.verdict, found.order_days) == ("wins", (0, 0))
    assert found.least_saving == pytest.approx(100 * (1 - 18.4294 / 19.7689), abs=1e-3)


@pytest.mark.slow
def test_only_what_the_bounds_show_is_counted():
    savings = (4.0, 4.0, 4.0), (2.0, 1.0, 3.0), (0.0, 0.0, 0.001), (0.0, 0.0, 7.0), (0.6, 0.0, 1.0)
    choices = [CalendarChoice(1, "local-sT", (1,), 1, 1, (0,), *each) for each in savings]
    distance = questions.Distance(1, 10, True, dict.fromkeys(el.FAMILIES, 12), dict.fromkeys(el.FAMILIES, 11))
    answers = OpenQuestions.of([distance], choices)
    assert answers.calendar_table()[1] == ["local-sT", "2", "1", "2", "1.32", "3.00", "4.00", "7.00"]
    assert answers.distance_table()[1] == ["local-sT", "20.00", "20.00", "20.00", "10.00", "10.00"]


@pytest.mark.slow
def test_the_command_writes_both_answers(study, monkeypatch, tmp_path):
    monkeypatch.setattr(study_files, "run_study", lambda **_: study)
    monkeypatch.setattr(study_files, "answer", lambda every, **keys: questions.answer({1: every[1]}, **keys))
    options = ["reproduce", "--open-questions", "--workers", "1", "--out", str(tmp_path)]
    assert "1 of these optima are proven" in CliRunner().invoke(app, options, catch_exceptions=False).stdout
    (row,) = pd.read_csv(tmp_path / "distances.csv").itertuples()
    assert row.optimum < row.echelon_rnQ_paper_cost < row.local_sT_paper_cost
    assert list(pd.read_csv(tmp_path / "calendars.csv")["family"]) == ["local-sT", "echelon-sT"]
    assert "Is synchronized ordering best?" in (tmp_path / "report.html").read_text("utf-8")
    assert json.loads(json.dumps(replace(study, instances=()).to_dict()))["open_questions"] is None


@pytest.mark.slow
def test_the_manual_prints_what_the_study_finds(study):
    page = (DOCS / "paper.md").read_text("utf-8").splitlines()
    printed = [each for each in study.findings if each.printed is not None]
    assert len(printed) == 29
    for each in printed:
        assert f"| {' | '.join([each.source, each.figure, *each.cells()])} |" in page

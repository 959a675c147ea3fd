"""The manual's examples run, print what the page shows, and its links lead somewhere."""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import echelonlab as el
from echelonlab import cli
from tests.chains import EXAMPLES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*/*.md"))]
BLOCK = re.compile(r"^```(pycon|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.usefixtures("scratch")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples(page, capsys):
    names, runner = {}, doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for kind, block in BLOCK.findall(page.read_text("utf-8")):
        if kind == "pycon":
            test, report = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0), []
            assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
            names = test.globs
            continue
        for line, shown in re.findall(r"^\$ echelonlab (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            with pytest.raises(SystemExit) as ending:
                cli.app(shlex.split(line))
            printed = capsys.readouterr().out
            assert ending.value.code == 0, line
            assert doctest.OutputChecker().check_output(shown or "...", printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_every_public_name_and_page_is_listed():
    api, readme = (ROOT / "docs" / "reference" / "api.md").read_text("utf-8"), PAGES[0].read_text("utf-8")
    assert [name for name in [*el.__all__, *el.plots.__all__] if not re.search(rf"`{name}\b", api)] == []
    assert [page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.toml")), ids=lambda file: file.name)
def test_example_files_save_and_load(file, tmp_path):
    el.save(scenario := el.load(file), tmp_path / "copy.toml")
    assert el.load(tmp_path / "copy.toml") == scenario


@pytest.mark.slow
@pytest.mark.usefixtures("scratch")
def test_the_wrong_formula_is_caught(capsys):
    runpy.run_path("examples/wrong_formula.py", run_name="__main__")
    assert "disagree" in capsys.readouterr().out
    assert el.load("counterexample.toml").family == "local-sT"

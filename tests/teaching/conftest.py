import os
import shutil
import sys

import pytest

from echelonlab import cli
from echelonlab.explorer import page

BROWSER_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


def no_browser(reason):
    if os.environ.get("ECHELONLAB_REQUIRE_BROWSER") == "1":
        pytest.fail(f"ECHELONLAB_REQUIRE_BROWSER=1, but {reason}", pytrace=False)
    pytest.skip(reason)


@pytest.fixture(scope="module")
def browser():
    wanted = os.environ.get("ECHELONLAB_BROWSER")
    found = next(
        filter(None, map(shutil.which, [wanted] if wanted else ["chromium", "chromium-browser"])), None
    )
    if found is None:
        no_browser(
            f"{wanted or 'chromium'} was not found; install Chromium or set ECHELONLAB_BROWSER to its path"
        )
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        no_browser('playwright is not installed; run pip install ".[test]"')
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=found, args=BROWSER_FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def open_page(browser, tmp_path, short_long_run):
    """Write a page and open it offline. Any console message, error or other request fails the test."""
    context, trouble = browser.new_context(offline=True, viewport={"width": 1280, "height": 720}), []
    file = tmp_path / "page.html"

    def opened(*scenarios, **options):
        page.explore(*scenarios, out=file, **{"seed": 1, **options})
        tab = context.new_page()
        tab.on("console", lambda message: trouble.append(message.text))
        tab.on("pageerror", lambda error: trouble.append(str(error)))
        tab.on("request", lambda request: request.url == file.as_uri() or trouble.append(request.url))
        tab.goto(file.as_uri())
        return tab

    yield opened
    context.close()
    assert trouble == []


@pytest.fixture
def short_long_run(monkeypatch):
    """Most tests do not look at the cost chart's continuation, which takes most of the time."""
    monkeypatch.setattr(page, "LONG_RUN_PERIODS", page.MAX_PERIODS)


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Run a command in a scratch folder, and return its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)

    def command(line):
        monkeypatch.setattr(sys, "argv", ["echelonlab", *line.split()])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return (stop.value.code, *capsys.readouterr())

    return command

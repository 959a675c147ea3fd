"""A short class in Firefox."""

import shutil

import pytest

from tests.play.firefox import ENTER, opened
from tests.play.games import new_game
from tests.teaching.conftest import no_browser

pytestmark = pytest.mark.slow


@pytest.fixture
def firefox(tmp_path):
    if (found := shutil.which("firefox-esr") or shutil.which("firefox")) is None:
        no_browser("Firefox was not found; install firefox-esr")
    with opened(found, tmp_path / "profile") as browser:
        yield browser


def test_a_teacher_and_a_student_play_three_weeks(tmp_path, serve, firefox):
    game = new_game(tmp_path, against="echelon", periods=3)
    teacher, student = firefox("GetWindowHandle"), firefox("NewWindow", type="window")["handle"]
    firefox("Navigate", url=f"{serve(game).origin}/teacher#{game.facts['host_key']}")
    link = firefox("GetElementProperty", id=firefox.find("//a[@id='link'][@href]"), name="href")

    firefox("SwitchToWindow", handle=student)
    firefox("Navigate", url=link)
    firefox.type("//input[@id='name']", "Anna" + ENTER)
    firefox.find("//p[contains(., 'You have a seat')]")
    firefox("Back")
    firefox.find("//button[contains(., 'Correct my name')]")
    firefox.type("//input[@id='name']", "Ana" + ENTER)
    firefox.find("//p[contains(., 'Ana · Retailer')]")

    firefox("SwitchToWindow", handle=teacher)
    firefox.click("//button[@id='start']")
    firefox("SwitchToWindow", handle=student)
    for week in 1, 2, 3:
        firefox.find(f"//h1[. = 'Week {week}']")
        firefox.type("//form[@class='order']/input", "4" + ENTER)
    firefox.click("//p[not(@hidden)]/a[@id='debrief']")
    firefox.find("//*[@id='totals']//*[contains(@class, 'known version-0 players-line')]")
    # Each of four stages keeps 12 units at 0.5 for three weeks.
    row = firefox.text("//table[@id='costs']/tbody")
    assert row.split() == ["Team", "1", "(A)", "3", "72.00", "72.00", "1.00"]
    assert [each.name for each in game.players.values()] == ["Ana"]

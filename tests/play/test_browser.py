"""The pages in real Chromium."""

import re
import shutil
import subprocess

import pytest

from tests.play.games import BENCHMARK, NAMES, TICKET, new_game, started
from tests.teaching.conftest import no_browser

pytestmark = pytest.mark.slow

DESKTOP = {"viewport": {"width": 1280, "height": 720}}
PHONE = {"viewport": {"width": 360, "height": 640}, "is_mobile": True, "has_touch": True}


@pytest.fixture
def visit(browser):
    """Open a link on a device of its own. A script's error, or a request to anywhere else, fails the test."""
    contexts, trouble = [], []

    def opened(link, device=DESKTOP):
        contexts.append(browser.new_context(**device))
        tab, home = contexts[-1].new_page(), "/".join(link.split("/")[:3])
        tab.on("console", lambda said: "Failed to load resource" in said.text or trouble.append(said.text))
        tab.on("pageerror", lambda error: trouble.append(str(error)))
        tab.on("request", lambda request: request.url.startswith(home) or trouble.append(request.url))
        tab.on("dialog", lambda dialog: dialog.accept())
        tab.goto(link)
        return tab

    yield opened
    for context in contexts:
        context.close()
    assert trouble == []


def shows(tab, selector, text):
    """Wait for the text. This watches the page, which is quicker than asking again and again."""
    tab.evaluate(
        """([selector, text]) => new Promise((resolve, reject) => {
            const look = () => document.querySelector(selector)?.textContent.includes(text) && resolve();
            new MutationObserver(look).observe(document, { subtree: true, childList: true });
            setTimeout(() => reject(new Error(`no "${text}" in: ${document.body.innerText}`)), 30000);
            look();
        })""",
        [selector, text],
    )


def fits_the_screen(tab):
    return tab.evaluate("document.documentElement.scrollWidth") <= tab.viewport_size["width"]


def test_four_players_and_a_teacher_play_a_whole_game(tmp_path, serve, visit, short_long_run):
    game = new_game(tmp_path)
    teacher = visit(f"{serve(game).origin}/teacher#{game.facts['host_key']}")
    shows(teacher, "#code", game.facts["code"])
    assert game.facts["host_key"] not in teacher.url
    assert teacher.evaluate("qr.decode().then(() => qr.naturalWidth)") > 0
    link, players = teacher.get_attribute("#link", "href"), []
    for place, name in enumerate(["Ana", "Bo", "<img src=x>", "Di"]):
        players.append(tab := visit(link, PHONE if place == 0 else DESKTOP))
        tab.keyboard.type(name + "\n")
        tab.wait_for_url("**/seat#*")
        shows(tab, "#status", "You have a seat")
    phone, keyboard = players[:2]
    teacher.click("#start")

    for period, orders in enumerate(BENCHMARK):
        for tab, order in zip(players, orders, strict=True):
            shows(tab, "#when", f"Week {period + 1}")
            if period == 20 and tab is players[3]:
                shows(teacher, "#teams h2", "week 21")
                teacher.wait_for_selector("li:not(.awaited):has-text('<img src=x>')")
                assert "Di" in teacher.inner_text("#teams .awaited")
                teacher.click("#pause")
                shows(tab, "#status", "paused")
                teacher.click("#pause")
                shows(tab, "#status", "How many")
            if tab is phone and period == 0:
                tab.tap("#quantity")
            tab.keyboard.insert_text(str(order))
            if tab is phone and period % 12 == 0:
                assert fits_the_screen(tab)
                tab.tap("#send")
            else:
                tab.keyboard.press("Enter")

    shows(keyboard, "#status", "The game is over")
    keyboard.keyboard.press("Enter")
    phone.tap("#debrief")
    teacher.click("#debrief")
    for tab in keyboard, phone, teacher:
        assert tab.inner_text("#costs tbody").split() == ["Team", "1", "36", "204.00", "204.00", "1.00"]
        assert fits_the_screen(tab)
    with teacher.expect_download() as saving:
        teacher.click("text=Save this page")
    saving.value.save_as(tmp_path / "debrief.html")
    offline = visit((tmp_path / "debrief.html").as_uri())
    assert offline.text_content(".players").count("<img src=x>") == 1
    offline.wait_for_selector("#team-1-orders .curve.known.stage-3")
    with teacher.expect_popup() as opening:
        teacher.click("text=Open in the explorer")
    opening.value.wait_for_selector("text=as played")


def test_alone_no_mishap_loses_or_repeats_an_order(tmp_path, serve, visit):
    game = new_game(tmp_path, in_class=False, periods=5)
    tab = visit(f"{serve(game).origin}/#{game.facts['host_key']}")
    tab.dblclick("button:has(b:text('Wholesaler'))")
    tab.wait_for_url("**/seat#*")

    def order(week, text):
        shows(tab, "#when", f"Week {week} of 5")
        tab.fill("#quantity", text)
        tab.press("#quantity", "Enter")

    order(1, "-3")
    shows(tab, "#message", "cannot be negative")
    tab.fill("#quantity", "1")
    assert tab.text_content("#message") == ""
    tab.dblclick("#send")

    # The order arrives, and its answer is lost.
    tab.route("**/api/order", lambda route: (route.fetch(), route.abort()), times=1)
    order(2, "2")
    shows(tab, "#when", "Week 3")
    tab.wait_for_selector("#order:not(.idle)")

    # The order does not arrive, and the page is reloaded meanwhile.
    tab.route("**/api/order", lambda route: route.abort())
    order(3, "3")
    tab.wait_for_selector("text=Your order is kept")
    tab.reload()
    tab.unroute("**/api/order")
    shows(tab, "#when", "Week 4")

    # The tab is closed, and the player comes back by the first page.
    tab.goto(tab.url.partition("/seat")[0])
    tab.click("text=Go on as Wholesaler, in week 4")
    tab.wait_for_url("**/seat#*")
    order(4, "4")
    order(5, "5")
    tab.click("#debrief")
    assert "Too few orders to tell" in tab.inner_text(".players")
    assert list(game.teams) == [1]
    assert game.teams[1].played().columns["order"][:, 1].tolist() == [1, 2, 3, 4, 5]


def test_the_teacher_hands_a_seat_to_a_bot_seats_a_latecomer_and_ends(tmp_path, serve, visit):
    game = new_game(tmp_path, names=NAMES[:2])
    game.order(game.seated(1)[0], 0, 4)
    game.join("Late", TICKET)
    teacher = visit(f"{serve(game).origin}/teacher#{game.facts['host_key']}", PHONE)
    teacher.get_by_label("To bot: Bo").tap()
    shows(teacher, "#teams h2", "week 2")
    teacher.get_by_label("Give a seat: Late").tap()
    teacher.get_by_label("Link: Late").tap()
    shows(teacher, "#seat-address", game.seated(1)[2].key)
    teacher.tap("text=Close")
    assert fits_the_screen(teacher)
    teacher.tap("#end")
    shows(teacher, "#status", "The game is over")


def scanned(picture, folder):
    """The address in a QR code, as a reader that shares nothing with its maker finds it on the screen."""
    if shutil.which("zbarimg") is None:
        no_browser("zbarimg was not found; install zbar-tools")
    picture.screenshot(path=folder / "qr.png")
    command = ["zbarimg", "--quiet", "--raw", "--nodbus", folder / "qr.png"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def join(tab, name, team=""):
    tab.fill("#name", name)
    tab.fill("#team", team)
    tab.press("#name", "Enter")
    tab.wait_for_url("**/seat#*")
    shows(tab, "#who", name)
    return tab


def test_a_class_joins_by_the_printed_link_and_by_the_qr_code(tmp_path, visit):
    with started(tmp_path, "echelonlab play --class --no-browser --port 0") as (_, printed):
        link, code, own = re.search(r"(?s)join at (\S+) with the code (\w+).*shared: (\S+)", printed).groups()
        teacher, typist = visit(own), visit(link)
        typist.fill("#code", code.lower())
        join(typist, "Ana")
        shows(teacher, "#code", code)
        join(visit(scanned(teacher.locator("#qr"), tmp_path), PHONE), "Bo")
        shows(teacher, "#status", "2 players in 1 team")
        teacher.get_by_label("Link: Ana").click()
        shows(visit(scanned(teacher.locator("#seat-qr"), tmp_path), PHONE), "#who", "Ana · Retailer")


def test_corrections_latecomers_and_errors_that_stop_being_true(tmp_path, serve, visit):
    game = new_game(tmp_path)
    origin = serve(game).origin
    teacher, link = visit(f"{origin}/teacher#{game.facts['host_key']}"), f"{origin}/#{game.facts['code']}"
    teacher.click("#start")
    shows(teacher, "#message", "Nobody has joined")
    ana = visit(link)
    ana.press("#name", "Enter")
    shows(ana, "#message", "Type your name")
    ana.fill("#name", "A")
    assert ana.text_content("#message") == ""
    join(ana, "Anna").go_back()
    shows(ana, "#send", "Correct my name")
    join(ana, "Ana", "2")
    shows(teacher, "#teams", "Team 2")
    assert ([each.name for each in game.players.values()], teacher.text_content("#message")) == (["Ana"], "")

    second_tab = ana.context.new_page()
    second_tab.goto(link)
    second_tab.fill("#name", "Bo")
    second_tab.click("#another")
    shows(teacher, "#status", "2 players in 2 teams")
    second_tab.close()
    teacher.click("#start")
    shows(ana, "#status", "Warm-up")
    ana.press("#quantity", "Enter")
    shows(ana, "#message", "Type your order first")
    teacher.click("#pause")
    shows(ana, "#status", "paused")
    assert ana.text_content("#message") == ""
    teacher.click("#pause")

    late = join(visit(link, PHONE), "Cy", "2")
    shows(teacher, "#latecomers", "asks for team 2")
    teacher.get_by_label("Give a seat: Cy").click()
    shows(late, "#status", "For this week a bot had already ordered 4. Waiting for Ana.")
    assert late.text_content("#who") == "Cy · Wholesaler · Team 2"


def test_a_page_that_was_turned_away_comes_back_with_its_game(tmp_path, serve, visit):
    game = new_game(tmp_path, names=NAMES)
    tab = visit(f"{serve(game).origin}/seat#{game.seated(1)[0].key}")
    players, game.players = game.players, {}
    tab.reload()
    shows(tab, "#message", "does not belong")
    game.players = players
    tab.wait_for_selector("text=Warm-up")
    assert tab.text_content("#message") == ""

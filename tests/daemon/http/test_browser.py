"""The console's charts and its connection, in Chromium against the real daemon."""

import re

import pytest
from playwright.sync_api import expect

from benchmarks import processes
from benchmarks.browser import DRAWN_CHART
from tests.support import builders
from tests.support.browser import ConsoleDaemon, ask, button, expect_revision, named_shuttle, tab
from tests.support.builders import DAY, change, link, news, shuttle, trip
from tests.support.freight import two_trains

TOKEN = "0123456789abcdef"


def test_a_freight_week_shows_weekdays_and_answers_a_what_if(page, daemon):
    daemon.open(page, two_trains() | {"network": "cargo"})
    expect(page.locator(".legend")).to_contain_text("Deadhead")
    expect(page.get_by_role("tab", name="Line")).to_have_count(0)
    ask(page, "Block a section", Between="B", And="C", Until="12:00")
    expect(page.locator(".costs thead th")).to_have_text(["Cost", "Doing nothing", "This plan"])
    expect(page.locator(".instructions")).to_contain_text("At D, Tue 08:40: run locomotive e2 light to C, 40 km")
    button(page, "Apply").click()
    expect_revision(page, 1)
    tab(page, "Orders")
    expect(page.locator(".order", has_text="e2 light to C")).to_contain_text("for Tue 08:40")


def test_an_event_appears_without_a_reload_with_its_cause_instructions_and_costs(page, daemon):
    daemon.open(page, shuttle(network="live"))
    page.evaluate("window.isTheSamePage = true")
    daemon.publish(change(subject="live", cancel=["t1"], reason="a door fault"))
    revision = page.locator(".revisions .open")
    expect(revision).to_contain_text("The 08:00 from A to B is cancelled: a door fault")
    expect(revision.locator(".costs thead th")).to_have_text(["Cost", "Trip by trip", "This plan"])
    revision.get_by_role("button", name="At B, 09:00: take unit a2").click()
    expect(page.locator(".composition li")).to_have_text([re.compile("a2"), re.compile("a1")])
    assert page.evaluate("window.isTheSamePage")
    page.get_by_role("link", name="Omloop").click()
    expect(page.locator(".card", has_text="live")).to_contain_text("Proved optimal")
    page.get_by_role("link", name="live", exact=True).click()
    expect_revision(page, 1)


def test_the_chart_by_mouse_and_by_keyboard(page, daemon):
    daemon.open(page, shuttle(network="keys"))
    canvas = page.locator(DRAWN_CHART)
    card = page.locator("section.trip h2")
    expect(canvas).to_have_attribute("data-window", "07:30-12:10")
    box = canvas.bounding_box()
    canvas.click(position={"x": 170 + (box["width"] - 170) * 110 / 280, "y": 41})
    expect(card).to_have_text("The 09:00 from B")
    page.keyboard.press("ArrowRight")
    expect(card).to_have_text("The 10:00 from A")
    for key, window in [
        ("+", "08:16-11:23"),
        ("Shift+ArrowLeft", "07:4.-10:5."),
        ("0", "07:30-12:10"),
        ("+", "08:16-11:23"),
    ]:
        page.keyboard.press(key)
        expect(canvas).to_have_attribute("data-window", re.compile(window))
    canvas.drag_to(canvas, source_position={"x": 800, "y": 300}, target_position={"x": 200, "y": 300})
    expect(canvas).to_have_attribute("data-window", "09:03-12:10")
    page.get_by_label("Find").fill("T4")
    page.keyboard.press("Enter")
    expect(card).to_have_text("The 11:00 from B")
    expect(page.locator(".tools")).to_contain_text("1 unit")
    page.get_by_label("Find").fill("nothing")
    expect(page.locator(".empty")).to_contain_text("Clear the search")
    page.get_by_role("tab", name="Duties").press("ArrowLeft")
    expect(page.locator(".order-groups")).to_contain_text("No orders")


def coast(network):
    """Two trains that cross between A and E. They need 30 of their 40 minutes between B and D, by way of C."""
    passing = {"via_minutes": [5, 20, 35], "via_km": [10, 20, 30], "km": 40, "line": "Coast"}
    trips = [
        trip("out", "A 08:00 E 08:40", "a1", via=["B", "C", "D"], **passing),
        trip("back", "E 08:00 A 08:40", "a2", via=["D", "C", "B"], **passing),
    ]
    return builders.plan("a1@A a2@E", trips, network=network) | {"stations": [{"id": name} for name in "ABCDE"]}


RECORD_CHART_TEXTS = """{
  const fillText = CanvasRenderingContext2D.prototype.fillText;
  window.chartTexts = new Set();
  CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
    window.chartTexts.add(text);
    fillText.call(this, text, ...place);
  };
}"""


def expect_chart_text(page, text):
    page.wait_for_function("(text) => window.chartTexts.has(text)", arg=text)


def click_on_line(page, time, share):
    """Click the line diagram at a time, and at a share of the way down. For `coast`, E is at the top."""
    canvas = page.locator(DRAWN_CHART)
    box = canvas.bounding_box()
    first, last, clicked = (
        60 * int(text[:2]) + int(text[3:]) for text in (*canvas.get_attribute("data-window").split("-"), time)
    )
    x = 170 + (box["width"] - 170) * (clicked - first) / (last - first)
    canvas.click(position={"x": x, "y": 28 + 34 + share * (box["height"] - 28 - 2 * 34)})


def test_a_blockage_without_an_end_turns_trains_where_the_form_says(page, daemon):
    page.add_init_script(RECORD_CHART_TEXTS)
    daemon.open(page, coast("pieces"))
    ask(page, "Block a section", Between="B", And="D", Turn="b, X")
    expect(page.get_by_role("alert")).to_contain_text("There is no station “X”")
    ask(page, "Block a section", Turn="b, D")
    button(page, "Apply").click()
    expect(page.locator(".revisions .open")).to_contain_text("B to D is blocked from 07:30 until further notice")
    tab(page, "Line")
    expect_chart_text(page, "blocked until further notice")
    expect(page.locator(".legend")).to_contain_text("Ends or starts shortTurns back")
    card = page.locator("section.trip")
    click_on_line(page, "08:10", 2 / 3)  # By its passing times, trip out is a third of the way from B to C.
    expect(card).to_contain_text("08:00 A to 08:05 B")
    expect(card.locator(".pieces p")).to_have_text(["Does not run from B to D.", "Runs 08:35 D to E"])
    expect(card).to_contain_text("Turns back as the 08:35 from B")
    tab(page, "Station")
    page.locator(".tools select").select_option("B")
    expect(page.locator(".order")).to_have_text([re.compile("for 08:05.*turns back.*08:35")])
    page.get_by_role("link", name="Omloop").click()
    blockages = page.locator(".card", has_text="pieces").locator("li")
    expect(blockages).to_have_text("B to D, from 07:30 until further notice")


def test_a_piece_that_is_no_longer_needed_is_not_drawn_as_cancelled(page, daemon):
    daemon.open(page, coast("reopened"))
    blocked = news("section.blocked", "07:00", blockage="b", between=["B", "D"], turn_at=["B", "D"])
    for event in (blocked, news("section.cleared", "07:10", "e2", blockage="b")):
        daemon.publish(event | {"subject": "reopened"})
    expect(page.locator("header")).to_contain_text("Revision 2")
    tab(page, "Line")
    expect(page.locator(".legend")).not_to_contain_text("Ends or starts short")
    page.locator(".revisions > li > button", has_text="Revision 1 ").click()
    expect(page.locator(".legend")).to_contain_text("Ends or starts short")
    click_on_line(page, "08:10", 2 / 3)
    expect(page.locator(".pieces")).to_contain_text("Does not run from B to D.")
    page.get_by_role("button", name="08:35 D to E").click()
    button(page, "Back to the latest").click()
    expect(page.locator("section.trip")).to_contain_text("No longer a piece")


def test_a_trapped_train_stands_until_the_blockage_is_over(page, daemon):
    page.add_init_script(RECORD_CHART_TEXTS)
    daemon.open(page, coast("trap"))
    tab(page, "Line")
    blocked = news("section.blocked", "08:10", blockage="b", between=["B", "D"], one_way=True, trapped=["out"])
    daemon.publish(blocked | {"subject": "trap"})
    expect_chart_text(page, "08:00 trapped until further notice")
    expect_chart_text(page, "blocked towards D until further notice")
    page.locator(".notices .warning").get_by_role("button", name="The 08:00 from A").click()
    card = page.locator("section.trip")
    expect(card).to_contain_text("08:00 A to E")
    expect(card).to_contain_text("Trapped between B and C until further notice.")
    daemon.publish(news("section.cleared", "09:00", "e2", blockage="b") | {"subject": "trap"})
    expect(card).to_contain_text("08:00 A to 09:30 E")
    button(page, "Close the trip").click()
    click_on_line(page, "08:50", 2 / 3)
    expect(card).to_contain_text("Trapped between B and C until 09:00.")


def test_a_closed_station_is_drawn_on_the_line_and_in_its_own_view(page, daemon):
    page.add_init_script(RECORD_CHART_TEXTS)
    daemon.open(page, coast("closed"))
    ask(page, "Close a station", Station="C", Until="09:00")
    tab(page, "Line")
    expect_chart_text(page, "station closed until 09:00")
    tab(page, "Station")
    page.locator(".tools select").select_option("C")
    expect_chart_text(page, "closed until 09:00")


def test_a_hold_shows_both_times_until_it_is_released(page, daemon):
    page.add_init_script(RECORD_CHART_TEXTS)
    trips = [trip("t1", "A 08:00 B 08:40", "a1"), trip("t2", "B 08:50 A 09:30", "a1")]
    turning = link("t1", "t2", turning=True, reverses=True)
    daemon.open(page, builders.plan("a1@A", trips, [turning], network="hold", rules={"max_hold_minutes": 15}))
    tab(page, "Line")
    daemon.publish(news("trip.delayed", "08:10", trip="t1", minutes=17) | {"subject": "hold"})
    expect_chart_text(page, "held 08:50 → 09:02")
    page.locator(".instructions .tag", has_text="Hold").click()
    expect(page.locator("section.trip")).to_contain_text("Held: leaves at 09:02, not 08:50.")
    tab(page, "Station")
    page.locator(".tools select").select_option("B")
    tasks = page.locator(".order")
    expect(tasks).to_have_text([re.compile("for 08:50.*Hold.*until 09:02")])
    daemon.publish(news("trip.delayed", "08:20", "e2", trip="t1", minutes=0) | {"subject": "hold"})
    expect(page.locator(".instructions .tag")).to_have_text("Release")
    expect(tasks).to_have_text([re.compile("Takes back order")])


def test_a_search_for_a_unit_says_where_it_stands_and_what_it_does_next(page, daemon):
    daemon.open(page, named_shuttle("units", "a2@B b3@A"), news("unit.withdrawn", "08:20", unit="b3"))
    found = page.locator(".whereabouts p")
    next_train = "Next: train 102 at 09:00 from Berkhoven to Alderdam."
    for query, text in [
        (
            "B3",
            "at Alderdam since the start of the plan. It is out of service until further notice.",
        ),
        ("a2", "a2 is in the yard at Berkhoven since the start of the plan. It has no further work."),
        ("a1", f"a1 is on train 101 to Berkhoven, due 08:40. {next_train}"),
    ]:
        page.get_by_label("Find").fill(query)
        expect(found).to_contain_text(text)
    for time, text in [
        ("08:50", f"at the platform at Berkhoven since 08:40, off train 101. {next_train}"),
        ("12:00", "in the yard at Alderdam since 11:40. It has no further work."),
    ]:
        daemon.publish(news("demand.changed", time, time, trip="t4", demand=1), subject="units")
        expect(found).to_have_text(f"Unit a1 is {text}")


def test_the_replay_reaches_back_beyond_the_revisions_that_the_page_holds(page, daemon):
    decision = change("05:10", "decision", cancel=["t1"]) | {"authid": "Bram"}
    counts = [news("demand.changed", "05:20", f"n{count}", trip="t4", demand=count) for count in range(1, 102)]
    daemon.open(page, named_shuttle("replay"), news("trip.delayed", trip="t3", minutes=2), decision, *counts)
    page.get_by_label("Find").fill("a2")
    button(page, "Replay").click()
    status = page.locator(".replay [role=status]")
    expect(status).to_contain_text("Revision 103 is the plan in force")
    button(page, "Previous decision").click()
    expect(status).to_contain_text(re.compile("show revision 2 of 103.*05:10 · Decided by Bram · Train 101"))
    expect(page.locator(".whereabouts")).to_contain_text("Next: train 102")
    page.keyboard.press("[")
    expect(status).to_contain_text(re.compile("show revision 1 of 103.*2 min late"))
    expect(page.locator(".whereabouts")).to_contain_text("no further work")
    page.get_by_role("slider").press("Home")
    expect(status).to_contain_text("show revision 0 of 103")
    expect(button(page, "Previous revision")).to_be_disabled()
    button(page, "Next revision").click()
    page.reload()
    expect(status).to_contain_text("show revision 1 of 103")


def test_a_hidden_tab_polls_instead_of_holding_a_stream(page, daemon):
    daemon.open(page, shuttle(network="hidden"))
    set_hidden = """(value) => {
      Object.defineProperty(document, "hidden", { value, configurable: true });
      document.dispatchEvent(new Event("visibilitychange"));
    }"""
    with page.expect_event("requestfailed", lambda request: request.url.endswith("/stream")):
        page.evaluate(set_hidden, True)
    daemon.publish(change(cancel=["t1"]), subject="hidden")
    with page.expect_request("**/api/networks"):
        page.evaluate(set_hidden, True)
    with page.expect_request("**/api/stream"):
        page.evaluate(set_hidden, False)
    expect_revision(page, 1)
    expect(page.locator(".banner")).to_have_count(0)


def test_the_page_asks_for_the_token_and_says_when_it_is_read_only_or_stale(page, tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    with ConsoleDaemon(tmp_path, "--http-token-file", str(tmp_path / "token")) as daemon:
        daemon.running.wait_until_ready()
        page.goto(daemon.url)
        page.get_by_label("Token").fill(TOKEN)
        page.keyboard.press("Enter")
        expect(page.locator("main")).to_contain_text("omloop publish")
        daemon.open(page, shuttle(), change(cancel=["t1"]))
        tab(page, "Orders")
        expect(page.locator(".order-groups")).to_contain_text("start the daemon with --http-write")
        expect(button(page, "Done")).to_have_count(0)
    expect(page.get_by_role("alert")).to_contain_text("Stale since")


@pytest.mark.slow
def test_the_page_catches_up_after_a_restart_and_takes_no_decision_meanwhile(page, tmp_path):
    with ConsoleDaemon(tmp_path, "--http-write") as daemon:
        daemon.open(page, shuttle(), change(cancel=["t1"]))
        tab(page, "Orders")
        daemon.stop()
        expect(button(page, "Done")).to_be_disabled()
        daemon.publish(news("trip.delayed", id="e2", trip="t4", minutes=5))
        daemon.start()
        expect(page.locator(".revisions .open")).to_contain_text("5 min late")
        expect(page.locator(".banner")).to_have_text(
            re.compile("The page was stale from .* It is up to date again")
        )
        expect(button(page, "Done")).to_be_enabled()


@pytest.mark.slow
def test_the_demo_plays_a_day(page, tmp_path):
    port = processes.free_port()
    with processes.running(
        [processes.OMLOOP, "demo", "--serve", "--http-port", str(port), "--pace", "0.1"], tmp_path / "log"
    ) as process:
        processes.DaemonProcess(process, port, tmp_path / "log").wait_until_ready()
        page.goto(f"http://127.0.0.1:{port}/#/demo/{DAY}")
        page.locator(".revisions > li > button", has_text="Revision 1 ").click()
        expect(page.locator(".banner")).to_contain_text("The charts show revision 1")
        process.terminate()
        assert process.wait(30) == 0

"""Chromium against the real daemon."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from benchmarks import processes
from benchmarks.browser import DRAWN, chromium
from omloop.daemon import cli
from tests.support import builders
from tests.support.builders import DAY, change, news, shuttle
from tests.support.freight import two_trains

EVIL = "</script><img src=x onerror=alert(1)>"
TOKEN = "0123456789abcdef"
expect.set_options(timeout=60_000)


def main(arguments):
    """In another thread, since Playwright runs an event loop in this one."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(cli.main, arguments).result()


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    """In another time zone than the plans. No script may fail, ask anything, or load from elsewhere."""
    context = browser.new_context(viewport={"width": 1280, "height": 760}, timezone_id="America/Lima")
    page, troubles = context.new_page(), []
    page.on("pageerror", lambda error: troubles.append(error))
    page.on(
        "console",
        lambda line: line.type == "error" and "Failed to load" not in line.text and troubles.append(line.text),
    )
    page.on("dialog", lambda dialog: troubles.append(dialog.message))
    page.on(
        "request",
        lambda request: (
            re.match(r"http://127\.0\.0\.1:\d+/(api/|$)|file:.*html$", request.url) or troubles.append(request.url)
        ),
    )
    yield page
    context.close()
    assert troubles == []


class Room:
    def __init__(self, folder, *flags):
        self._folder, self._flags, self._running, self.port = folder, flags, ExitStack(), processes.free_port()
        self._log = ["--data-dir", str(folder / "data")]
        self.url = f"http://127.0.0.1:{self.port}/"

    def start(self):
        command = [processes.OMLOOP, "run", "--http-port", str(self.port), *self._log, *self._flags]
        process = self._running.enter_context(processes.running(command, self._folder / "daemon.log"))
        processes.Daemon(process, self.port, self._folder / "daemon.log").wait_until_ready()

    def stop(self):
        self._running.close()

    def publish(self, document):
        (self._folder / "in.json").write_bytes(builders.encode(document))
        assert main(["publish", str(self._folder / "in.json"), *self._log]) == 0

    def open(self, page, plan):
        self.publish(plan | {"timezone": "Europe/Amsterdam"})
        page.goto(self.url)
        page.get_by_role("link", name=plan["network"], exact=True).click()
        page.wait_for_selector(DRAWN)


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    room = Room(tmp_path_factory.mktemp("console"), "--http-write", "--batch", "1")
    room.start()
    yield room
    room.stop()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def tab(page, name):
    page.get_by_role("tab", name=name).click()


def ask(page, question, **fields):
    tab(page, "What if")
    page.get_by_label("Event").select_option(label=question)
    for label, text in fields.items():
        page.locator(".question").get_by_label(re.compile(f"^{label}")).fill(text)
    button(page, "Try it").click()


def test_a_freight_week_shows_weekdays_and_answers_a_what_if(page, room):
    room.open(page, two_trains() | {"network": "cargo"})
    expect(page.locator(".legend")).to_contain_text("Deadhead")
    expect(page.get_by_role("tab", name="Line")).to_have_count(0)
    ask(page, "Block a section", Between="B", And="C", Until="12:00")
    expect(page.locator(".instructions")).to_contain_text("At D, Tue 08:40: run locomotive e2 light to C, 40 km")


def test_an_event_appears_without_a_reload_with_its_cause_instructions_and_costs(page, room):
    room.open(page, shuttle(network="live"))
    page.evaluate("window.isTheSamePage = true")
    room.publish(change(subject="live", cancel=["t1"], reason="a door fault"))
    revision = page.locator(".revisions .open")
    expect(revision).to_contain_text("Trip t1 (08:00 from A) is cancelled: a door fault")
    expect(revision.get_by_role("row", name="Uncovered trips")).to_have_text(re.compile("1,000,0000$"))
    revision.get_by_role("button", name="At B, 09:00: take unit a2").click()
    expect(page.locator(".composition li")).to_have_text([re.compile("a2"), re.compile("a1")])
    assert page.evaluate("window.isTheSamePage")
    page.get_by_role("link", name="Omloop").click()
    expect(page.locator(".card", has_text="live")).to_contain_text("Proved optimal")


def test_a_what_if_changes_nothing_until_it_is_applied_and_warns_if_the_plan_has_moved_on(page, room):
    room.open(page, shuttle(network="trial"))
    ask(page, "Cancel a train", Train="t9")
    expect(page.get_by_role("alert")).to_contain_text("No train “t9”")
    ask(page, "Cancel a train", Train="t1")
    expect(page.locator(".trial")).to_contain_text("trip t1 (08:00 from A) is cancelled")
    expect(page.locator("header")).to_contain_text("Revision 0")
    room.publish(news("trip.delayed", trip="t4", minutes=5) | {"subject": "trial"})
    expect(page.locator(".trial")).to_contain_text("moved on from revision 0 to 1")
    button(page, "Try again").click()
    button(page, "Apply").click()
    expect(page.locator(".revisions .open")).to_contain_text(re.compile("Revision 2.*t1 .* is cancelled"))


def test_the_other_what_ifs(page, room):
    room.open(page, shuttle("a2@B b1@A", network="others"))
    for question, fields, said in [
        (
            "Block a section",
            {"Between": "a", "And": "B", "From": "8:50", "Until": "0950"},
            "A to B is blocked until 09:50",
        ),
        ("Withdraw a unit", {"Unit": "A1", "From": ""}, "unit a1 is withdrawn"),
        ("Pin a composition", {"Train": "t1", "Units": "b1 + a1"}, "pinned to units b1 and a1"),
    ]:
        ask(page, question, **fields)
        expect(page.locator(".trial")).to_contain_text(said)
    button(page, "Discard").click()
    expect(page.locator(".trial")).to_have_count(0)


def test_the_chart_by_mouse_and_by_keyboard(page, room):
    room.open(page, shuttle(network="keys"))
    canvas, card = page.locator(DRAWN), page.locator("section.trip h2")
    expect(canvas).to_have_attribute("data-window", "07:30-12:10")
    box = canvas.bounding_box()
    canvas.click(position={"x": 170 + (box["width"] - 170) * 110 / 280, "y": 41})
    expect(card).to_have_text("Trip t2")
    page.keyboard.press("ArrowRight")
    expect(card).to_have_text("Trip t3")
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
    expect(card).to_have_text("Trip t4")
    expect(page.locator(".tools")).to_contain_text("1 unit")
    page.get_by_label("Find").fill("nothing")
    expect(page.locator(".empty")).to_contain_text("Clear the search")
    page.get_by_role("tab", name="Duties").press("ArrowLeft")
    expect(page.locator(".shunting tbody td:nth-child(-n+2)")).to_have_text(
        ["08:00", "Take from the yard", "11:40", "Put in the yard"]
    )


def hostile():
    text = json.dumps(shuttle("", network="B", timezone="Europe/Amsterdam"))
    plan = json.loads(text.replace('"B"', json.dumps(EVIL)).replace('"a1"', '"__proto__"'))
    return plan | {"trips": [trip | {"line": EVIL, "train": f"{trip['id']} <!--{EVIL}"} for trip in plan["trips"]]}


def shows_the_name_as_text(page):
    expect(page.locator(".revisions .open")).to_contain_text(f"At {EVIL}, 09:00: cancel")
    page.locator(".instructions button").first.click()
    expect(page.locator("section.trip")).to_contain_text(f"09:00 {EVIL} to")
    for view in ("Line", "Station", "Duties"):
        tab(page, view)
        page.wait_for_selector(DRAWN)
        expect(page.locator(".tools")).to_contain_text(EVIL)
        assert page.locator("img").count() == 0
    assert EVIL in page.title()


def test_users_text_stays_text_in_the_console(page, room):
    room.open(page, hostile())
    room.publish(change(subject=EVIL, cancel=["t1"]))
    shows_the_name_as_text(page)


def test_a_report_is_one_file_with_the_same_views_and_prints_whole(page, tmp_path):
    plan, events, report = (tmp_path / name for name in ("plan.json", "events.jsonl", "report.html"))
    plan.write_bytes(builders.encode(hostile()))
    events.write_bytes(builders.encode(change(subject=EVIL, cancel=["t1"])))
    assert main(["reschedule", str(plan), str(events), "--out", str(tmp_path)]) == 0
    assert main(["report", str(plan), str(tmp_path / "e1.json"), "--out", str(report)]) == 0
    page.goto(report.as_uri())
    shows_the_name_as_text(page)
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 4
    assert main(["report", str(plan), "--out", str(report)]) == 0
    page.reload()
    expect(page.locator(".revisions")).to_contain_text("The plan as loaded")


def test_the_page_asks_for_the_token_and_says_that_it_was_stale_during_a_restart(page, tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    room = Room(tmp_path, "--http-token-file", str(tmp_path / "token"))
    try:
        room.start()
        page.goto(room.url)
        page.get_by_label("Token").fill(TOKEN)
        page.keyboard.press("Enter")
        expect(page.locator("main")).to_contain_text("omloop publish")
        room.open(page, shuttle())
        ask(page, "Cancel a train", Train="t2")
        expect(button(page, "Apply")).to_be_disabled()
        button(page, "Discard").click()
        tab(page, "Revisions")
        room.stop()
        expect(page.get_by_role("alert")).to_contain_text("Stale since")
        room.publish(change(cancel=["t1"]))
        room.start()
        expect(page.locator(".revisions .open")).to_contain_text("t1 (08:00 from A) is cancelled")
        expect(page.locator(".banner")).to_have_text(
            re.compile("The page was stale from .* It is up to date again")
        )
    finally:
        room.stop()


@pytest.mark.slow
def test_the_demo_plays_a_day(page, tmp_path):
    port = processes.free_port()
    with processes.running(
        [processes.OMLOOP, "demo", "--serve", "--http-port", str(port), "--pace", "0.1"], tmp_path / "log"
    ) as process:
        processes.Daemon(process, port, tmp_path / "log").wait_until_ready()
        page.goto(f"http://127.0.0.1:{port}/#/demo/{DAY}")
        page.locator(".revisions > li > button", has_text="Revision 1 ").click()
        expect(page.locator(".banner")).to_contain_text("The charts show revision 1")
        process.terminate()
        assert process.wait(30) == 0

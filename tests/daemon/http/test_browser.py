"""Chromium against the real daemon."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks import processes
from benchmarks.browser import DRAWN_CHART, chromium
from omloop.daemon import cli
from omloop.daemon.http.console import linker, pages
from omloop.schemas.report import COST_TERMS
from tests.support import builders
from tests.support.builders import DAY, change, link, news, shuttle, trip
from tests.support.freight import two_trains

MARKUP = "</script><img src=x onerror=alert(1)>"
TOKEN = "0123456789abcdef"
expect.set_options(timeout=60_000)


def main(arguments):
    """Run a command in another thread, since Playwright runs an event loop in this one."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(cli.main, arguments).result()


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    """A page in another time zone than the plans. No script may fail, ask anything, or load from elsewhere."""
    context = browser.new_context(viewport={"width": 1280, "height": 760}, timezone_id="America/Lima")
    page = context.new_page()
    errors = []

    def check_console_line(line):
        if line.type == "error" and "Failed to load" not in line.text:
            errors.append(line.text)

    def check_request(request):
        if not re.match(r"http://127\.0\.0\.1:\d+/(api/|$)|file:.*html$", request.url):
            errors.append(request.url)

    page.on("pageerror", lambda error: errors.append(error))
    page.on("dialog", lambda dialog: errors.append(dialog.message))
    page.on("console", check_console_line)
    page.on("request", check_request)
    yield page
    context.close()
    assert errors == []


class DaemonProcess:
    """A daemon in a process of its own, which can be restarted on the same port and data."""

    def __init__(self, folder, *flags):
        self._folder = folder
        self._flags = flags
        self._running = ExitStack()
        self.port = processes.free_port()
        self._log = ["--data-dir", str(folder / "data")]
        self.url = f"http://127.0.0.1:{self.port}/"

    def start(self):
        command = [processes.OMLOOP, "run", "--http-port", str(self.port), *self._log, *self._flags]
        command += ["--idle-budget", "0"]  # The tests count revisions.
        process = self._running.enter_context(processes.running(command, self._folder / "daemon.log"))
        processes.DaemonProcess(process, self.port, self._folder / "daemon.log").wait_until_ready()

    def stop(self):
        self._running.close()

    def publish(self, document):
        (self._folder / "in.json").write_bytes(builders.encode(document))
        assert main(["publish", str(self._folder / "in.json"), *self._log]) == 0

    def open(self, page, plan):
        self.publish(plan | {"timezone": "Europe/Amsterdam"})
        page.goto(self.url)
        page.get_by_role("link", name=plan["network"], exact=True).click()
        page.wait_for_selector(DRAWN_CHART)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    daemon = DaemonProcess(tmp_path_factory.mktemp("console"), "--http-write", "--batch", "1")
    daemon.start()
    yield daemon
    daemon.stop()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def tab(page, name):
    page.get_by_role("tab", name=name).click()


def ask(page, question, **fields):
    tab(page, "What if")
    page.get_by_label("Event").select_option(label=question)
    for label, text in fields.items():
        page.locator(".what-if-form").get_by_label(re.compile(f"^{label}")).fill(text)
    button(page, "Try it").click()


def test_a_freight_week_shows_weekdays_and_answers_a_what_if(page, daemon):
    daemon.open(page, two_trains() | {"network": "cargo"})
    expect(page.locator(".legend")).to_contain_text("Deadhead")
    expect(page.get_by_role("tab", name="Line")).to_have_count(0)
    ask(page, "Block a section", Between="B", And="C", Until="12:00")
    expect(page.locator(".costs thead th")).to_have_text(["Cost", "Doing nothing", "This plan"])
    expect(page.locator(".instructions")).to_contain_text("At D, Tue 08:40: run locomotive e2 light to C, 40 km")


def test_an_event_appears_without_a_reload_with_its_cause_instructions_and_costs(page, daemon):
    daemon.open(page, shuttle(network="live"))
    page.evaluate("window.isTheSamePage = true")
    daemon.publish(change(subject="live", cancel=["t1"], reason="a door fault"))
    revision = page.locator(".revisions .open")
    expect(revision).to_contain_text("Trip t1 (08:00 from A) is cancelled: a door fault")
    expect(revision.locator(".costs thead th")).to_have_text(["Cost", "Trip by trip", "This plan"])
    revision.get_by_role("button", name="At B, 09:00: take unit a2").click()
    expect(page.locator(".composition li")).to_have_text([re.compile("a2"), re.compile("a1")])
    assert page.evaluate("window.isTheSamePage")
    page.get_by_role("link", name="Omloop").click()
    expect(page.locator(".card", has_text="live")).to_contain_text("Proved optimal")


def test_a_what_if_changes_nothing_until_it_is_applied_and_warns_if_the_plan_has_moved_on(page, daemon):
    daemon.open(page, shuttle(network="trial"))
    ask(page, "Cancel a train", Train="t9")
    expect(page.get_by_role("alert")).to_contain_text("No train “t9”")
    ask(page, "Cancel a train", Train="t1")
    expect(page.locator(".banner.what-if")).to_contain_text("trip t1 (08:00 from A) is cancelled")
    expect(page.locator("header")).to_contain_text("Revision 0")
    daemon.publish(news("trip.delayed", trip="t4", minutes=5) | {"subject": "trial"})
    expect(page.locator(".banner.what-if")).to_contain_text("moved on from revision 0 to 1")
    button(page, "Try again").click()
    button(page, "Apply").click()
    expect(page.locator(".revisions .open")).to_contain_text(re.compile("Revision 2.*t1 .* is cancelled"))


def test_the_other_what_ifs(page, daemon):
    daemon.open(page, shuttle("a2@B b1@A", network="others"))
    for question, fields, banner_text in [
        (
            "Block a section",
            {"Between": "a", "And": "B", "From": "8:50", "Until": "0950"},
            "A to B is blocked from 08:50 until 09:50",
        ),
        ("Withdraw a unit", {"Unit": "A1", "From": ""}, "unit a1 is withdrawn"),
        ("Pin a composition", {"Train": "t1", "Units": "b1 + a1"}, "pinned to units b1 and a1"),
    ]:
        ask(page, question, **fields)
        expect(page.locator(".banner.what-if")).to_contain_text(banner_text)
    button(page, "Discard").click()
    expect(page.locator(".banner.what-if")).to_have_count(0)


def test_the_chart_by_mouse_and_by_keyboard(page, daemon):
    daemon.open(page, shuttle(network="keys"))
    canvas = page.locator(DRAWN_CHART)
    card = page.locator("section.trip h2")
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
    expect(card).to_contain_text("Turns back as trip back~B")
    tab(page, "Station")
    page.locator(".tools select").select_option("B")
    expect(page.locator(".shunting tbody td:nth-child(-n+2)")).to_have_text(
        ["08:05", "Turn back as trip back~B at 08:35"]
    )
    page.get_by_role("link", name="Omloop").click()
    expect(page.locator(".card", has_text="pieces").locator("li")).to_have_text("B to D, until further notice")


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
    expect_chart_text(page, "out trapped until further notice")
    expect_chart_text(page, "blocked towards D until further notice")
    page.locator(".notices .warning").get_by_role("button", name="Trip out").click()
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
    tasks = page.locator(".shunting tbody td:nth-child(-n+2)")
    expect(tasks).to_have_text(["08:50", "Hold until 09:02"])
    daemon.publish(news("trip.delayed", "08:20", "e2", trip="t1", minutes=0) | {"subject": "hold"})
    expect(page.locator(".instructions .tag")).to_have_text("Release")
    expect(tasks).to_have_text(["08:50", "No longer held"])


def plan_with_markup():
    text = json.dumps(shuttle("", network="B", timezone="Europe/Amsterdam"))
    plan = json.loads(text.replace('"B"', json.dumps(MARKUP)).replace('"a1"', '"__proto__"'))
    return plan | {"trips": [run | {"line": MARKUP, "train": f"{run['id']} <!--{MARKUP}"} for run in plan["trips"]]}


def shows_the_name_as_text(page):
    expect(page.locator(".revisions .open")).to_contain_text(f"At {MARKUP}, 09:00: cancel")
    page.locator(".instructions button").first.click()
    expect(page.locator("section.trip")).to_contain_text(f"09:00 {MARKUP} to")
    for view in ("Line", "Station", "Duties"):
        tab(page, view)
        page.wait_for_selector(DRAWN_CHART)
        expect(page.locator(".tools")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0
    assert MARKUP in page.title()


def test_users_text_stays_text_in_the_console(page, daemon):
    daemon.open(page, plan_with_markup())
    daemon.publish(change(subject=MARKUP, cancel=["t1"]))
    shows_the_name_as_text(page)


def test_a_report_is_one_file_with_the_same_views_and_prints_whole(page, tmp_path):
    plan, events, report = (tmp_path / name for name in ("plan.json", "events.jsonl", "report.html"))
    plan.write_bytes(builders.encode(plan_with_markup()))
    events.write_bytes(builders.encode(change(subject=MARKUP, cancel=["t1"])))
    assert main(["reschedule", str(plan), str(events), "--out", str(tmp_path)]) == 0
    assert main(["report", str(plan), str(tmp_path / "e1.json"), "--out", str(report)]) == 0
    page.goto(report.as_uri())
    shows_the_name_as_text(page)
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 4
    assert main(["report", str(plan), "--out", str(report)]) == 0
    page.reload()
    expect(page.locator(".revisions")).to_contain_text("The plan as loaded")


@pytest.fixture(scope="module")
def report_html(tmp_path_factory):
    """The report of a shuttle whose first trip has been cancelled."""
    folder = tmp_path_factory.mktemp("report")
    plan, events, report = (folder / name for name in ("plan.json", "events.jsonl", "report.html"))
    plan.write_bytes(builders.encode(shuttle()))
    events.write_bytes(builders.encode(change(cancel=["t1"])))
    assert main(["reschedule", str(plan), str(events), "--out", str(folder)]) == 0
    assert main(["report", str(plan), str(folder / "e1.json"), "--out", str(report)]) == 0
    return report.read_text(encoding="utf-8")


@pytest.fixture
def open_report(page, report_html, tmp_path):
    """A function that opens the report with some fields changed or left out, as another release might write it."""

    def open_with(without=(), **fields):
        embedded = re.search(r'<script id="report" type="application/json">(.*?)</script>', report_html)[1]
        data = json.loads(embedded)
        data["plan"]["report"].update(fields)
        for field in without:
            del data["plan"]["report"][field]
        path = tmp_path / "report.html"
        path.write_text(report_html.replace(embedded, json.dumps(data)), encoding="utf-8")
        page.goto(path.as_uri())
        page.wait_for_selector(DRAWN_CHART)

    return open_with


def cost_rows(page):
    return [row.locator("th, td").all_inner_texts() for row in page.locator(".costs tr").all()]


def figures(page):
    return dict(zip(page.locator("dt").all_inner_texts(), page.locator("dd").all_inner_texts(), strict=True))


def test_every_term_of_the_cost_is_shown_even_one_without_a_label(page, open_report):
    cost = {name: number for number, name in enumerate(COST_TERMS, start=1)}
    open_report(cost=cost | {"track_fees": 70, "total": 900}, cost_of_greedy={"night_work": 80, "total": 80})
    assert cost_rows(page)[1:] == [
        *([term.label, "0", str(cost[name])] for name, term in COST_TERMS.items()),
        ["Night work", "80", "0"],
        ["Track fees", "0", "70"],
        ["Total", "80", "900"],
    ]


def test_the_impact_on_passengers_is_shown_if_there_is_any(page, open_report):
    open_report(impact={"lost_km": 1234.4, "delay_minutes": 12, "passengers_without_train": 300})
    shown = {"Train-km lost": "1,234", "Minutes of delay": "12", "Passengers without a train": "300"}
    assert shown.items() <= figures(page).items()
    open_report(impact={"lost_km": 0})
    assert shown.keys().isdisjoint(figures(page))


def test_a_long_notice_is_folded_so_that_the_instructions_stay_in_view(page, open_report):
    text = "; ".join(f"trip {number} ends at B" for number in range(20))
    open_report(notices=[{"kind": "trips_stopped", "text": text}])
    assert "19 ends" not in page.locator(".notices").inner_text()
    button(page, "Show all").click()
    expect(page.locator(".notices")).to_contain_text("trip 19 ends at B")


def test_the_baseline_is_the_greedy_pass_or_else_doing_nothing(page, open_report):
    # Without a repair t2 has no train, whereas the spare unit at B is at hand for the greedy pass.
    open_report()
    assert figures(page)["If fixed trip by trip"] == "0"
    assert cost_rows(page)[0] == ["Cost", "Trip by trip", "This plan"]
    assert "Uncovered trips" not in [row[0] for row in cost_rows(page)]

    greedy_fields = ("cost_of_greedy", "uncovered_in_greedy")
    for changes in (dict.fromkeys(greedy_fields), {"without": greedy_fields}):
        open_report(**changes)
        assert figures(page)["If nobody acts"] == "1"
        assert cost_rows(page)[:2] == [
            ["Cost", "Doing nothing", "This plan"],
            ["Uncovered trips", "1,000,000", "0"],
        ]


@pytest.mark.parametrize(
    ("cost", "bound", "text"),
    [
        (1003, 1000, "Within 0.3% of the best possible"),
        (100_001, 100_000, "Within 0.1% of the best possible"),  # It rounds up, so as never to claim too much.
        (1500, 1000, "Within 50% of the best possible"),
        (5000, 1000, "Not proved optimal"),
        (1000, 0, "Not proved optimal"),
        (1000, None, "Not proved optimal"),
    ],
)
def test_an_unproved_plan_says_how_far_it_can_be_from_the_best(page, open_report, cost, bound, text):
    open_report(optimal=False, cost={"total": cost}, bound=bound)
    assert page.locator("header > span").inner_text() == f"Revision 1 · {text}"


def test_the_policy_lets_no_other_script_run(browser, report_html, tmp_path):
    scripts = '<script>window.ran = true</script><script src="data:text/javascript,window.ran = true"></script>'
    path = tmp_path / "report.html"
    path.write_text(report_html.replace("<body>", f"<body>{scripts}"), encoding="utf-8")
    with closing(browser.new_page()) as page:
        page.goto(path.as_uri())
        page.wait_for_selector(DRAWN_CHART)
        assert page.evaluate("window.ran") is None


def test_the_modules_give_the_same_page_when_the_browser_links_them(browser, report_html):
    folder = Path(pages.__file__).with_name("page")
    scripts = "".join(f'<script src="{name}"></script>' for name in pages.LIBRARIES)
    scripts += f'<script type="module" src="{pages.ENTRY_MODULE}"></script>'
    without_script, _, _ = report_html.partition("<script>")
    unlinked_html = re.sub('<meta http-equiv="Content-Security-Policy".*', "", without_script) + scripts
    documents = {"linked": report_html, "unlinked": unlinked_html}

    def serve(route):
        name = route.request.url.removeprefix("http://127.0.0.1/")
        if name in documents:
            route.fulfill(body=documents[name], content_type="text/html")
        else:
            route.fulfill(path=folder / name)

    with closing(browser.new_page()) as page:
        page.route("**/*", serve)
        texts = []
        for name in documents:
            page.goto(f"http://127.0.0.1/{name}")
            page.wait_for_selector(DRAWN_CHART)
            texts.append(page.locator("#app").inner_text())
    assert "is cancelled" in texts[0]
    assert texts[0] == texts[1]


def test_linked_modules_run_once_each_in_a_scope_of_their_own(page):
    modules = {
        "main.js": """import { add } from "./add.js";
import { log as entries } from "./log.js";
const name = "main";
add(name);
window.result = [entries, typeof log, typeof secret];""",
        "add.js": """import { log } from "./log.js";
const name = "add";
log.push(name);
export function add(entry) { log.push(entry); }""",
        "log.js": "const secret = 1;\nexport const log = [];",
    }
    page.add_script_tag(content=linker.link("main.js", modules.__getitem__))
    assert page.evaluate("window.result") == [["add", "main"], "undefined", "undefined"]
    assert page.evaluate("[typeof add, typeof $modules]") == ["undefined", "undefined"]


def test_the_page_asks_for_the_token_and_says_that_it_was_stale_during_a_restart(page, tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    daemon = DaemonProcess(tmp_path, "--http-token-file", str(tmp_path / "token"))
    try:
        daemon.start()
        page.goto(daemon.url)
        page.get_by_label("Token").fill(TOKEN)
        page.keyboard.press("Enter")
        expect(page.locator("main")).to_contain_text("omloop publish")
        daemon.open(page, shuttle())
        ask(page, "Cancel a train", Train="t2")
        expect(button(page, "Apply")).to_be_disabled()
        button(page, "Discard").click()
        tab(page, "Revisions")
        daemon.stop()
        expect(page.get_by_role("alert")).to_contain_text("Stale since")
        daemon.publish(change(cancel=["t1"]))
        daemon.start()
        expect(page.locator(".revisions .open")).to_contain_text("t1 (08:00 from A) is cancelled")
        expect(page.locator(".banner")).to_have_text(
            re.compile("The page was stale from .* It is up to date again")
        )
    finally:
        daemon.stop()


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

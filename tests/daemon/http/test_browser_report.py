"""The file that `omloop report` writes, and the linked script, in Chromium."""

import json
import re
from contextlib import closing
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks.browser import DRAWN_CHART
from omloop.daemon.http.console import linker, pages
from omloop.schemas.report import COST_TERMS
from tests.support import builders
from tests.support.browser import (
    EVENT_WITH_MARKUP,
    button,
    expect_markup_as_text,
    main,
    plan_with_markup,
    printed_pages,
    tab,
)
from tests.support.builders import at, change, shuttle

PAGE_FOLDER = Path(pages.__file__).with_name("page")


def test_a_report_is_one_file_with_the_same_views_and_prints_whole(page, tmp_path):
    plan, events, report = (tmp_path / name for name in ("plan.json", "events.jsonl", "report.html"))
    plan.write_bytes(builders.encode(plan_with_markup()))
    events.write_bytes(builders.encode(EVENT_WITH_MARKUP))
    assert main(["reschedule", str(plan), str(events), "--out", str(tmp_path)]) == 0
    assert main(["report", str(plan), str(tmp_path / "e1.json"), "--out", str(report)]) == 0
    page.goto(report.as_uri())
    expect(page.locator("header > span")).to_have_text("Revision 1 · Proved optimal")
    expect_markup_as_text(page)
    assert printed_pages(page) == 5  # The revision, and each of the four views.
    tab(page, "Orders")
    expect(page.locator(".order .action")).to_contain_text(["Cancel train t2"])
    expect(page.locator(".order .answer")).to_have_count(0)
    tab(page, "Duties")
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

    def open_with(without=(), change_plan=None, **fields):
        embedded = re.search(r'<script id="report" type="application/json">(.*?)</script>', report_html)[1]
        data = json.loads(embedded)
        data["plan"]["report"].update(fields)
        if change_plan:
            change_plan(data["plan"])
        for field in without:
            del data["plan"]["report"][field]
        path = tmp_path / "report.html"
        path.write_text(report_html.replace(embedded, json.dumps(data)), encoding="utf-8")
        page.goto(path.as_uri())
        page.wait_for_selector(DRAWN_CHART)

    return open_with


@pytest.mark.parametrize("count", [31, 50])
def test_the_orders_of_a_station_print_on_one_page(page, open_report, count):
    task = "train 21009 turns back as train 21018 to Rotterdam Centraal at 10:36"

    def add_orders(plan):
        order = plan["orders"][0] | {"task": task, "station": "B", "release": at("08:00")}
        plan["orders"] = [order | {"id": f"1.{number}"} for number in range(count)]

    open_report(change_plan=add_orders)
    page.goto(f"{page.url}#/?view=orders&station=B")
    expect(page.locator(".order")).to_have_count(count)
    assert printed_pages(page) == 1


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


def test_an_instruction_whose_time_has_passed_is_not_listed_as_new(page, open_report):
    times = ("04:59", "05:00")  # The clock is at 05:00.
    open_report(
        instructions=[{"time": at(time), "station": "B", "action": "couple", "text": time} for time in times]
    )
    expect(page.locator(".instructions li")).to_have_text(["05:00"])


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


def test_an_unproved_plan_says_how_far_it_can_be_from_the_best(page):
    cases = [
        (1003, 1000, "Within 0.3% of the best possible"),
        (100_001, 100_000, "Within 0.1% of the best possible"),  # It rounds up, so as never to claim too much.
        (1500, 1000, "Within 50% of the best possible"),
        (5000, 1000, "Not proved optimal"),
        (1000, 0, "Not proved optimal"),
        (1000, None, "Not proved optimal"),
    ]
    modules = {
        "main.js": 'import { describeReportOptimality as say } from "./optimality.js";\nwindow.say = say;',
        "optimality.js": (PAGE_FOLDER / "optimality.js").read_text(encoding="utf-8"),
    }
    page.add_script_tag(content=linker.link("main.js", modules.__getitem__))
    for cost, bound, text in cases:
        report = {"method": "auto", "cost": {"total": cost}, "bound": bound}
        assert page.evaluate("(report) => window.say(report)", report) == text


def test_the_policy_lets_no_other_script_run(browser, report_html, tmp_path):
    scripts = '<script>window.ran = true</script><script src="data:text/javascript,window.ran = true"></script>'
    path = tmp_path / "report.html"
    path.write_text(report_html.replace("<body>", f"<body>{scripts}"), encoding="utf-8")
    with closing(browser.new_page()) as page:
        page.goto(path.as_uri())
        page.wait_for_selector(DRAWN_CHART)
        assert page.evaluate("window.ran") is None


def test_the_modules_give_the_same_page_when_the_browser_links_them(browser, report_html):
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
            route.fulfill(path=PAGE_FOLDER / name)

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

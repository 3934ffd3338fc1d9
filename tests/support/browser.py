"""What the tests in Chromium share: a daemon to open, small plans, and the steps that a dispatcher takes."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from urllib.parse import quote

from playwright.sync_api import expect

from benchmarks import processes
from benchmarks.browser import DRAWN_CHART
from omloop.daemon import cli
from tests.support import builders
from tests.support.builders import change, shuttle

MARKUP = "</script><img src=x onerror=alert(1)>"
STATION_NAMES = {"A": {"name": "Alderdam"}, "B": {"name": "Berkhoven"}}
TIMEOUT_MILLISECONDS = 60_000
expect.set_options(timeout=TIMEOUT_MILLISECONDS)


def main(arguments):
    """Run a command in another thread, since Playwright runs an event loop in this one."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(cli.main, arguments).result()


@contextmanager
def checked_page(browser, dispatcher=None):
    """A page in another time zone than the plans. No script may fail, ask anything, or load from elsewhere."""
    context = browser.new_context(viewport={"width": 1280, "height": 760}, timezone_id="America/Lima")
    if dispatcher:
        context.add_init_script(f"localStorage.setItem('omloop-dispatcher', {json.dumps(dispatcher)})")
    context.set_default_timeout(TIMEOUT_MILLISECONDS)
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
    try:
        yield page
    finally:
        context.close()
    assert not errors, errors


class ConsoleDaemon:
    """A daemon in a process of its own, which can be restarted on the same port and log."""

    def __init__(self, folder, *flags, log=None):
        self._folder = folder
        self._flags = flags
        self._running = ExitStack()
        self._log = log or ["--data-dir", str(folder / "data")]
        self.port = processes.free_port()
        self.url = f"http://127.0.0.1:{self.port}/"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        command = [processes.OMLOOP, "run", "--http-port", str(self.port), *self._log, *self._flags]
        command += ["--idle-budget", "0", "--batch", "1"]  # The tests count revisions.
        output = self._folder / f"daemon-{self.port}.log"
        process = self._running.enter_context(processes.running(command, output))
        self.running = processes.DaemonProcess(process, self.port, output)

    def stop(self):
        self._running.close()

    def publish(self, *documents, subject=None):
        """Send a plan, or events. A `subject` takes the place of theirs."""
        addressed = [document | {"subject": subject} if subject else document for document in documents]
        (self._folder / "in.json").write_bytes(b"\n".join(map(builders.encode, addressed)))
        assert main(["publish", str(self._folder / "in.json"), *self._log]) == 0

    def open(self, page, plan, *events):
        """Load a plan, send it events, and open it once they have been answered."""
        self.running.wait_until_ready()
        self.publish(plan | {"timezone": "Europe/Amsterdam"})
        if events:
            self.publish(*events, subject=plan["network"])
        page.goto(f"{self.url}#/{quote(plan['network'], safe='')}/{plan['day']}")
        page.wait_for_selector(DRAWN_CHART)
        expect_revision(page, len(events))

    def plan(self, network):
        """Return the plan in force."""
        return json.loads(self.running.get(f"/api/plans/{network}/{builders.DAY}")[1])


def named_shuttle(network, spare="a2@B", **more):
    """The shuttle between Alderdam and Berkhoven, as trains 101 to 104."""
    plan = shuttle(spare, network=network, stations=STATION_NAMES, **more)
    return plan | {"trips": [run | {"train": str(number)} for number, run in enumerate(plan["trips"], 101)]}


def crowded_shuttle(network):
    """Without train 101 the spare unit runs the rest. Two more orders, to add a1 to train 103, seat everyone."""
    plan = named_shuttle(network, weights={"inventory_deviation": 0})
    plan["stations"][0]["couple"] = "rear"
    plan["stations"][1]["uncouple"] = "rear"
    plan["trips"][3]["max_carriages"] = 3
    plan["trips"][2] |= {"demand": 600, "km": 200}
    return plan


def plan_with_markup():
    text = json.dumps(shuttle("", network="B", timezone="Europe/Amsterdam"))
    plan = json.loads(text.replace('"B"', json.dumps(MARKUP)).replace('"a1"', '"__proto__"'))
    return plan | {"trips": [run | {"line": MARKUP, "train": f"{run['id']} <!--{MARKUP}"} for run in plan["trips"]]}


EVENT_WITH_MARKUP = change(subject=MARKUP, cancel=["t1"], reason=MARKUP)


def expect_markup_as_text(page):
    """Check each view of `plan_with_markup` after `EVENT_WITH_MARKUP`."""
    expect(page.locator(".revisions .open")).to_contain_text(f"At {MARKUP}, 09:00: cancel")
    page.locator(".instructions button").first.click()
    expect(page.locator("section.trip")).to_contain_text(f"09:00 {MARKUP} to")
    for view in ("Orders", "Line", "Station", "Duties"):
        tab(page, view)
        page.wait_for_selector(".order" if view == "Orders" else DRAWN_CHART)
        expect(page.locator(".tools")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0
    assert MARKUP in page.title()


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def tab(page, name):
    page.get_by_role("tab", name=name).click()


def expect_revision(page, number):
    """Wait until the page has that revision's plan, and not only its summary."""
    expect(page.locator(f".workspace[data-revision='{number}']")).to_be_visible()


def ask(page, question, **fields):
    """Try a what-if. The fields are named by the start of their labels."""
    tab(page, "What if")
    events = page.get_by_label("Event")
    if events.locator("option:checked").inner_text() != question:  # Choosing it would empty the form.
        events.select_option(label=question)
    for label, text in fields.items():
        page.locator(".what-if-form").get_by_label(re.compile(f"^{label}")).fill(text)
    button(page, "Try it").click()


def choice_table(page):
    """Return the cells of the table of choices, by the label of each row."""
    page.wait_for_selector(".choices")
    rows = [row.locator("th, td").all_inner_texts() for row in page.locator(".choices tr:not(.buttons)").all()]
    return {label: cells for label, *cells in rows}


def printed_pages(page):
    return len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True)))

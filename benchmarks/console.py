"""Measures how soon the console draws a plan, how smoothly it pans, and whether what-ifs hold up real events."""

import json
import subprocess
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median, quantiles

import httpx
import msgspec
from playwright.sync_api import Page

from . import processes
from .browser import DRAWN_CHART, chromium
from .networks import Network

PAGE_LOADS = 5
FRAMES = 120
EVENTS = 6
POLL_SECONDS = 0.2
UNTIL_DRAWN = """async (drawn) => {
  while (!document.querySelector(drawn)) await new Promise(requestAnimationFrame);
  return performance.now();
}"""
PAN = """async (frames) => {
  const canvas = document.querySelector("canvas");
  const times = [];
  for (let frame = 0; frame <= frames; frame++) {
    canvas.dispatchEvent(new WheelEvent("wheel", { deltaX: frame % 40 < 20 ? 12 : -12, cancelable: true }));
    canvas.closest(".scroller").scrollTop += 6;
    times.push(await new Promise(requestAnimationFrame));
  }
  return times.slice(1).map((time, frame) => time - times[frame]);
}"""


def measure(network: Network, scratch: Path) -> dict[str, object]:
    """Return the row of the results table for one network."""
    plan_path = f"{network.plan.network}/{network.plan.day}"
    data_dir = str(scratch / uuid.uuid4().hex)
    with processes.daemon(scratch, "--data-dir", data_dir, "--http-write", "--idle-budget", "0") as daemon:
        url = f"http://127.0.0.1:{daemon.port}"
        events_url = f"{url}/api/events/{plan_path}"
        what_if_url = f"{url}/api/what-if/{plan_path}"

        def load_plan() -> None:
            events_before = daemon.metric("omloop_events_total")
            command = [processes.OMLOOP, "publish", network.plan_file, "--data-dir", data_dir]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            processes.wait_for(lambda: daemon.metric("omloop_events_total") > events_before, "the plan")

        latencies_alone = []
        latencies_beside_what_ifs = []
        for event in network.events[:EVENTS]:
            proposal = json.loads(msgspec.json.encode(event))
            del proposal["id"]
            load_plan()
            latencies_alone.append(_event_latency(daemon, events_url, proposal))
            load_plan()
            with _continuous_what_ifs(what_if_url, proposal):
                latencies_beside_what_ifs.append(_event_latency(daemon, events_url, proposal))
        with chromium() as browser:
            page = browser.new_page(viewport={"width": 1920, "height": 1080})
            load_seconds = [_seconds_until_drawn(page, f"{url}/#/{plan_path}") for _ in range(PAGE_LOADS)]
            duty_frames = page.evaluate(PAN, FRAMES)
            page.get_by_role("tab", name="Line").click()
            page.wait_for_selector(DRAWN_CHART)
            line_frames = page.evaluate(PAN, FRAMES)
    return {
        "drawn s": f"{median(load_seconds):.2f} ({max(load_seconds):.2f})",
        "duty frame ms": _median_and_95th_percentile(duty_frames),
        "line frame ms": _median_and_95th_percentile(line_frames),
        "event s": f"{sum(latencies_alone) / EVENTS:.2f}",
        "beside what-ifs": f"{sum(latencies_beside_what_ifs) / EVENTS:.2f}",
    }


def _median_and_95th_percentile(values: list[float]) -> str:
    return f"{median(values):.0f} ({quantiles(values, n=20)[-1]:.0f})"


def _seconds_until_drawn(page: Page, url: str) -> float:
    page.goto("about:blank")
    page.goto(url, wait_until="commit")
    return float(page.evaluate(UNTIL_DRAWN, DRAWN_CHART)) / 1000


@contextmanager
def _continuous_what_ifs(url: str, proposal: dict[str, object]) -> Iterator[None]:
    """Ask one what-if after another. The block begins once the first has been answered."""
    stop = threading.Event()
    answered = threading.Event()

    def keep_asking() -> None:
        while not stop.is_set():
            httpx.post(url, json=proposal, timeout=120, trust_env=False)
            answered.set()

    thread = threading.Thread(target=keep_asking)
    thread.start()
    try:
        answered.wait()
        yield
    finally:
        stop.set()
        thread.join()


def _event_latency(daemon: processes.DaemonProcess, url: str, proposal: dict[str, object]) -> float:
    """Publish an event, and return the seconds until its revision as the daemon measures them."""
    before = daemon.metric("omloop_event_latency_seconds_sum")

    def is_revised() -> bool:
        time.sleep(POLL_SECONDS)
        return daemon.metric("omloop_event_latency_seconds_sum") > before

    httpx.post(url, json=proposal, trust_env=False).raise_for_status()
    processes.wait_for(is_revised, "the revision")
    return daemon.metric("omloop_event_latency_seconds_sum") - before

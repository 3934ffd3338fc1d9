"""Real feeds, which are not part of the project. `OMLOOP_FEEDS` names their folder."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.processes import ROOT
from tests.support.daemon import command, eventually, flags, metrics_of, serving

DAYS = {"ktmb": "2025-02-07", "lirr": "2025-10-17", "rapid-kl": "2019-01-01", "septa": "2023-01-09"}
CAPTURED = {"caltrain": ("2023-11-07", 19, 0), "sncb": ("2019-06-04", 453, 1)}


@pytest.fixture
def planned(shell, bench):
    folder = Path(os.environ.get("OMLOOP_FEEDS", ROOT.parent / "shared/data/gtfs"))
    if not folder.exists():
        pytest.skip("set OMLOOP_FEEDS to a folder with public feeds")

    def make(name, day):
        settings = shell.write("s.toml", "infer_portions = false")  # The referee does not judge splitting.
        shell.plan("import-gtfs", folder / f"{name}.zip", "--day", day, "--settings", settings)
        shell.plan("plan", "out.json", "--gap", "50", "--budget", "10")
        verdict = json.loads(subprocess.check_output([sys.executable, "-S", bench / "referee.py", "out.json"]))
        assert verdict["cancellation"] == 0
        return folder

    return make


@pytest.mark.parametrize("name", DAYS)
def test_a_feed_plans_to_a_covered_plan_that_the_referee_accepts(planned, name):
    assert planned(name, DAYS[name])


@pytest.fixture(params=CAPTURED)
def captured(request, planned):
    day, updates, cancellations = CAPTURED[request.param]
    return planned(request.param, day) / request.param, day, updates, cancellations


async def test_a_captured_feed_replays_through_the_daemon(captured, embedded, capsys):
    feed, day, updates, cancellations = captured
    bridge = ["bridge-gtfs-rt", f"{feed}-trip-updates.pb", "--plan", "out.json", "--feed", f"{feed}.zip"]
    await command(capsys, "publish", "out.json", *flags(embedded))
    status, output = await command(capsys, *bridge, "--min-delay", "2", *flags(embedded))
    assert (status, f"{updates} updates: {updates} matched." in output) == (0, True)
    sent = sum(int(word) for word in output.partition("Sent")[2].split() if word.isdigit())
    async with serving(embedded, batch=250) as http:

        async def applied():
            return sum(n for name, n in (await metrics_of(http)).items() if '"applied"' in name) == sent + 1

        await eventually(applied)
        plan = (await http.get(f"/api/plans/{feed.name}/{day}")).json()
    assert (sent > 0, len(plan.get("cancelled", ()))) == (True, cancellations)

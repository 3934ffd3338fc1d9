"""The installed command as a process of its own, with signals."""

import json
import signal
import subprocess
import sys

import pytest

from benchmarks import processes
from benchmarks.processes import OMLOOP, wait_for
from tests.support.builders import DAY, change, encode, shuttle
from tests.support.daemon import flags


def publish(path, address, content=None):
    if content is not None:
        path.write_bytes(content)
    subprocess.run([OMLOOP, "publish", str(path), *flags(address)], check=True, capture_output=True)


def served(daemon, revision, path=f"test/{DAY}"):
    def plan():
        found = json.loads(daemon.get(f"/api/plans/{path}")[1])
        return found.get("revision") == revision and found

    return wait_for(plan, f"revision {revision}")


@pytest.mark.parametrize(
    ("ending", "status"),
    [(signal.SIGTERM, 0), pytest.param(signal.SIGKILL, -signal.SIGKILL, marks=pytest.mark.slow)],
)
def test_a_signal_during_a_search_loses_nothing(address, tmp_path, ending, status):
    endless = ["--budget", "3600", "--method", "vns", "--session-timeout", "2"]
    publish(tmp_path / "plan.json", address, encode(shuttle()))
    publish(tmp_path / "events.jsonl", address, encode(change(cancel=["t1"])))
    with processes.daemon(tmp_path, *flags(address), *endless) as daemon:
        served(daemon, 0)
        wait_for(
            lambda: daemon.metric("omloop_index_rebuilds") and daemon.metric("omloop_consumer_lag"), "the search"
        )
        daemon.process.send_signal(ending)
        assert daemon.process.wait(60) == status
    with processes.daemon(tmp_path, *flags(address), OMLOOP_BUDGET="0.1", OMLOOP_IDLE_BUDGET="0") as daemon:
        assert served(daemon, 1)["applied"]["tests"] == ["e1"]
    lines = [json.loads(line) for line in daemon.output.read_text().splitlines()]
    assert [line["event_id"] for line in lines if line["event"] == "plan revised"] == ["e1"]


def test_on_the_embedded_log_a_second_daemon_takes_over_and_the_first_says_so(embedded, tmp_path):
    with (
        processes.daemon(tmp_path, *flags(embedded)) as first,
        processes.daemon(tmp_path, *flags(embedded)) as second,
    ):
        publish(tmp_path / "plan.json", embedded, encode(shuttle()))
        served(second, 0)
        assert first.process.wait(60) == 1
    assert "another daemon has taken over" in first.output.read_text()
    assert "Traceback" not in first.output.read_text()


def test_without_a_broker_the_daemon_is_alive_but_not_ready(tmp_path):
    nowhere = f"127.0.0.1:{processes.free_port()}"
    with processes.daemon(tmp_path, "--bootstrap", nowhere, ready=False) as daemon:
        wait_for(lambda: nowhere.encode() in daemon.get("/readyz")[1], "the cause")
        assert (daemon.get("/healthz")[0], daemon.get("/readyz")[0], daemon.get(f"/api/plans/a/{DAY}")[0]) == (
            200,
            503,
            503,
        )
    assert daemon.process.returncode == 0


def test_the_referee_accepts_a_large_network_served_through_kafka(bench, on_kafka, tmp_path):
    plan = bench / "intercity-6" / "plan.json.gz"
    blockage = next(line for line in plan.with_name("events.jsonl").read_bytes().splitlines() if b"large-" in line)
    with processes.daemon(tmp_path, *flags(on_kafka)) as daemon:
        publish(plan, on_kafka)
        publish(tmp_path / "event.json", on_kafka, blockage)
        revised = served(daemon, 1, f"intercity-6/{json.loads(blockage)['data']['day']}")
    (tmp_path / "revised.json").write_text(json.dumps(revised))
    command = [sys.executable, bench / "referee.py", plan, tmp_path / "event.json", tmp_path / "revised.json"]
    verdict = json.loads(subprocess.check_output(command))
    assert verdict["total"] == pytest.approx(revised["report"]["cost"]["total"], abs=0.01)
    assert verdict["changed_duties"] == len(revised["report"]["changed_units"])

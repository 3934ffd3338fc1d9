import json
import os
from pathlib import Path

import msgspec
import pytest
from msgspec.structs import replace

from benchmarks import processes
from benchmarks.freight import cases, real_week
from omloop.daemon import api
from omloop.daemon.cli import main
from omloop.daemon.decoding import decode_plan
from omloop.daemon.log.interface import Topic
from omloop.daemon.scenarios.demo import freight
from omloop.schemas.options import Options
from tests.support import builders
from tests.support.daemon import client_of, metrics_of, plan_at, serving
from tests.support.freight import plan, train, two_trains

BLOCKED = builders.news("section.blocked", "07:00", blockage="1", between=["B", "C"], until=builders.at("12:00"))


async def test_the_daemon_publishes_deadheads_and_goes_on_after_a_restart(address):
    async with client_of(address) as user:
        async with serving(address) as http:
            await user.send(builders.loaded(two_trains()), BLOCKED)
            loaded = await user.revision()
            revised = await user.revision()
            await plan_at(http, 1)
            assert (await metrics_of(http))['omloop_cost{network="test",term="changed_locomotive"}'] == 1
        assert [[run["destination"] for run in duty["deadheads"]] for duty in loaded["duties"]] == [["C"], []]
        assert [[run["origin"] for run in duty["deadheads"]] for duty in revised["duties"]] == [[], ["D"]]
        assert "deadheads" in msgspec.json.decode((await user.next(Topic.DUTIES)).value)
        async with serving(address) as http:
            await user.send(builders.news("unit.withdrawn", "07:10", "e2", unit="e2"))
            assert (await user.revision())["uncovered"] == ["out"]


def test_the_demo_shows_deadheads(capsys):
    assert main(["demo", "--fleet", "freight", "--budget", "0.3"]) == 0
    output = " ".join(capsys.readouterr().out.split())
    assert "light to" in output
    assert "Deadheads ordered" in output
    assert output.count("The fallback plan") == 4
    assert "greedy" not in output


def test_planning_reports_deadheads_for_locomotives_only(shell):
    for document, has_deadheads in ((two_trains(), True), (builders.shuttle(), False)):
        Path("plan.json").write_bytes(builders.encode(document))
        shell.plan("plan", "plan.json", "--budget", "0.3")
        assert ("km of deadhead, and 0 workshop visits" in shell.output) == has_deadheads


def test_the_commands_on_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for line in (
        "demo --fleet freight --save .",
        "reschedule plan.json events.jsonl --out revised --iterations 5",
        "validate revised/failure.json",
        "report plan.json revised/failure.json --out report.html",
        "export plan.json --table duties --out duties.csv",
    ):
        assert main(line.split()) == 0
    assert json.loads(Path("revised/failure.json").read_text())["revision"] == 4
    for line in (
        "stress plan.json",
        "rebalance plan.json --out x",
        "plan plan.json --robust --out x",
        "export plan.json --out x.xlsx",
    ):
        assert (main(line.split()), "plan.json: is a freight plan" in capsys.readouterr().err) == (1, True)


def test_the_api_applies_and_reschedules():
    document = decode_plan(builders.encode(two_trains()))
    assert [trip.units for trip in api.apply(document, BLOCKED).trips] == [("e1",), ()]
    assert [trip.units for trip in api.reschedule(document, BLOCKED).trips] == [("e1",), ("e2",)]


def test_planning_sizes_the_fleet_and_starts_each_locomotive_at_its_first_train():
    runs = ["A 08:00 B 09:00", "D 08:00 C 09:00", "C 09:10 D 10:00", "A 09:45 B 11:00", "E 09:00 A 09:30"]
    planned = api.plan(
        decode_plan(builders.encode(plan("", [train(str(n), run) for n, run in enumerate(runs)]))), budget=0.3
    )
    assert (sorted(unit.start for unit in planned.units), planned.report.optimal, planned.freight.deadheads) == (
        list("ADE"),
        True,
        (),
    )


@pytest.mark.parametrize("new_fleet", [False, True])
def test_planning_does_as_well_as_the_week_was_drawn(new_fleet):
    drawn = freight.generate(80, 6, 10, waiting=0.3)
    planned = api.plan(replace(drawn, units=() if new_fleet else drawn.units), budget=1.5)
    assert (planned.report.amounts.cancellation, len(planned.units) <= 6) == (0, True)


def test_the_real_week_is_planned_disrupted_and_repaired():
    folder = Path(os.environ.get("OMLOOP_FREIGHT", processes.ROOT.parent / "shared/data/freight"))
    if not folder.exists():
        pytest.skip("set OMLOOP_FREIGHT to a folder with the ROMSOC benchmark's week")
    planned = api.plan(real_week.timetable(folder), budget=2)
    assert (len(planned.trips), planned.report.amounts.cancellation) == (629, 0)
    report = cases.disrupted(planned, 0.19, 19, 4).revise(Options(iterations=50)).report
    assert (report.fallback, report.cost.total <= report.cost_of_fallback.total) == (False, True)

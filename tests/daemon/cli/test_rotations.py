import json
from pathlib import Path

import msgspec
import pytest

from omloop.daemon import files
from omloop.daemon.cli import main
from tests.support import builders
from tests.support.daemon import client_of, plan_at, serving
from tests.support.rotations import there_and_back, week


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("week.json").write_bytes(msgspec.json.encode(week(there_and_back(), ["out home"])))
    for day in (10, 11, 18):
        Path(f"{day}.json").write_text(json.dumps(builders.shuttle()).replace(builders.DAY, f"2026-03-{day}"))


def test_days_make_a_week_and_one_day_takes_the_place_of_its_weekday(capsys):
    assert (
        main(["replan", "10.json", "11.json", "--workshop", "A", "--maintenance-km", "50", "--out", "a.json"]) == 0
    )
    assert "1 rotation with 1 unit for 8 trips in the week of 2026-03-09" in capsys.readouterr().out
    assert main(["replan", "a.json", "18.json", "--out", "b.json"]) == 0
    assert "The rotations are unchanged." in capsys.readouterr().out
    replanned = json.loads(Path("b.json").read_text())
    assert {trip["departure"][:10] for trip in replanned["trips"]} == {"2026-03-17", "2026-03-18"}
    assert main(["validate", "b.json"]) == 0
    assert main(["export", "b.json", "--day", "2026-03-17", "--out", "d.xlsx"]) == 0


def test_an_exported_day_keeps_the_track_of_its_trips():
    track = {"via": ["X", "Y"], "passes": ["X"], "via_minutes": [4, 9], "via_km": [2, 5]}
    document = json.loads(Path("week.json").read_text())
    document["trips"] = [trip | track for trip in document["trips"]]
    document["stations"][0]["turn_back"] = True
    Path("week.json").write_text(json.dumps(document))
    assert main(["export", "week.json", "--day", "2026-06-01", "--out", "day.json"]) == 0
    day = json.loads(Path("day.json").read_text())
    assert [{name: trip[name] for name in track} for trip in day["trips"]] == [track, track]
    assert day["stations"][0]["turn_back"]


def test_an_exported_day_has_the_contingency_plans_for_the_lines_that_run_on_it():
    for_all = {"at": ["A"]}
    for day, line in ((10, "Peak"), (11, "IC")):
        document = json.loads(Path(f"{day}.json").read_text())
        document["trips"] = [trip | {"line": line} for trip in document["trips"]]
        if line == "Peak":
            peak_turn = {"lines": ["Peak"], "at": ["B"]}
            document["contingencies"] = [{"between": ["A", "B"], "turn": [peak_turn, for_all]}]
        Path(f"{day}.json").write_text(json.dumps(document))
    assert main(["replan", "10.json", "11.json", "--out", "a.json"]) == 0
    for day, turns in ((17, [peak_turn, for_all]), (18, [for_all])):
        assert main(["export", "a.json", "--day", f"2026-03-{day}", "--out", "day.json"]) == 0
        assert json.loads(Path("day.json").read_text())["contingencies"] == [{"between": ["A", "B"], "turn": turns}]
        assert main(["validate", "day.json"]) == 0


async def test_the_daemon_loads_an_exported_day(embedded):
    assert main(["export", "week.json", "--day", "2026-06-01", "--out", "day.json"]) == 0
    async with serving(embedded) as http, client_of(embedded) as user:
        await user.send(builders.loaded(json.loads(files.read_text(Path("day.json")))))
        plan = await plan_at(http, 0, "test/2026-06-01")
    assert [(trip["departure"][:16], trip["units"]) for trip in plan["trips"]] == [
        ("2026-06-01T08:00", ["R1-1"]),
        ("2026-06-01T10:00", ["R1-1"]),
    ]


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("replan week.json 10.json 18.json --out x", 1, "are not different days of one week"),
        ("replan week.json week.json 10.json --out x", 2, "either one changed week or plans for days"),
        ("replan week.json --workshop Z --out x", 1, "station 'Z' is not among"),
        ("publish week.json", 1, "week.json: holds a week's rotations; `omloop export --day`"),
        ("export week.json --out x.xlsx", 1, "week.json: holds a week's rotations"),
        ("export 10.json --day 2026-03-10 --out x.json", 2, "--day is for rotations"),
    ],
)
def test_a_mistake_is_named(capsys, line, status, cause):
    assert (main(line.split()), cause in capsys.readouterr().err) == (status, True)

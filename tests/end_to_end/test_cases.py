"""Small disruptions, run with the commands as a user would, and the plans that a control room expects."""

import json
import sqlite3
from contextlib import closing
from datetime import datetime
from pathlib import Path

import pytest

from tests.support.commands import by_id, links, tables, write_feed
from tests.support.daemon import client_of, plan_at, serving

DAY = "2026-03-10"
LINE = "ABCDE"
"""Five stations on a parallel of latitude, 15 km and 15 minutes apart."""
FURTHER_NOTICE = ["9999-12-31T23:59:59Z", "9999-12-31T23:59:59-11:00"]


def at(clock):
    return f"{DAY}T{clock}:00+01:00"


def event(kind, clock, **data):
    envelope = {"specversion": "1.0", "id": f"{kind} {clock}", "source": "control-room", "subject": "test"}
    return envelope | {"type": f"omloop.{kind}", "time": at(clock), "data": {"day": DAY} | data}


def blocked(clock, between, until, **more):
    return event("section.blocked", clock, id="b", between=list(between), until=until, **more)


def reschedule(shell, *events):
    """Return the plan after the last of these events, which are applied to plan.json."""
    numbered = [one | {"id": str(number)} for number, one in enumerate(events)]
    shell.write("events.jsonl", "\n".join(map(json.dumps, numbered)))
    assert shell.run("reschedule", "plan.json", "events.jsonl", "--out", "r", "--explain") == 0, shell.output
    return json.loads(Path(f"r/{len(events) - 1}.json").read_text())


def runs(plan):
    return {
        trip["id"]: f"{trip['origin']} {trip['departure'][11:16]} {trip['destination']} {trip['arrival'][11:16]}"
        for trip in plan["trips"]
    }


def uncovered(plan):
    return [trip["id"] for trip in plan["trips"] if not trip.get("units")]


def noticed(plan, kind):
    return [trip for notice in plan["report"]["notices"] if notice["kind"] == kind for trip in notice["trips"]]


def coast():
    """Unit 41 runs to Duin and back, and then to Bos."""
    timetable = [
        ("out", "Haven", "07:10", "Duin", "07:32"),
        ("back", "Duin", "07:45", "Haven", "08:07"),
        ("bos", "Haven", "08:15", "Bos", "08:40"),
    ]
    return {
        "format": "omloop.plan/1",
        "network": "test",
        "day": DAY,
        "timezone": "Europe/Amsterdam",
        "unit_types": [{"id": "S4", "family": "Sprinter", "carriages": 4, "seats": 220}],
        "stations": [{"id": "Haven", "couple": "both", "uncouple": "both"}, {"id": "Duin"}, {"id": "Bos"}],
        "units": [{"id": "41", "type": "S4", "start": "Haven"}],
        "trips": [
            {"id": name, "origin": origin, "departure": at(departure), "destination": destination}
            | {"arrival": at(arrival), "km": 18, "max_carriages": 8, "units": ["41"]}
            for name, origin, departure, destination, arrival in timetable
        ],
        "transitions": [
            {"arriving": ["out"], "departing": ["back"], "turning": True, "reverses": True},
            {"arriving": ["back"], "departing": ["bos"], "turning": True},
        ],
    }


@pytest.mark.parametrize(
    ("trapped", "arrival", "notice"), [([], "07:32", "runs_on"), (["out"], "12:02", "trapped")]
)
def test_a_train_in_the_section_runs_on_unless_it_is_trapped(shell, trapped, arrival, notice):
    shell.write("plan.json", json.dumps(coast()))
    plan = reschedule(shell, blocked("07:30", ["Haven", "Duin"], at("12:00"), trapped=trapped))
    assert runs(plan) == {"out": f"Haven 07:10 Duin {arrival}", "bos": "Haven 08:15 Bos 08:40"}
    assert noticed(plan, notice) == ["out"]
    # The unit is not at Haven, so it cannot be taken from the yard there.
    assert by_id(plan, "units") == {"out": ["41"], "bos": None}
    assert f"at Duin, {arrival}: put the train from Haven in the yard, with unit 41" in shell.output


@pytest.mark.parametrize("until", FURTHER_NOTICE)
def test_a_blockage_until_the_year_9999_has_no_end(shell, until):
    shell.write("plan.json", json.dumps(coast()))
    plan = reschedule(shell, blocked("07:30", ["Haven", "Duin"], until))
    assert plan["report"]["news"] == ["Haven to Duin is blocked until further notice"]
    assert list(runs(plan)) == ["out", "bos"]


async def test_the_daemon_and_its_what_if_take_a_blockage_until_the_year_9999(embedded):
    async with client_of(embedded) as user, serving(embedded, writes=True) as http:
        await user.send(event("plan.loaded", "05:00") | {"data": coast()})
        await plan_at(http, 0)
        for revision, until in enumerate(FURTHER_NOTICE, 1):
            data = {"id": "b", "between": ["Haven", "Duin"], "from": at("07:40"), "until": until}
            request = {"type": "section.blocked", "data": data}
            outlook = await http.post(f"/api/what-if/test/{DAY}", json=request)
            assert outlook.status_code == 200, outlook.text
            assert "back" not in runs(outlook.json()["plan"])
            assert (await http.post(f"/api/events/test/{DAY}", json=request)).status_code == 202
            assert "back" not in runs(await plan_at(http, revision))
            [summary] = (await http.get("/api/networks")).json()["networks"]
            assert [(one["between"], one.get("until")) for one in summary["blockages"]] == [(data["between"], None)]


def stopping_train(stations, clock):
    start = 60 * int(clock[:2]) + int(clock[3:])
    times = (divmod(start + 15 * number, 60) for number in range(len(stations)))
    return " ".join(f"{stop} {hour:02}:{minute:02}" for stop, (hour, minute) in zip(stations, times, strict=True))


def out_and_back(outward, homeward):
    """Return the trains along the whole line with these names and departures, from A and from E."""
    return {name: stopping_train(LINE, clock) for name, clock in outward.items()} | {
        name: stopping_train(LINE[::-1], clock) for name, clock in homeward.items()
    }


HOURLY = out_and_back(
    {f"o{hour}": f"{hour:02}:00" for hour in range(8, 14)}, {f"b{hour}": f"{hour:02}:15" for hour in range(9, 15)}
)
C_TO_D = blocked("09:05", "CD", at("11:05"))


def import_and_plan(shell, trains, settings=""):
    stops = [f"{stop},{stop}-town,52.0,{4 + 0.22 * number:.2f}" for number, stop in enumerate(LINE)]
    write_feed("feed.zip", tables(trains, stops="\n".join(["stop_id,stop_name,stop_lat,stop_lon", *stops])))
    flags = ["--settings", shell.write("settings.toml", settings)] if settings else []
    shell.plan("import-gtfs", "feed.zip", "--day", DAY, "--network", "test", *flags)
    assert shell.run("plan", "out.json", "--out", "plan.json") == 0, shell.output
    return json.loads(Path("plan.json").read_text())


def test_a_blockage_stops_an_express_that_calls_at_neither_end(shell):
    import_and_plan(shell, {"slow": stopping_train(LINE, "08:00"), "fast": "A 08:10 E 08:50"})
    plan = reschedule(shell, blocked("07:00", "BC", at("10:00")))
    assert (runs(plan), noticed(plan, "trips_stopped")) == ({}, ["slow", "fast"])


def test_without_turn_stations_trips_are_cancelled_whole_and_no_unit_is_left_behind(shell):
    import_and_plan(shell, HOURLY)
    plan = reschedule(shell, C_TO_D)
    assert HOURLY.keys() - runs(plan).keys() == {"b9", "o10", "b10"}
    assert runs(plan)["o9"] == "A 09:00 C 09:30"
    [empty_run] = [trip for trip in plan["trips"] if trip.get("empty")]
    assert (empty_run["origin"], empty_run["units"]) == ("C", by_id(plan, "units")["o9"])
    assert (uncovered(plan), plan["report"]["amounts"]["inventory_deviation"]) == ([], 0)


CONTINGENCY = '[[contingencies]]\nname = "Bridge"\nbetween = ["C-town", "D"]\nturn = [{ at = ["C", "D"] }]'


def assert_trains_turn_at_c_and_d(plan):
    assert {name: run for name, run in runs(plan).items() if name.startswith(("o9", "b9"))} == {
        "o9": "A 09:00 C 09:30",
        "b9~C": "C 09:45 A 10:15",
        "b9": "E 09:15 D 09:30",
        "o9~D": "D 09:45 E 10:00",
    }
    assert links(plan) >= {"o9|b9~C^", "o10|b10~C^", "b9|o9~D^", "b10|o10~D^"}
    assert (uncovered(plan), plan["report"]["amounts"]["inventory_deviation"]) == ([], 0)
    # Four trips lose the section and no more.
    assert plan["report"]["impact"]["lost_km"] == pytest.approx(4 * 15.06, abs=0.3)
    assert not any(trip.get("empty") for trip in plan["trips"])


@pytest.mark.parametrize(
    ("settings", "turn_at"),
    [("", ["C", "D"]), ("[stations.C]\nturn_back = true\n[stations.D]\nturn_back = true", []), (CONTINGENCY, [])],
    ids=["turn_at", "turn_back", "contingency"],
)
def test_trains_turn_on_both_sides_of_a_blockage(shell, settings, turn_at):
    import_and_plan(shell, HOURLY, settings)
    assert_trains_turn_at_c_and_d(reschedule(shell, blocked("09:05", "CD", at("11:05"), turn_at=turn_at)))


@pytest.mark.parametrize("sheets", ["plan.xlsx", "tables"])
def test_a_contingency_plan_outlasts_planning_a_revision_and_a_spreadsheet(shell, sheets):
    stored = [{"name": "Bridge", "between": ["C", "D"], "turn": [{"at": ["C", "D"]}]}]
    assert import_and_plan(shell, HOURLY, CONTINGENCY)["contingencies"] == stored
    assert reschedule(shell, event("trip.delayed", "08:05", trip="o8", minutes=2))["contingencies"] == stored
    assert shell.run("export", "r/0.json", "--out", sheets) == 0, shell.output
    assert shell.run("import", sheets, "--out", "plan.json") == 0, shell.output
    plan = reschedule(shell, C_TO_D | {"source": "signaller"})  # The plan knows the control room's first id.
    assert plan["contingencies"] == stored
    assert "contingency plan Bridge applies: trains turn at C-town and D-town" in shell.output
    assert_trains_turn_at_c_and_d(plan)


def bridged_events(shell, clock, *updates):
    """Return the events that the bridge makes of one message."""
    header = {"gtfs_realtime_version": "2.0", "timestamp": int(datetime.fromisoformat(at(clock)).timestamp())}
    entities = [{"id": str(number), "trip_update": update} for number, update in enumerate(updates)]
    shell.write("live.json", json.dumps({"header": header, "entity": entities}))
    assert shell.run("bridge-gtfs-rt", "live.json", "--plan", "plan.json", "--feed", "feed.zip") == 0, shell.output
    with closing(sqlite3.connect("omloop-data/log.sqlite")) as log:
        return [json.loads(value) for (value,) in log.execute("SELECT value FROM records ORDER BY offset")]


@pytest.mark.parametrize("order", [1, -1])
def test_a_turn_back_in_a_live_feed_cancels_nothing(shell, order):
    import_and_plan(shell, out_and_back({"out0": "07:00", "out1": "08:00"}, {"back0": "08:15", "back1": "09:15"}))
    skipped = [{"stop_id": stop, "schedule_relationship": "SKIPPED"} for stop in "DE"]
    updates = [
        {"trip": {"trip_id": "out1"}, "stop_time_update": skipped},
        {"trip": {"trip_id": "back0"}, "stop_time_update": skipped[::-1]},
    ]
    plan = reschedule(shell, *bridged_events(shell, "08:05", *updates[::order]))
    assert (runs(plan)["out1"], runs(plan)["back0"]) == ("A 08:00 C 08:30", "C 08:45 A 09:15")
    assert "at C-town, 08:30: the train from A-town turns back as the train to A-town at 08:45" in shell.output
    assert uncovered(plan) == []


def test_a_trip_that_a_live_feed_shows_under_way_has_a_train(shell):
    import_and_plan(shell, out_and_back({"out1": "08:00", "out2": "10:30"}, {"back1": "09:15", "back2": "11:45"}))
    cancelled = {"trip": {"trip_id": "out1", "schedule_relationship": "CANCELED"}}
    under_way = {"trip": {"trip_id": "back1"}, "vehicle": {"id": "41"}}
    under_way["stop_time_update"] = [{"stop_id": "C", "departure": {"delay": 0}}]
    plan = reschedule(shell, *bridged_events(shell, "09:40", cancelled, under_way))
    assert by_id(plan, "units") == {"back1": ["rail-1"], "out2": ["rail-1"], "back2": ["rail-1"]}
    assert "unit rail-1 must have run from A-town to E-town for the 09:15 from E-town to A-town" in shell.output

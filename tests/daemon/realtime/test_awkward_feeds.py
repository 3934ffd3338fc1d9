"""What real producers send: gaps, wrong dates and times, platform changes, and trips that they describe anew."""

import json
import re
from random import Random

import pytest

from tests.support.bridge import BridgedPlan, at, due, late, skipped, update
from tests.support.commands import RUNS, STOPS, tables, write_feed

NIGHT = tables(RUNS | {"night": "H1 24:30 M 24:45 D 25:00"})
PLATFORMS = tables(RUNS, stops=f"{STOPS}H9,Haven,52.0001,5.0,\nH8,Haven Oost,52.002,5.0,\n")


@pytest.mark.parametrize(
    "news", [update("t3", late("H1", 30, "departure")), update("t3", kind="CANCELED"), update("t3", skipped("D"))]
)
def test_what_a_feed_drops_for_a_while_is_no_news(bridged, news):
    assert bridged.receive("07:00", news)
    others = update("t4")
    said = [bridged.receive(*step) for step in (("07:01", others), ("07:05", news), ("07:07", others))]
    assert said == [[], [], []]
    assert bridged.receive("07:12", others)
    assert bridged.runs_as_loaded()


@pytest.mark.parametrize("first", [update("t1", *map(skipped, ["H1", "M", "D"])), update("t1", kind="CANCELED")])
def test_a_trip_stays_cancelled_when_its_past_stops_are_dropped(bridged, first):
    assert bridged.receive("07:30", first) == ["cancel t1"]
    assert bridged.receive("08:20", update("t1", skipped("D"))) == []


def test_a_trip_that_runs_after_all_does_not_start_at_a_dropped_stop(bridged):
    bridged.receive("07:30", update("t1", *map(skipped, ["H1", "M", "D"])))
    bridged.receive("08:05", update("t1", late("M", 0), late("D", 0)))
    assert bridged.run("t1") == "M 08:15 D 08:30"


def test_a_train_that_has_ended_early_stays_there(bridged):
    assert bridged.receive("08:05", update("t1", skipped("D"))) == ["t1 to M"]
    assert bridged.receive("08:20", update("t1", due("M", "08:15"))) == []


def test_a_night_train_with_the_date_of_the_calendar_is_that_of_the_day_before(shell):
    bridged = BridgedPlan(shell, NIGHT, (10, 11))
    dated = {"start_date": "20260311", "start_time": "24:30:00"}
    assert bridged.receive("00:25", update("night", due("D", "01:10", 11), **dated), day=11) == ["night +10"]
    assert bridged.events[0]["data"]["day"] == "2026-03-10"
    cancelled = update("night", kind="CANCELED", **dated)
    assert bridged.receive("00:26", cancelled, day=11) == ["cancel night"]
    assert bridged.events[0]["data"]["day"] == "2026-03-10"
    assert bridged.receive("08:00", cancelled, day=11) == []
    assert bridged.receive("18:00", cancelled, day=11) == ["cancel night"]
    assert bridged.events[0]["data"]["day"] == "2026-03-11"


def test_without_the_plan_of_the_day_before_such_an_update_is_a_miss(shell):
    bridged = BridgedPlan(shell, NIGHT, (11,))
    for news in (update("night", due("D", "01:10", 11)), update("night", kind="CANCELED")):
        news["trip"]["start_date"] = "20260311"
        assert bridged.receive("00:25", news, day=11) == []
        assert "1 other_day" in shell.output


def test_a_cancellation_that_was_given_a_day_ahead_keeps_its_day(shell):
    bridged = BridgedPlan(shell, NIGHT, (10, 11))
    cancelled = update("night", kind="CANCELED", start_date="20260311")
    assert [bridged.receive("15:00", cancelled), bridged.receive("00:26", cancelled, day=11)] == [
        ["cancel night"],
        [],
    ]
    assert bridged.runs_as_loaded()


@pytest.mark.parametrize(
    ("arrival", "wanted"),
    [
        ({"time": 1000 * at("08:50")}, []),
        ({"time": 1000 * at("08:50"), "delay": 1200}, ["t1 +20"]),
        ({"time": 1}, []),
        ({"time": at("20:30")}, []),
        ({"time": at("07:30")}, []),
        ({"time": at("08:30", 11)}, []),
        ({"delay": 86_400}, []),
        ({"delay": -86_400}, []),
        ({"time": at("12:30")}, ["t1 +240"]),
    ],
)
def test_an_implausible_time_leaves_the_delay_as_it_was(bridged, arrival, wanted):
    bridged.receive("07:00", update("t1", late("D", 9)))
    assert bridged.receive("07:01", update("t1", {"stop_id": "D", "arrival": arrival})) == wanted


def test_one_wrong_time_among_others_is_left_out(bridged):
    stops = due("H1", "08:07"), due("M", "08:22"), due("D", "08:37", 11)
    assert bridged.receive("07:00", update("t1", *stops)) == ["t1 +7"]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("platform", "sequence"), [("H1", 30), ("H9", 30), ("H8", 30), ("new", 30), ("H1", None), ("H9", None)]
)
def test_a_platform_that_is_skipped_for_another_is_no_short_turn(shell, order, platform, sequence):
    bridged = BridgedPlan(shell, PLATFORMS)
    number = {"stop_sequence": sequence} if sequence else {}
    stops = skipped("H2", **number), due(platform, "09:21", **number)
    assert bridged.receive("07:00", update("t2", *stops[::order])) == ["t2 +6"]


@pytest.mark.parametrize("stops", [(skipped("D"), due("N", "08:40")), (due("new", "08:00"), skipped("H1"))])
def test_an_end_that_is_skipped_for_an_unknown_one_is_ambiguous(bridged, stops):
    assert bridged.receive("07:00", update("t1", *stops)) == []
    assert "1 ambiguous" in bridged.shell.output


def replacement(*stops):
    numbered = [stop | {"stop_sequence": number} for number, stop in enumerate(stops, 1)]
    return update("t1", *numbered, kind="REPLACEMENT")


@pytest.mark.parametrize("clock", ["07:00", "08:10"])
@pytest.mark.parametrize("journey", ["H 08:00 N 08:40", "H 08:00 M 08:15", "M 08:15 D 08:30"])
def test_a_replacement_is_the_whole_journey(bridged, clock, journey):
    origin, departure, destination, arrival = journey.split()
    news = replacement(due(origin, departure), due(destination, arrival))
    bridged.receive(clock, news)
    assert bridged.run("t1") == journey
    assert bridged.receive(clock, news) == []


def test_an_extended_train_keeps_its_units_and_can_be_late(bridged):
    past = due("H1", "08:00"), due("D", "08:30")
    assert bridged.receive("08:10", replacement(*past, due("N", "08:40"))) == ["t1 to N"]
    assert bridged.units("t1") == bridged.loaded.trips[0].units
    assert bridged.receive("08:35", update("t1", due("N", "08:50"), kind="REPLACEMENT")) == ["t1 +10"]
    assert bridged.run("t1") == "H 08:00 N 08:50"


def test_a_trip_of_another_day_can_be_copied(shell):
    bridged = BridgedPlan(
        shell, tables(RUNS | {"sunday": "H1 14:00 M 14:15 D 14:30"}, {"sunday": {"service_id": "weekend"}})
    )
    properties = {"trip_properties": {"trip_id": "x", "start_date": "20260310", "start_time": "15:00:00"}}
    assert bridged.receive("12:00", update("sunday", kind="DUPLICATED", more=properties)) == ["add x"]
    assert bridged.run("x") == "H 15:00 D 15:30"
    assert bridged.receive("12:01", update("sunday", late(20, 6), kind="DUPLICATED", more=properties)) == ["x +6"]


def modified(*stops):
    selector = {"modifications_id": "m", "affected_trip_id": "t1", "start_date": "20260310"}
    return {"trip": {"modified_trip": selector}, "stop_time_update": list(stops)}


def modification(first, last, *stops, delay=0):
    change = {"start_stop_selector": {"stop_sequence": first}, "end_stop_selector": {"stop_sequence": last}}
    change |= {"replacement_stops": list(stops), "propagated_modification_delay": 60 * delay}
    trips = {"selected_trips": [{"trip_ids": ["t1"]}], "service_dates": ["20260310"]}
    return {"id": "m", "trip_modifications": trips | {"modifications": [change]}}


@pytest.mark.parametrize(
    ("entities", "run"),
    [
        ([modified(late("H1", 15, "departure"))], "H 08:15 D 08:45"),
        ([modified(late("D", 15)), update("t1", late("D", 6))], "H 08:15 D 08:45"),
        ([modification(30, 30)], "H 08:00 M 08:15"),
        ([modification(10, 10), modified(late(1, 0))], "M 08:15 D 08:30"),
        ([modification(20, 20, delay=8)], "H 08:08 D 08:38"),
        (
            [modification(30, 30, {"stop_id": "N", "travel_time_to_stop": 1200}), modified(late(3, 5))],
            "H 08:00 N 08:40",
        ),
    ],
)
def test_a_modified_trip(bridged, entities, run):
    bridged.receive("07:00", *entities)
    assert bridged.run("t1") == run
    assert bridged.receive("07:01", *entities) == []


def test_no_instruction_lacks_its_unit_when_an_uncovered_trip_runs_again(shell):
    line = {"out1": "H1 08:00 D 09:00", "back1": "D 09:15 H1 10:15", "out2": "H1 10:30 D 11:30"}
    bridged = BridgedPlan(shell, tables(line))
    vehicle = {"vehicle": {"id": "41"}}
    back = update("back1", late("D", 22, "departure"), late("H1", 22), more=vehicle)
    assert bridged.receive("08:30", update("out1", late("D", 30), more=vehicle), back) == ["out1 +30", "back1 +22"]
    shell.write("events.jsonl", "\n".join(map(json.dumps, bridged.events)))
    assert shell.run("reschedule", "plan.json", "events.jsonl", "--out", "r", "--explain") == 0
    assert not re.search(r"units?  |units?$", shell.output, re.MULTILINE)


TRAMS = tables(RUNS | {"tram": "H1 08:00 Q 08:15"}, {"tram": {"route_id": "t"}})


@pytest.mark.parametrize(
    "fault",
    [
        {},
        {"stops": f"{STOPS}Q,Quay,north,5.0,"},
        {"routes": f"{TRAMS['routes']}\ny,k,Y,boat"},
        {"trips": f"{TRAMS['trips']}\nlost,nowhere,daily,,,,"},
        {"calendar": f"{TRAMS['calendar']}\nodd,1,1,1,1,1,1,1,soon,never"},
        {"trips": TRAMS["trips"].replace("tram,t,", "tram,r,")},
    ],
)
def test_a_bad_row_outside_the_plans_trips_does_no_harm(shell, fault):
    bridged = BridgedPlan(shell, TRAMS, (10,), "--mode", "rail")
    write_feed("feed.zip", TRAMS | fault)
    assert bridged.receive("07:00", update("t1", kind="CANCELED"), update("tram")) == ["cancel t1"]
    assert "1 not_in_plan" in shell.output


def test_a_duplicate_that_the_import_left_out_speaks_for_its_train_unless_that_does(shell):
    bridged = BridgedPlan(shell, tables(RUNS | {"copy": RUNS["t1"]}))
    assert bridged.receive("07:00", update("copy", late("D", 9))) == ["t1 +9"]
    assert bridged.receive("07:01", update("copy", kind="CANCELED"), update("t1", late("D", 9))) == []


def test_news_of_a_trip_that_the_import_cut_goes_to_its_parts(shell):
    transfers = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\nM,M,t1,branch,4"
    bridged = BridgedPlan(shell, tables({"t1": RUNS["t1"], "branch": "M 08:17 N 08:50"}, transfers=transfers))
    assert bridged.receive("07:00", update("t1", late("M", 6), late("D", 12))) == ["t1 +6", "t1@M +12"]
    assert bridged.receive("07:01", update("t1", late("M", 6), skipped("D"))) == ["cancel t1@M"]
    assert bridged.receive("07:02", update("t1", kind="CANCELED")) == ["cancel t1"]


def test_a_train_that_left_yesterday_is_found_in_todays_plan(shell):
    bridged = BridgedPlan(shell, tables({"west": "H1 08:00 M 30:00 D 54:00"}))
    assert bridged.receive("07:00", update("west", late("D", 50), start_date="20260309")) == ["west@2026-03-09 +50"]


@pytest.mark.parametrize("seed", range(2))
def test_whatever_a_feed_says_its_events_apply_and_a_repeat_adds_none(bridged, seed):
    random = Random(seed)
    kinds = ["SCHEDULED"] * 3 + ["CANCELED", "REPLACEMENT", "REPLACEMENT", "ADDED", "NEW"]

    def any_update(trip):
        words = RUNS.get(trip, "H1 09:00 M 09:15 D 09:30").split()
        shift = 60 * random.choice([0, 0, 7, 25, -9, 720, 1440])
        calls = list(zip(words[::2], words[1::2], strict=True))[random.choice([0, 0, 1]) :]
        stops = [
            skipped(stop)
            if random.random() < 0.2
            else {"stop_id": random.choice([stop] * 7 + ["N", "?"]), "arrival": {"time": at(clock) + shift}}
            for stop, clock in calls
        ]
        vehicle = {"vehicle": {"id": random.choice(["", "41", *(unit.id for unit in bridged.plan.units)])}}
        return update(trip, *stops, kind=random.choice(kinds), more=vehicle)

    for clock in ("07:50", "08:10", "08:50", "09:20", "09:40"):
        updates = [any_update(trip) for trip in random.sample([*RUNS, "x"], 3)]
        bridged.receive(clock, *updates)
        assert bridged.receive(clock, *updates) == []

"""Passengers of trips that do not run, and the report of what is lost."""

from random import Random

import pytest

from benchmarks import audit
from omloop.daemon import wording
from omloop.domain.model.service import own_demand
from omloop.schemas.report import Impact
from tests.support import builders
from tests.support.builders import at, plan, trip
from tests.support.control_room import ControlRoom
from tests.support.random_events import detailed_plan, problem_after_random_event

FIRST = trip("t1", "A 08:00 C 08:40", "a1", via=["B"], demand=250)


def line(*others, move=True):
    """Trains from A to C at 08:00, 08:30 and 08:50, and a spare unit at A."""
    later = [
        trip("t2", "A 08:30 C 09:10", "a2", via=["B"], demand=200, max_carriages=6),
        trip("t3", "A 08:50 C 09:30", "a3", via=["B"], demand=100, max_carriages=6),
    ]
    fleet = "a1@A a2@A a3@A a4@A a5@C"
    weights = {"seat_shortage_km": 100}
    return ControlRoom(plan(fleet, [FIRST, *later, *others], rules={"move_passengers": move}, weights=weights))


def moved(room):
    trips = room.plan.circulation.timetable.trips.values()
    return {trip.id: (trip.demand, trip.moved_demand) for trip in trips if trip.moved_demand}


def test_the_next_train_gets_the_passengers_and_the_seats_until_the_trip_comes_back():
    room = line().send("timetable.changed", "07:00", cancel=["t1"])
    assert (moved(room), len(room.units["t2"].split())) == ({"t2": (450, 250)}, 2)
    assert room.report.impact == Impact(lost_km=10, passengers_without_train=250, moved_passengers=250)
    summary = wording.revision_summary(room.report, 0)
    assert summary.endswith("; 10 train-km lost, 250 passengers without a train (250 moved to later ones)")
    room.send("timetable.changed", "07:01", add=[FIRST | {"units": []}])
    assert (moved(room), room.report.impact, room.plan.situation.cancelled_trips) == ({}, Impact(), ())
    assert room.plan.circulation.timetable.trips["t2"].demand == 200


def test_without_the_rule_they_are_only_counted():
    room = line(move=False).send("timetable.changed", "07:00", cancel=["t1"])
    assert (moved(room), room.report.impact) == ({}, Impact(lost_km=10, passengers_without_train=250))


def test_a_full_train_leaves_them_to_the_next_and_those_with_no_seat_spread_out():
    room = line().send("demand.changed", "07:00", trip="t1", demand=500)
    assert moved(room.send("timetable.changed", "07:00", cancel=["t1"])) == {"t2": (600, 400), "t3": (200, 100)}
    room = line().send("demand.changed", "07:00", trip="t1", demand=1000)
    assert moved(room.send("timetable.changed", "07:00", cancel=["t1"])) == {"t2": (650, 450), "t3": (650, 550)}


def test_they_take_no_train_that_goes_the_other_way_or_comes_too_late():
    room = line(trip("back", "C 08:10 A 08:50", "a5", via=["B"]), trip("late", "A 09:51 C 10:30", "a4", via=["B"]))
    assert moved(room.send("timetable.changed", "07:00", cancel=["t1", "t2", "t3"])) == {}


def test_those_of_a_shortened_trip_take_a_train_that_calls_where_it_ends():
    room = line(trip("express", "A 08:15 C 08:45", "a4", via=["B"], passes=["B"]))
    room.send("trip.shortened", "07:00", trip="t1", destination="B", arrival=at("08:20"))
    assert (moved(room), room.report.impact.lost_km) == ({"t2": (450, 250)}, 5)


def test_after_a_blockage_the_first_train_takes_them_however_long_it_lasted():
    room = line(trip("first", "A 11:10 C 11:50", "a4", via=["B"]))
    room.send("section.blocked", "07:00", blockage="b", between=["A", "B"], until=at("11:00"))
    assert moved(room) == {"first": (550, 550)}
    assert moved(room.send("section.cleared", "07:10", blockage="b")) == {}


def test_a_train_that_has_left_keeps_them_and_no_other_gets_them_again():
    room = line().send("timetable.changed", "07:00", cancel=["t1"])
    assert moved(room.send("trip.delayed", "08:35", trip="t2", minutes=7)) == {"t2": (450, 250)}
    assert room.report.impact.delay_minutes == 7


def test_a_new_count_includes_those_that_were_moved():
    room = line().send("timetable.changed", "07:00", cancel=["t1"])
    room.send("trip.delayed", "07:01", trip="t2", minutes=5).send("demand.changed", "07:02", trip="t2", demand=500)
    assert moved(room) == {"t2": (500, 250)}


def test_a_replacement_counts_as_running():
    piece = trip("short", "A 08:00 B 08:20", part_of="t1", km=4)
    room = line().send("timetable.changed", "07:00", cancel=["t1"], add=[piece])
    assert (moved(room), room.report.impact.lost_km) == ({"t2": (450, 250)}, 6)
    room.send("timetable.changed", "07:01", cancel=["short"], add=[FIRST | {"id": "other", "part_of": "t1"}])
    assert (moved(room), room.report.impact) == ({}, Impact())


def test_those_of_a_trip_that_stays_uncovered_move_too():
    room = line(trip("none", "B 08:40 C 09:00", demand=80)).send("reoptimize.requested", "07:00")
    assert (room.plan.circulation.uncovered, moved(room)) == (("none",), {"t2": (280, 80)})


@pytest.mark.parametrize("seed", range(40))
def test_no_trip_loses_its_own_passengers_and_none_that_has_left_changes(seed):
    random = Random(seed)
    document = detailed_plan(random, [])
    document["rules"]["move_passengers"] = True
    in_force = builders.in_force(document)
    own = {trip.id: trip.demand for trip in in_force.circulation.timetable.trips.values()}
    kinds = ["section.blocked", "section.cleared", "trip.delayed", "trip.shortened", "unit.withdrawn"]
    for step in range(8):
        if problem := problem_after_random_event(random, in_force, f"e{step}", 15 * step, kinds):
            before = in_force.circulation.timetable.trips
            in_force = audit.reread(problem.next_revision(problem.fallback))
            for name, revised in in_force.circulation.timetable.trips.items():
                assert own_demand(revised) == own[revised.part_of or name]
                if name in before and revised.departure < problem.clock:
                    assert revised.demand == before[name].demand

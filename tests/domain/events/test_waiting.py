"""Holds: what waits, what that costs, what dispatchers are told, and how a hold is taken back."""

import pytest

from tests.support.builders import at, link, plan, shuttle, trip
from tests.support.control_room import ControlRoom

HOLDS = {"max_hold_minutes": 30}


def holds(room):
    return {
        trip.id: trip.hold_minutes for trip in room.plan.circulation.timetable.trips.values() if trip.hold_minutes
    }


def late_shuttle(minutes, spare="", time="08:05", **more):
    """t1 comes this late into a turning with 15 minutes of slack, as the later turnings have."""
    return ControlRoom(shuttle(spare, **{"rules": HOLDS} | more)).send(
        "trip.delayed", time, trip="t1", minutes=minutes
    )


def test_a_train_waits_for_its_own_late_train_and_the_delay_runs_on():
    room = late_shuttle(31)
    assert holds(room) == {"t2": 16, "t3": 1}
    assert room.ends_and_times("t2") == "B 09:16 A 09:56"
    assert (room.report.cost.delay_minute, room.report.cost.cancellation, room.report.optimal) == (
        17 * 5000,
        0,
        True,
    )
    assert room.instructions == [
        "at B, 09:00: ask traffic control to hold the train to A for 16 min, until 09:16, "
        "to wait for the train from A",
        "at A, 10:00: ask traffic control to hold the train to B for 1 min, until 10:01, "
        "to wait for the train from B",
    ]


def test_without_the_rule_that_turning_breaks():
    room = late_shuttle(31, rules={})
    assert (holds(room), room.units["t2"]) == ({}, "")


@pytest.mark.parametrize("time", ["08:05", "08:55"])
def test_a_long_wait_is_weighed_against_cancelling_however_soon_the_trip_leaves(time):
    room = late_shuttle(31, time=time, weights={"delay_minute": 200_000})
    assert (holds(room), room.units["t2"], room.units["t3"], room.units["t4"]) == ({}, "", "", "a1")


def test_a_spare_unit_takes_over_unless_the_trip_is_locked_and_the_wait_is_short():
    assert (late_shuttle(25, "a2@B").units["t2"], holds(late_shuttle(25, "a2@B"))) == ("a2", {})
    locked = late_shuttle(25, "a2@B", time="08:42")
    assert (locked.units["t2"], holds(locked)) == ("a1", {"t2": 10})


def test_no_trip_waits_beyond_the_limit_and_one_that_can_again_does():
    room = late_shuttle(46)
    assert (holds(room), room.units["t2"]) == ({}, "")
    room.send("trip.delayed", "08:10", trip="t1", minutes=35)
    assert (holds(room), room.units["t2"]) == ({"t2": 20, "t3": 5}, "a1")
    assert ("t1>t2" in room.transitions, room.report.cost.changed_turning) == (True, 0)


def test_a_hold_is_released_when_the_delay_is_taken_back_but_not_into_the_past():
    room = late_shuttle(40).send("trip.delayed", "08:10", trip="t1", minutes=0)
    assert (holds(room), room.ends_and_times("t2")) == ({}, "B 09:00 A 09:40")
    assert (
        "at B, 09:00: tell traffic control that the train to A need not be held, and can leave at 09:00"
        in room.instructions
    )
    room = late_shuttle(40).send("trip.delayed", "09:10", trip="t1", minutes=10)
    assert room.ends_and_times("t2") == "B 09:10 A 09:50"


def test_a_report_of_the_held_train_takes_the_place_of_its_hold():
    room = late_shuttle(31).send("trip.delayed", "08:20", trip="t2", minutes=10)
    assert (holds(room), room.ends_and_times("t2"), room.instructions) == (
        {"t2": 6, "t3": 1},
        "B 09:16 A 09:56",
        [],
    )


def through_the_yard(**more):
    """The unit of `in` goes to the yard at B, and is ready for `out` to the minute. That goes on as `on`."""
    trips = [
        trip("in", "A 08:00 B 08:40", "a1"),
        trip("out", "B 09:10 C 09:30", "a1"),
        trip("on", "C 09:32 A 10:00", "a1"),
    ]
    return ControlRoom(plan("a1@A", trips, [link("out", "on")], rules=HOLDS, **more))


def test_a_trip_waits_for_a_unit_from_the_yard_and_keeps_that_hold_through_later_events():
    room = through_the_yard().send("trip.delayed", "08:05", trip="in", minutes=7.5)
    assert holds(room) == {"out": 7.5, "on": 5.5}
    assert room.instructions == [
        "at B, 09:10: ask traffic control to hold the train to C for 8 min, until 09:17, to wait for unit a1"
    ]
    for time in ("08:30", "09:15", "09:25"):
        room.send("demand.changed", time, trip="on", demand=10)
        assert (holds(room), room.instructions) == ({"out": 7.5, "on": 5.5}, [])


def test_no_hold_takes_a_trip_into_a_blockage():
    room = through_the_yard()
    room.send("section.blocked", "08:01", blockage="1", between=["B", "C"], since=at("09:35"), until=at("11:00"))
    assert holds(room.send("trip.delayed", "08:05", trip="in", minutes=5)) == {"out": 5, "on": 3}
    room.send("trip.delayed", "08:06", trip="in", minutes=6)
    assert (holds(room), room.units["out"]) == ({}, "")


def test_a_turning_that_was_made_by_a_hold_keeps_its_full_turning_time():
    trips = [trip("in", "A 08:00 B 08:40", "a1"), trip("out", "B 08:42 C 09:30", "a2")]
    room = ControlRoom(plan("a1@A a2@B", trips, rules=HOLDS | {"flexible_turning": True}))
    room.send("unit.withdrawn", "08:05", unit="a2")
    assert (holds(room), room.transitions) == ({"out": 3}, ["in>out"])
    assert holds(room.send("demand.changed", "08:10", trip="out", demand=10)) == {"out": 3}
    assert holds(room.send("trip.delayed", "08:15", trip="in", minutes=4)) == {"out": 7}


def test_both_portions_wait_for_a_train_that_splits_and_a_train_that_combines_waits_for_both():
    trips = [
        trip("in", "A 08:00 B 08:40", "a1 a2"),
        trip("front", "B 08:45 C 09:00", "a1"),
        trip("rear", "B 08:50 C 09:10", "a2"),
        trip("whole", "C 09:12 A 10:00", "a1 a2"),
    ]
    split = {"arriving": ["in"], "departing": ["front", "rear"], "turning": True}
    combine = {"arriving": ["front", "rear"], "departing": ["whole"]}
    room = ControlRoom(plan("a1@A a2@A", trips, [split, combine], rules=HOLDS))
    assert holds(room.send("trip.delayed", "08:05", trip="in", minutes=20)) == {
        "front": 20,
        "rear": 15,
        "whole": 13,
    }

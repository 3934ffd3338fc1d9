"""Delays, shortenings and demand."""

import pytest

from omloop.domain.errors import InputError
from tests.support.builders import at, plan, shuttle, trip
from tests.support.control_room import ControlRoom


def test_a_delay_runs_on_until_slack_absorbs_it():
    room = ControlRoom(shuttle()).send("trip.delayed", "07:00", trip="t1", minutes=25)
    assert [room.ends_and_times(f"t{n}") for n in (1, 2, 3)] == [
        "A 08:25 B 09:05",
        "B 09:10 A 09:50",
        "A 10:00 B 10:40",
    ]
    assert set(room.units.values()) == {"a1"}


def test_past_the_limit_the_turning_breaks_and_a_spare_takes_over():
    room = ControlRoom(shuttle()).send("trip.delayed", "07:00", trip="t1", minutes=31)
    assert (room.ends_and_times("t2"), room.units["t2"], room.transitions) == (
        "B 09:00 A 09:40",
        "a2",
        ["t2>t3", "t3>t4"],
    )
    assert room.notices == {"transition_dropped": ("t1", "t2")}


def test_the_limit_is_a_rule_of_the_plan():
    room = ControlRoom(shuttle(rules={"max_knock_on_minutes": 16})).send(
        "trip.delayed", "07:00", trip="t1", minutes=31
    )
    assert (room.ends_and_times("t2"), room.units["t2"]) == ("B 09:16 A 09:56", "a1")


def test_a_later_figure_replaces_the_first_and_zero_undoes_it_all():
    room = ControlRoom(shuttle())
    before = room.plan.document()
    room.send("trip.delayed", "07:00", trip="t1", minutes=60).send("trip.delayed", "07:05", trip="t1", minutes=10)
    assert room.ends_and_times("t1") == "A 08:10 B 08:50"
    after = room.send("trip.delayed", "07:10", trip="t1", minutes=0).plan.document()
    assert (after.trips, set(after.transitions)) == (before.trips, set(before.transitions))


def test_an_older_figure_that_comes_later_changes_nothing():
    room = ControlRoom(shuttle()).send("trip.delayed", "07:05", trip="t1", minutes=10)
    room.send("trip.delayed", "07:00", trip="t1", minutes=60)
    assert (room.ends_and_times("t1"), list(room.notices)) == ("A 08:10 B 08:50", ["outdated"])


def test_a_train_under_way_only_arrives_later():
    room = ControlRoom(shuttle()).send("trip.delayed", "08:10", trip="t1", minutes=10)
    assert (room.ends_and_times("t1"), room.notices) == ("A 08:00 B 08:50", {})


def test_a_shortened_trip_keeps_its_units_if_it_has_left():
    room = ControlRoom(shuttle()).send("trip.shortened", "08:10", trip="t1", destination="C", arrival=at("08:20"))
    assert (room.ends_and_times("t1"), room.units["t1"], room.units["t2"]) == ("A 08:00 C 08:20", "a1", "a2")
    room.send("trip.shortened", "08:11", trip="t1", destination="B", arrival=at("08:40"))
    assert (room.ends_and_times("t1"), room.transitions) == ("A 08:00 B 08:40", ["t1>t2", "t2>t3", "t3>t4"])


def test_a_crowd_gets_a_longer_train():
    document = plan("a1@A a2@A", [trip("t", "A 08:00 A 09:00", "a1", km=100)])
    room = ControlRoom(document).send("demand.changed", "06:00", trip="t", demand=600)
    assert (sorted(room.units["t"].split()), room.report.amounts.seat_shortage_km) == (["a1", "a2"], 0)


def test_an_event_on_a_cancelled_trip_changes_nothing():
    room = ControlRoom(shuttle()).send("timetable.changed", "07:00", cancel=["t4"])
    assert room.send("trip.delayed", "07:01", trip="t4", minutes=5).notices == {"no_effect": ("t4",)}


@pytest.mark.parametrize(
    ("kind", "data", "message"),
    [
        ("trip.delayed", {"trip": "t9", "minutes": 5}, r"data\.trip: the plan has no trip 't9'"),
        ("trip.delayed", {"trip": "t1", "minutes": -1}, r"data\.minutes"),
        ("trip.delayed", {"trip": "t1", "minutes": 1441}, r"data\.minutes"),
        ("trip.shortened", {"trip": "t1", "destination": "X", "arrival": at("08:20")}, r"data\.destination"),
        ("trip.shortened", {"trip": "t1", "destination": "C", "arrival": at("08:00")}, "is not after the trip's"),
    ],
)
def test_a_bad_event_is_refused(kind, data, message):
    with pytest.raises(InputError, match=message):
        ControlRoom(shuttle()).send(kind, "07:00", **data)

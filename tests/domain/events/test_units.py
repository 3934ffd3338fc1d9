"""Withdrawals, restrictions and maintenance."""

import pytest

from omloop.domain.errors import InputError
from tests.support.builders import at, link, plan, shuttle, trip
from tests.support.control_room import ControlRoom

BOTH = {"couple": "both", "uncouple": "both"}


def test_a_spare_takes_over_at_the_next_trip_end_although_that_trip_is_locked():
    room = ControlRoom(shuttle()).send("unit.withdrawn", "08:35", unit="a1")
    assert room.units == {"t1": "a1", "t2": "a2", "t3": "a2", "t4": "a2"}
    assert room.notices == {"transition_dropped": ("t1", "t2"), "lock_overridden": ("t2",)}


def test_a_unit_leaves_from_the_middle_of_a_train():
    trips = [
        trip("t1", "A 08:00 B 08:40", "a1 a2 a3"),
        trip("t2", "B 09:20 A 10:00", "a1 a2 a3", demand=500, km=99),
    ]
    room = ControlRoom(plan("a1@A a2@A a3@A", trips, [link("t1", "t2")], {"B": BOTH}))
    room.send("unit.withdrawn", "08:10", unit="a2")
    assert (room.units, room.notices["transition_dropped"]) == ({"t1": "a1 a2 a3", "t2": "a1 a3"}, ("t1", "t2"))


def test_a_repaired_unit_joins_where_and_when_it_is_ready():
    room = ControlRoom(shuttle(spare="")).send("unit.withdrawn", "08:10", unit="a1")
    assert [cause.cause for cause in room.report.causes] == ["unit_withdrawn"] * 3
    room.send("unit.restored", "09:10", unit="a1", station="A", at=at("09:55"))
    assert room.units == {"t1": "a1", "t2": "", "t3": "a1", "t4": "a1"}


def test_a_repair_may_be_reported_before_the_failure():
    room = ControlRoom(shuttle(spare="")).send("unit.restored", "08:20", unit="a1", station="A", at=at("09:55"))
    assert room.send("unit.withdrawn", "08:10", unit="a1").units == {"t1": "a1", "t2": "", "t3": "a1", "t4": "a1"}


def test_an_extra_unit_joins():
    room = ControlRoom(shuttle(spare="")).send("timetable.changed", "07:00", cancel=["t1"])
    assert room.send("unit.added", "07:10", unit="new", type="b", station="B").units["t2"] == "new"


def test_a_unit_about_to_be_withdrawn_is_not_swapped_for_a_booking():
    document = shuttle(spare="a2@A") | {"maintenance": [booking("a1", "A", "08:00", "08:30")]}
    room = ControlRoom(document).send("unit.withdrawn", "06:00", unit="a2", at=at("08:30"))
    assert (room.units["t1"], room.report.amounts.missed_maintenance) == ("a1", 1)


@pytest.mark.parametrize("restriction", [{"not_alone": True}, {"lines": ["L"]}, {"cab": "front"}])
def test_a_restricted_unit_gives_way(restriction):
    room = ControlRoom(plan("a1@A a2@A", [trip("t", "A 08:00 B 08:40", "a1", line="L", max_carriages=3)]))
    assert room.send("unit.restricted", "06:00", unit="a1", **restriction).units == {"t": "a2"}


def test_a_cab_comes_ahead_when_the_train_reverses():
    room = ControlRoom(shuttle(spare="")).send("unit.restricted", "06:00", unit="a1", cab="rear")
    assert (room.units["t1"], room.units["t2"]) == ("a1", "")
    assert room.report.causes[0].cause == "unit_restricted"
    assert set(room.send("unit.restricted", "06:10", unit="a1", lifted=True).units.values()) == {"a1"}


def test_a_bad_cab_may_run_inside_a_train():
    room = ControlRoom(plan("a1@A a2@A", [trip("t", "A 08:00 B 08:40", "a1 a2")]))
    assert room.send("unit.restricted", "06:00", unit="a1", cab="front").units == {"t": "a2 a1"}


def booking(unit, station, since, until):
    return {"unit": unit, "station": station, "from": at(since), "until": at(until)}


def test_that_very_unit_gets_to_its_maintenance():
    trips = [trip("to_b", "A 08:00 B 08:40", "a1"), trip("to_c", "A 08:00 C 08:40", "a2")]
    room = ControlRoom(plan("a1@A a2@A", trips)).send(
        "maintenance.booked", "06:00", **booking("a1", "C", "09:00", "11:00")
    )
    assert (room.units, room.report.missed_bookings) == ({"to_b": "a2", "to_c": "a1"}, ())


def test_a_miss_is_charged_and_reported_until_the_booking_is_cancelled():
    room = ControlRoom(shuttle()).send("maintenance.booked", "06:00", **booking("a1", "C", "09:00", "11:00"))
    assert (room.report.cost.missed_maintenance, room.notices) == (100_000, {"maintenance_missed": ("a1",)})
    assert [missed.station for missed in room.report.missed_bookings] == ["C"]
    assert room.send("maintenance.cancelled", "06:10", unit="a1").report.missed_bookings == ()


@pytest.mark.parametrize(
    ("kind", "data", "message"),
    [
        ("unit.withdrawn", {"unit": "a9"}, r"data\.unit: .*'a9'"),
        ("unit.restored", {"unit": "a1", "station": "X"}, r"data\.station: .*'X'"),
        ("unit.added", {"unit": "a1", "type": "a", "station": "A"}, r"omloop\.unit\.restored brings back"),
        ("unit.added", {"unit": "new", "type": "z", "station": "A"}, r"data\.type: .*'z'"),
        ("unit.restricted", {"unit": "a1"}, "give some of `cab`"),
        ("maintenance.booked", booking("a1", "A", "09:00", "09:00"), r"data\.until"),
    ],
)
def test_a_bad_event_is_refused(kind, data, message):
    with pytest.raises(InputError, match=message):
        ControlRoom(shuttle()).send(kind, "07:00", **data)


def repaired_on_its_way():
    """a1 fails on t1, and is reported repaired before it arrives: it can leave B at 08:50."""
    document = shuttle(spare="", stations={"B": {"reallocation_minutes": 10}})
    room = ControlRoom(document).send("unit.withdrawn", "08:10", unit="a1")
    return room.send("unit.restored", "08:15", unit="a1")


def test_a_repaired_unit_is_back_no_sooner_than_its_late_train():
    room = repaired_on_its_way().send("trip.delayed", "08:20", trip="t1", minutes=30)
    assert (room.units["t2"], room.notices["unit_moved"]) == ("", ("a1",))
    assert room.send("trip.delayed", "08:25", trip="t1", minutes=5).units["t2"] == "a1"


def test_a_repaired_unit_is_back_where_its_train_is_cut_short():
    room = repaired_on_its_way().send("trip.shortened", "08:20", trip="t1", destination="C", arrival=at("08:30"))
    assert (room.plan.circulation.railway.units["a1"].absences[0].station, room.units["t2"]) == ("C", "")

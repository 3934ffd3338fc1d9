"""Pins and observations."""

import pytest

from omloop.domain.errors import InputError
from tests.support.builders import at, plan, shuttle, trip
from tests.support.control_room import ControlRoom


def test_a_pin_overrides_a_lock_and_outlasts_later_searches():
    room = ControlRoom(shuttle(spare="b1@A")).send("trip.pinned", "07:50", trip="t1", units=["b1"])
    assert (set(room.units.values()), room.notices["lock_overridden"]) == ({"b1"}, ("t1",))
    assert room.send("reoptimize.requested", "07:51").units["t1"] == "b1"


def test_an_unpinned_trip_is_free_again():
    document = plan("a1@A b1@A", [trip("t", "A 08:00 A 09:00", "b1", demand=400, km=100)])
    room = ControlRoom(document).send("trip.pinned", "06:00", trip="t", units=["a1"])
    assert room.send("reoptimize.requested", "06:01").units == {"t": "a1"}
    assert room.send("trip.unpinned", "06:02", trip="t").units == {"t": "b1"}


def test_the_search_brings_a_pinned_unit_to_its_trip():
    room = ControlRoom(shuttle(spare="a2@A")).send("trip.pinned", "06:00", trip="t4", units=["a2"])
    assert (set(room.units.values()), room.transitions) == ({"a2"}, ["t1>t2", "t2>t3", "t3>t4"])


def test_a_pin_may_name_a_unit_that_is_withdrawn_later():
    room = ControlRoom(shuttle(spare="a2@A")).send("unit.withdrawn", "06:00", unit="a2", at=at("12:00"))
    assert room.send("trip.pinned", "06:01", trip="t1", units=["a2"]).units["t1"] == "a2"


@pytest.mark.parametrize(
    ("time", "units", "reason"),
    [
        ("06:00", ["a2"], "the pin cannot be kept: unit a2 is not at A"),
        ("06:00", ["a1", "x1"], "cannot be coupled"),
        ("08:01", ["x1"], "has departed"),
    ],
)
def test_a_pin_is_refused_with_the_reason(time, units, reason):
    with pytest.raises(InputError, match=reason):
        ControlRoom(shuttle(spare="a2@B x1@A")).send("trip.pinned", time, trip="t1", units=units)


def test_a_withdrawal_lifts_a_pin_and_says_so():
    room = ControlRoom(shuttle()).send("trip.pinned", "06:00", trip="t2", units=["a1"])
    room.send("unit.withdrawn", "08:10", unit="a1")
    assert (room.units["t2"], room.notices["pin_lifted"], room.plan.situation.pins) == ("a2", ("t2",), {})


def test_what_really_left_wins_and_runs_on():
    room = ControlRoom(shuttle(spare="b1@A")).send("composition.observed", "09:10", trip="t1", units=["b1"])
    assert (set(room.units.values()), room.notices["past_changed"]) == ({"b1"}, ("t1", "t2"))


def test_an_observation_moves_a_unit_that_the_plan_had_elsewhere():
    room = ControlRoom(shuttle()).send("composition.observed", "08:01", trip="t1", units=["a2"])
    assert (set(room.units.values()), room.notices["unit_moved"]) == ({"a2"}, ("t1",))


def test_an_observation_widens_the_limits_of_its_trip():
    room = ControlRoom(plan("a1@A b1@A", [trip("t", "A 08:00 B 09:00", "a1", max_carriages=3)]))
    room.send("composition.observed", "08:01", trip="t", units=["b1", "a1"])
    assert (room.units, room.notices["limits_widened"]) == ({"t": "b1 a1"}, ("t",))


def test_an_observation_drops_a_transition_that_cannot_have_been():
    room = ControlRoom(shuttle()).send("composition.observed", "09:01", trip="t2", units=["a2"])
    assert (room.units["t1"], room.units["t4"], room.notices["transition_dropped"]) == ("a1", "a2", ("t1", "t2"))

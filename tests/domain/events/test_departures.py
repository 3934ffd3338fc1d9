"""A trip that is seen under way has a train."""

from random import Random

import pytest

from benchmarks import audit
from omloop.domain.errors import InputError
from omloop.domain.events.batch import EventBatch
from omloop.domain.events.problem import Problem
from tests.support import builders
from tests.support.builders import at, link, plan, shuttle, trip
from tests.support.control_room import ControlRoom
from tests.support.random_events import RULES, detailed_plan, random_event
from tests.support.random_railways import _minutes, _time


def absences(room):
    units = room.plan.circulation.railway.units.values()
    return {
        unit.id: f"{absence.since:%H:%M} {absence.until:%H:%M} {absence.station}"
        for unit in units
        for absence in unit.absences
    }


def fallback_after(in_force, *messages):
    batch = EventBatch(in_force)
    for message in messages:
        batch.add(builders.event(message))
    problem = Problem.of(batch.amendment)
    return problem.next_revision(problem.fallback)


def test_a_covered_trip_stays_as_it_is():
    room = ControlRoom(shuttle()).send("trip.departed", "08:05", trip="t1", vehicle="41")
    assert (set(room.units.values()), room.notices, room.plan.situation.observed) == ({"a1"}, {}, {})


def test_another_unit_on_a_covered_trip_is_only_pointed_out():
    room = ControlRoom(shuttle()).send("trip.departed", "08:05", trip="t1", vehicle="a2")
    assert (room.units["t1"], room.notices) == ("a1", {"past_kept": ("t1",)})


@pytest.mark.parametrize("is_seen_first", [False, True])
def test_a_unit_at_the_origin_goes_before_the_planned_one_elsewhere(is_seen_first):
    room = ControlRoom(shuttle())
    events = [("timetable.changed", {"cancel": ["t1"]}), ("trip.departed", {"trip": "t2"})]
    for kind, data in events[:: -1 if is_seen_first else 1]:
        room.send(kind, "09:10", **data)
    assert (room.units["t2"], absences(room)) == ("a2", {})
    assert any("seen under way, although the plan had it uncovered" in n.text for n in room.report.notices)


def test_with_no_unit_at_the_origin_the_cancelled_train_ran_there_empty():
    room = ControlRoom(shuttle(spare="a2@C")).send("timetable.changed", "09:10", cancel=["t1"])
    room.send("trip.departed", "09:10", trip="t2")
    # It takes as long as t2 does the other way.
    assert (room.units["t2"], absences(room)) == ("a1", {"a1": "08:20 09:00 B"})
    assert "unit_moved" in room.notices


def test_a_vehicle_that_is_a_unit_goes_before_all_others():
    room = ControlRoom(shuttle(spare="a2@B a3@B")).send("timetable.changed", "09:10", cancel=["t1"])
    assert room.send("trip.departed", "09:10", trip="t2", vehicle="a3").units["t2"] == "a3"


def test_a_train_that_has_just_come_in_has_turned():
    trips = [trip("in", "A 08:00 B 08:55", "a1 b1"), trip("out", "B 09:00 A 09:40")]
    room = ControlRoom(plan("a1@A b1@A", trips)).send("trip.departed", "09:05", trip="out")
    assert (room.units["out"], room.transitions, absences(room)) == ("b1 a1", ["in>out"], {})


def test_a_trip_that_needs_two_units_gets_two():
    room = ControlRoom(plan("a1@A a2@A x1@A", [trip("t", "A 08:00 B 08:40", min_carriages=6)]))
    assert room.send("trip.departed", "08:05", trip="t").units["t"] == "a1 a2"


def test_a_cancelled_trip_comes_back():
    room = ControlRoom(shuttle()).send("timetable.changed", "07:00", cancel=["t1"])
    room.send("trip.departed", "08:05", trip="t1")
    assert (room.units["t1"], room.plan.cancelled, room.plan.situation.cancelled_trips) == ("a1", frozenset(), ())


def test_a_trip_that_a_blockage_had_stopped_comes_back():
    room = ControlRoom(shuttle(spare=""))
    room.send("section.blocked", "07:00", blockage="b", between=["A", "B"], until=at("08:30"))
    assert room.send("trip.departed", "08:35", trip="t1").units["t1"] == "a1"


def test_no_unit_is_taken_from_a_trip_that_it_is_running():
    trips = [trip("t1", "A 08:00 B 08:40", "a1"), trip("t2", "A 08:10 C 08:50")]
    room = ControlRoom(plan("a1@A", trips)).send("trip.departed", "08:15", trip="t2")
    assert (room.units, room.notices) == ({"t1": "a1", "t2": ""}, {"past_kept": ("t2",)})


def test_an_unknown_trip_is_refused():
    with pytest.raises(InputError, match=r"data\.trip: the plan has no trip 't9'"):
        ControlRoom(shuttle()).send("trip.departed", "08:05", trip="t9")


def test_in_a_batch_the_train_goes_on_to_the_trips_that_have_left_since():
    after = fallback_after(
        builders.in_force(shuttle()),
        builders.change("10:10", "e1", cancel=["t1"]),
        builders.news("trip.departed", "10:10", "e2", trip="t2"),
        builders.news("trip.departed", "10:10", "e3", trip="t3"),
    )
    assert [after.circulation.compositions[name] for name in ("t2", "t3")] == [("a2",), ("a2",)]


def test_a_trip_that_starts_short_takes_the_train_that_ends_there():
    trips = [
        trip("out", "A 08:00 C 09:00", "a1", via=["B"]),
        trip("back", "C 08:15 A 09:15", "a2", via=["B"]),
        trip("next", "C 09:30 A 10:30", "a1", via=["B"]),
    ]
    events = [
        ("trip.shortened", {"trip": "out", "destination": "B", "arrival": at("08:30")}),
        ("timetable.changed", {"cancel": ["back"], "add": [trip("back", "B 08:45 A 09:15", part_of="back", km=5)]}),
    ]
    for order in (events, events[::-1]):
        room = ControlRoom(plan("a1@A a2@C", trips, [link("out", "next", turning=True)]))
        for kind, data in order:
            room.send(kind, "07:30", **data)
        assert (room.transitions, room.units) == (["out>back"], {"out": "a1", "back": "a1", "next": "a2"})
        assert room.report.impact.lost_km == 10


@pytest.mark.parametrize("seed", range(150))
def test_whatever_came_before_the_plan_stays_feasible_and_the_trip_has_a_train_or_a_notice(seed):
    random = Random(seed)
    document = detailed_plan(random, random.sample(RULES, 3))
    document["rules"]["move_passengers"] = seed % 2 == 0
    in_force = builders.in_force(document)
    for step in range(6):
        now = 30 + 25 * step
        current = builders.decode(in_force.document())
        left = [one["id"] for one in document["trips"] if _minutes(one["departure"]) < now] or ["none"]
        name = random.choice(left)
        vehicle = random.choice([None, None, "41", random.choice(document["units"])["id"]])
        seen = builders.news("trip.departed", id=f"d{step}", trip=name, vehicle=vehicle) | {"time": _time(now)}
        other = random_event(random, current, f"e{step}", now)
        batch = EventBatch(in_force)
        for message in (other, seen):
            try:
                batch.add(builders.event(message))
            except InputError:
                name = None if message is seen else name
        if batch.amendment is None:
            continue
        problem = Problem.of(batch.amendment)
        in_force = audit.reread(problem.next_revision(problem.fallback))
        compositions = in_force.circulation.compositions
        noticed = {trip for notice in problem.amendment.notices for trip in notice.trips}
        assert compositions.get(name) != () or name in noticed
        assert all(compositions.get(trip, units) == units for trip, units in in_force.situation.observed.items())

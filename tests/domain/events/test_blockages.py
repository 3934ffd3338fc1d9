import pytest

from omloop.domain.errors import InputError
from tests.support.builders import at, link, plan, trip
from tests.support.control_room import ControlRoom


def line(**more):
    """Two trains pass each other on A - B - C, and come back."""
    east = ["A 08:00 B 08:20", "B 08:22 C 08:42", "C 09:00 B 09:20", "B 09:22 A 09:42"]
    west = ["C 08:10 B 08:30", "B 08:32 A 08:52", "A 09:10 B 09:30", "B 09:32 C 09:52"]
    trains = {"e": (east, "a1"), "w": (west, "a2")}
    trips = [trip(f"{n}{i}", run, u, line="L") for n, (runs, u) in trains.items() for i, run in enumerate(runs, 1)]
    links = [link(f"{n}{i}", f"{n}{i + 1}", turning=i == 2, reverses=i == 2) for n in "ew" for i in (1, 2, 3)]
    return plan("a1@A a2@C", trips, links, **more)


def blocked(room, time="07:00", until="10:00", blockage="1", between="BC", since="08:00"):
    return room.send(
        "section.blocked", time, blockage=blockage, between=[*between], since=at(since), until=at(until)
    )


def through():
    return ControlRoom(plan("a1@A", [trip("t", "A 08:00 C 09:00", "a1", via=["B"], km=40)]))


def test_trips_on_the_section_go_and_trains_turn_back_before_it():
    room = blocked(ControlRoom(line()))
    assert room.units == {"e1": "a1", "w2": "a1", "w3": "a1", "e4": ""}
    assert room.transitions == ["e1>w2", "w2>w3"]
    assert set(room.notices["trips_stopped"]) == {"e2", "e3", "w1", "w4"}
    assert "at B, 08:20: the train from A turns back as the train to A at 08:32" in room.instructions


def test_trains_turn_back_only_within_their_line():
    document = line()
    next(t for t in document["trips"] if t["id"] == "w2")["line"] = "other"
    assert "e1>w2" not in blocked(ControlRoom(document)).transitions


def test_clearing_brings_back_the_trips_the_transitions_and_the_units():
    room = ControlRoom(line())
    before = room.units, room.transitions
    blocked(room).send("section.cleared", "07:01", blockage="1")
    assert (room.units, room.transitions) == before
    assert room.plan.situation.scheduled_trips == room.plan.situation.scheduled_transitions == ()


def test_a_trip_whose_time_has_passed_does_not_come_back():
    room = blocked(ControlRoom(line())).send("section.cleared", "08:25", blockage="1")
    assert set(room.notices["trips_resumed"]) == {"e3", "w4"}
    assert room.units.keys().isdisjoint({"w1", "e2"})


def test_the_same_id_changes_the_end():
    room = blocked(ControlRoom(line())).send("section.blocked", "07:15", blockage="1", until=at("08:50"))
    assert {"e3", "w4"} <= room.units.keys()
    assert "e3" not in room.send("section.blocked", "07:30", blockage="1", until=at("09:05")).units


def test_a_trip_stays_stopped_until_the_last_of_overlapping_blockages_is_cleared():
    room = blocked(blocked(ControlRoom(line())), blockage="2", since="09:00", until="09:10")
    assert room.send("section.cleared", "07:05", blockage="1").units.keys() >= {"e2", "w1", "w4"}
    assert "e3" not in room.units
    assert "e3" in room.send("section.cleared", "07:06", blockage="2").units


@pytest.mark.parametrize(("until", "runs"), [("08:25", True), ("08:35", False)])
def test_what_counts_is_when_a_trip_would_pass(until, runs):
    assert ("t" in blocked(through(), until=until).units) == runs


def test_a_train_under_way_ends_before_the_section_with_its_units():
    room = blocked(through(), "08:10")
    assert (room.ends_and_times("t"), room.units, room.plan.document().trips[0].km) == (
        "A 08:00 B 08:30",
        {"t": "a1"},
        20,
    )
    assert room.send("section.cleared", "08:20", blockage="1").ends_and_times("t") == "A 08:00 C 09:00"


def test_a_train_that_has_long_ended_does_not_go_on():
    room = blocked(through(), "08:10").send("section.cleared", "08:50", blockage="1")
    assert room.ends_and_times("t") == "A 08:00 B 08:30"


def test_a_late_event_leaves_what_has_run_and_names_it():
    room = blocked(through(), "09:30")
    assert (room.ends_and_times("t"), room.notices) == ("A 08:00 C 09:00", {"past_kept": ("t",)})


def test_a_blockage_that_its_clearance_has_overtaken_changes_nothing():
    room = blocked(ControlRoom(line()).send("section.cleared", "07:10", blockage="1"), "07:00")
    assert (len(room.units), list(room.notices)) == (8, ["outdated"])


def test_a_trip_cancelled_during_a_blockage_stays_cancelled():
    room = blocked(ControlRoom(line())).send("timetable.changed", "07:01", cancel=["w4"])
    assert "w4" not in room.send("section.cleared", "07:02", blockage="1").units


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"between": "BX"}, r"data\.between: .*'X'"),
        ({"between": "BB"}, r"data\.between: names 'B' twice"),
        ({"until": "07:59"}, r"data\.until: .* is before the start"),
    ],
)
def test_a_bad_blockage_is_refused(more, message):
    with pytest.raises(InputError, match=message):
        blocked(ControlRoom(line()), **more)

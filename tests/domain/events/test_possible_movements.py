"""Events that must not move a train in a way that cannot have happened."""

import pytest

from tests.domain.events.test_pieces import blocked, line, trips
from tests.support.builders import at, link, plan, shuttle, trip
from tests.support.control_room import ControlRoom


def late_service():
    """A service of two trips, which is 60 minutes late and has yet to leave."""
    services = [trip("first", "A 08:00 B 08:20", "a1"), trip("second", "B 08:22 C 08:40", "a1")]
    room = ControlRoom(plan("a1@A a2@B", services, [link("first", "second")]))
    return room.send("trip.delayed", "07:55", trip="first", minutes=60)


@pytest.mark.parametrize(
    ("kind", "data"),
    [("section.blocked", {"blockage": "1", "between": [*"AB"]}), ("timetable.changed", {"cancel": ["first"]})],
)
def test_a_trip_whose_late_train_no_longer_comes_does_not_leave_in_the_past(kind, data):
    room = late_service().send(kind, "08:50", **data)
    assert (room.ends_and_times("second"), room.units["second"]) == ("B 08:50 C 09:08", "a2")
    room.send("demand.changed", "09:00", trip="second", demand=5)
    assert (room.ends_and_times("second"), room.report.unexplained_trips) == ("B 08:50 C 09:08", ())


def test_a_report_that_the_train_was_on_time_after_all_holds_for_its_next_trip():
    room = late_service().send("trip.delayed", "08:50", trip="first", minutes=0)
    assert room.ends_and_times("second") == "B 08:22 C 08:40"


@pytest.mark.parametrize(
    ("kind", "data"),
    [("section.blocked", {"blockage": "1", "between": [*"BA"]}), ("timetable.changed", {"cancel": ["rear"]})],
)
def test_a_portion_that_has_left_keeps_its_unit_when_the_other_does_not_run(kind, data):
    portions = [trip("front", "B 08:22 C 08:40", "a1"), trip("rear", "B 08:30 A 08:50", "a2")]
    split = {"arriving": ["whole"], "departing": ["front", "rear"]}
    room = ControlRoom(plan("a1@A a2@A", [trip("whole", "A 08:00 B 08:20", "a1 a2"), *portions], [split]))
    room.send(kind, "08:25", **data).send("demand.changed", "08:26", trip="front", demand=5)
    assert (room.units, room.transitions) == ({"whole": "a1 a2", "front": "a1"}, ["whole>front"])


def test_a_delay_does_not_let_a_trapped_train_out_or_move_it_back():
    room = blocked(line(), "09:35", "10:00", trapped=["o9"]).send("trip.delayed", "09:40", trip="o9", minutes=40)
    assert (room.ends_and_times("o9"), trips(room)["o9"].via_minutes) == ("A 09:00 E 10:40", (15, 30, 85))


def test_a_train_that_is_trapped_by_one_blockage_gets_a_notice_for_another():
    room = blocked(line(), "09:35", "10:00", trapped=["o9"])
    assert "o9" in blocked(room, "09:40", "12:00", blockage="2").notices["runs_on"]


def test_a_train_that_is_trapped_later_stays_beyond_the_stations_that_it_has_passed():
    room = blocked(line(), "09:20", "11:00", between=[*"BD"])
    blocked(room, "09:35", "11:00", between=[*"BD"], trapped=["o9"])
    assert trips(room)["o9"].via_minutes == (15, 30, 135)


def test_a_train_that_has_stood_before_a_blockage_goes_on_from_there_at_the_reopening():
    room = blocked(line()).send("section.cleared", "09:34", blockage="1")
    assert (room.ends_and_times("o9"), trips(room)["o9"].via_minutes) == ("A 09:00 E 10:04", (15, 30, 49))


def test_a_last_piece_that_is_too_late_to_turn_loses_its_turning():
    room = blocked(line(rules={"max_hold_minutes": 1}), turn_at=[*"CD"])
    assert "o9~D>b10" in room.transitions
    assert "o9~D>b10" not in room.send("trip.delayed", "09:10", trip="o9~D", minutes=18).transitions


def test_the_hold_of_a_combined_train_is_taken_back_after_one_portion_has_lost_its_unit():
    feeder = trip("feeder", "B 07:00 A 07:55", "a1")
    portions = [trip("front", "A 08:00 B 08:20", "a1"), trip("rear", "C 08:00 B 08:20", "a2")]
    links = [link("feeder", "front", turning=True), {"arriving": ["front", "rear"], "departing": ["whole"]}]
    services = [feeder, *portions, trip("whole", "B 08:22 C 08:40", "a1 a2")]
    room = ControlRoom(plan("a1@B a2@C", services, links, rules={"max_hold_minutes": 30}))
    room.send("trip.delayed", "07:10", trip="feeder", minutes=10).send("unit.withdrawn", "07:15", unit="a2")
    assert trips(room)["whole"].departure.isoformat() == at("08:30")
    room.send("trip.delayed", "07:20", trip="feeder", minutes=0)
    assert ("release", "whole") in {(item.action, item.trip) for item in room.report.instructions}


def test_a_trip_that_has_waited_for_a_trapped_train_keeps_it():
    room = ControlRoom(shuttle("", rules={"max_hold_minutes": 30}))
    blocked(room, "08:20", "08:45", between=[*"AB"], trapped=["t1"])
    assert (room.ends_and_times("t2"), room.units["t2"]) == ("B 09:10 A 09:50", "a1")
    room.send("demand.changed", "09:15", trip="t4", demand=5)
    assert (room.ends_and_times("t2"), room.units["t2"]) == ("B 09:10 A 09:50", "a1")


def test_a_delay_on_the_way_does_not_move_a_late_departure():
    room = late_service().send("timetable.changed", "08:50", cancel=["first"])
    room.send("trip.delayed", "08:55", trip="second", minutes=30)
    assert room.ends_and_times("second") == "B 08:50 C 09:10"


def test_a_train_that_two_blockages_trap_stands_still_until_both_have_ended():
    room = blocked(line(), "09:35", "10:00", trapped=["o9"])
    blocked(room, "09:40", "10:30", blockage="2", between=[*"BD"], trapped=["o9"])
    assert room.ends_and_times("o9") == "A 09:00 E 10:55"
    assert blocked(room, "09:45", "11:00").ends_and_times("o9") == "A 09:00 E 11:25"
    assert room.send("section.cleared", "09:50", blockage="1").ends_and_times("o9") == "A 09:00 E 10:55"
    assert room.send("section.cleared", "09:55", blockage="2").ends_and_times("o9") == "A 09:00 E 10:20"


def test_a_stopped_trip_whose_time_has_passed_does_not_wait_for_longer_than_a_hold():
    room = ControlRoom(shuttle("", rules={"max_hold_minutes": 10}))
    blocked(room, "08:10", "10:00", between=[*"AB"], trapped=["t1"]).send("section.cleared", "09:05", blockage="1")
    assert (room.ends_and_times("t1"), "t2" in room.units) == ("A 08:00 B 09:35", False)


def test_a_hold_counts_from_the_time_that_a_trip_has_lost_already():
    services = [trip("first", "A 08:00 B 08:20", "a1"), trip("second", "B 08:22 C 08:40", "a1")]
    services.append(trip("other", "C 08:30 B 08:50", "a2"))
    rules = {"max_hold_minutes": 30, "flexible_turning": True}
    room = ControlRoom(plan("a1@A a2@C", services, [link("first", "second")], rules=rules))
    room.send("trip.delayed", "07:55", trip="first", minutes=60).send(
        "timetable.changed", "08:40", cancel=["first"]
    )
    assert (room.ends_and_times("second"), room.transitions) == ("B 08:55 C 09:13", ["other>second"])
    room.send("trip.delayed", "08:41", trip="other", minutes=1)
    assert (room.ends_and_times("second"), room.transitions) == ("B 08:56 C 09:14", ["other>second"])


def test_a_first_piece_that_is_cut_again_has_the_share_of_what_is_left():
    room = blocked(line(), until="13:00", turn_at=[*"CD"]).send("trip.delayed", "09:06", trip="o9", minutes=160)
    blocked(room, "09:46", "13:00", blockage="2", between=[*"BC"])
    assert (trips(room)["o9"].destination, trips(room)["o9"].importance) == ("B", 0.25)


def held_for_another_train(spares=""):
    """Trip `out` has lost its unit, and waits 4 minutes for the train of `in` to turn."""
    services = [trip("in", "A 08:00 B 08:40", "a1"), trip("out", "B 08:41 C 09:00", "a2")]
    rules = {"max_hold_minutes": 20, "flexible_turning": True}
    room = ControlRoom(plan(f"a1@A a2@B {spares}", services, rules=rules))
    return room.send("unit.withdrawn", "06:00", unit="a2")


def test_a_turning_that_needs_a_hold_does_not_come_back_without_it():
    room = blocked(held_for_another_train(), "06:10", "09:00", between=[*"AB"])
    room.send("section.cleared", "06:20", blockage="1")
    assert (room.ends_and_times("out"), room.transitions) == ("B 08:45 C 09:04", ["in>out"])


def test_a_train_that_is_trapped_again_has_not_made_up_the_time_that_it_stood():
    room = blocked(line(), "09:35", "09:45", trapped=["o9"])
    blocked(room, "09:40", "10:30", blockage="2", between=[*"DE"])
    blocked(room, "09:46", "11:00", blockage="3", station="D", trapped=["o9"])
    assert trips(room)["o9"].via_minutes == (15, 30, 129)


def test_a_turning_keeps_its_hold_when_the_arriving_trip_gets_another_unit():
    room = held_for_another_train(spares="a3@A")
    room.send("unit.withdrawn", "06:10", unit=room.units["in"])
    assert (room.ends_and_times("out"), room.transitions) == ("B 08:45 C 09:04", ["in>out"])


@pytest.mark.parametrize(("late", "minutes", "departure"), [("in", 8, "08:53"), ("out", 0, "08:45")])
def test_a_turning_that_was_made_for_a_delayed_trip_takes_the_minimum_time(late, minutes, departure):
    services = [trip("in", "A 08:00 B 08:40", "a1"), trip("out", "B 08:41 C 09:00", "a2")]
    room = ControlRoom(plan("a1@A a2@B", services, rules={"flexible_turning": True}))
    room.send("trip.delayed", "06:00", trip="out", minutes=10).send("unit.withdrawn", "06:10", unit="a2")
    room.send("trip.delayed", "06:20", trip=late, minutes=minutes)
    assert (room.ends_and_times("out")[:7], room.transitions) == (f"B {departure}", ["in>out"])

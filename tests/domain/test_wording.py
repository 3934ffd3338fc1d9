"""What trips, transitions and blockages are called."""

import pytest

from omloop.domain import wording
from omloop.domain.events.naming import names_in
from tests.domain.events.test_pieces import blocked, line
from tests.support import builders
from tests.support.builders import link, plan, trip
from tests.support.control_room import ControlRoom

STATIONS = {"A": {"name": "Gouda"}, "B": {"name": "Woerden"}, "C": {"name": "Utrecht Centraal"}}


def morning():
    trips = [
        trip("first", "A 10:17 B 10:30", "a1", train="3045"),
        trip("second", "B 10:32 C 10:45", "a1", train="3045"),
        trip("back", "C 11:00 A 11:30", "a1"),
        trip("empty", "A 12:10 B 12:20", "a1", empty=True),
    ]
    links = [link("first", "second"), link("second", "back", turning=True)]
    return plan("a1@A", trips, links, STATIONS, timezone="Europe/Amsterdam")


@pytest.mark.parametrize(
    ("trips", "expected"),
    [
        (["first"], "train 3045 (10:17 from Gouda)"),
        (["back"], "the 11:00 from Utrecht Centraal to Gouda"),
        (["empty"], "the 12:10 empty run from Gouda to Woerden"),
        (
            ["back", "second", "first"],
            "train 3045 (10:17 from Gouda to Utrecht Centraal) and the 11:00 from Utrecht Centraal to Gouda",
        ),
    ],
)
def test_a_trip_goes_by_its_train_number_or_else_by_its_time_and_stations(trips, expected):
    assert names_in(builders.in_force(morning())).trips(trips) == expected


def test_times_are_in_the_time_zone_of_the_plan():
    names = names_in(builders.in_force(morning() | {"timezone": "Europe/London"}))
    assert names.trip("first") == "train 3045 (09:17 from Gouda)"


def test_a_late_or_cancelled_trip_keeps_its_name():
    room = ControlRoom(morning()).send("trip.delayed", "09:00", trip="first", minutes=9)
    assert names_in(room.plan).trip("first") == "train 3045 (10:17 from Gouda)"
    room.send("timetable.changed", "09:05", cancel=["first"])
    assert names_in(room.plan).trip("first") == "train 3045 (10:17 from Gouda)"


def test_a_train_does_not_go_on_as_itself():
    in_force = builders.in_force(morning())
    transitions = in_force.circulation.timetable.transition_after.values()
    assert [wording.transition_name(transition, names_in(in_force)) for transition in transitions] == [
        "the onward run at Woerden of train 3045 (10:17 from Gouda)",
        "the turning at Utrecht Centraal of train 3045 (10:32 from Woerden) "
        "as the 11:00 from Utrecht Centraal to Gouda",
    ]


def test_a_blockage_lists_its_trains_by_the_station_where_they_end_or_start():
    document = line()
    for scheduled in document["trips"]:
        scheduled["train"] = scheduled["id"].replace("o", "10").replace("b", "20")
    room = blocked(document, until="10:00", turn_at=[*"CD"])
    assert [notice.text for notice in room.report.notices if notice.kind == "trips_stopped"] == [
        "because of the blockage between C and D, "
        "ending at C: train 109 (09:00 from A); ending at D: train 209 (09:20 from E); "
        "starting from D: train 109 (09:00 from A); starting from C: train 209 (09:20 from E)"
    ]
    assert names_in(room.plan).trips(["o9~D"]) == "train 109 (09:45 from D to E)"

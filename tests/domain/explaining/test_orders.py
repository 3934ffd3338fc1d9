"""The list of open orders, from revision to revision."""

import pytest

from omloop.domain.errors import InputError
from tests.support import builders, freight
from tests.support.builders import at, link, shuttle, trip
from tests.support.control_room import ControlRoom

NAMES = {"A": {"name": "Gouda"}, "B": {"name": "Woerden", "reallocation_minutes": 20}}


def numbered_shuttle(**more):
    document = shuttle(stations=NAMES, **more)
    for number, run in enumerate(document["trips"]):
        run["train"] = str(3041 + number)
    return document


def clock(time):
    return f"{time:%H:%M}"


def test_an_order_has_a_reason_and_a_time_to_begin():
    room = ControlRoom(numbered_shuttle()).send("timetable.changed", "07:00", cancel=["t1"])
    (order,) = room.plan.orders
    assert order.text == (
        "at Woerden, 09:00: take unit a2 from the yard for train 3042 to Gouda (so that train 3042 runs)"
    )
    assert (order.id, order.train, clock(order.begin), clock(order.release)) == ("1.1", "3042", "08:50", "07:00")


def test_a_station_can_say_how_long_its_shunting_takes():
    document = shuttle(stations={"B": {"shunting_minutes": 25}})
    (order,) = ControlRoom(document).send("timetable.changed", "07:00", cancel=["t1"]).plan.orders
    assert clock(order.begin) == "08:35"


def test_an_order_outlasts_later_revisions_and_moves_with_its_train():
    room = ControlRoom(shuttle()).send("timetable.changed", "07:00", cancel=["t1"])
    room.send("trip.delayed", "07:30", trip="t2", minutes=4)
    assert room.instructions == []
    assert [(order.id, clock(order.time)) for order in room.plan.orders] == [("1.1", "09:04")]
    assert room.send("trip.delayed", "09:05", trip="t4", minutes=1).orders == []


def test_a_released_order_is_taken_back_in_so_many_words():
    room = ControlRoom(shuttle(spare="a2@A")).send("unit.withdrawn", "06:00", unit="a1")
    assert room.orders == ["take_from_yard t1"]
    room.send("unit.restored", "06:10", unit="a1").decide("trip.pinned", "06:20", trip="t1", units=["a1"])
    (order,) = room.plan.orders
    assert (order.action, order.takes_back) == ("take_back", "1.1")
    assert order.text == (
        "at A, 08:00: order 1.1 is taken back: “take unit a2 from the yard for the train to B” "
        "(instead: take unit a1 from the yard for the train to B)"
    )


def test_an_order_in_place_of_a_released_one_names_it():
    room = ControlRoom(shuttle(spare="a2@A a3@A")).send("unit.withdrawn", "06:00", unit="a1")
    (first,) = room.order("take_from_yard", "t1").units
    order = room.send("unit.withdrawn", "06:10", unit=first).order("take_from_yard", "t1")
    assert (order.id, order.takes_back) == ("2.1", "1.1")
    assert ", in place of order 1.1 (" in order.text


def test_a_calm_plan_releases_orders_a_set_time_ahead():
    room = ControlRoom(shuttle(rules={"calm": True, "release_minutes": 45}))
    room.send("timetable.changed", "07:00", cancel=["t1"])
    assert room.instructions == []
    assert clock(room.order("take_from_yard", "t2").release) == "08:15"
    assert room.send("trip.delayed", "08:20", trip="t4", minutes=1).instructions == [room.plan.orders[0].text]
    assert room.send("trip.delayed", "08:30", trip="t4", minutes=2).instructions == []


def test_outlook_goes_without_being_taken_back():
    room = ControlRoom(shuttle(spare="a2@A", rules={"calm": True})).send("unit.withdrawn", "06:00", unit="a1")
    room.send("unit.restored", "06:10", unit="a1").decide("trip.pinned", "06:20", trip="t1", units=["a1"])
    assert (room.orders, room.instructions) == ([], [])


def test_a_train_that_stands_at_the_platform_is_told_where_to_go():
    room = ControlRoom(shuttle(spare="")).send("timetable.changed", "08:50", cancel=["t2"])
    assert clock(room.order("put_in_yard", "t1").time) == "08:50"


def test_a_train_that_was_put_away_is_ordered_out_again():
    room = ControlRoom(shuttle(spare="")).send("timetable.changed", "08:00", cancel=["t2"])
    again = trip("t2", "B 09:00 A 09:40", "a1")
    turnings = [link(*ends, turning=True, reverses=True) for ends in (("t1", "t2"), ("t2", "t3"))]
    room.send("timetable.changed", "08:45", add=[again], transitions=turnings)
    assert room.order("go_on", "t1").onto == ("t2",)


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({"demand": 500}, "so that the 09:00 from B to A has seats for its 500 passengers"),
        ({}, "so that the 11:00 from A to C runs"),
    ],
)
def test_the_reason_for_a_coupling_is_what_depends_on_the_unit(more, reason):
    trips = [
        trip("t1", "A 08:00 B 08:40", "a1"),
        trip("t2", "B 09:00 A 09:40", "a1", **more),
        trip("t3", "A 09:50 B 10:30", "a1"),
        trip("t4", "A 11:00 C 11:40", "a3"),
    ]
    stations = {"B": {"couple": "rear"}, "A": {"uncouple": "rear"}}
    document = builders.plan("a1@A a2@B a3@A", trips, [link("t1", "t2"), link("t2", "t3")], stations)
    assert ControlRoom(document).send("unit.withdrawn", "06:00", unit="a3").order("couple", "t2").reason == reason


def test_a_train_that_keeps_its_number_runs_on():
    trips = [trip("t1", "A 08:00 B 08:40", "a1", train="234"), trip("t2", "B 09:20 C 09:40", "a1", train="234")]
    room = ControlRoom(builders.plan("a1@A", trips)).send(
        "timetable.changed", "06:00", transitions=[link("t1", "t2")]
    )
    assert room.order("go_on", "t1").task == "train 234 runs on to C at 09:20"


def test_a_freight_plan_has_orders_for_trains_and_deadheads():
    room = ControlRoom(freight.two_trains())
    room.decide("trip.pinned", "06:00", trip="out", units=["e2"])
    assert sorted(room.orders) == ["call_off None", "couple out", "run_empty None"]
    assert room.order("run_empty", None).reason == "so that the Tue 10:10 from C to D runs"
    room.decide("decision.undone", "06:10", revision=1)
    assert sorted(room.orders) == ["run_empty None", "take_back None", "take_back out"]
    room.decide("trip.delayed", "12:00", trip="out", minutes=0)
    assert room.orders == []


def test_orders_go_on_from_the_file():
    room = ControlRoom(shuttle()).send("timetable.changed", "07:00", cancel=["t1"])
    again = ControlRoom(builders.decode(room.plan.document()) | {"applied": {}})
    again.decide("section.blocked", "07:10", blockage="b", between=["A", "B"], until=at("09:30"))
    assert again.order("take_back", "t2").reason == "the train does not run"


def test_a_turning_in_place_of_the_yard_is_one_order():
    trips = [trip("t1", "A 08:00 B 08:40", "a1"), trip("t2", "B 09:00 A 09:40", "a1")]
    document = builders.plan("a1@A", trips, [link("t1", "t2", turning=True)], rules={"flexible_turning": True})
    room = ControlRoom(document).send("timetable.changed", "07:00", cancel=["t2"])
    room.send("timetable.changed", "07:10", add=[trip("x", "B 08:50 A 09:30")])
    assert [(order.action, order.takes_back) for order in room.plan.orders if order.trip == "t1"] == [
        ("go_on", "1.1")
    ]


def test_a_revised_plan_that_was_edited_goes_on_or_is_refused_with_its_cause():
    room = ControlRoom(shuttle(spare="a2@B a3@B")).send("timetable.changed", "08:10", cancel=["t2"])
    document = builders.decode(room.plan.document()) | {"applied": {}}
    swapped = {"a1": "a3", "a3": "a1"}
    for unit in document["units"]:
        unit["id"] = swapped.get(unit["id"], unit["id"])
    for run in document["trips"]:
        run["units"] = [swapped.get(unit, unit) for unit in run.get("units", ())]
    assert "put_in_yard t1" in ControlRoom(document).send("trip.delayed", "08:15", trip="t4", minutes=0).orders
    document["orders"][0]["units"] = ["z9"]
    with pytest.raises(InputError, match=r"orders\[0\]: unit 'z9' is not among the plan's units; after editing"):
        builders.in_force(document)

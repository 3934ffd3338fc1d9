"""The optional rules of a plan."""

import pytest

from omloop.domain.errors import InputError
from tests.support.builders import in_force, link, plan, shuttle, trip
from tests.support.control_room import ControlRoom


def split_and_combine(whole="a1 b1", **more):
    """A train splits at B. Its portions come back, and combine the other way round."""
    trips = [
        trip("whole", "A 08:00 B 08:40", whole),
        trip("front", "B 08:45 C 09:00", "a1"),
        trip("rear", "B 08:47 A 09:00", "b1"),
        trip("front_back", "C 09:10 B 09:30", "a1"),
        trip("rear_back", "A 09:10 B 09:28", "b1"),
        trip("combined", "B 09:35 A 10:00", "b1 a1"),
    ]
    links = [
        {"arriving": ["whole"], "departing": ["front", "rear"]},
        *(link(end, f"{end}_back", turning=True, reverses=True) for end in ("front", "rear")),
        {"arriving": ["rear_back", "front_back"], "departing": ["combined"]},
    ]
    return plan("a1@A b1@A b2@A", trips, links, **more)


def test_portions_keep_their_order():
    with pytest.raises(InputError, match="cannot split into"):
        in_force(split_and_combine("b1 a1"))


def test_a_spare_takes_a_units_place_through_a_split_and_a_combination():
    room = ControlRoom(split_and_combine()).send("unit.withdrawn", "06:00", unit="b1")
    assert [room.units[name] for name in ("whole", "rear", "combined")] == ["a1 b2", "b2", "b2 a1"]


def test_a_train_waits_for_both_of_its_portions():
    room = ControlRoom(split_and_combine()).send("trip.delayed", "09:15", trip="front_back", minutes=12)
    assert (room.ends_and_times("combined"), room.units["combined"]) == ("B 09:42 A 10:07", "b1 a1")


def test_a_unit_runs_along_to_keep_out_of_a_full_yard():
    trips = [
        trip("out", "A 08:00 B 08:40", "a1"),
        trip("back", "B 09:10 A 09:40", "a1"),
        trip("x", "C 20:00 C 21:00"),
    ]
    document = plan("a1@A a2@B", trips, stations={"B": {"yard_carriages": 0}})
    document["trips"][2]["importance"] = 0
    room = ControlRoom(document).send("reoptimize.requested", "06:00")
    assert (sorted(room.units["back"].split()), room.report.amounts.yard_overflow) == (["a1", "a2"], 3 * (70 + 30))


def test_the_last_train_of_the_night_comes_first():
    trips = [trip("early", "A 22:00 B 22:40", "a1"), trip("last", "A 23:30 B 23:59", "a2", importance=5)]
    room = ControlRoom(plan("a1@A a2@A", trips)).send("unit.withdrawn", "06:00", unit="a2")
    assert (room.units, room.report.cost.cancellation) == ({"early": "", "last": "a1"}, 1_000_000)


@pytest.mark.parametrize(("weight", "unit"), [(0, "b1"), (1000, "a1")])
def test_a_changed_duty_has_its_weight(weight, unit):
    document = plan("a1@A b1@A", [trip("t", "A 08:00 A 09:00", "a1", km=100)], weights={"changed_duty": weight})
    document["trips"][0]["max_carriages"] = 4
    assert ControlRoom(document).send("demand.changed", "06:00", trip="t", demand=400).units == {"t": unit}


@pytest.mark.parametrize(("is_free", "unit"), [(True, "a1"), (False, "b1")])
def test_a_return_to_the_first_shunting_may_be_free(is_free, unit):
    trips = [trip("t", "A 08:00 A 09:00", "a1", km=100, max_carriages=4)]
    room = ControlRoom(plan("a1@A b1@A", trips, rules={"free_return": is_free}))
    room.send("demand.changed", "06:00", trip="t", demand=400).send("demand.changed", "06:01", trip="t", demand=0)
    assert (room.units, room.report.amounts.changed_shunting) == ({"t": unit}, 0)


EMPTY_RUNS = [{"origin": "C", "destination": "B", "minutes": 20, "km": 15}]


def test_an_empty_run_brings_a_unit_and_goes_when_it_is_no_longer_needed():
    room = ControlRoom(shuttle(spare="a2@C", empty_runs=EMPTY_RUNS)).send(
        "trip.delayed", "06:00", trip="t1", minutes=60
    )
    assert (room.units["empty-C-B-0810"], room.units["t2"], room.report.cost.empty_km) == ("a2", "a2", 300)
    assert "at C, 08:10: run unit a2 empty to B" in room.instructions
    room.send("trip.delayed", "06:10", trip="t1", minutes=0)
    assert room.units == dict.fromkeys(["t1", "t2", "t3", "t4"], "a1")


def test_a_timetable_may_have_nothing_but_empty_runs():
    document = plan("a1@C", [trip("t", "C 08:00 B 08:20", "a1", empty=True)], empty_runs=EMPTY_RUNS)
    assert ControlRoom(document).send("reoptimize.requested", "06:00").report.cost.inventory_deviation == 0

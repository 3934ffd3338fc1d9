from dataclasses import replace

import pytest

from omloop.domain.model import duties
from omloop.domain.rules import cost
from omloop.schemas.report import Terms
from tests.support.builders import at, change, link, plan, problem, shuttle, trip


def answer(posed, **units):
    compositions = posed.fallback.compositions | {name: tuple(train.split()) for name, train in units.items()}
    return replace(posed.fallback, compositions=compositions)


def test_doing_nothing_costs_the_uncovered_trip_and_a_new_start_from_the_yard():
    posed = problem(shuttle(), change(cancel=["t1"]))
    assert posed.amounts(posed.fallback) == Terms(cancellation=1, carriage_km=2 * 3 * 10, new_shunting=1)


def test_the_spare_leaves_its_station_short():
    posed = problem(shuttle(), change(cancel=["t1"]))
    amounts = posed.amounts(answer(posed, t2="a2", t3="a2", t4="a2"))
    assert amounts == Terms(carriage_km=90, new_shunting=1, inventory_deviation=2)
    assert cost.weigh(amounts, posed.fallback.railway.weights).total == pytest.approx(9 + 1000 + 20_000)


def test_shunting_is_compared_by_types_at_each_trip_end():
    trips = [trip("in", "A 08:00 B 08:40", "a1 b1", demand=750), trip("out", "B 08:45 A 09:20", "a1")]
    posed = problem(plan("a1@A a2@A b1@A", trips, [link("in", "out")], {"B": {"uncouple": "rear"}}), change())
    assert posed.amounts(answer(posed, **{"in": "a2 b1", "out": "a2"})) == Terms(
        seat_shortage_km=500, carriage_km=100
    )
    # The train leaves A with other types, and uncouples nothing at B, which then lacks its b.
    assert posed.amounts(answer(posed, **{"in": "a1"})) == Terms(
        seat_shortage_km=4500, carriage_km=60, changed_shunting=1, cancelled_shunting=1, inventory_deviation=2
    )


def test_a_cancelled_trip_changes_the_duty_record_but_not_the_count_of_changed_units():
    posed = problem(shuttle(), change(cancel=["t3", "t4"]))
    assert duties.changed_units(posed.planned, posed.fallback) == ()
    [duty] = duties.differing_duties(posed.in_force.circulation, posed.fallback)
    assert (duty.unit, [task.trip for task in duty.tasks]) == ("a1", ["t1", "t2"])


def test_a_delay_alone_changes_no_duty():
    posed = problem(shuttle(), change(retime=[{"trip": "t1", "departure": at("08:05"), "arrival": at("08:45")}]))
    assert duties.differing_duties(posed.in_force.circulation, posed.fallback) == []

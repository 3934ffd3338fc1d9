from collections import Counter
from datetime import timedelta
from itertools import pairwise, permutations
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace

from omloop.daemon.scenarios.demo import weeks
from omloop.domain.in_force import PlanInForce
from omloop.domain.rotations import cost, feasibility
from omloop.domain.rotations.connections import Slot, pairs
from omloop.domain.rotations.days import day_of
from omloop.domain.rotations.templates import Reference
from omloop.domain.rotations.week import Week
from omloop.domain.rules import yard_stays
from omloop.search.rotations import annealing
from omloop.search.rotations.cycles import Finisher
from omloop.search.rotations.model import Successor
from omloop.search.rotations.replanner import named
from omloop.search.rotations.slots import slots_of
from tests.support import builders
from tests.support.rotations import generated, kinds, replanned, there_and_back, trip, week

TWO_DAYS = [*there_and_back("Mon", "1"), *there_and_back("Tue", "2")]


def test_an_unchanged_timetable_keeps_its_rotations_although_one_unit_would_do():
    before = week(TWO_DAYS, ["out1 home1", "out2 home2"])
    assert [one.cycles for one in replanned(before, before).rotations] == [one.cycles for one in before.rotations]
    assert [one.units for one in replanned(None, before).rotations] == [1]


@pytest.mark.parametrize("seed", [1, 2])
def test_new_train_numbers_change_nothing(seed):
    before = generated(seed)
    numbers = Random(seed).sample(range(len(before.trips)), len(before.trips))
    names = {trip.id: f"n{number}" for trip, number in zip(before.trips, numbers, strict=True)}
    trips = tuple(replace(trip, id=names[trip.id], train=names[trip.id]) for trip in before.trips)
    made = replanned(before, replace(before, trips=trips, rotations=()))
    assert (made.report.deviations, made.report.recognized_trips) == ((), len(trips))
    assert [r.cycles for r in made.rotations] == [
        tuple(tuple(replace(turn, trip=names[turn.trip]) for turn in cycle) for cycle in r.cycles)
        for r in before.rotations
    ]
    assert replanned(before, before).rotations == before.rotations


@pytest.mark.parametrize("before", [None, week(TWO_DAYS, ["out1 home1 out2 home2"])])
def test_a_week_without_trips_or_without_a_way_back(before):
    assert replanned(before, week([])).rotations == ()
    one_way = [{"origin": "A", "destination": "C", "minutes": 5, "km": 5}]
    assert kinds(replanned(before, week(TWO_DAYS[:1], empty_runs=one_way))) == ["cancellation"]


def test_a_cancelled_trip_leaves_a_deadhead():
    made = replanned(week(TWO_DAYS, ["out1 home1 out2 home2"]), week([TWO_DAYS[0], *TWO_DAYS[2:]]))
    assert [one.text for one in made.report.deviations] == [
        "train out1 (Mon 08:00 from A) goes on to train out2 (Tue 08:00 from A)",
        "train out1 (Mon 08:00 from A) goes on to train out2 (Tue 08:00 from A) by a deadhead (B to A)",
    ]
    assert (made.report.total, made.report.bound) == (50_000 + 500 + 20 * 100,) * 2


def test_a_longer_train_takes_a_second_unit_or_else_is_not_run():
    before, longer = week(there_and_back(), ["out home"]), [one | {"min_carriages": 6} for one in there_and_back()]
    made = replanned(before, week(longer))
    assert ([one.units for one in made.rotations], made.report.amounts["composition"]) == ([2], 2)
    assert (
        kinds(replanned(before, week(longer, unit_types=[builders.TYPES[0] | {"available": 1}])))
        == ["cancellation"] * 2
    )


def test_a_cycle_of_three_reversals_needs_a_turnaround():
    runs = ["A 08:00 B 09:00", "B 10:00 C 11:00", "C 12:00 A 13:00"]
    [[cycle]] = [one.cycles for one in replanned(None, week([trip(run, "Mon", run) for run in runs])).rotations]
    assert [turn.turned for turn in cycle] == [False, False, True]


@pytest.mark.parametrize(("km", "visits"), [(400, 1), (399, 2)])
def test_a_unit_is_maintained_as_often_as_it_must(km, visits):
    made = replanned(None, week(TWO_DAYS, unit_types=[builders.TYPES[0] | {"maintenance_km": km}], workshops=["A"]))
    assert (made.report.amounts["maintenance"], made.report.deviations) == (visits, ())


def test_rotation_templates_keep_trips_in_their_rotation():
    """Two units leave for B in turn. The first trip back now leaves too soon for the one that had it."""
    day = [
        trip("x1", "Mon", "A 06:00 B 07:00"),
        trip("y1", "Mon", "A 08:00 B 09:00"),
        trip("x2", "Mon", "B 12:00 A 13:00"),
    ]
    rest = [
        trip(f"{r}{n}", "Tue", run) for r in "xy" for n, run in ((3, "A 08:00 B 09:00"), (4, "B 10:00 A 11:00"))
    ]
    before = week([*day, trip("y2", "Mon", "B 09:40 A 10:40"), *rest], ["x1 x2 x3 x4", "y1 y2 y3 y4"])
    changed = week([*day, trip("y2", "Mon", "B 09:00 A 10:00"), *rest], weights={"connection": 100})
    assert replanned(before, changed).report.amounts["rotation"] == 2
    assert replanned(before, changed, templates="connection").report.amounts["rotation"] == 4


def priced(new, reference, successors):
    lengths = {slot.trip: 1 + slot.position for slot in sorted(successors)}
    rotations = named(new, reference, Finisher(new, reference, new.document.weights, lengths).cycles(successors))
    assert feasibility.faults(new, rotations) == []
    return cost.total(new, reference, rotations, new.document.weights)


@pytest.mark.parametrize("seed", range(6))
def test_on_a_small_week_no_way_to_connect_the_trips_is_cheaper(seed):
    random = Random(seed)

    def drawn(name):
        (origin, destination), hour = random.sample("ABC", 2), random.randrange(6, 20)
        return trip(
            name,
            random.choice(["Mon", "Tue"]),
            f"{origin} {hour:02}:00 {destination} {hour + 2:02}:00",
            max_carriages=3,
        )

    trips = [drawn(str(number)) for number in range(6)]
    ways = [{"origin": a, "destination": b, "minutes": 90, "km": 60} for a, b in permutations("ABC", 2)]
    before = replanned(None, week(trips, empty_runs=ways), gap=0)
    made = replanned(before, changed := week([*trips[2:], drawn("new")], empty_runs=ways), gap=0)
    reference, slots = Reference(Week(before), new := Week(changed)), [Slot(number, 0) for number in range(5)]
    wirings = (
        {slot: Successor("a", to, False) for slot, to in zip(slots, order, strict=True)}
        for order in permutations(slots)
    )
    least = min(priced(new, reference, wiring) for wiring in wirings)
    assert made.report.bound - 1e-6 <= least == pytest.approx(made.report.total)


def test_the_annealing_keeps_count_of_the_true_cost():
    before = generated()
    made = replanned(before, weeks.with_holiday(before), gap=0.1)
    reference = Reference(Week(before), new := Week(made))
    successors = {
        came: Successor(one.type, goes, manner.stays)
        for one in made.rotations
        for cycle in one.cycles
        for _, came, goes, manner in pairs(new, cycle)
    }
    order, slots = sorted(successors), slots_of(new, reference, made.weights, successors)
    wiring, books = annealing.opened(slots, np.array([order.index(successors[slot].slot) for slot in order]), 1)
    of_trains, totals = (
        sum(made.report.cost.get(term, 0) for term in ("composition", "carriage_km", "seat_shortage_km")),
        set(),
    )
    for _ in range(5):
        annealing.anneal(slots, wiring, books, 1500.0, 3000)
        now = {
            slot: successors[slot]._replace(slot=order[to])
            for slot, to in zip(order, wiring.successor, strict=True)
        }
        assert books.totals[0] == pytest.approx(annealing.opened(slots, wiring.successor, 1)[1].totals[0])
        # Where a cycle has no visit of the reference, the two may start their count of km at different ones.
        assert books.totals[0] + of_trains == pytest.approx(priced(new, reference, now), rel=0.005)
        totals.add(round(books.totals[0]))
    assert len(totals) > 2


@pytest.mark.parametrize("change", [weeks.with_works, weeks.with_holiday])
def test_each_day_is_a_feasible_plan_that_starts_where_the_day_before_ends(change):
    made = replanned(generated(), change(generated()), gap=0.03)
    days = [PlanInForce.of(day_of(Week(made), made.week + timedelta(number))) for number in range(8)]
    trips = [trip for day in days[:7] for trip in day.document().trips]
    assert sorted(trip.id for trip in trips if trip.units and not trip.empty) == sorted(
        trip.id for trip in made.trips
    )
    assert (any(trip.empty for trip in trips), any(day.maintenance for day in days)) == (True, True)
    assert sum(len(day.maintenance) for day in days[:7]) == sum(
        bool(t.workshop) for r in made.rotations for c in r.cycles for t in c
    )
    for today, tomorrow in pairwise(days):
        assert yard_stays.missed_bookings(today.circulation, today.maintenance) == ()
        assert today.circulation.final_inventory == Counter(
            (unit.start, unit.type) for unit in tomorrow.document().units
        )

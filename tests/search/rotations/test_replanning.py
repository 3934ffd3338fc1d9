import dataclasses
from collections import Counter
from datetime import timedelta
from itertools import pairwise, permutations
from random import Random
from unittest.mock import Mock

import numpy as np
import pytest
from msgspec.structs import replace

from omloop.daemon.scenarios.demo import weeks
from omloop.domain.in_force import PlanInForce
from omloop.domain.rotations import cost, feasibility
from omloop.domain.rotations.connections import Slot, slot_pairs
from omloop.domain.rotations.days import plan_for_day
from omloop.domain.rotations.templates import ReferenceRotations
from omloop.domain.rotations.week import StandardWeek
from omloop.domain.rules import yard_stays
from omloop.search.common.params import SolveParams
from omloop.search.rotations import annealing
from omloop.search.rotations.cycles import CycleCompleter, group_into_rotations
from omloop.search.rotations.model import SlotSuccessor
from omloop.search.rotations.replanner import replan
from omloop.search.rotations.slots import encode_slots
from tests.support import builders
from tests.support.rotations import deviation_kinds, generated, replanned, there_and_back, trip, week

TWO_DAYS = [*there_and_back("Mon", "1"), *there_and_back("Tue", "2")]


def test_an_unchanged_timetable_keeps_its_rotations_although_one_unit_would_do():
    before = week(TWO_DAYS, ["out1 home1", "out2 home2"])
    assert [rotation.cycles for rotation in replanned(before, before).rotations] == [
        rotation.cycles for rotation in before.rotations
    ]
    assert [rotation.units for rotation in replanned(None, before).rotations] == [1]


@pytest.mark.parametrize("seed", [1, 2])
def test_new_train_numbers_change_nothing(seed):
    before = generated(seed)
    numbers = Random(seed).sample(range(len(before.trips)), len(before.trips))
    names = {trip.id: f"n{number}" for trip, number in zip(before.trips, numbers, strict=True)}
    trips = tuple(replace(trip, id=names[trip.id], train=names[trip.id]) for trip in before.trips)
    result = replanned(before, replace(before, trips=trips, rotations=()))
    assert (result.report.deviations, result.report.recognized_trips) == ((), len(trips))
    assert [rotation.cycles for rotation in result.rotations] == [
        tuple(tuple(replace(turn, trip=names[turn.trip]) for turn in cycle) for cycle in rotation.cycles)
        for rotation in before.rotations
    ]
    assert replanned(before, before).rotations == before.rotations


@pytest.mark.parametrize("before", [None, week(TWO_DAYS, ["out1 home1 out2 home2"])])
def test_a_week_without_trips_or_without_a_way_back(before):
    assert replanned(before, week([])).rotations == ()
    one_way = [{"origin": "A", "destination": "C", "minutes": 5, "km": 5}]
    assert deviation_kinds(replanned(before, week(TWO_DAYS[:1], empty_runs=one_way))) == ["cancellation"]


def test_a_cancelled_trip_leaves_a_deadhead():
    result = replanned(week(TWO_DAYS, ["out1 home1 out2 home2"]), week([TWO_DAYS[0], *TWO_DAYS[2:]]))
    assert [deviation.text for deviation in result.report.deviations] == [
        "train out1 (Mon 08:00 from A) goes on to train out2 (Tue 08:00 from A)",
        "train out1 (Mon 08:00 from A) goes on to train out2 (Tue 08:00 from A) by a deadhead (B to A)",
    ]
    assert (result.report.total, result.report.bound) == (50_000 + 500 + 20 * 100,) * 2


def test_a_longer_train_takes_a_second_unit_or_else_is_not_run():
    before = week(there_and_back(), ["out home"])
    longer = [usual | {"min_carriages": 6} for usual in there_and_back()]
    result = replanned(before, week(longer))
    assert ([rotation.units for rotation in result.rotations], result.report.amounts["composition"]) == ([2], 2)
    assert (
        deviation_kinds(replanned(before, week(longer, unit_types=[builders.TYPES[0] | {"available": 1}])))
        == ["cancellation"] * 2
    )


def test_a_cycle_of_three_reversals_needs_a_turnaround():
    runs = ["A 08:00 B 09:00", "B 10:00 C 11:00", "C 12:00 A 13:00"]
    [[cycle]] = [
        rotation.cycles for rotation in replanned(None, week([trip(run, "Mon", run) for run in runs])).rotations
    ]
    assert [turn.turned for turn in cycle] == [False, False, True]


@pytest.mark.parametrize(("km", "visits"), [(400, 1), (399, 2)])
def test_a_unit_is_maintained_as_often_as_it_must(km, visits):
    result = replanned(
        None, week(TWO_DAYS, unit_types=[builders.TYPES[0] | {"maintenance_km": km}], workshops=["A"])
    )
    assert (result.report.amounts["maintenance"], result.report.deviations) == (visits, ())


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


def completed_cost(new, reference, successors):
    """Return the cost, by the domain's rules, of the rotations that these successors give."""
    lengths = Counter(slot.trip for slot in successors)
    cycles = CycleCompleter(new, reference, new.document.weights, lengths).cycles(successors)
    rotations = group_into_rotations(new, reference, cycles)
    assert feasibility.faults(new, rotations) == []
    return cost.total(new, reference, rotations, new.document.weights)


@pytest.mark.parametrize("seed", range(6))
def test_on_a_small_week_no_way_to_connect_the_trips_is_cheaper(seed):
    random = Random(seed)

    def random_trip(name):
        origin, destination = random.sample("ABC", 2)
        hour = random.randrange(6, 20)
        day = random.choice(["Mon", "Tue"])
        return trip(name, day, f"{origin} {hour:02}:00 {destination} {hour + 2:02}:00", max_carriages=3)

    trips = [random_trip(str(number)) for number in range(6)]
    runs = [{"origin": a, "destination": b, "minutes": 90, "km": 60} for a, b in permutations("ABC", 2)]
    before = replanned(None, week(trips, empty_runs=runs), gap=0)
    changed = week([*trips[2:], random_trip("new")], empty_runs=runs)
    result = replanned(before, changed, gap=0)
    new = StandardWeek(changed)
    reference = ReferenceRotations(StandardWeek(before), new)
    slots = [Slot(number, 0) for number in range(5)]
    solutions = (
        {slot: SlotSuccessor("a", next_slot, False) for slot, next_slot in zip(slots, next_slots, strict=True)}
        for next_slots in permutations(slots)
    )
    least = min(completed_cost(new, reference, successors) for successors in solutions)
    assert result.report.bound - 1e-6 <= least == pytest.approx(result.report.total)


def test_the_annealing_keeps_count_of_the_true_cost():
    before = generated()
    result = replanned(before, weeks.with_holiday(before), gap=0.1)
    new = StandardWeek(result)
    reference = ReferenceRotations(StandardWeek(before), new)
    successors = {
        slot: SlotSuccessor(rotation.type, next_slot, mode.stays)
        for rotation in result.rotations
        for cycle in rotation.cycles
        for _, slot, next_slot, mode in slot_pairs(new, cycle)
    }
    slots = sorted(successors)
    data = encode_slots(new, reference, result.weights, successors)
    start = np.array([slots.index(successors[slot].slot) for slot in slots])
    connections, state = annealing.new_state(data, start, 1)
    trains_cost = sum(
        result.report.cost.get(term, 0) for term in ("composition", "carriage_km", "seat_shortage_km")
    )
    totals = set()
    for _ in range(5):
        annealing.anneal(data, connections, state, 1500.0, 3000)
        total = state.totals[annealing.COST]
        _, recount = annealing.new_state(data, connections.successor, 1)
        assert total == pytest.approx(recount.totals[annealing.COST])
        current = {
            slot: successors[slot]._replace(slot=slots[number])
            for slot, number in zip(slots, connections.successor, strict=True)
        }
        # Where a cycle has no visit of the reference, the two may start their count of km at different ones.
        assert total + trains_cost == pytest.approx(completed_cost(new, reference, current), rel=0.005)
        totals.add(round(total))
    assert len(totals) > 2


@pytest.mark.parametrize(("threads", "workers"), [(1, 1), (8, annealing.RUNS_PER_ROUND)])
def test_the_annealing_takes_its_threads_from_the_parameters(monkeypatch, threads, workers):
    pool = Mock(wraps=annealing.ThreadPoolExecutor)
    monkeypatch.setattr(annealing, "ThreadPoolExecutor", pool)
    replan(None, week(TWO_DAYS), dataclasses.replace(SolveParams.for_seconds(600), threads=threads))
    pool.assert_called_once_with(workers)


@pytest.mark.parametrize("change", [weeks.with_works, weeks.with_holiday])
def test_each_day_is_a_feasible_plan_that_starts_where_the_day_before_ends(change):
    result = replanned(generated(), change(generated()), gap=0.03)
    days = [
        PlanInForce.of(plan_for_day(StandardWeek(result), result.week + timedelta(number))) for number in range(8)
    ]
    trips = [trip for day in days[:7] for trip in day.document().trips]
    assert sorted(trip.id for trip in trips if trip.units and not trip.empty) == sorted(
        trip.id for trip in result.trips
    )
    assert (any(trip.empty for trip in trips), any(day.maintenance for day in days)) == (True, True)
    assert sum(len(day.maintenance) for day in days[:7]) == sum(
        bool(turn.workshop) for rotation in result.rotations for cycle in rotation.cycles for turn in cycle
    )
    for today, tomorrow in pairwise(days):
        assert yard_stays.missed_bookings(today.circulation, today.maintenance) == ()
        assert today.circulation.final_inventory == Counter(
            (unit.start, unit.type) for unit in tomorrow.document().units
        )

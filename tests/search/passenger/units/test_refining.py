"""The search on units as a whole, without a search on types before it."""

from dataclasses import replace

import numpy as np
import pytest
from msgspec import structs

from omloop.domain.model.circulation import Circulation
from omloop.domain.model.timetable import Timetable
from omloop.search.common.params import SolveParams
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.units.refining import refine
from tests.search.passenger.units.cases import pose, random_problems, refined
from tests.support import builders
from tests.support.builders import at, link, trip

NO_CHANGE = builders.news("trip.delayed", trip="t1", minutes=0)


def with_trains(circulation, **trains):
    """Return the circulation with other units on some trips, each given like "a1 b1"."""
    changed = {name: tuple(units.split()) for name, units in trains.items()}
    return replace(circulation, compositions=circulation.compositions | changed)


def test_answers_are_feasible_and_the_posed_arrays_stay_as_they_were():
    improved = 0
    for seed, problem in random_problems(range(30)):
        posed = pose(problem)
        arrays = [posed.state.data.trips, posed.state.data.units, posed.state.data.targets, *posed.state.assignment]
        copies = [array.copy() for array in arrays]
        slots = dict(posed.encoder.slots)
        answer = refine(posed, problem.fallback, None, SolveParams(stop=StoppingRule(iterations=1)))
        assert not any(problem.faults(answer)), seed
        assert all(map(np.array_equal, arrays, copies)), seed
        assert posed.encoder.slots == slots
        improved += problem.cost(answer) < problem.cost(problem.fallback)
    assert improved > 8


def test_a_booking_shorter_than_the_reallocation_time_is_met():
    """The spare takes over the whole duty, so that a1 can stay at A for ten minutes."""
    booking = {"unit": "a1", "station": "A", "from": at("08:10"), "until": at("08:20")}
    problem = builders.problem(builders.shuttle("a2@A", maintenance=[booking]), NO_CHANGE)
    assert not pose(problem).bookings.bookings
    assert set(refined(problem).compositions.values()) == {("a2",)}


def test_a_start_that_breaks_a_lock_is_mended():
    problem = builders.problem(builders.shuttle("a2@A"), builders.news("trip.pinned", trip="t3", units=["a1"]))
    start = with_trains(problem.fallback, t1="a2", t2="a2", t3="a2", t4="a2")
    assert any(problem.faults(start))
    assert refined(problem, start, iterations=1).compositions == problem.fallback.compositions


def test_a_change_that_gains_nothing_is_taken_back():
    problem = builders.problem(builders.shuttle("a2@A", weights={"changed_duty": 10}), NO_CHANGE)
    start = with_trains(problem.fallback, t1="a2", t2="a2", t3="a2", t4="a2")
    assert problem.cost(start) == pytest.approx(problem.cost(problem.fallback) + 20)
    assert refined(problem, start, iterations=1).compositions == problem.fallback.compositions


def test_two_units_cover_a_trip_for_which_one_is_too_short():
    added = trip("long", "C 12:00 C 12:30", min_carriages=6)
    problem = builders.problem(builders.shuttle("a2@C a3@C"), builders.change(add=[added]))
    assert sorted(refined(problem).compositions["long"]) == ["a2", "a3"]


@pytest.mark.parametrize("uncovered", ["t1", "t2"])
def test_a_trip_stays_uncovered_if_its_transition_runs_back_in_time(uncovered):
    """Units are free for both trips, but in the start t1 arrives after t2 has left."""
    trips = [trip("t1", "A 08:00 B 08:40", "a1"), trip("t2", "B 09:00 C 09:40", "a1")]
    problem = builders.problem(builders.plan("a1@A a2@B", trips, [link("t1", "t2")]), NO_CHANGE)
    timetable = problem.fallback.timetable
    late = structs.replace(timetable.trips["t1"], arrival=timetable.trips["t2"].arrival)
    retimed = Timetable(timetable.trips | {"t1": late}, timetable.transition_after)
    trains = {"t1": ("a1",), "t2": ("a2",), uncovered: ()}
    start = Circulation(problem.fallback.railway, retimed, trains)
    answer = refined(replace(problem, fallback=problem.fallback.with_uncovered(trains)), start)
    assert answer.timetable is retimed
    assert answer.uncovered == (uncovered,)

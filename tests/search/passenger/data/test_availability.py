from functools import partial
from random import Random

import msgspec
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.audit import index_of
from omloop.domain.events.problem import Problem
from omloop.search.common.params import SolveParams
from omloop.search.common.statistics import Statistics
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.data import availability
from omloop.search.passenger.data.encoder import ArrayEncoder
from omloop.search.passenger.data.state import SearchState
from omloop.search.passenger.methods import run_vns
from omloop.search.passenger.solver import PassengerSolver
from tests.support import builders
from tests.support.random_railways import random_change, random_plan


def by_definition(circulation):
    """The units that stand ready in the yard at each departure."""
    timetable = circulation.timetable
    railway = circulation.railway
    last_trip = {}
    found = {}

    def stands_ready(unit, trip):
        if (previous := last_trip.get(unit)) is None:
            return railway.units[unit].start == trip.origin
        ready = timetable.arrival[previous] + railway.reallocation_seconds(trip.origin)
        stays_on = unit in circulation.compositions.get(timetable.successor.get(previous), ())
        return (
            timetable.trips[previous].destination == trip.origin
            and ready <= timetable.departure[trip.id]
            and not stays_on
        )

    for name in timetable.order:
        found[name] = {unit for unit in railway.units if stands_ready(unit, timetable.trips[name])}
        last_trip.update(dict.fromkeys(circulation.compositions[name], name))
    return found


def check(encoder):
    kept = encoder.assignment.available.copy()
    rebuilt = encoder.assignment._replace(available=np.ones_like(kept))
    availability.rebuild(encoder.data, rebuilt)
    assert np.array_equal(kept, rebuilt.available)
    assert (
        index_of(encoder) == index_of(ArrayEncoder(encoder.circulation())) == by_definition(encoder.circulation())
    )


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), units=st.sampled_from([9, 9, 70]))
def test_the_index_equals_a_rebuild_after_random_moves_and_events(seed, units):
    random = Random(seed)
    plan = builders.in_force(random_plan(random, units=units, flexible=seed % 2 == 1))
    encoder = ArrayEncoder(plan.circulation)
    for number in range(4):
        document = msgspec.json.decode(msgspec.json.encode(plan.document()))
        problem = Problem.after_event(
            plan, builders.event(random_change(random, document, f"e{number}", 20 * number))
        )
        if not encoder.update(problem.fallback):
            encoder = ArrayEncoder(problem.fallback)
        check(encoder)

        # A stopping rule is asked after each move, and `check` returns None, which interrupts nothing.
        stop = StoppingRule(iterations=3, is_interrupted=partial(check, encoder))
        run_vns(SearchState(encoder, problem, Statistics()), SolveParams(seed=seed, stop=stop))
        check(encoder)
        plan = problem.next_revision(encoder.circulation())


def test_the_index_is_kept_from_one_event_to_the_next():
    plan = builders.in_force(builders.shuttle())
    solver = PassengerSolver()
    statistics = Statistics()
    solver.encode(plan.circulation, statistics)
    for data in ({"cancel": ["t1"]}, {"add": [builders.trip("n", "A 13:00 C 14:00")]}):
        problem = Problem.after_event(plan, builders.event(builders.change(**data)))
        plan = problem.next_revision(
            solver.solve(problem, SolveParams(stop=StoppingRule(iterations=2)), statistics).solution
        )
    assert plan.circulation.uncovered == ()
    assert statistics.index_rebuilds == 1
    assert statistics.index_updates == 2  # One for each event. Branch and price itself does not use the index.


def test_the_arrays_grow_when_more_trips_are_added_than_they_have_room_for():
    extras = [builders.trip(f"n{n}", "C 13:00 A 14:00") for n in range(300)]
    problem = builders.problem(builders.shuttle("a2@C"), builders.change(add=extras))
    solver = PassengerSolver()
    statistics = Statistics()
    solver.encode(problem.in_force.circulation, statistics)
    result = solver.solve(problem, SolveParams(stop=StoppingRule(iterations=1)), statistics)
    assert len(result.solution.uncovered) == 299
    assert statistics.index_rebuilds == 2

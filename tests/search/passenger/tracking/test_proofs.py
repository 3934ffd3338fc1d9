"""Proofs under locks, withdrawals, restrictions and bookings, against searches that share no code with tracking."""

from collections import Counter
from random import Random

import pytest

from omloop.domain.errors import InputError
from omloop.domain.events.problem import Problem
from omloop.search.common.params import SolveParams
from omloop.search.common.statistics import Statistics
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.solver import PassengerSolver
from tests.support import builders
from tests.support.exhaustive import optimum
from tests.support.random_events import detailed_plan, random_event

TOLERANCE = 0.3
RULES = ("maintenance", "restrictions", "absences", "importance", "free_return")
EVENTS = (
    *("unit.restricted", "maintenance.booked", "unit.withdrawn", "trip.pinned") * 2,
    *("timetable.changed", "section.blocked", "trip.delayed", "composition.observed", "unit.restored"),
)


def solved_day(seed, event_count, **size):
    """Yield each problem of a random day with its result. One solver follows the day, and so remembers."""
    random = Random(seed)
    document = detailed_plan(random, [rule for rule in RULES if random.random() < 0.6], **size)
    plan = builders.in_force(document)
    solver = PassengerSolver()
    now = 10 * random.randrange(-6, 4)
    for number in range(event_count):
        now += random.choice([0, 10, 30])
        document = builders.decode(plan.document())
        event = builders.event(random_event(random, document, f"e{number}", now, random.choice(EVENTS)))
        try:
            problem = Problem.after_event(plan, event)
        except InputError:
            continue
        if not problem.unmet_pins:
            result = solver.solve(problem, SolveParams(stop=StoppingRule(iterations=200)), Statistics())
            assert list(problem.faults(result.solution)) == [], seed
            yield problem, result
            plan = problem.next_revision(result.solution)


def has_short_booking(problem):
    """One that is over before a unit that came just in time could leave again is left out of the bound."""
    turnaround = problem.fallback.railway.reallocation_seconds
    return any((b.until - b.since).total_seconds() <= turnaround(b.station) for b in problem.amendment.maintenance)


def count_against_exhaustive_search(seeds):
    counts = Counter()
    for seed in seeds:
        for problem, result in solved_day(seed, 3, chains=3, longest=2, units=3):
            best = optimum(problem)
            assert result.bound <= best + 1e-6, seed
            assert not result.optimal or problem.cost(result.solution) <= best + TOLERANCE, seed
            counts.update(
                cases=1,
                unproved=not (result.optimal or has_short_booking(problem)),
                repaired=best < problem.cost(problem.fallback) - 1,
            )
    return counts


def count_against_the_search_on_units(seeds):
    counts = Counter()
    for seed in seeds:
        for problem, result in solved_day(seed, 4, chains=7, longest=4, units=8):
            params = SolveParams(method="vns", stop=StoppingRule(iterations=20))
            rival = PassengerSolver().solve(problem, params, Statistics()).solution
            assert list(problem.faults(rival)) == [], seed
            assert result.bound <= problem.cost(rival) + 1e-6, seed
            counts.update(cases=1, unproved=not (result.optimal or has_short_booking(problem)))
    return counts


def test_every_bound_is_true_and_every_plan_is_proved():
    counts = count_against_exhaustive_search(range(60))
    assert counts["repaired"] > 30
    assert counts["unproved"] == 0


def test_on_larger_railways_no_other_search_beats_a_bound():
    counts = count_against_the_search_on_units(range(15))
    assert (counts["cases"] > 40, counts["unproved"]) == (True, 0)


@pytest.mark.slow
def test_thousands_of_bounds_are_true():
    assert count_against_exhaustive_search(range(60, 1000))["cases"] >= 2000

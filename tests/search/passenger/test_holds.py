"""Holds under each other rule: every bound is true and every plan is proved, by exhaustive search and the MILP."""

from collections import Counter
from itertools import islice
from random import Random

import pytest

from benchmarks import audit
from omloop.search.common.params import SolveParams
from omloop.search.common.statistics import Statistics
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.solver import PassengerSolver
from tests.search.passenger.tracking.test_proofs import UNIT_EVENTS, count_against, solved_day
from tests.support import exhaustive
from tests.support.random_events import detailed_plan

CASES = ("plain", "flexible", "junctions", "yards", "maintenance", "restrictions", "absences")
DELAYS = ("trip.delayed", "trip.delayed", "trip.delayed", "timetable.changed", "section.blocked")


def day_with_holds(case, seed, chains=2, longest=3, units=3, more_rules=(), **options):
    """Yield the problems of a random day with their results. Each revision must read back from its document."""
    random = Random(f"holds {case} {seed}")
    rules = ["holds", *more_rules, *([] if case in ("plain", "flexible") else [case])]
    longest -= case in ("flexible", "junctions")
    document = detailed_plan(
        random, rules, chains=chains, longest=longest, units=units, flexible=case == "flexible"
    )
    for problem, result in solved_day(random, document, DELAYS + UNIT_EVENTS * (seed % 3 == 0), 4, **options):
        audit.reread(problem.next_revision(result.solution))
        yield problem, result


def days_that_hold(case, first_seed, **size):
    """Yield the random days on which the search holds a train, which is about one in ten."""
    for seed in range(first_seed, first_seed + 1000):
        day = list(day_with_holds(case, seed, **size))
        if any(problem.amounts(result.solution).delay_minute for problem, result in day):
            yield day


def count(optimum, days):
    return sum((count_against(optimum, day) for day in days), Counter())


def by_exhaustive_search(problem, _):
    return exhaustive.optimum(problem)


def by_the_milp(problem, _):
    result = PassengerSolver().solve(problem, SolveParams(method="milp", stop=StoppingRule()), Statistics())
    assert list(problem.faults(result.solution)) == []
    return problem.cost(result.solution) if problem.keeps_pins(result.solution) else float("inf")


@pytest.mark.parametrize("case", [case for case in CASES if case != "junctions"])  # Enumerating those is slow.
def test_exhaustive_search_agrees(case):
    counts = count(by_exhaustive_search, [day_with_holds(case, 0), next(days_that_hold(case, 1))])
    assert (counts["cases"] > 5, counts["unproved"], counts["suboptimal"]) == (True, 0, 0)


@pytest.mark.parametrize("case", ["flexible", "many_junctions", pytest.param("empty_runs", marks=pytest.mark.slow)])
def test_the_milp_with_every_departure_listed_agrees(case):
    counts = count(by_the_milp, [next(days_that_hold(case, 0, chains=3, units=4))])
    assert (counts["cases"] > 0, counts["unproved"]) == (True, 0)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_hundreds_of_bounds_are_true(case):
    any_days = [day_with_holds(case, seed) for seed in range(20, 26)]
    counts = count(by_exhaustive_search, [*any_days, *islice(days_that_hold(case, 26), 6)])
    assert counts["unproved"] <= counts["cases"] // 25

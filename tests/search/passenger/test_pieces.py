"""Trains that turn short: every bound is true and every plan is proved, by exhaustive search."""

import math
from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from omloop.search.common.params import SolveParams
from omloop.search.common.statistics import Statistics
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.solver import PassengerSolver
from tests.support import builders, exhaustive
from tests.support.line_days import START, line_event, line_plan
from tests.support.physics.history import History

CASES = ("plain", "flexible", "holds", "flexible holds")
TOLERANCE = 0.3
MAX_TRIPS = 6


def solve(problem):
    result = PassengerSolver().solve(problem, SolveParams(stop=StoppingRule(iterations=500)), Statistics())
    assert list(problem.faults(result.solution)) == []
    return result


def count_day(case, seed):
    """Block a small line and go on from there. Check each problem with pieces, and count the outcomes."""
    random = Random(f"pieces {case} {seed}")
    document = line_plan(random, ["turn_back", *case.split()], trains=2, longest=2, spares=1)
    day = History(document)
    counts = Counter()
    now = START + 60 * random.randrange(10)
    for number, kind in enumerate(["turn", "late", random.choice(["block", "update", "clear", "cancel"])]):
        now += 60 * random.choice([0, 3, 8])
        if not (event := line_event(random, day, kind, now, f"e{number}")):
            continue
        problem = builders.problem(day.plan.document, event)
        # The exhaustive search makes no empty runs.
        without_runs = replace(problem, run_offer=None)
        result = solve(without_runs)
        trips = problem.planned.timetable.trips.values()
        if any(trip.part_of for trip in trips) and len(trips) <= MAX_TRIPS:
            counts.update(compare(problem, without_runs, result))
        day.record(event, builders.decode(without_runs.next_revision(result.solution).document()))
    return counts


def compare(problem, without_runs, result):
    best = exhaustive.optimum(without_runs)
    cost = problem.cost(result.solution)
    assert result.bound is None or result.bound <= best + 1e-3
    assert cost >= best - TOLERANCE
    assert not result.optimal or cost <= best + TOLERANCE
    with_runs = solve(problem)
    assert (with_runs.bound or -math.inf) <= best + 1e-3
    assert not with_runs.optimal or problem.cost(with_runs.solution) <= best + TOLERANCE
    return Counter(
        cases=1,
        unproved=not result.optimal,
        suboptimal=cost > best + TOLERANCE,
        repaired=best < problem.cost(problem.fallback) - 1,
        held=problem.amounts(result.solution).delay_minute > 0,
    )


@pytest.mark.parametrize("case", CASES)
def test_exhaustive_search_agrees(case):
    counts = sum((count_day(case, seed) for seed in range(10)), Counter())
    assert counts["repaired"] >= 3
    assert (counts["held"] > 0) == ("holds" in case)
    assert (counts["unproved"], counts["suboptimal"]) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_many_more_cases_agree(case):
    counts = sum((count_day(case, seed) for seed in range(10, 80)), Counter())
    assert counts["cases"] >= 50
    assert (counts["unproved"], counts["suboptimal"]) == (0, 0)

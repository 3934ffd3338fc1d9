from random import Random

import pytest

from omloop.search.passenger.vns.moves.two_opt import TwoOptDuty
from tests.support.builders import change, plan, problem, trip
from tests.support.random_railways import random_problem
from tests.support.search import SearchHarness


def explore(harness, family=0):
    """These timetables fit in one slice, or in none if the family has no trips."""
    return next(TwoOptDuty(harness.context).explore(family), 0)


def busy_and_quiet(time):
    trips = [
        trip("busy", "A 08:00 B 08:40", "a1", demand=400, km=100),
        trip("quiet", "A 09:00 B 09:40", "b1", km=100),
    ]
    return SearchHarness(problem(plan("a1@A b1@A", trips), change(time)))


def test_the_larger_unit_takes_the_busier_duty():
    harness = busy_and_quiet("05:00")
    # 100 more passengers sit for 100 km, and four trip ends move another type.
    assert explore(harness) == pytest.approx(-0.2 * 100 * 100 + 4 * 100)
    harness.apply_candidate()
    assert harness.units() == {"busy": "b1", "quiet": "a1"}


def test_a_locked_trip_is_not_exchanged():
    assert explore(busy_and_quiet("07:45")) == 0


def test_each_predicted_cost_equals_a_recount():
    moves = 0
    for seed in range(250):
        harness = SearchHarness(random_problem(Random(seed)))
        for family in (0, 1):
            while delta := explore(harness, family):
                assert harness.apply_candidate() == pytest.approx(delta), seed
                moves += 1
    assert moves > 100

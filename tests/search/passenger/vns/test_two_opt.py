from random import Random

import pytest

from omloop.search.passenger.vns.moves import two_opt
from tests.support.builders import change, plan, problem, trip
from tests.support.random_railways import random_problem
from tests.support.search import Bench


def explore(bench, family=0):
    space = bench.space
    return two_opt.explore(space.data, space.assignment, space.lanes[family], space.draft)


def busy_and_quiet(time):
    trips = [
        trip("busy", "A 08:00 B 08:40", "a1", demand=400, km=100),
        trip("quiet", "A 09:00 B 09:40", "b1", km=100),
    ]
    return Bench(problem(plan("a1@A b1@A", trips), change(time)))


def test_the_larger_unit_takes_the_busier_duty():
    bench = busy_and_quiet("05:00")
    # 100 more passengers sit for 100 km, and four trip ends move another type.
    assert explore(bench) == pytest.approx(-0.2 * 100 * 100 + 4 * 100)
    bench.carry_out()
    assert bench.units() == {"busy": "b1", "quiet": "a1"}


def test_a_locked_trip_is_not_exchanged():
    assert explore(busy_and_quiet("07:45")) == 0


def test_each_predicted_price_equals_a_recount():
    moves = 0
    for seed in range(250):
        bench = Bench(random_problem(Random(seed)))
        for family in (0, 1):
            while delta := explore(bench, family):
                assert bench.carry_out() == pytest.approx(delta), seed
                moves += 1
    assert moves > 100

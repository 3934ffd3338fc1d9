from random import Random

import pytest

from omloop.search.common.arrays import INF
from omloop.search.passenger.data.candidate_move import discard
from omloop.search.passenger.vns.moves import adjusted_path
from tests.support.builders import change, link, plan, problem, shuttle, trip
from tests.support.random_railways import random_problem
from tests.support.search import Bench


def explore(bench, kind=0):
    space = bench.space
    lane = space.lanes[space.family_of[kind]]
    units = space.units_of[kind]
    return len(units) and adjusted_path.explore(
        space.data, space.assignment, lane, space.draft, space.graphs, units
    )


def test_a_spare_unit_runs_the_trip_that_had_none():
    bench = Bench(problem(shuttle(), change(cancel=["t1", "t3", "t4"])))
    assert explore(bench) < -900_000
    bench.carry_out()
    assert bench.units() == {"t2": "a2"}


def test_the_second_unit_of_a_train_under_way_is_uncoupled_for_another():
    trips = [
        trip("in", "A 08:00 B 08:40", "a1 a2"),
        trip("on", "B 08:45 A 09:20", "a1 a2"),
        trip("extra", "B 09:30 A 10:10"),
    ]
    bench = Bench(
        problem(plan("a1@A a2@A", trips, [link("in", "on")], {"B": {"uncouple": "rear"}}), change("08:05"))
    )
    explore(bench)
    bench.carry_out()
    assert bench.units() == {"in": "a1 a2", "on": "a1", "extra": "a2"}


def test_the_forward_path_sees_what_the_backward_path_uncovered():
    # By themselves, leaving `late` costs a cancellation and joining it gains nothing. Together they cancel out.
    trips = [trip("out", "A 08:00 B 08:20"), trip("back", "B 08:30 A 08:50"), trip("late", "A 10:00 C 10:40", "a1")]
    bench = Bench(problem(plan("a1@A", trips, [link("out", "back")]), change()))
    assert explore(bench) == pytest.approx(-2_000_000 + 2 * 1000 + 2 * 3)
    bench.carry_out()
    assert bench.units() == {"out": "a1", "back": "a1", "late": "a1"}


def test_each_predicted_price_equals_a_recount():
    moves = 0
    for seed in range(150):
        bench = Bench(random_problem(Random(seed)))
        for kind in range(3):
            while delta := explore(bench, kind):
                assert bench.carry_out() == pytest.approx(delta), seed
                moves += 1
    assert moves > 300


def test_each_random_move_is_feasible_at_its_price():
    moves = 0
    for seed in range(60):
        random = Random(seed)
        bench = Bench(random_problem(random))
        space = bench.space
        for start in space.open_trips.tolist():
            kind = random.randrange(3)
            lane = space.lanes[space.family_of[kind]]
            if lane.step_of[start] >= 0:
                delta = adjusted_path.shake(
                    space.data, lane, space.draft, space.graphs, kind, start, random.getrandbits(30)
                )
                if delta < INF:
                    assert bench.carry_out() == pytest.approx(delta, abs=1e-6), seed
                    moves += delta != 0
                discard(space.data, space.draft)
    assert moves > 100

from random import Random

import pytest

from omloop.search.common.arrays import INF
from omloop.search.passenger.vns.moves import adjusted_path
from tests.support.builders import change, link, plan, problem, shuttle, trip
from tests.support.random_railways import random_problem
from tests.support.search import SearchHarness


def explore(harness, unit_type=0):
    state = harness.state
    context = harness.context
    subgraph = context.subgraph_of_type(unit_type)
    units = state.units_of[unit_type]
    return len(units) and adjusted_path.best_path(
        state.data, state.assignment, subgraph, context.candidate, context.graphs, units
    )


def test_a_spare_unit_runs_the_trip_that_had_none():
    harness = SearchHarness(problem(shuttle(), change(cancel=["t1", "t3", "t4"])))
    assert explore(harness) < -900_000
    harness.apply_candidate()
    assert harness.units() == {"t2": "a2"}


def test_the_second_unit_of_a_train_under_way_is_uncoupled_for_another():
    trips = [
        trip("in", "A 08:00 B 08:40", "a1 a2"),
        trip("on", "B 08:45 A 09:20", "a1 a2"),
        trip("extra", "B 09:30 A 10:10"),
    ]
    harness = SearchHarness(
        problem(plan("a1@A a2@A", trips, [link("in", "on")], {"B": {"uncouple": "rear"}}), change("08:05"))
    )
    explore(harness)
    harness.apply_candidate()
    assert harness.units() == {"in": "a1 a2", "on": "a1", "extra": "a2"}


def test_the_forward_path_sees_what_the_backward_path_uncovered():
    # By themselves, leaving `late` costs a cancellation and joining it gains nothing. Together they cancel out.
    trips = [trip("out", "A 08:00 B 08:20"), trip("back", "B 08:30 A 08:50"), trip("late", "A 10:00 C 10:40", "a1")]
    harness = SearchHarness(problem(plan("a1@A", trips, [link("out", "back")]), change()))
    assert explore(harness) == pytest.approx(-2_000_000 + 2 * 1000 + 2 * 3)
    harness.apply_candidate()
    assert harness.units() == {"out": "a1", "back": "a1", "late": "a1"}


def test_each_predicted_cost_equals_a_recount():
    moves = 0
    for seed in range(150):
        harness = SearchHarness(random_problem(Random(seed)))
        for unit_type in range(3):
            while delta := explore(harness, unit_type):
                assert harness.apply_candidate() == pytest.approx(delta), seed
                moves += 1
    assert moves > 300


def test_each_random_move_is_feasible_at_its_predicted_cost():
    moves = 0
    for seed in range(60):
        random = Random(seed)
        harness = SearchHarness(random_problem(random))
        state = harness.state
        context = harness.context
        for start in state.open_trips.tolist():
            unit_type = random.randrange(3)
            subgraph = context.subgraph_of_type(unit_type)
            if subgraph.step_of[start] >= 0:
                delta = adjusted_path.random_path(
                    state.data,
                    subgraph,
                    context.candidate,
                    context.graphs,
                    unit_type,
                    start,
                    random.getrandbits(30),
                )
                if delta < INF:
                    assert harness.apply_candidate() == pytest.approx(delta, abs=1e-6), seed
                    moves += delta != 0
                context.discard_candidate()
    assert moves > 100

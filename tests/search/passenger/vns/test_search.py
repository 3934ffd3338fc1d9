from random import Random

import pytest

from omloop.daemon.scenarios.demo import disruptions, railway
from omloop.domain.events.problem import Problem
from omloop.domain.in_force import PlanInForce
from omloop.search.common.params import SolveParams
from omloop.search.common.statistics import Statistics
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.methods import run_vns
from omloop.search.passenger.solver import PassengerSolver
from tests.support.builders import change, link, plan, problem, shuttle, trip
from tests.support.random_railways import random_problem
from tests.support.search import SearchHarness


def solved(case, iterations=20, seed=0, solver=None, method="vns"):
    found = (solver or PassengerSolver()).solve(
        case, SolveParams(method=method, seed=seed, stop=StoppingRule(iterations=iterations)), Statistics()
    )
    assert list(case.faults(found.solution)) == []
    return {name: " ".join(units) for name, units in found.solution.compositions.items()}


def test_the_plan_is_feasible_whenever_the_search_could_stop():
    for seed in range(100):
        harness = SearchHarness(random_problem(Random(seed), flexible=seed % 2 == 1))
        fallback = harness.recount()

        def check_cost(harness=harness):
            assert harness.recount() == pytest.approx(harness.state.cost)
            return False

        run_vns(harness.state, SolveParams(seed=seed, stop=StoppingRule(iterations=6, is_interrupted=check_cost)))
        assert harness.recount() <= fallback + 1e-6, seed


def test_a_search_stopped_at_once_already_beats_the_fallback_plan():
    assert solved(problem(shuttle(), change(cancel=["t1"])), iterations=0) == {"t2": "a2", "t3": "a2", "t4": "a2"}


def test_an_open_trip_does_not_take_the_unit_that_a_later_locked_trip_names():
    # By type there are enough: a2 is ready in time for `locked`. But that trip must have a1.
    trips = [
        trip("feeder", "B 07:00 A 07:45", "a2"),
        trip("open", "A 08:05 C 08:40"),
        trip("locked", "A 08:20 B 09:00", "a1"),
    ]
    assert solved(problem(plan("a1@A a2@B", trips), change("08:00"))) == {
        "feeder": "a2",
        "open": "",
        "locked": "a1",
    }


def test_an_open_trip_does_not_feed_a_locked_one_with_other_units():
    trips = [trip("open", "A 08:05 B 08:15"), trip("locked", "B 08:20 C 09:00", "a1")]
    case = problem(plan("a1@B a2@A", trips, [link("open", "locked")]), change("08:00"))
    assert solved(case) == {"open": "", "locked": "a1"}


@pytest.mark.parametrize("method", ["vns", "auto", "milp"])
def test_an_event_that_breaks_nothing_changes_nothing(method):
    assert solved(problem(shuttle("a2@A a3@B"), change()), method=method) == dict.fromkeys(
        ["t1", "t2", "t3", "t4"], "a1"
    )


@pytest.mark.parametrize(("fleet", "trips"), [("", []), ("a1@A", []), ("", [trip("t", "A 08:00 B 09:00")])])
@pytest.mark.parametrize("method", ["vns", "auto", "milp"])
@pytest.mark.parametrize("flexible", [False, True])
def test_an_empty_railway_is_no_trouble(fleet, trips, method, flexible):
    assert solved(problem(plan(fleet, trips, rules={"flexible_turning": flexible}), change()), method=method) == {
        t["id"]: "" for t in trips
    }


@pytest.mark.parametrize("method", ["vns", "auto"])
def test_a_seed_and_an_iteration_limit_repeat_exactly_whatever_came_before(method):
    document = railway.generate(lines=8)
    in_force = PlanInForce.of(document)
    problems = [Problem.after_event(in_force, event) for event in disruptions.day_of_disruptions(document)]
    used = PassengerSolver()
    in_reverse = [solved(case, seed=7, method=method, solver=used) for case in reversed(problems)]
    assert [solved(case, seed=7, method=method) for case in problems] == in_reverse[::-1]

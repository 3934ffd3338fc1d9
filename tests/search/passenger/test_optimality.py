"""Exhaustive search vouches for the MILP, and the MILP for everything else."""

from random import Random

import pytest

from omloop.daemon.scenarios.demo import disruptions, railway
from omloop.domain.events.problem import Problem
from omloop.domain.in_force import PlanInForce
from omloop.domain.model.duties import changed_units
from omloop.domain.rules.cost import weigh
from omloop.schemas.plan import Weights
from omloop.search.common.params import SolveParams
from omloop.search.common.statistics import Statistics
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.branch_and_price import decomposition
from omloop.search.passenger.milp import run
from omloop.search.passenger.solver import PassengerSolver
from tests.support.builders import change, link, plan, problem, shuttle, trip
from tests.support.exhaustive import optimum
from tests.support.random_railways import random_problem

TOLERANCE = 0.3


def solve(posed, method, iterations=10**9, solver=None, **params):
    result = (solver or PassengerSolver()).solve(
        posed, SolveParams(method=method, stop=StoppingRule(iterations=iterations), **params), Statistics()
    )
    assert list(posed.faults(result.solution)) == []
    return weigh(posed.amounts(result.solution), result.solution.railway.weights).total, result


@pytest.mark.parametrize("flexible", [False, True])
def test_the_milp_equals_exhaustive_search(flexible):
    proved = 0
    for seed in range(25):
        posed = random_problem(Random(seed), chains=2, longest=2, units=3, flexible=flexible)
        if len(posed.fallback.compositions) <= 5:
            best = optimum(posed)
            cost, result = solve(posed, "milp")
            assert cost >= best - 1e-6
            assert (cost, result.bound) == pytest.approx((best, best), abs=TOLERANCE), seed
            proved += 1
    assert proved > 12


def test_no_bound_exceeds_the_true_optimum_whatever_the_locks():
    for seed in range(400):
        posed = random_problem(Random(seed), chains=3, longest=2, units=2)
        cost, result = solve(posed, "auto")
        assert (cost, result.bound) == pytest.approx((optimum(posed),) * 2, abs=TOLERANCE), seed


def test_a_unit_makes_a_round_trip_before_its_locked_trip_where_freezing_would_give_no_bound():
    trips = [trip("loop", "A 08:05 A 08:15"), trip("locked", "A 08:25 B 09:00", "a1")]
    posed = problem(plan("a1@A", trips, stations={"A": {"reallocation_minutes": 5}}), change("08:00"))
    for method in ("auto", "milp"):
        cost, result = solve(posed, method)
        assert (result.solution.uncovered, result.optimal) == ((), True)
        assert cost == pytest.approx(optimum(posed))


def test_the_decomposition_proves_the_milps_optimum():
    for seed in range(16):
        posed = random_problem(Random(seed), chains=10, longest=7, units=12)
        best, _ = solve(posed, "milp")
        cost, result = solve(posed, "auto", threads=1 + seed % 2)
        assert cost == pytest.approx(best, abs=TOLERANCE), seed
        assert result.optimal, seed
        assert best - TOLERANCE <= result.bound <= best + 1e-6, seed
        assert (solve(posed, "auto", iterations=0)[1].bound or 0) <= best + 1e-6, seed
        assert solve(posed, "vns", iterations=5)[0] >= best - TOLERANCE, seed


@pytest.mark.parametrize(
    "weights",
    [
        {"cancellation": 0},
        {"cancellation": 1e12, "inventory_deviation": 0},
        {
            "cancellation": 5,
            "new_shunting": 0.01,
            "changed_shunting": 3,
            "inventory_deviation": 1,
            "carriage_km": 0,
        },
        dict.fromkeys(Weights.__struct_fields__, 0),
    ],
    ids=["free cancellations", "huge", "tiny", "none"],
)
def test_bounds_hold_under_other_weights(weights):
    proved = 0
    for seed in range(12):
        posed = random_problem(Random(seed), weights=weights)
        cost, result = solve(posed, "auto", iterations=200)
        other, _ = solve(posed, "vns", iterations=10)
        assert (result.bound or 0) <= min(cost, other) + 1e-14 * cost + 1e-6, seed
        proved += result.optimal
    assert proved >= 8


@pytest.mark.slow
def test_flexible_turning_gains_and_its_bound_holds():
    reached = gained = proved = 0
    for seed in range(16):
        posed = random_problem(Random(seed), flexible=True)
        best, oracle = solve(posed, "milp")
        cost, result = solve(posed, "auto", iterations=40)
        assert oracle.optimal, seed
        assert result.bound <= best + 1e-3, seed
        assert cost >= best - TOLERANCE, seed
        reached += cost <= best + TOLERANCE
        gained += cost < solve(random_problem(Random(seed)), "auto")[0] - TOLERANCE
        if seed < 5:  # Without a limit, branch and price ends the search by itself.
            cost, result = solve(posed, "auto", threads=2)
            assert cost == pytest.approx(best, abs=TOLERANCE), seed
            proved += result.optimal
    assert min(reached, gained) >= 10
    assert proved == 5


@pytest.mark.parametrize("method", ["auto", "vns", "milp"])
def test_a_new_turning_covers_a_trip_that_the_yard_is_too_slow_for(method):
    trips = [
        trip("in", "A 08:00 B 08:40", "a1"),
        trip("out", "B 08:50 A 09:30"),
        trip("late", "B 09:30 C 10:00", "a1"),
    ]
    document = plan(
        "a1@A a2@C", [*trips, trip("feed", "C 08:00 B 08:55", "a2")], [link("in", "late", turning=True)]
    )
    assert solve(problem(document, change()), method, 20)[1].solution.uncovered == ("out",)
    circulation = solve(problem(document | {"rules": {"flexible_turning": True}}, change()), method, 20)[1].solution
    assert (circulation.uncovered, circulation.timetable.successor["in"]) == ((), "out")
    assert circulation.timetable.transition_after["in"].reverses


def test_duals_carry_over_to_the_next_event_but_not_to_another_case(monkeypatch):
    had_warm_start = []
    original_init = decomposition.Decomposition.__init__

    def recording_init(self, state, *earlier):
        had_warm_start.extend(given is not None for given in earlier[:1])  # Only `auto` passes a warm start.
        original_init(self, state, *earlier)

    monkeypatch.setattr(decomposition.Decomposition, "__init__", recording_init)
    document = railway.generate()
    solver = PassengerSolver()
    in_force = PlanInForce.of(document)
    events = disruptions.day_of_disruptions(document)
    for event in events[:2]:
        solve(Problem.after_event(in_force, event), "auto", solver=solver)
    for event in events:
        posed = Problem.after_event(in_force, event)
        cost, result = solve(posed, "auto", solver=solver)
        assert result.optimal
        assert cost == pytest.approx(solve(posed, "milp")[0], abs=TOLERANCE)
        in_force = posed.next_revision(result.solution)
    assert had_warm_start == [False, False, False, True, True, True, True]


def test_a_solver_that_never_answers_does_not_hold_up_the_stop(monkeypatch):
    monkeypatch.setattr(
        run.subprocess, "Popen", lambda _, popen=run.subprocess.Popen, **more: popen(["sleep", "600"], **more)
    )
    polls = iter(range(10))
    posed = problem(shuttle(), change(cancel=["t1"]))
    result = PassengerSolver().solve(
        posed,
        SolveParams(method="milp", stop=StoppingRule(is_interrupted=lambda: next(polls, None) is None)),
        Statistics(),
    )
    assert posed.fallback.uncovered == ("t2",)
    assert (result.solution.uncovered, result.bound) == ((), None)  # the constructed start


@pytest.mark.parametrize("method", ["auto", "vns", "milp"])
def test_a_unit_that_changes_anyway_stands_in_before_one_that_need_not(method):
    # a1 loses its afternoon, so it changes whatever happens. The idle a2 and a3 could run `extra` just as well.
    trips = [
        trip("extra", "A 06:00 A 06:30"),
        trip("lost", "A 08:00 B 08:40", "a1"),
        trip("stranded", "B 10:00 A 10:40", "a1"),
    ]
    posed = problem(plan("a2@A a1@A a3@A", trips), change(cancel=["lost"]))
    assert changed_units(posed.planned, solve(posed, method, 5)[1].solution) == ("a1",)


def test_the_planned_order_of_types_is_kept_where_it_costs_nothing():
    trips = [trip("in", "A 08:00 B 08:40", "b1 a1", demand=700), trip("on", "B 08:45 C 09:20", "b1 a1", demand=700)]
    document = plan("a1@A b1@A a2@C", [*trips, trip("extra", "C 08:00 A 09:00")], [link("in", "on")])
    for method in ("auto", "vns", "milp"):
        assert solve(problem(document, change()), method, 5)[1].solution.compositions["on"] == ("b1", "a1")


def test_a_planned_unit_gets_the_place_in_the_train_that_stays_on():
    # Demand calls for a second unit as far as B, where only the front one can be uncoupled.
    trips = [
        trip("in", "A 08:00 B 08:40", "a1", demand=600, km=5000),
        trip("on", "B 08:45 A 09:20", "a1", max_carriages=3),
    ]
    posed = problem(plan("a1@A a2@A", trips, [link("in", "on")], {"B": {"uncouple": "front"}}), change())
    assert solve(posed, "auto")[1].solution.compositions == {"in": ("a2", "a1"), "on": ("a1",)}

import time

import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.freight import cases, exact
from omloop.daemon.scenarios.demo import freight
from omloop.domain.freight.duties import position_after
from omloop.schemas.options import Options
from omloop.search.common.stopping import StoppingRule
from omloop.search.freight import cooling
from omloop.search.freight.annealing import MOVES, MoveProbabilities, anneal, new_best
from omloop.search.freight.assignment import new_assignment
from omloop.search.freight.problem_data import FreightEncoder


def case(seed, waiting=0.05):
    return cases.disrupted(freight.generate(90, 8, 14, seed, days=2.5, waiting=waiting), 0.25, 10, seed)


@pytest.mark.parametrize("seed", range(3))
def test_the_tables_hold_the_deadheads_of_the_rules(seed):
    problem = case(seed).problem()
    encoder = FreightEncoder(problem)
    data = encoder.data
    light_running = problem.light_running
    positions = [position_after(light_running, trip) for trip in encoder.trips]
    positions += [duty.position for duty in problem.current_duties]
    origins = {trip.origin: number for trip, number in zip(encoder.trips, data.origin, strict=True)}
    detours = 0
    for source, position in enumerate(positions):
        for origin, station in origins.items():
            seconds = data.deadhead_seconds[data.row[source], station]
            metres = data.deadhead_metres[data.row[source], station]
            assert light_running.earliest_arrival(position, origin) == (data.free_time[source] + seconds, metres)
            detours += seconds > data.deadhead_seconds[data.free_station[source], station] + 600
    assert detours


@pytest.mark.parametrize("move", MOVES)
def test_a_moves_differential_cost_is_what_a_recount_finds(move):
    """So hot that nearly every feasible move is kept. Visits take so long that maintenance is missed.

    No section is closed: the search counts the km of a detour even if the deadhead can leave later and do without.
    """
    document = freight.generate(60, 12, 10, 3, days=3, waiting=0.6)
    document = replace(
        document,
        units=tuple(replace(unit, km_left=200) for unit in document.units),
        freight=replace(document.freight, deadheads=(), visits=(), maintenance_minutes=900),
    )
    problem = cases.disrupted(document, 0.25, 0, 3).problem()
    encoder = FreightEncoder(problem)
    only_this_move = (np.arange(len(MOVES)) >= MOVES.index(move)).astype(float)
    probabilities = MoveProbabilities(only_this_move, change_bias=0.1, merge_bias=0.1, focus=0.5)
    assignment = new_assignment(encoder.data, encoder.fallback, 1)
    best = new_best(assignment)
    missed = set()
    for _ in range(12):
        anneal(encoder.data, assignment, best, probabilities, 300.0, 0.0, 40)
        recount = new_assignment(encoder.data, assignment.locomotive, 1)
        assert assignment.totals["cost"] == recount.totals["cost"]
        assert assignment.totals["deadhead_metres"] == recount.totals["deadhead_metres"]
        assert (assignment.duties["missed"][:-1] == recount.duties["missed"][:-1]).all()
        revision = problem.next_revision(encoder.decode(assignment.locomotive))
        assert list(problem.faults(revision.plan)) == []
        assert revision.cost.total == assignment.totals["cost"] + encoder.past_cost
        missed.add(revision.amounts.missed_maintenance)
    assert best.accepted[MOVES.index(move)] > 0
    assert max(missed) > 0


def test_it_finds_the_exact_models_cancellations_and_its_bound_holds():
    saved = 0
    for seed in range(10):
        report = case(seed).revise(Options(iterations=150)).report
        optimum = exact.solve(case(seed).problem())
        assert optimum.is_proved
        assert report.amounts.cancellation == optimum.cancellations
        assert report.bound <= optimum.cost + report.cost.missed_maintenance
        assert report.cost.total >= optimum.cost
        saved += report.uncovered_in_fallback - optimum.cancellations
    assert saved > 5


def test_a_seed_repeats():
    first, second = (case(1).revise(Options(iterations=20, seed=4)).plan.circulation for _ in range(2))
    assert first.compositions == second.compositions


def test_the_papers_schedule_draws_only_its_three_moves():
    encoder = FreightEncoder(case(1).problem())
    assignment = new_assignment(encoder.data, encoder.fallback, 1)
    best = new_best(assignment)
    cooling.cool_as_in_paper(encoder.data, assignment, best, StoppingRule(deadline=time.monotonic() + 0.5))
    assert best.tried / best.tried.sum() == pytest.approx([0.816, 0.143, 0.041, 0, 0, 0], abs=0.03)

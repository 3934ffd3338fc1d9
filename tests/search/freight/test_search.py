import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.freight import cases, exact
from omloop.daemon.scenarios.demo import freight
from omloop.domain.freight.journeys import standing_after
from omloop.schemas.options import Options
from omloop.search.freight import cooling
from omloop.search.freight.annealing import MOVES, Mix, anneal, new_incumbent
from omloop.search.freight.assignment import new_assignment
from omloop.search.freight.problem_data import FreightEncoder


def case(seed, waiting=0.05):
    return cases.disrupted(freight.generate(90, 8, 14, seed, days=2.5, waiting=waiting), 0.25, 10, seed)


@pytest.mark.parametrize("seed", range(3))
def test_the_tables_hold_the_deadheads_of_the_rules(seed):
    posed = FreightEncoder(problem := case(seed).problem())
    week, lines, longer = posed.data, problem.lines, 0
    sources = [*(standing_after(lines, trip) for trip in posed.trips), *(s.standing for s in problem.starts)]
    for source, standing in enumerate(sources):
        for origin, station in {
            trip.origin: number for trip, number in zip(posed.trips, week.origin, strict=True)
        }.items():
            place = week.row[source], station
            assert lines.reach(standing, origin) == (week.free[source] + week.seconds[place], week.metres[place])
            longer += week.seconds[place] > week.seconds[week.place[source], station] + 600
    assert longer


@pytest.mark.parametrize("move", MOVES)
def test_a_moves_price_is_what_a_recount_finds(move):
    """So hot that nearly every feasible move is kept. Visits take so long that maintenance is missed.

    No section is closed: the search counts the km of a detour even if the deadhead can leave later and do without.
    """
    document = freight.generate(60, 12, 10, 3, days=3, waiting=0.6)
    document = replace(
        document,
        units=tuple(replace(unit, km_left=200) for unit in document.units),
        freight=replace(document.freight, deadheads=(), visits=(), maintenance_minutes=900),
    )
    posed = FreightEncoder(problem := cases.disrupted(document, 0.25, 0, 3).problem())
    mix, missed = Mix((np.arange(len(MOVES)) >= MOVES.index(move)) * 1.0, 0.1, 0.1, 0.5), set()
    best = new_incumbent(rota := new_assignment(posed.data, posed.start, 1))
    for _ in range(12):
        anneal(posed.data, rota, best, mix, 300.0, 0.0, 40)
        afresh, outcome = (
            new_assignment(posed.data, rota.locomotive, 1),
            problem.next_revision(posed.trains(rota.locomotive)),
        )
        assert (rota.totals["cost"], rota.totals["light"]) == (afresh.totals["cost"], afresh.totals["light"])
        assert (rota.duties["missed"][:-1] == afresh.duties["missed"][:-1]).all()
        assert (list(problem.faults(outcome.plan)), outcome.cost.total) == (
            [],
            rota.totals["cost"] + posed.past_cost,
        )
        missed.add(outcome.amounts.missed_maintenance)
    assert (best.accepted[MOVES.index(move)] > 0, max(missed) > 0) == (True, True)


def test_it_finds_the_exact_models_cancellations_and_its_bound_holds():
    saved = 0
    for seed in range(10):
        report, best = case(seed).answered(Options(iterations=150)).report, exact.optimum(case(seed).problem())
        assert best.is_proved
        assert (report.amounts.cancellation, report.bound <= best.cost + report.cost.missed_maintenance) == (
            best.cancellations,
            True,
        )
        assert report.cost.total >= best.cost
        saved += report.uncovered_in_fallback - best.cancellations
    assert saved > 5


def test_a_seed_repeats():
    first, second = (case(1).answered(Options(iterations=20, seed=4)).plan.circulation for _ in range(2))
    assert first.compositions == second.compositions


def test_the_papers_schedule_draws_only_its_three_moves():
    posed = FreightEncoder(case(1).problem())
    best = new_incumbent(rota := new_assignment(posed.data, posed.start, 1))
    cooling.as_in_the_paper(posed.data, rota, best, 0.5)
    assert best.tried / best.tried.sum() == pytest.approx([0.816, 0.143, 0.041, 0, 0, 0], abs=0.03)

"""The arrays and the shortest paths of the search on units, against the rules of the domain."""

from itertools import product
from random import Random

import numpy as np
import pytest

from omloop.domain.model.circulation import Circulation
from omloop.domain.model.duties import changed_units
from omloop.search.passenger.units.moves import UnitMoves
from omloop.search.passenger.units.rules import TIE_BREAK
from omloop.search.passenger.units.state import Score, UnitState
from tests.search.passenger.units.cases import pose, random_problems

UNBEATABLE = Score(-1, 0, 0.0)


def random_move(random, state, moves):
    """Make any move, to its end. Return False if it must be undone."""
    unit = int(random.choice(np.flatnonzero(moves.is_movable)))
    return random.choice(
        [
            lambda: moves.rethread(unit, with_any=True),
            lambda: moves.around_unit(unit, state.score()),
            lambda: moves.around_trip(int(random.choice(state.data.order)), UNBEATABLE),
            lambda: state.reroute([unit], [moves.random_weights()]),
        ]
    )()


def test_the_score_after_any_moves_is_that_of_the_domain():
    with_faults = changed = 0
    for seed, problem in random_problems(range(60)):
        random = Random(seed)
        state = UnitState(pose(problem), problem.fallback)
        moves = UnitMoves(state, random)
        for _ in range(15):
            before = state.trains()
            if not random_move(random, state, moves) or state.score().cost == np.inf:
                state.restore(before)
            score = state.score()
            answer = state.answer()
            assert bool(score.faults) == any(problem.faults(answer)), seed
            assert bool(score.off_pin) != problem.keeps_pins(answer), seed
            if not score.faults:
                assert score.cost == pytest.approx(problem.cost(answer), abs=20 * TIE_BREAK, rel=0), seed
            with_faults += score.faults > 0
            changed += bool(changed_units(problem.fallback, answer))
    assert with_faults > 3
    assert changed > 200


def test_rethreading_keeps_the_types_of_all_trains():
    exchanges = 0
    for seed, problem in random_problems(range(60), units=8):
        state = UnitState(pose(problem), problem.fallback)
        moves = UnitMoves(state, Random(seed))
        for unit in np.flatnonzero(moves.is_movable).tolist():
            before = state.trains()
            weights = moves.plain_weights._replace(bias=np.random.default_rng(unit).normal(size=len(before.units)))
            is_partner = moves.is_movable & (state.data.units["type"] == state.data.units["type"][unit])
            assert state.rethread(unit, is_partner, weights), seed
            assert state.score().cost < np.inf, seed
            types = np.append(state.data.units["type"], -1)
            assert (types[state.assignment.units] == types[before.units]).all(), seed
            exchanges += (state.assignment.units != before.units).any()
    assert exchanges > 20


def plans_that_differ_in(problem, unit):
    """Yield each feasible plan in which all other units run as in the fallback plan."""
    fallback = problem.fallback
    choices = []
    for trip, train in fallback.compositions.items():
        others = tuple(other for other in train if other != unit)
        with_unit = [(*others[:place], unit, *others[place:]) for place in range(len(others) + 1)]
        choices.append([train] if trip in problem.locked else [others, *with_unit])
    for trains in product(*choices):
        plan = Circulation(
            fallback.railway, fallback.timetable, dict(zip(fallback.compositions, trains, strict=True))
        )
        if not any(problem.faults(plan)):
            yield plan


def test_rerouting_finds_the_best_duty_that_the_other_units_leave():
    """A path cannot see the weight of a changed duty, nor a unit that returns to service."""
    gains = 0
    for seed, problem in random_problems(range(200), chains=3, longest=2, units=3):
        railway = problem.fallback.railway
        is_small = len(problem.fallback.compositions) - len(problem.locked) <= 5
        has_absences = any(unit.absences for unit in railway.units.values())
        if not is_small or has_absences or railway.weights.changed_duty or problem.unmet_pins:
            continue
        for number, unit in enumerate(railway.units):
            state = UnitState(pose(problem), problem.fallback)
            assert UnitMoves(state, Random(0)).reroute(number), seed
            best = min(map(problem.cost, plans_that_differ_in(problem, unit)))
            assert problem.cost(state.answer()) == pytest.approx(best, abs=20 * TIE_BREAK, rel=0), seed
            gains += best < problem.cost(problem.fallback) - 1
    assert gains > 10

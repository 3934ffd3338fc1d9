from random import Random

import pytest

from omloop.search.common.arrays import INF
from omloop.search.passenger.vns.moves.composition_change import CompositionChange
from tests.support.builders import change, link, plan, problem, trip
from tests.support.random_railways import random_problem
from tests.support.search import SearchHarness


def test_two_units_stay_on_at_once_where_nothing_can_be_uncoupled():
    trips = [trip("in", "A 08:00 B 08:40", "a1 b1"), trip("on", "B 08:45 A 09:20")]
    harness = SearchHarness(problem(plan("a1@A b1@A", trips, [link("in", "on")]), change("08:05")))
    move = CompositionChange(harness.context)
    slot = harness.encoder.slots["on"]
    [only] = move.alternatives(slot)
    assert move.write_change(slot, only) < -900_000
    harness.apply_candidate()
    assert harness.units() == {"in": "a1 b1", "on": "a1 b1"}


def test_each_predicted_cost_equals_a_recount():
    moves = 0
    for seed in range(80):
        random = Random(seed)
        harness = SearchHarness(random_problem(random))
        move = CompositionChange(harness.context)
        for slot in harness.state.open_trips.tolist():
            options = move.alternatives(slot)
            for option in random.sample(options, min(2, len(options))):
                if (delta := move.write_change(slot, option)) < INF:
                    assert harness.apply_candidate() == pytest.approx(delta, abs=1e-6), seed
                    assert harness.state.assignment.composition[slot] == option
                    moves += 1
                    break
                harness.context.discard_candidate()
    assert moves > 500

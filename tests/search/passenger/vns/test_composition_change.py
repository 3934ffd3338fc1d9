from random import Random

import pytest

from omloop.search.common.arrays import INF
from omloop.search.passenger.data.candidate_move import discard, price
from omloop.search.passenger.vns.moves import composition_change
from tests.support.builders import change, link, plan, problem, trip
from tests.support.random_railways import random_problem
from tests.support.search import Bench


def draft_change(bench, slot, wanted):
    space = bench.space
    lanes, was = (
        [space.lanes[family] for family in space.family_of],
        space.trains[space.assignment.composition[slot]],
    )
    drafted = composition_change.change(space.data, lanes, space.draft, space.graphs, slot, was, wanted)
    return price(space.data, space.draft) if drafted else INF


def test_two_units_stay_on_at_once_where_nothing_can_be_uncoupled():
    trips = [trip("in", "A 08:00 B 08:40", "a1 b1"), trip("on", "B 08:45 A 09:20")]
    bench = Bench(problem(plan("a1@A b1@A", trips, [link("in", "on")]), change("08:05")))
    slot = bench.mirror.slots["on"]
    [only] = composition_change.alternatives(bench.space.data, bench.space.draft, slot)
    assert draft_change(bench, slot, bench.space.trains[only]) < -900_000
    bench.carry_out()
    assert bench.units() == {"in": "a1 b1", "on": "a1 b1"}


def test_each_predicted_price_equals_a_recount():
    moves = 0
    for seed in range(80):
        random = Random(seed)
        bench = Bench(random_problem(random))
        space = bench.space
        for slot in space.open_trips.tolist():
            options = composition_change.alternatives(space.data, space.draft, slot)
            for option in random.sample(options, min(2, len(options))):
                if (delta := draft_change(bench, slot, space.trains[option])) < INF:
                    assert bench.carry_out() == pytest.approx(delta, abs=1e-6), seed
                    assert space.assignment.composition[slot] == option
                    moves += 1
                    break
                discard(space.data, space.draft)
    assert moves > 500

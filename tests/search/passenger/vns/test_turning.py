"""The k-opt turning move, judged by the domain's rules and cost."""

from collections import Counter
from random import Random

import numpy as np
import pytest

from omloop.domain.rules import turnings
from omloop.search.common.statistics import Neighbourhood
from omloop.search.passenger.data.catalog import EMPTY
from omloop.search.passenger.data.costs import total_cost
from omloop.search.passenger.vns.moves import turning
from omloop.search.passenger.vns.moves.turning import KOptTurning
from omloop.search.passenger.vns.search import Vns
from tests.support.builders import change, link, plan, problem, trip
from tests.support.random_railways import random_problem
from tests.support.search import SearchHarness


def turning_at_b(trains, time="05:00", flexible=True, turning=True):
    """Train n comes from A as `in<n>` and goes on to C as `out<n>`, with a unit of its own. B cannot shunt.

    `trains` has the arrival and the departure at B of each.
    """
    trips = []
    links = []
    for n, (arrival, departure) in enumerate(trains, 1):
        trips.append(trip(f"in{n}", f"A 07:00 B {arrival}", f"a{n}"))
        trips.append(trip(f"out{n}", f"B {departure} C 11:00", f"a{n}"))
        links.append(link(f"in{n}", f"out{n}", turning=turning, reverses=True))
    fleet = " ".join(f"a{n}@A" for n in range(1, len(trains) + 1))
    document = plan(fleet, trips, links, rules={"flexible_turning": flexible})
    return SearchHarness(problem(document, change(time)))


def outcomes(harness, name):
    """Return the units and the added cost of each set of turnings that 200 draws at a trip reach."""
    move = KOptTurning(harness.context)
    start = harness.state.snapshot()
    found = {}
    for seed in range(200):
        delta = harness.apply(*move.draw(harness.encoder.slots[name], Random(seed)))
        successors = harness.encoder.circulation().timetable.successor
        described = " ".join(f"{arriving}>{departing}" for arriving, departing in sorted(successors.items()))
        found[described] = harness.units(), delta
        harness.context.restore(start)
    return found


TWO_TRAINS = [("08:00", "08:15"), ("08:05", "08:20")]


def test_two_trains_exchange_their_next_trips():
    harness = turning_at_b(TWO_TRAINS)
    found = outcomes(harness, "out1")
    # Only two trains can turn into out1. Drawing its own drops that turning, and drawing the other swaps both.
    assert set(found) == {"in2>out2", "in1>out2 in2>out1"}
    units, delta = found["in1>out2 in2>out1"]
    assert (units["out1"], units["out2"]) == ("a2", "a1")
    # The units are of one type and nothing is shunted, so the two new turnings are all that it costs.
    assert delta == pytest.approx(2 * harness.state.data.weights.changed_turning)
    assert delta > 0


def test_a_dropped_turning_leaves_a_trip_uncovered_if_the_yard_is_too_slow():
    units, _ = outcomes(turning_at_b(TWO_TRAINS), "out1")["in2>out2"]
    # a1 now goes through the yard, which takes 30 minutes, and out1 leaves after 15.
    assert (units["out1"], units["out2"]) == ("", "a2")


def test_three_trains_rotate_their_next_trips():
    harness = turning_at_b([("08:00", "08:15"), ("08:02", "08:17"), ("08:04", "08:19")])
    found = outcomes(harness, "out1")
    # Each train can take each trip. Four of the six matchings give out1 another train: two swaps, two rotations.
    assert set(found) == {
        "in2>out2 in3>out3",
        "in1>out2 in2>out1 in3>out3",
        "in1>out3 in2>out2 in3>out1",
        "in1>out2 in2>out3 in3>out1",
        "in1>out3 in2>out1 in3>out2",
    }
    units, delta = found["in1>out2 in2>out3 in3>out1"]
    assert (units["out1"], units["out2"], units["out3"]) == ("a3", "a1", "a2")
    assert delta == pytest.approx(3 * harness.state.data.weights.changed_turning)


@pytest.mark.parametrize(
    ("arrival", "is_made"), [("08:25", True), ("08:26", False), ("07:30", True), ("07:29", False)]
)
def test_a_new_turning_waits_from_5_to_60_minutes(arrival, is_made):
    # out1 leaves at 08:30, and those are the default limits.
    found = outcomes(turning_at_b([("08:00", "08:30"), (arrival, "08:40")]), "out1")
    assert any("in2>out1" in described for described in found) == is_made


@pytest.mark.parametrize("fixed_by", [{"flexible": False}, {"turning": False}, {"time": "08:00"}], ids=str)
def test_the_move_does_not_apply_where_no_turning_may_change(fixed_by):
    # The rules forbid it, or the trains run through, or both departures are within the 30 frozen minutes.
    assert KOptTurning(turning_at_b(TWO_TRAINS).context).applies()
    assert not KOptTurning(turning_at_b(TWO_TRAINS, **fixed_by).context).applies()


def test_a_trip_with_no_turning_before_it_gives_no_move():
    harness = turning_at_b(TWO_TRAINS)
    # No train arrives at A, so none can turn into in1.
    assert KOptTurning(harness.context).draw(harness.encoder.slots["in1"], Random(0)) is None


def test_each_random_move_is_legal_and_its_predicted_cost_equals_a_recount():
    # The domain checks the turnings and counts the cost from the named plan, and shares no code with the kernels.
    moves_by_turnings_made = Counter()
    for seed in range(80):
        random = Random(seed)
        harness = SearchHarness(random_problem(random, chains=9, flexible=True))
        state = harness.state
        move = KOptTurning(harness.context)
        for slot in state.open_trips.tolist():
            neighbour = move.draw(slot, random)
            if neighbour is None:
                continue
            before = harness.encoder.circulation()
            data = state.data._replace(trips=neighbour.trips)
            predicted = total_cost(data, neighbour.composition, np.zeros_like(data.targets))
            assert harness.context.try_compositions(*neighbour), seed
            after = harness.encoder.circulation()
            posed = harness.problem
            assert list(turnings.faults(posed.planned, after, posed.locked, posed.turning_choices)) == [], seed
            assert harness.recount() == pytest.approx(predicted), seed
            moves_by_turnings_made[len(turnings.new_turnings(before.timetable, after.timetable))] += 1
    assert set(moves_by_turnings_made) == {0, 1, 2, 3}
    assert min(moves_by_turnings_made.values()) >= 5


def mismatched_trains(flexible=True):
    """The small unit is planned on the busy train and the large one on the quiet train. B is too slow to shunt."""
    trips = [
        trip("in1", "A 07:00 B 08:00", "a1", max_carriages=3),
        trip("out1", "B 08:15 A 09:00", "a1"),
        trip("busy", "A 09:05 C 11:00", "a1", demand=400, km=500),
        trip("in2", "C 07:00 B 08:05", "b1"),
        trip("out2", "B 08:20 C 11:00", "b1"),
    ]
    links = [link("in1", "out1", turning=True), link("out1", "busy"), link("in2", "out2", turning=True)]
    return SearchHarness(problem(plan("a1@A b1@C", trips, links, rules={"flexible_turning": flexible}), change()))


def improving_swaps(harness, move):
    """Return the change in cost and the neighbour of each improving slice, over all families."""
    found = []
    for family in range(len(harness.state.families)):
        for delta in move.explore(family):
            if delta < 0:
                found.append((delta, move.slice_neighbour()))
            harness.context.discard_candidate()
    return found


@pytest.mark.parametrize(("flexible", "expected"), [(True, "b1"), (False, "a1")])
def test_the_descent_swaps_two_turnings_before_any_shake(flexible, expected):
    harness = mismatched_trains(flexible)
    vns = Vns(harness.state, seed=0)
    vns.shake_trips = vns.shake_trips[:0]
    for _ in vns.steps():
        pass
    # Seats for 100 more over 500 km save 10,000, one trip after two new turnings that cost 2,000.
    assert harness.units()["busy"] == expected
    assert harness.state.statistics.accepted[Neighbourhood.TURNING] == flexible


def test_the_descent_turns_a_train_that_lost_its_next_trip_into_a_trip_that_lost_its_train():
    trips = [
        trip("in1", "A 07:00 B 08:00", "a1"),
        trip("out1", "B 08:15 C 09:00", "a1"),
        trip("in2", "A 07:05 B 08:05", "a2"),
        trip("out2", "B 08:20 C 09:05", "a2"),
    ]
    links = [link("in1", "out1", turning=True), link("in2", "out2", turning=True)]
    document = plan("a1@A a2@A", trips, links, rules={"flexible_turning": True})
    harness = SearchHarness(problem(document, change(cancel=["out1", "in2"])))
    [(delta, neighbour)] = improving_swaps(harness, KOptTurning(harness.context))
    assert harness.apply(*neighbour) == pytest.approx(delta)
    assert harness.units() == {"in1": "a1", "out2": "a1"}


def test_the_descent_undoes_a_swap_that_gains_nothing():
    harness = turning_at_b(TWO_TRAINS)
    move = KOptTurning(harness.context)
    assert improving_swaps(harness, move) == []
    draws = (move.draw(harness.encoder.slots["out1"], Random(seed)) for seed in range(20))
    added = harness.apply(*next(draw for draw in draws if EMPTY not in draw.composition[harness.state.open_trips]))
    [(delta, _)] = improving_swaps(harness, move)
    assert delta == pytest.approx(-added)


def test_the_exploration_yields_after_each_slice_of_the_options(monkeypatch):
    monkeypatch.setattr(turning, "OPTIONS_PER_SLICE", 1)
    harness = mismatched_trains()
    deltas = list(KOptTurning(harness.context).explore(0))
    # A slice for each option, and one for the repair of the only swap.
    assert [delta < 0 for delta in deltas] == [False] * len(harness.state.turnings.options) + [True]


def test_each_improving_swap_is_legal_and_gains_what_it_claims():
    checked = 0
    for seed in range(80):
        random = Random(seed)
        harness = SearchHarness(random_problem(random, chains=9, flexible=True))
        move = KOptTurning(harness.context)
        for slot in harness.state.open_trips[::3].tolist():
            start = harness.state.snapshot()
            for delta, neighbour in improving_swaps(harness, move):
                assert harness.apply(*neighbour) == pytest.approx(delta), seed
                harness.context.restore(start)
                checked += 1
            if shaken := move.draw(slot, random):
                harness.apply(*shaken)
    assert checked >= 100

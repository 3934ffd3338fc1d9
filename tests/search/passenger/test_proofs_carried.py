"""A family that an event leaves alone keeps its proof, and is not searched again."""

from collections import Counter
from random import Random

import pytest

from omloop.domain.events.affected_families import affected_families
from omloop.domain.events.problem import Problem
from omloop.search.common.params import SolveParams
from omloop.search.common.statistics import Statistics
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.solver import PassengerSolver
from tests.search.passenger.tracking.test_proofs import solved_day
from tests.support import builders
from tests.support.builders import at, trip
from tests.support.random_events import KINDS, detailed_plan

RULES = ("junctions", "holds", "maintenance", "restrictions", "absences", "importance")


def two_families(**more):
    trips = [
        trip("f", "A 08:00 B 08:40", "a1", families=["F"]),
        trip("g", "A 08:00 C 08:40", "x1", families=["G"]),
        trip("g-later", "C 10:00 A 10:40", "x1", families=["G"]),
    ]
    return builders.plan("a1@A x1@A x2@A", trips, **more)


def affected(document, first, second):
    earlier = builders.problem(document, first)
    return affected_families(
        earlier, Problem.after_event(earlier.next_revision(earlier.fallback), builders.event(second))
    )


NOTHING = builders.change("05:00", "first")


@pytest.mark.parametrize(
    ("event", "families"),
    [
        (builders.change("06:00"), set()),
        (builders.news("demand.changed", trip="f", demand=900), {"F"}),
        (builders.news("trip.delayed", trip="g", minutes=5), {"G"}),
        (builders.news("unit.withdrawn", unit="x2"), {"G"}),
        (builders.news("maintenance.booked", unit="a1", station="B", since=at("09:00"), until=at("11:00")), {"F"}),
        (builders.news("targets.changed", targets=[]), {"F", "G"}),
    ],
)
def test_an_event_affects_the_families_of_what_it_changes(event, families):
    assert affected(two_families(), NOTHING, event) == families


def test_a_trip_that_is_no_longer_locked_affects_its_family():
    pin = builders.news("trip.pinned", id="first", trip="g", units=["x1"])
    assert affected(two_families(), pin, builders.news("trip.unpinned", trip="g")) == {"G"}


@pytest.mark.parametrize("more", [{"rules": {"free_return": True}}, {"weights": {"changed_shunting": 2000}}])
def test_no_proof_is_kept_where_two_changes_can_cost_less_than_one(more):
    assert affected(two_families(**more), NOTHING, builders.change("06:00")) == {"F", "G"}


def compare_with_a_new_solver(seeds, possible_rules=RULES):
    """Count the problems of random days, and those for which some family and not all was affected."""
    counts = Counter()
    for seed in seeds:
        random = Random(seed)
        rules = [rule for rule in possible_rules if random.random() < 0.25]
        flexible = random.random() < 0.3
        document = detailed_plan(random, [*rules, "families"], chains=3, longest=4, units=5, flexible=flexible)
        earlier = None
        for problem, result in solved_day(random, document, KINDS, event_count=8, iterations=100):
            params = SolveParams(stop=StoppingRule(iterations=100))
            fresh = PassengerSolver().solve(problem, params, Statistics()).solution
            if problem.keeps_pins(fresh) and result.bound is not None:
                assert result.bound <= problem.cost(fresh) + 1e-3, seed
            counts.update(cases=1, partly=earlier is not None and len(affected_families(earlier, problem)) < 4)
            earlier = problem
    return counts


def test_a_bound_that_rests_on_earlier_proofs_is_never_beaten_by_a_new_search():
    assert compare_with_a_new_solver(range(8))["partly"] > 20


@pytest.mark.slow
def test_nor_is_any_of_hundreds():
    assert compare_with_a_new_solver(range(8, 40), (*RULES, "changed_duty"))["partly"] > 80

from dataclasses import replace
from random import Random

import pytest

from omloop.domain.errors import InputError
from omloop.domain.rules import feasibility
from tests.support.builders import change, in_force, link, plan, problem, trip
from tests.support.random_railways import random_problem

FLEET = "a1@A a2@A b1@A b2@B x1@A"


def faults(document):
    try:
        in_force(document)
    except InputError as error:
        return [str(fault) for fault in error.faults]
    return []


def through_b(before, after, reverses=False, **station):
    trips = [trip("in", "A 08:00 B 08:40", before), trip("out", "B 08:45 C 09:20", after)]
    return plan(FLEET, trips, [link("in", "out", reverses=reverses)], {"B": station})


@pytest.mark.parametrize(
    ("units", "limits", "cause"),
    [
        ("a1 x1", {}, "units of the families ['F', 'G'] cannot be coupled"),
        ("a1 a1", {}, "a unit stands twice in ['a1', 'a1']"),
        ("x1", {"families": ["F"]}, "family 'G' is not among those allowed, ['F']"),
        ("a1 b1", {"max_carriages": 6}, "7 carriages, where 0 to 6 are allowed"),
        ("a1", {"min_carriages": 4}, "3 carriages, where 4 to 12 are allowed"),
        ("b2", {}, "unit 'b2' is not at 'A': it starts at 'B'"),
    ],
)
def test_a_train_that_does_not_fit_is_named(units, limits, cause):
    assert faults(plan(FLEET, [trip("t", "A 08:00 B 08:40", units, **limits)])) == [f"trip 't': {cause}"]


@pytest.mark.parametrize(
    ("before", "after", "settings", "allowed"),
    [
        ("a1 b1", "a1 b1", {}, True),
        ("a1 b1", "b1 a1", {"couple": "both", "uncouple": "both"}, False),
        ("a1 b1", "b1 a1", {"reverses": True}, True),
        ("a1 b1", "a1", {}, False),
        ("a1 b1", "a1", {"uncouple": "rear"}, True),
        ("a1 b1", "a1", {"uncouple": "front"}, False),
        # The end is that of the arriving train when uncoupling, and of the departing one when coupling.
        ("a1 a2 b1", "a2 a1", {"uncouple": "rear", "reverses": True}, True),
        ("a1 a2", "a2 a1 b2", {"couple": "rear", "reverses": True}, True),
        ("a1 a2", "a2 a1 b2", {"couple": "front", "reverses": True}, False),
        ("a1 a2 b1", "a1 b1", {"uncouple": "both"}, False),
        ("a1 a2 b1", "a2", {"uncouple": "both"}, False),
        ("a1 a2", "a1 b2", {"couple": "both", "uncouple": "both"}, False),
        # A whole train may go to the yard or come from it at any station.
        ("a1 b1", "", {}, True),
        ("", "b2", {}, True),
    ],
)
def test_composition_changes(before, after, settings, allowed):
    assert (faults(through_b(before, after, **settings)) == []) == allowed


def test_a_trip_overrides_its_station():
    document = through_b("a1 b1", "a1", uncouple="rear")
    document["trips"][0]["uncouple"] = "none"
    assert "uncouple is 'none' here" in faults(document)[0]


@pytest.mark.parametrize(("departure", "expected"), [("09:10", []), ("09:09", ["1 min too late"])])
def test_a_unit_needs_its_reallocation_time(departure, expected):
    trips = [trip("in", "A 08:00 B 08:40", "a1"), trip("out", f"B {departure} A 10:00", "a1")]
    assert [fault[-14:] for fault in faults(plan(FLEET, trips))] == expected


def test_a_unit_cannot_wait_on_its_train_and_run_another():
    trips = [
        trip("in", "A 08:00 B 08:40", "a1"),
        trip("other", "B 09:30 B 09:50", "a1"),
        trip("out", "B 11:00 A 11:40", "a1"),
    ]
    assert faults(plan(FLEET, trips, [link("in", "out")])) == ["trip 'out': unit 'a1' has left on trip 'other'"]


def test_the_fallback_plan_uncovers_trips_until_the_unit_is_where_they_start():
    runs = ["A 08:00 B 08:40", "B 09:00 C 09:40", "C 10:00 A 10:40", "A 11:00 B 11:40"]
    document = plan(
        FLEET,
        [trip(f"t{n}", run, "a1") for n, run in enumerate(runs)],
        [link(f"t{n}", f"t{n + 1}") for n in range(3)],
    )
    assert problem(document, change(cancel=["t0"])).fallback.uncovered == ("t1", "t2")


def test_checking_only_what_differs_from_a_feasible_circulation_finds_the_same_faults():
    found = 0
    for seed in range(400):
        random = Random(seed)
        posed = random_problem(random, units=14)
        trips, units = list(posed.fallback.compositions), list(posed.fallback.railway.units)
        edits = {random.choice(trips): tuple(random.sample(units, random.randrange(3))) for _ in range(2)}
        edited = replace(posed.fallback, compositions=posed.fallback.compositions | edits)
        for circulation, feasible in ((posed.planned, posed.in_force.circulation), (edited, posed.fallback)):
            expected = list(feasibility.faults(circulation))
            assert list(feasibility.faults(circulation, feasible)) == expected, seed
            found += len(expected)
    assert found > 1000

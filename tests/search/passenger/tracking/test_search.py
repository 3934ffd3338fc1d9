"""Cases in which units of one type are not alike, each with the reason for its optimum."""

import pytest

from omloop.domain.events.problem import Problem
from omloop.search.common.params import SolveParams
from omloop.search.common.statistics import Statistics
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.solver import PassengerSolver
from omloop.search.passenger.tracking import search, subtypes
from tests.support import builders
from tests.support.builders import at, link, news, trip
from tests.support.exhaustive import optimum


@pytest.fixture
def tracked(monkeypatch):
    """The names of the units that each round has tracked."""
    rounds, solve_round = [], search.TrackingSearch._solve_round

    def recording(self, index, *more):
        rounds.append([self._rules.units[unit.unit].id for unit in index.tracked])
        return solve_round(self, index, *more)

    monkeypatch.setattr(search.TrackingSearch, "_solve_round", recording)
    return rounds


def solve(problem, threads=1):
    params = SolveParams(stop=StoppingRule(iterations=10_000 if threads > 1 else 50), threads=threads)
    result = PassengerSolver().solve(problem, params, Statistics())
    assert list(problem.faults(result.solution)) == []
    return result


def proved(document, event, threads=1):
    problem = builders.problem(document, event)
    result = solve(problem, threads)
    assert result.optimal
    assert result.bound == pytest.approx(optimum(problem), abs=0.3)
    return {name: " ".join(units) for name, units in result.solution.compositions.items()}


def there_and_back(fleet, **stations):
    trips = [trip("out", "A 08:00 B 08:40", "a1"), trip("back", "B 08:50 A 09:30", "a1")]
    return builders.plan(fleet, trips, [link("out", "back", reverses=True)], stations)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_unit_that_may_not_run_alone_is_proved_useless_without_a_second(threads):
    """On types, a1 would run both trips."""
    found = proved(there_and_back("a1@A"), news("unit.restricted", unit="a1", not_alone=True), threads)
    assert found == {"out": "", "back": ""}


def test_a_unit_with_a_broken_cab_runs_only_the_way_in_which_the_other_leads():
    """Cab 1 leads on the way out. The train reverses, and so would a unit that came from the yard."""
    assert proved(there_and_back("a1@A"), news("unit.restricted", unit="a1", cab=2)) == {"out": "a1", "back": ""}


def test_a_booking_is_missed_with_a_proof_where_meeting_it_would_cancel_a_trip(tracked):
    """a1 could stay in B, and on types the spare in B would meet the booking. But B allows no shunting."""
    booking = news("maintenance.booked", unit="a1", station="B", since=at("09:00"), until=at("12:00"))
    assert proved(there_and_back("a1@A a2@B"), booking) == {"out": "a1", "back": "a1"}
    assert tracked == [[], ["a1"]]


def test_a_booking_that_no_trip_leads_to_is_proved_missed_without_tracking(tracked):
    booking = news("maintenance.booked", unit="a1", station="C", since=at("10:00"), until=at("12:00"))
    assert proved(there_and_back("a1@A a2@C"), booking) == {"out": "a1", "back": "a1"}
    assert tracked == [[]]


def test_a_unit_makes_a_round_trip_before_the_trip_that_it_is_pinned_to():
    """Freezing would keep a1 waiting in A for its pinned trip, and lose the two before it."""
    trips = [trip("out", "A 08:00 B 08:40"), trip("back", "B 08:50 A 09:30"), trip("late", "A 12:00 B 12:40", "a1")]
    document = builders.plan("a1@A", trips, [link("out", "back")])
    found = proved(document, news("trip.pinned", trip="late", units=["a1"]))
    assert found == {"out": "a1", "back": "a1", "late": "a1"}


def test_with_too_many_units_to_track_the_plan_is_feasible_and_the_bound_true(monkeypatch):
    monkeypatch.setattr(subtypes, "MAX_COMPOSITIONS", 0)
    problem = builders.problem(there_and_back("a1@A a2@C"), news("unit.restricted", unit="a1", not_alone=True))
    result = solve(problem)
    assert (result.solution.uncovered, result.optimal) == (("out", "back"), False)
    assert result.bound < optimum(problem)


def test_if_not_even_the_first_round_fits_the_search_on_types_takes_over(monkeypatch, tracked):
    monkeypatch.setattr(search.TrackingSearch, "_index_for", lambda *_: None)
    problem = builders.problem(there_and_back("a1@A a2@A"), news("unit.restricted", unit="a1", not_alone=True))
    assert (solve(problem).solution.uncovered, tracked) == ((), [])


def test_the_next_event_tracks_at_once_what_this_one_had_to(tracked):
    """The idle a1 would take the place of the withdrawn a2, which its restriction forbids."""
    document = builders.plan("a1@A a2@A", [trip("out", "A 08:00 B 08:40", "a2")])
    document["units"][0]["restriction"] = {"not_alone": True}
    solver, plan = PassengerSolver(), builders.in_force(document)
    for event in (news("unit.withdrawn", unit="a2"), builders.change(id="e2")):
        problem = Problem.after_event(plan, builders.event(event))
        result = solver.solve(problem, SolveParams(stop=StoppingRule(iterations=50)), Statistics())
        plan = problem.next_revision(result.solution)
        assert (result.solution.uncovered, result.optimal) == (("out",), True)
    assert tracked == [[], ["a1"], ["a1"]]


def test_a_plan_without_trips_is_optimal_whatever_its_units_may_do():
    assert proved(builders.plan("a1@A", []), news("unit.restricted", unit="a1", not_alone=True)) == {}


def test_a_pin_that_the_fallback_plan_breaks_is_kept_with_a_proof():
    """a2 is pinned to a trip from B, and can only get there on `out`."""
    trips = [trip("out", "A 08:00 B 08:40", "a1"), trip("back", "B 10:00 A 10:40", "a1")]
    document = builders.plan("a1@A a2@A", trips)
    pin = news("trip.pinned", trip="back", units=["a2"])
    assert builders.problem(document, pin).unmet_pins == {"back": ("a2",)}
    assert proved(document, pin) == {"out": "a2", "back": "a2"}


def test_a_pin_that_no_plan_can_keep_has_no_proof():
    trips = [trip("out", "A 08:00 B 08:40", "a1"), trip("back", "B 10:00 A 10:40", "a1")]
    problem = builders.problem(builders.plan("a1@A a2@C", trips), news("trip.pinned", trip="back", units=["a2"]))
    result = solve(problem)
    assert (problem.keeps_pins(result.solution), result.optimal) == (False, False)


def test_no_round_starts_with_a_train_that_a_pin_rules_out(monkeypatch):
    """Such a start would cost infinity, and so would the round's bound.

    Only an empty run brings b1 to its train, so the second round, for the full yard, cannot start from the first's
    plan.
    """
    starts = []
    start = search.TrackingSearch._start

    def recording(self):
        starts.append(start(self))
        return starts[-1]

    monkeypatch.setattr(search.TrackingSearch, "_start", recording)
    trips = [trip("in", "C 08:00 B 08:40", "a1"), trip("t", "B 09:00 A 09:40", "a1")]
    route = {"origin": "A", "destination": "C", "minutes": 20, "km": 15}
    document = builders.plan(
        "a1@C b1@A", trips, [link("in", "t")], {"A": {"yard_carriages": 0}}, empty_runs=[route]
    )
    problem = builders.problem(document, news("trip.pinned", trip="t", units=["b1"]))
    assert problem.fallback.compositions["t"] == ("a1",)
    result = solve(problem)
    assert (result.solution.compositions["t"], result.optimal) == (("b1",), True)
    assert {found.compositions["t"] for found in starts} == {()}

import math
from collections import Counter
from itertools import combinations_with_replacement, product
from random import Random

import pytest

from benchmarks import rebalancing
from omloop.daemon.cli import main
from omloop.daemon.decoding import decode_plan
from omloop.daemon.scenarios.demo.railway import generate
from omloop.domain.errors import InputError
from omloop.domain.in_force import PlanInForce
from omloop.domain.rules import off_balances
from omloop.search.common.params import SolveParams
from omloop.search.planning.rebalancing.rebalancer import rebalance
from tests.support import builders
from tests.support.builders import link, plan, shuttle, trip
from tests.support.control_room import ControlRoom
from tests.support.random_events import RULES, detailed_plan
from tests.support.random_railways import random_plan

HEURISTICS = ["iterative", "two-phase"]
METHODS = ["auto", *HEURISTICS]
OPEN = {name: {"couple": "both", "uncouple": "both"} for name in "AB"}


def targets(text):
    """Return the targets that are written like "a@A a@A b@B", with one entry for each unit."""
    counts = Counter(tuple(entry.split("@")) for entry in text.split())
    return [
        {"type": unit_type, "station": station, "count": count} for (unit_type, station), count in counts.items()
    ]


def rebalanced(document, method="auto", budget=60):
    """Rebalance, and check that the result is valid, uncovers no trip, and has the plan's own weights."""
    source = decode_plan(builders.encode(document))
    revised = rebalance(source, SolveParams.for_seconds(budget), method)
    PlanInForce.of(decode_plan(builders.encode(revised.document())))
    assert set(revised.circulation.uncovered) <= {trip.id for trip in source.trips if not trip.units}
    assert revised.circulation.railway.weights == source.weights
    assert revised.document().trips[0].importance == source.trips[0].importance
    return revised


def counts(revised):
    """Return the number of off-balances before and after."""
    return off_balances.count_off_balances(revised.report.balance.before), off_balances.count_off_balances(
        revised.report.balance.after
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_spare_rides_along_to_where_it_is_wanted(method):
    """One more unit on one of the two trips from B to A is enough."""
    revised = rebalanced(shuttle("a2@B", stations=OPEN, targets=targets("a@A a@A")), method)
    assert counts(revised) == (1, 0)
    assert sum(map(len, revised.circulation.compositions.values())) == 5
    assert revised.report.optimal == (method == "auto")


@pytest.mark.parametrize("method", METHODS)
def test_a_train_is_shortened_when_its_second_unit_stands_elsewhere(method):
    """a2 is at B already, so it can skip the trip there and join for the trip back."""
    trips = [trip("out", "A 08:00 B 08:40", "a1 a2"), trip("back", "B 10:00 A 10:40", "a1 a2")]
    revised = rebalanced(plan("a1@A a2@B", trips), method)
    assert counts(revised) == (1, 0)
    assert revised.circulation.compositions["out"] == ("a1",)
    assert [unit.start for unit in revised.circulation.railway.units.values()] == ["A", "B"]


@pytest.mark.parametrize("method", METHODS)
def test_as_many_spares_ride_along_as_the_trains_have_room_for(method):
    """Three spares at B are wanted at A. Two trips go there, each with room for one more unit."""
    document = shuttle("a2@B a3@B a4@B", stations=OPEN, targets=targets("a@A a@A a@A a@A"))
    document["trips"] = [entry | {"max_carriages": 6} for entry in document["trips"]]
    revised = rebalanced(document, method)
    assert counts(revised) == (3, 1)
    assert [len(units) for units in revised.circulation.compositions.values()] == [1, 2, 1, 2]


@pytest.mark.parametrize("method", METHODS)
def test_a_spare_that_no_train_passes_stays_an_off_balance(method):
    """The spare at B can ride to A, but no trip leaves C."""
    revised = rebalanced(shuttle("a2@B a3@C", stations=OPEN, targets=targets("a@A a@A a@A")), method)
    assert counts(revised) == (2, 1)
    assert {(off.station, off.surplus) for off in revised.report.balance.after} == {("A", -1), ("C", 1)}


@pytest.mark.parametrize("method", METHODS)
def test_a_spare_changes_trains_only_if_the_second_leaves_after_it_has_come(method):
    """The spares at A and C are each wanted at the other's station, and must change trains at B.

    The train from A comes before the one to C leaves. The train from C comes after the one to A has left.
    """
    trips = [
        trip("AB", "A 08:00 B 08:40", "a1"),
        trip("BA", "B 10:00 A 10:40", "a1"),
        trip("BC", "B 10:00 C 10:40", "a2"),
        trip("CB", "C 12:00 B 12:40", "a2"),
    ]
    # a3 must reach C, which it can. b1 must reach A, which it cannot.
    revised = rebalanced(plan("a1@A a2@B a3@A b1@C", trips, targets=targets("a@A a@B a@C b@A")), method)
    assert counts(revised) == (2, 1)
    assert {off.type for off in revised.report.balance.after} == {"b"}


@pytest.mark.parametrize(("method", "left"), [("auto", 0), ("iterative", 0), ("two-phase", 2)])
def test_units_of_two_types_exchange_their_duties(method, left):
    """No train has room for two units, so only type switching helps. The two-phase heuristic has no such step."""
    trips = [
        trip("one", "A 08:00 B 08:40", "a1", max_carriages=4),
        trip("two", "A 08:00 C 08:40", "b1", max_carriages=4),
    ]
    assert counts(rebalanced(plan("a1@A b1@A", trips, targets=targets("a@C b@B")), method)) == (2, left)


def test_units_of_one_type_that_stand_at_each_others_starts_are_no_off_balance():
    trips = [trip("out", "A 08:00 B 08:40", "a1"), trip("back", "B 08:00 A 08:40", "a2")]
    revised = rebalanced(plan("a1@B a2@A", trips))
    assert (counts(revised), revised.circulation.compositions) == ((0, 0), {"out": ("a2",), "back": ("a1",)})


def test_what_cannot_be_settled_without_uncovering_a_trip_gets_empty_runs(tmp_path, capsys):
    trips = [trip("out", "A 08:00 B 08:40", "a1"), trip("on", "B 08:50 C 09:30", "a1", km=25)]
    path = tmp_path / "plan.json"
    path.write_bytes(builders.encode(plan("a1@B", trips, [link("out", "on")], targets=targets("a@A"))))
    assert main(["rebalance", str(path), "--out", str(path)]) == 0
    output = capsys.readouterr().out
    assert "2 before, 2 after (the fewest possible)" in output
    assert (
        "Before the day, run 1 a empty from B to A, 10 km.\nAfter the day, run 1 a empty from C to A, 35 km."
        in output
    )
    assert main(["report", str(path), "--out", str(tmp_path / "report.html")]) == 0


def small_case(seed):
    """Return six unlinked trips, one an hour, with starts and targets that have nothing to do with their duties."""
    random = Random(seed)
    units = ["a1", "a2", "a3", "b1", "b2"]
    station_of = {unit: random.choice("ABC") for unit in units}
    trips = []
    for hour in range(10, 16):
        unit = random.choice(units)
        origin = station_of[unit]
        station_of[unit] = random.choice([station for station in "ABC" if station != origin])
        run = f"{origin} {hour}:00 {station_of[unit]} {hour}:40"
        trips.append(trip(f"t{hour}", run, unit, max_carriages=random.choice([4, 7])))
    fleet = " ".join(f"{unit}@{random.choice('ABC')}" for unit in units)
    wanted = " ".join(f"{unit[0]}@{random.choice('ABC')}" for unit in units)
    stations = {name: {"reallocation_minutes": 10} for name in "ABC"}
    return plan(fleet, trips, stations=stations, targets=targets(wanted))


def min_off_balances_by_enumeration(document):
    """Try every train on every trip of a small case, with every initial inventory. This uses none of Omloop."""
    trips = document["trips"]
    trains_within = {4: ["a", "b"], 7: ["a", "b", "aa", "ab"]}  # Type a has 3 carriages, and b has 4.

    def min_for_type(unit_type, trains):
        homes = Counter(unit["start"] for unit in document["units"] if unit["type"] == unit_type)
        wanted = Counter({t["station"]: t["count"] for t in document["targets"] if t["type"] == unit_type})
        best = math.inf
        for stations in combinations_with_replacement("ABC", homes.total()):
            stock = Counter(stations)
            for entry, train in zip(trips, trains, strict=True):
                stock[entry["origin"]] -= train.count(unit_type)
                stock[entry["destination"]] += train.count(unit_type)
                if stock[entry["origin"]] < 0:
                    break
            else:
                best = min(best, (Counter(stations) - homes).total() + (stock - wanted).total())
        return best

    choices = product(*(trains_within[entry["max_carriages"]] for entry in trips))
    return min(min_for_type("a", trains) + min_for_type("b", trains) for trains in choices)


@pytest.mark.parametrize("seed", range(7))
def test_the_exact_method_reaches_and_proves_the_optimum_of_an_enumeration(seed):
    """Each of these cases has off-balances that can be resolved, so doing nothing is never right."""
    document = small_case(seed)
    revised = rebalanced(document)
    before, after = counts(revised)
    assert after == min_off_balances_by_enumeration(document) < before
    assert revised.report.optimal


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_method_reaches_the_optimum_of_a_milp_and_no_heuristic_adds_off_balances(seed):
    """These railways have transitions and shunting rules. The MILP shares only its graph with the exact method."""
    document = random_plan(Random(seed))
    document["trips"] = [entry for entry in document["trips"] if entry.get("units")]
    kept = {entry["id"] for entry in document["trips"]}
    document["transitions"] = [t for t in document["transitions"] if kept >= {*t["arriving"], *t["departing"]}]
    case = rebalancing.unbalanced_case(builders.in_force(document | {"targets": None}).document(), seed)
    optimum = rebalancing.min_off_balances(case)
    revised = rebalanced(case)
    before, after = counts(revised)
    assert after == optimum
    assert revised.report.optimal
    for heuristic in HEURISTICS:
        _, after = counts(rebalanced(case, heuristic))
        assert optimum <= after <= before


@pytest.mark.parametrize("method", HEURISTICS)
def test_the_heuristics_resolve_most_on_a_whole_day(method):
    case = rebalancing.unbalanced_case(PlanInForce.of(generate(2)).document(), 1)
    before, after = counts(rebalanced(case, method))
    assert after < before / 2


@pytest.mark.parametrize("rule", RULES)
def test_with_each_optional_rule_no_trip_is_uncovered_and_no_off_balance_added(rule):
    document = detailed_plan(Random(5), [rule]) | {"targets": targets("a@A b@B x@C")}
    before, after = counts(rebalanced(document, budget=0.15))
    assert after <= before


def test_once_the_day_has_begun_only_the_rest_of_it_changes():
    document = shuttle("a2@B", stations=OPEN, clock=builders.at("09:30"), targets=targets("a@A a@A"))
    assert [len(units) for units in rebalanced(document).circulation.compositions.values()] == [1, 1, 1, 2]
    with pytest.raises(InputError, match="a day that has not begun"):
        rebalanced(document, "iterative")


def test_the_daemons_event_does_the_same_and_its_targets_last():
    room = ControlRoom(shuttle("a2@B a3@C", stations=OPEN))
    room.send("targets.changed", "09:30", targets=[{"type": "a", "station": "A", "count": 3}])
    assert (len(room.units["t4"].split()), room.report.news[-1]) == (2, "off-balances: 2 before, 1 after")
    assert [(run.origin, run.destination, run.km) for run in room.report.balance.empty_runs] == [("C", "A", None)]
    assert room.send("trip.delayed", "09:35", trip="t4", minutes=1).plan.targets == {("A", "a"): 3}
    with pytest.raises(InputError, match=r"data.targets\[0\]: station 'Q'"):
        room.send("targets.changed", "09:40", targets=targets("a@Q"))

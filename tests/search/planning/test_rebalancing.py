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
from tests.support.random_news import RULES, detailed_plan
from tests.support.random_railways import random_plan
from tests.support.room import Room

METHODS = ["auto", "iterative", "two-phase"]
OPEN = {name: {"couple": "both", "uncouple": "both"} for name in "AB"}


def targets(text):
    """Like "a@A a@B"."""
    return [
        {"type": kind, "station": station, "count": 1} for kind, station in (one.split("@") for one in text.split())
    ]


def rebalanced(document, method="auto", budget=10):
    source = decode_plan(builders.encode(document))
    made = rebalance(source, SolveParams.for_seconds(budget), method)
    PlanInForce.of(decode_plan(builders.encode(made.document())))
    assert set(made.circulation.uncovered) <= {trip.id for trip in source.trips if not trip.units}
    assert (made.circulation.railway.weights, made.document().trips[0].importance) == (
        source.weights,
        source.trips[0].importance,
    )
    return made


def counts(made):
    return off_balances.count(made.report.balance.before), off_balances.count(made.report.balance.after)


@pytest.mark.parametrize("method", METHODS)
def test_a_spare_rides_along_to_where_it_is_wanted(method):
    made = rebalanced(shuttle("a2@B", stations=OPEN, targets=[{"type": "a", "station": "A", "count": 2}]), method)
    assert (counts(made), sum(map(len, made.circulation.compositions.values()))) == ((1, 0), 5)


@pytest.mark.parametrize("method", METHODS)
def test_a_train_is_shortened_when_its_second_unit_stands_elsewhere(method):
    trips = [trip("out", "A 08:00 B 08:40", "a1 a2"), trip("back", "B 10:00 A 10:40", "a1 a2")]
    made = rebalanced(plan("a1@A a2@B", trips), method)
    assert (counts(made), made.circulation.compositions["out"]) == ((1, 0), ("a1",))
    assert [unit.start for unit in made.circulation.railway.units.values()] == ["A", "B"]


@pytest.mark.parametrize("method", ["auto", "iterative"])
def test_units_of_two_types_exchange_their_duties(method):
    trips = [
        trip("one", "A 08:00 B 08:40", "a1", max_carriages=4),
        trip("two", "A 08:00 C 08:40", "b1", max_carriages=4),
    ]
    assert counts(rebalanced(plan("a1@A b1@A", trips, targets=targets("a@C b@B")), method)) == (2, 0)


def test_units_of_one_type_that_stand_at_each_others_starts_are_no_off_balance():
    trips = [trip("out", "A 08:00 B 08:40", "a1"), trip("back", "B 08:00 A 08:40", "a2")]
    made = rebalanced(plan("a1@B a2@A", trips))
    assert (counts(made), made.circulation.compositions) == ((0, 0), {"out": ("a2",), "back": ("a1",)})


def test_what_cannot_be_settled_without_uncovering_a_trip_gets_empty_runs(tmp_path, capsys):
    trips = [trip("out", "A 08:00 B 08:40", "a1"), trip("on", "B 08:50 C 09:30", "a1", km=25)]
    (path := tmp_path / "plan.json").write_bytes(
        builders.encode(plan("a1@B", trips, [link("out", "on")], targets=targets("a@A")))
    )
    assert main(["rebalance", str(path), "--out", str(path)]) == 0
    output = capsys.readouterr().out
    assert "2 before, 2 after (the fewest possible)" in output
    assert (
        "Before the day, run 1 a empty from B to A, 10 km.\nAfter the day, run 1 a empty from C to A, 35 km."
        in output
    )
    assert main(["report", str(path), "--out", str(tmp_path / "report.html")]) == 0


@pytest.mark.parametrize("seed", range(12))
def test_the_default_reaches_the_fewest_that_a_milp_can_and_no_heuristic_adds_any(seed):
    document = random_plan(Random(seed))
    document["trips"] = [one for one in document["trips"] if one.get("units")]
    kept = {one["id"] for one in document["trips"]}
    document["transitions"] = [t for t in document["transitions"] if kept >= {*t["arriving"], *t["departing"]}]
    case = rebalancing.case(builders.in_force(document | {"targets": None}).document(), seed)
    (before, fewest), *others = (counts(rebalanced(case, method)) for method in METHODS)
    assert fewest == rebalancing.fewest(case)
    assert all(fewest <= after <= before for _, after in others)


@pytest.mark.parametrize("method", METHODS[1:])
def test_the_heuristics_settle_some_on_a_whole_day(method):
    before, after = counts(rebalanced(rebalancing.case(PlanInForce.of(generate(2)).document(), 1), method))
    assert after < before


@pytest.mark.parametrize("rule", RULES)
def test_with_each_optional_rule_no_trip_is_uncovered_and_no_off_balance_added(rule):
    before, after = counts(
        rebalanced(detailed_plan(Random(5), [rule]) | {"targets": targets("a@A b@B x@C")}, budget=0.15)
    )
    assert after <= before


def test_once_the_day_has_begun_only_the_rest_of_it_changes():
    document = shuttle(
        "a2@B", stations=OPEN, clock=builders.at("09:30"), targets=[{"type": "a", "station": "A", "count": 2}]
    )
    assert [len(units) for units in rebalanced(document).circulation.compositions.values()] == [1, 1, 1, 2]
    with pytest.raises(InputError, match="a day that has not begun"):
        rebalanced(document, "iterative")


def test_the_daemons_event_does_the_same_and_its_targets_last():
    room = Room(shuttle("a2@B a3@C", stations=OPEN))
    room.send("targets.changed", "09:30", targets=[{"type": "a", "station": "A", "count": 3}])
    assert (len(room.units["t4"].split()), room.report.news[-1]) == (2, "off-balances: 2 before, 1 after")
    assert [(run.origin, run.destination, run.km) for run in room.report.balance.empty_runs] == [("C", "A", None)]
    assert room.send("trip.delayed", "09:35", trip="t4", minutes=1).plan.targets == {("A", "a"): 3}
    with pytest.raises(InputError, match=r"data.targets\[0\]: station 'Q'"):
        room.send("targets.changed", "09:40", targets=targets("a@Q"))

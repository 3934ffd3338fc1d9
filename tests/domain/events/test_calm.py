"""A calm plan: minor events, the price of changing released orders, and estimates of a blockage's end."""

from random import Random

import pytest

from omloop.daemon.engine import Engine
from omloop.domain.events.problem import Problem
from omloop.schemas.options import Options
from omloop.search.common.statistics import Statistics
from omloop.search.passenger.solver import PassengerSolver
from tests.support import builders, line_days
from tests.support.builders import at, link, trip
from tests.support.control_room import ControlRoom
from tests.support.physics.history import History

CALM = {"calm": True}


def short_of_seats(rules):
    """t2 lacks seats, which a2 could give it."""
    trips = [trip("t1", "A 08:00 B 08:40", "a1"), trip("t2", "B 09:00 A 09:40", "a1", demand=600, km=50)]
    more = {"rules": rules, "weights": {"inventory_deviation": 0}}
    return builders.plan("a1@A a2@B", trips, [link("t1", "t2")], {"B": {"couple": "rear"}}, **more)


@pytest.mark.parametrize(("rules", "units"), [({}, "a1 a2"), (CALM, "a1")])
def test_a_delay_that_breaks_nothing_moves_no_unit(rules, units):
    room = ControlRoom(short_of_seats(rules)).send("trip.delayed", "07:00", trip="t1", minutes=3)
    assert (room.units["t2"], room.report.optimal) == (units, True)
    assert room.send("reoptimize.requested", "07:05").units["t2"] == "a1 a2"


def test_a_delay_that_lets_a_cancelled_train_run_is_acted_on():
    trips = [trip("t1", "A 08:00 B 08:40", "a1"), trip("t2", "B 09:10 A 09:50", "a1")]
    room = ControlRoom(builders.plan("a1@A", trips, rules=CALM)).send("trip.delayed", "08:10", trip="t1", minutes=9)
    assert room.units["t2"] == ""
    assert room.send("trip.delayed", "08:20", trip="t2", minutes=10).units["t2"] == "a1"


@pytest.mark.parametrize(("time", "units", "changed"), [("07:00", "a1", 0), ("08:00", "a1 a2", 0)])
def test_a_released_order_is_not_taken_back_for_a_small_gain(time, units, changed):
    document = short_of_seats(CALM)
    document["weights"] |= {"carriage_km": 2}
    room = ControlRoom(document).send("reoptimize.requested", "06:00")
    room.send("demand.changed", time, trip="t2", demand=100)
    assert (room.units["t2"], room.report.amounts.changed_order) == (units, changed)


def test_a_released_order_is_taken_back_to_save_a_train():
    room = ControlRoom(short_of_seats(CALM)).send("reoptimize.requested", "06:00")
    room.send("timetable.changed", "08:00", add=[trip("x", "B 08:50 C 09:30")])
    assert (room.units["x"], room.report.cost.changed_order) == ("a2", 10_000)
    assert room.order("take_back", "t2").takes_back == "1.1"


def hourly_trains(rules=CALM):
    trips = [trip(f"t{hour}", f"A {hour}:00 B {hour}:40", f"a{hour}") for hour in range(10, 15)]
    return builders.plan(
        " ".join(f"a{hour}@A" for hour in range(10, 15)), trips, rules=rules, weights={"inventory_deviation": 0}
    )


def estimated(room, *reports):
    for time, until in reports:
        room.send("section.blocked", time, blockage="b", between=["A", "B"], until=at(until))
    return sorted(room.units)


REGULAR = [("08:00", "13:50"), ("08:15", "13:50"), ("08:30", "10:50")]


def test_a_shorter_estimate_waits_until_its_first_train_is_about_to_leave():
    room = ControlRoom(hourly_trains())
    assert estimated(room, *REGULAR) == ["t14"]
    assert room.report.notices[-1].text == (
        "the blockage between A and B is now expected to end at 10:50. The plan still allows for 13:50, "
        "and brings its trains back at 10:40 unless other news comes first"
    )
    assert sorted(room.send("trip.delayed", "10:39", trip="t14", minutes=1).units) == ["t14"]
    room.send("trip.delayed", "10:40", trip="t14", minutes=2)
    assert room.units == {f"t{hour}": f"a{hour}" for hour in range(11, 15)}


@pytest.mark.parametrize(
    ("rules", "reports"),
    [
        ({}, REGULAR),
        (CALM, REGULAR[1:]),
        (CALM, [("07:00", "13:50"), *REGULAR[1:]]),
        (CALM, [("10:10", "13:50"), ("10:25", "13:50"), ("10:40", "10:50")]),
    ],
    ids=["not calm", "second report", "irregular source", "first train is due"],
)
def test_a_shorter_estimate_is_otherwise_believed_at_once(rules, reports):
    assert estimated(ControlRoom(hourly_trains(rules)), *reports)[-4:] == ["t11", "t12", "t13", "t14"]


def test_a_clearance_and_a_dispatchers_estimate_count_at_once():
    room = ControlRoom(hourly_trains())
    estimated(room, *REGULAR)
    assert len(room.decide("section.blocked", "08:35", blockage="b", until=at("11:50")).units) == 3
    assert len(room.send("section.cleared", "08:40", blockage="b").units) == 5


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_the_search_counts_orders_as_the_rules_do(seed):
    """With refusals and released orders, branch and price proves the cost that the MILP does."""
    random = Random(seed)
    document = line_days.line_plan(random, ["flexible"], trains=3)
    document["rules"] |= CALM
    engine = Engine(Options(budget=20))
    exact = Engine(Options(budget=20, method="milp"))
    history = History(document)
    priced = 0
    for number, kind in enumerate(["cancel", "withdraw", "refuse", "refuse"]):
        plan = builders.in_force(history.plan.document)
        now = line_days.START + 120 * number
        orders = [
            order for order in plan.orders if order.action not in ("take_back", "run") and not order.refused_by
        ]
        if kind != "refuse":
            event = line_days.line_event(random, history, kind, now, f"e{number}")
        elif orders:
            event = builders.news("order.refused", id=f"e{number}", order=random.choice(orders).id)
            event["time"] = line_days.time_text(now)
        else:
            continue
        for solver in (engine, exact):
            solver.put_in_force(plan)
        revised, by_milp = (solver.answer(builders.event(event)) for solver in (engine, exact))
        assert revised.report.optimal
        assert revised.report.cost.total == pytest.approx(by_milp.report.cost.total, abs=0.5)
        problem = Problem.after_event(plan, builders.event(event))
        posed = PassengerSolver()._pose(problem, Statistics())
        assert posed.state.cost == pytest.approx(problem.cost(problem.fallback))
        priced += len(problem.order_costs.ordered_departures)
        facts = event if kind != "refuse" else event | {"type": "omloop.timetable.changed", "data": {}}
        history.record(facts, builders.decode(revised.plan.document()))
    assert priced

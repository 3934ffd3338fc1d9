import pytest

from omloop.domain.errors import InputError
from tests.support import builders
from tests.support.builders import at
from tests.support.freight import RoundTripEngine, plan, train, two_trains


def test_a_plan_gets_its_deadheads_and_its_trains_their_routes():
    engine = RoundTripEngine(
        plan("e1@A", [train("one", "B 08:00 D 09:00", "e1"), train("two", "B 10:10 A 11:00", "e1")])
    )
    # The first can aim to be an hour early. The second must leave as soon as the locomotive has turned.
    assert engine.deadheads == ["e1 06:30 AB 07:00", "e1 09:05 DCB 10:05"]
    assert engine.plan.document().trips[0].via == ("C",)


@pytest.mark.parametrize(
    ("leaves", "until", "expected"),
    [
        ("11:30", "12:00", ["e1 09:05 AEC 11:05"]),
        ("10:30", "09:50", ["e1 09:05 AB 09:35", "e1 09:50 BC 10:20"]),
        ("15:00", "12:00", ["e1 13:00 ABC 14:00"]),
    ],
)
def test_a_deadhead_goes_round_a_blockage_or_waits_before_it(leaves, until, expected):
    engine = RoundTripEngine(
        plan("e1@B", [train("in", "B 08:00 A 09:00", "e1"), train("out", f"C {leaves} D 16:00", "e1")])
    )
    report = engine.send("section.blocked", "07:00", blockage="1", between=["B", "C"], until=until)
    assert (engine.deadheads, report.cost.total, report.optimal) == (expected, 0, True)


def test_a_train_that_its_locomotive_cannot_reach_gets_another():
    engine = RoundTripEngine(two_trains())
    report = engine.send("section.blocked", "07:00", blockage="1", between=["B", "C"], until="12:00")
    assert (engine.locomotives, report.cost_of_fallback.total, report.cost.total, report.bound) == (
        {"in": "e1", "out": "e2"},
        100,
        1,
        1,
    )
    assert [instruction.text for instruction in report.instructions] == [
        "at D, Tue 08:40: run locomotive e2 light to C, 40 km",
        "at A, Tue 09:05: call off the deadhead to C of locomotive e1",
        "at C, Tue 10:10: put locomotive e2 on the train to D, in place of e1",
    ]


def test_a_locomotive_of_another_class_is_no_help_and_the_report_says_why():
    document = two_trains("d1@D")
    document["trips"][1]["families"] = ["e"]
    engine = RoundTripEngine(document)
    [cause] = engine.send("section.blocked", "07:00", blockage="1", between=["B", "C"], until="12:00").causes
    assert (cause.trip, cause.cause, cause.event) == ("out", "unit_elsewhere", "e1")
    assert cause.nearest.text == "locomotive e1 at A could be ready for it at Tue 11:10"
    assert engine.send("section.cleared", "07:30", blockage="1").cost.total == 0
    assert engine.locomotives["out"] == "e1"


@pytest.mark.parametrize("data", [{"turn_at": ["B"]}, {"trapped": ["in"]}, {"one_way": True}, {"station": "B"}])
def test_a_blockage_for_passenger_trains_is_refused(data):
    event = builders.event(builders.news("section.blocked", blockage="1", between=["B", "C"], **data))
    with pytest.raises(InputError, match=f"data.{next(iter(data))}: does not apply to a freight fleet"):
        RoundTripEngine(two_trains()).answer(event)


def test_a_blockage_without_an_end():
    engine = RoundTripEngine(plan("e1@A", [train("far", "D 10:00 C 11:00", "e1")]))
    data = {"blockage": "1", "between": ["A", "C"], "until": "9999-12-31T23:59:59Z"}
    engine.answer(builders.event(builders.news("section.blocked", **data)))
    report = engine.answer(
        builders.event(builders.news("section.blocked", id="e2", **data | {"blockage": "2", "between": ["A", "E"]}))
    )
    assert [cause.text for cause in report.causes] == ["blockages keep every locomotive that may pull it away"]


@pytest.mark.parametrize(
    ("fleet", "trains", "cost"), [("", [train("one", "A 08:00 B 09:00")], 100), ("e1@A", [], 0), ("", [], 0)]
)
def test_a_plan_without_locomotives_or_trains(fleet, trains, cost):
    report = RoundTripEngine(plan(fleet, trains)).send("reoptimize.requested", "05:00")
    assert (report.cost.total, report.optimal) == (cost, True)


def test_a_blockage_stops_the_trains_over_it_although_they_name_no_route():
    engine = RoundTripEngine(plan("e1@A", [train("long", "A 08:00 D 10:00", "e1")]))
    report = engine.send("section.blocked", "07:00", blockage="1", between=["C", "B"], until="12:00")
    assert (engine.locomotives, report.notices[0].kind) == ({}, "trips_stopped")


def test_a_deadhead_under_way_ends_before_a_section_that_closes():
    engine = RoundTripEngine(two_trains(""))
    engine.send("section.blocked", "09:20", blockage="1", between=["B", "C"], until="12:00")
    assert (engine.deadheads, engine.locomotives["out"]) == (["e1 09:05 AB 09:35"], "")


def test_a_deadhead_that_is_in_the_section_gets_through():
    engine = RoundTripEngine(two_trains(""))
    engine.send("section.blocked", "09:40", blockage="1", between=["B", "C"], until="12:00")
    assert (engine.deadheads, engine.locomotives["out"]) == (["e1 09:05 ABC 10:05"], "e1")


def trains_by_the_workshop(second="12:00"):
    return [train("one", "B 08:00 C 09:00", "e1"), train("two", f"C {second} B 13:00", "e1")]


@pytest.mark.parametrize(("left", "visits"), [(80, []), (79, [("D", "09:40", "10:40")])])
def test_a_locomotive_goes_to_the_workshop_only_if_it_must(left, visits):
    found = builders.in_force(plan("e1@B", trains_by_the_workshop(), {"e1": left}))
    assert [(v.station, f"{v.since:%H:%M}", f"{v.until:%H:%M}") for v in found.freight.visits] == visits
    assert found.amounts().missed_maintenance == 0


@pytest.mark.parametrize(("spare", "cost", "second"), [("", 10, "e1"), ("e2@C", 1, "e2")])
def test_a_delay_takes_the_time_for_maintenance(spare, cost, second):
    engine = RoundTripEngine(plan(f"e1@B {spare}", trains_by_the_workshop(), {"e1": 50}))
    report = engine.send("trip.delayed", "08:10", trip="one", minutes=60)
    assert (report.cost.total, engine.locomotives["two"], engine.plan.freight.visits) == (cost, second, ())
    assert [notice.kind for notice in report.notices] == ([] if spare else ["maintenance_missed"])


def test_a_withdrawn_locomotive_is_restored_where_its_deadhead_left_it():
    engine = RoundTripEngine(two_trains(""))
    assert engine.send("unit.withdrawn", "09:30", unit="e1").cost.total == 100
    engine.send("unit.restored", "10:06", unit="e1", at="10:08")
    assert (engine.plan.circulation.railway.units["e1"].absences[0].station, engine.locomotives["out"]) == (
        "C",
        "e1",
    )


def test_a_train_that_leaves_soon_keeps_its_locomotive():
    engine = RoundTripEngine(plan("e1@B e2@B", [train("one", "B 08:00 A 09:00", "e1")], {"e1": 10}, workshops=[]))
    assert engine.send("reoptimize.requested", "07:45").cost.total == 10


def test_a_pin_is_kept_at_the_cost_of_another_train_or_refused():
    engine = RoundTripEngine(
        plan("e1@A e2@C", [train("one", "A 08:00 B 09:00", "e1"), train("two", "C 08:30 D 09:00", "e2")])
    )
    with pytest.raises(InputError, match=r"unit e1 is not in service for the .*, or cannot get to it"):
        engine.send("trip.pinned", "07:45", trip="two", units=["e1"])
    engine.send("trip.pinned", "05:00", trip="two", units=["e1"])
    assert engine.locomotives == {"one": "e2", "two": "e1"}
    notices = engine.send("unit.withdrawn", "05:10", unit="e1").notices
    assert ([notice.kind for notice in notices], engine.plan.situation.pins) == (["pin_lifted"], {})


def test_what_was_seen_wins_and_its_deadhead_is_filled_in():
    engine = RoundTripEngine(two_trains())
    report = engine.send("composition.observed", "10:15", trip="out", units=["e2"])
    assert (engine.locomotives["out"], engine.deadheads[-1][:2], report.notices[0].kind) == (
        "e2",
        "e2",
        "past_changed",
    )


def test_a_late_event_names_the_train_that_cannot_have_run():
    engine = RoundTripEngine(two_trains())
    assert engine.send("trip.delayed", "10:30", trip="in", minutes=60).unexplained_trips == ("out",)


@pytest.mark.parametrize(
    ("kind", "data", "cause"),
    [
        ("demand.changed", {"trip": "in", "demand": 1}, "omloop.demand.changed does not apply to a freight fleet"),
        ("trip.pinned", {"trip": "in", "units": ["e1", "e2"]}, "a freight train has one locomotive"),
        ("timetable.changed", {"transitions": [builders.link("in", "out")]}, "a freight plan has none"),
    ],
)
def test_an_event_that_does_not_apply(kind, data, cause):
    with pytest.raises(InputError, match=cause):
        RoundTripEngine(two_trains()).send(kind, "05:00", **data)


def deadhead(route, departure, arrival, km=80):
    places = {"origin": route[0], "via": list(route[1:-1]), "destination": route[-1]}
    return {"unit": "e1", "departure": at(departure), "arrival": at(arrival), "km": km} | places


@pytest.mark.parametrize(
    ("freight", "cause"),
    [
        ({"sections": []}, "trip 'out': unit 'e1' cannot get to 'C' in time from trip 'in'"),
        (
            {"sections": [{"between": ["A", "X"], "km": 1, "minutes": 1}]},
            r"sections\[0\]: station 'X' is not among",
        ),
        (
            {"sections": [{"between": list(ends), "km": 1, "minutes": 1} for ends in ("AB", "BA")]},
            "the same stations",
        ),
        ({"workshops": ["X"]}, "freight.workshops: station 'X'"),
        ({"weights": {"cancelation": 1}}, "unknown field `cancelation`"),
        ({"deadheads": [deadhead("AC", "09:05", "10:05")]}, r"no section between \['A', 'C'\]"),
        ({"deadheads": [deadhead("ABC", "09:05", "09:50")]}, "it takes 80 km, and until 2026-03-10T10:05"),
        ({"deadheads": [deadhead("AB", "09:05", "09:35")]}, "trip 'out': unit 'e1' is ready at 'B'"),
        (
            {"visits": [{"unit": "e2", "station": "D", "from": at("08:00"), "until": at("08:30")}]},
            "is shorter than",
        ),
    ],
)
def test_a_fault_is_named(freight, cause):
    document = two_trains()
    with pytest.raises(InputError, match=cause):
        builders.in_force(document | {"freight": document["freight"] | freight})

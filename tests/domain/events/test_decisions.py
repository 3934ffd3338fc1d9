"""Done and can't, previews, advisory mode, and undo."""

from datetime import datetime

import pytest

from omloop.domain.errors import InputError
from tests.support import builders, freight
from tests.support.builders import at, link, shuttle, trip
from tests.support.control_room import ControlRoom

ALL_BY_A1 = {"t1": "a1", "t2": "a1", "t3": "a1", "t4": "a1"}


def cancelled_first_trip(spare="a2@B", **options):
    return ControlRoom(shuttle(spare), **options).decide("timetable.changed", "07:00", cancel=["t1"])


def crowded_line():
    """Three trains to B, each of which a spare would give enough seats. The busier, the later."""
    trips = []
    for number, demand in enumerate((300, 300, 300), 1):
        trips += [
            trip(f"in{number}", f"C 0{number}:00 A 0{number}:40", f"a{number}"),
            trip(f"out{number}", f"A 0{number}:50 B 0{number + 1}:30", f"a{number}", demand=demand, km=100),
        ]
    links = [link(f"in{number}", f"out{number}") for number in (1, 2, 3)]
    fleet = "a1@C a2@C a3@C a4@A a5@A a6@A"
    return builders.plan(fleet, trips, links, {"A": {"couple": "rear"}}, weights={"inventory_deviation": 0})


def with_demands(document, *demands):
    for run, demand in zip(document["trips"][1::2], demands, strict=True):
        run["demand"] = demand
    return document


def test_a_done_order_keeps_its_trip_as_it_is():
    def units_after(is_done):
        room = ControlRoom(shuttle("a2@B b1@B", weights={"seat_shortage_km": 100})).send(
            "timetable.changed", "07:00", cancel=["t1"]
        )
        assert room.units["t2"] == "a2"
        if is_done:
            room.decide("order.done", "07:05", order="1.1")
            assert room.plan.orders[0].done_by == "Ada"
        return room.send("demand.changed", "07:10", trip="t2", demand=700).units["t2"]

    assert len(units_after(False).split()) == 2
    assert units_after(True) == "a2"


def test_an_order_is_done_once_and_only_after_its_release():
    room = cancelled_first_trip().decide("order.done", "07:05", order="1.1")
    with pytest.raises(InputError, match=r"Ada has reported order 1\.1 done already"):
        room.decide("order.refused", "07:06", by="Bo", order="1.1")
    with pytest.raises(InputError, match=r"there is no open order '9\.9'"):
        room.decide("order.done", "07:06", order="9.9")
    calm = ControlRoom(shuttle(rules={"calm": True, "release_minutes": 60})).send(
        "timetable.changed", "07:00", cancel=["t1"]
    )
    with pytest.raises(InputError, match="is not released until 08:00"):
        calm.decide("order.done", "07:05", order="1.1")


@pytest.mark.parametrize("method", ["auto", "vns", "milp"])
def test_a_unit_that_cannot_be_fetched_is_replaced_even_at_short_notice(method):
    room = cancelled_first_trip("a2@B a3@B", method=method)
    refused = room.units["t2"]
    room.decide("order.refused", "08:45", order="1.1", reason="it is blocked in")
    assert room.units["t2"] not in ("", refused)
    assert room.report.news[0].endswith("cannot be done: it is blocked in")
    room.decide("order.refused", "08:46", order=room.order("take_from_yard", "t2").id)
    assert room.units == {"t2": "", "t3": "a1", "t4": "a1"}


@pytest.mark.parametrize("method", ["auto", "vns", "milp"])
def test_a_refused_coupling_is_not_asked_again(method):
    room = ControlRoom(with_demands(crowded_line(), 600, 300, 300), method=method).send(
        "reoptimize.requested", "00:00"
    )
    room.decide("order.refused", "00:10", order=room.order("couple", "out1").id)
    assert room.send("reoptimize.requested", "00:20").units["out1"] == "a1"
    assert room.report.amounts.refused_order == 0


def test_a_refused_turning_gives_way_to_another():
    trips = [
        trip("out", "A 08:00 B 08:40", "a1"),
        trip("other", "C 08:00 B 08:45", "a2"),
        trip("feeder", "C 08:10 B 08:50", "a3"),
        trip("back", "B 09:00 A 09:40", "a3"),
    ]
    document = builders.plan("a1@A a2@C a3@C", trips, [link("feeder", "back", turning=True, reverses=True)])
    room = ControlRoom(document | {"rules": {"flexible_turning": True}}).send(
        "timetable.changed", "07:00", cancel=["feeder"]
    )
    (first,) = room.transitions
    room.decide("order.refused", "08:35", order=room.order("go_on", first.split(">")[0]).id)
    assert {first, *room.transitions} == {"out>back", "other>back"}


def test_a_refused_hold_is_not_asked_again():
    room = ControlRoom(shuttle(spare="", rules={"max_hold_minutes": 20}))
    room.send("trip.delayed", "08:10", trip="t1", minutes=25)
    room.decide("order.refused", "08:20", order=room.order("hold", "t2").id)
    assert (room.units["t2"], room.ends_and_times("t2")) == ("", "B 09:00 A 09:40")
    assert room.send("trip.delayed", "08:30", trip="t1", minutes=24).units["t2"] == ""


def test_a_refused_empty_run_leaves_at_quite_another_time_or_not_at_all():
    document = shuttle(spare="", empty_runs=[{"origin": "A", "destination": "B", "minutes": 20, "km": 10}])
    room = ControlRoom(document).send("timetable.changed", "07:40", cancel=["t1"])
    (run,) = (order for order in room.plan.orders if order.action == "run_empty")
    assert room.decide("order.refused", "07:40", order=run.id).units["t2"] == ""


def test_a_train_that_cannot_be_cancelled_gets_the_unit_of_another():
    trips = [trip("t1", "A 08:00 B 08:40", "a1"), trip("t2", "A 08:10 B 08:50", "a2", importance=2)]
    room = ControlRoom(builders.plan("a1@A a2@A", trips)).send("unit.withdrawn", "06:00", unit="a1")
    assert room.decide("order.refused", "06:10", order=room.order("cancel", "t1").id).units == {
        "t1": "a2",
        "t2": "",
    }


def test_a_refused_order_that_no_plan_avoids_stays_with_a_notice():
    room = ControlRoom(shuttle(spare="")).send("timetable.changed", "08:10", cancel=["t2"])
    room.decide("order.refused", "08:20", order=room.order("put_in_yard", "t1").id)
    assert (room.order("put_in_yard", "t1").refused_by, room.notices) == ("Ada", {"order_unavoidable": ("t1",)})
    assert room.send("trip.delayed", "08:25", trip="t1", minutes=1).notices == {}


def test_a_refused_locomotive_is_not_put_on_the_train():
    room = ControlRoom(freight.two_trains("e2@D e3@D")).decide("unit.withdrawn", "08:30", unit="e1")
    refused = room.order("couple", "out")
    with pytest.raises(InputError, match="follows from the trains that are run"):
        room.decide("order.refused", "08:31", order=room.order("run_empty", None).id)
    assert {room.decide("order.refused", "08:32", order=refused.id).units["out"], *refused.units} == {"e2", "e3"}


def test_choices_go_from_the_fewest_orders_to_the_lowest_cost():
    document = with_demands(crowded_line(), 400, 450, 300)
    document["trips"] += [trip("far", "A 05:00 B 05:40", "a4")]
    room = ControlRoom(document)
    choices = room.preview("demand.changed", "00:00", trip="out3", demand=600).choices
    assert [(choice.kind, choice.figures.orders, choice.figures.missing_seats) for choice in choices] == [
        ("fewest_orders", 0, 550),
        ("lowest_cost", 2, 100),
    ]
    room.decide("demand.changed", "00:00", trip="out3", demand=600, preview=builders.decode(choices[0].repair))
    assert room.orders == []
    assert room.send("trip.delayed", "00:10", trip="in1", minutes=1).orders == []


def test_plans_that_hardly_differ_are_one_choice():
    assert len(ControlRoom(shuttle()).preview("timetable.changed", "07:00", cancel=["t1"]).choices) == 1


def previewed(room, **changes):
    (choice,) = room.preview("timetable.changed", "07:00", cancel=["t1"]).choices
    return builders.decode(choice.repair) | changes


def test_apply_commits_the_previewed_plan_and_not_the_best():
    room = ControlRoom(shuttle("a2@B b1@B"))
    repair = previewed(room, units={"t2": ["b1"], "t3": ["b1"], "t4": ["b1"]})
    room.decide("timetable.changed", "07:20", cancel=["t1"], preview=repair)
    assert room.units == {"t2": "b1", "t3": "b1", "t4": "b1"}
    assert (room.report.decided_by, room.plan.clock) == ("Ada", datetime.fromisoformat(at("07:20")))


@pytest.mark.parametrize(
    ("time", "changes", "cause"),
    [
        ("08:05", {}, r"it is too late for this plan, which changes the 08:00 from A to B"),
        ("07:00", {"based_on": 7}, "the plan has changed since the preview"),
        ("06:00", {}, "is not between the clock of the plan and that of the event"),
        ("07:00", {"units": {"t2": ["a1"]}}, "this plan does not pass the check"),
        ("07:00", {"units": {"t9": ["a1"]}}, "trip 't9' is not among"),
        ("07:00", {"units": {"t2": ["z1"]}}, "unit 'z1' is not among"),
        ("07:00", {"hold_minutes": {"t4": 5}}, "this plan does not pass the check"),
        ("07:00", {"made": [link("t2", "t9")]}, "t9"),
        ("07:00", {"dropped": [link("t3", "t4", turning=True, reverses=True)]}, "does not pass the check"),
        ("07:00", {"empty_runs": [trip("r", "A 07:10 B 07:30", empty=True)]}, "this plan does not pass the check"),
    ],
)
def test_a_preview_that_does_not_fit_is_rejected(time, changes, cause):
    room = ControlRoom(shuttle())
    with pytest.raises(InputError, match=cause):
        room.decide("timetable.changed", time, cancel=["t1"], preview=previewed(room, **changes))


def test_in_advisory_mode_the_facts_apply_and_the_repair_waits():
    room = cancelled_first_trip(mode="advisory")
    proposal = room.plan.proposal
    assert room.units == {"t2": "", "t3": "a1", "t4": "a1"}
    assert (room.instructions, f"{proposal.decide_by:%H:%M}") == ([], "08:45")
    assert (proposal.without.uncovered, proposal.choices[0].figures.uncovered) == (1, 0)
    room.decide("proposal.accepted", "08:40", choice=proposal.choices[0].id)
    assert (room.units, room.plan.proposal) == (cancelled_first_trip().units, None)
    assert room.orders == ["take_from_yard t2"]
    assert room.instructions == [room.plan.orders[0].text]


def test_a_proposal_is_kept_up_to_date():
    room = cancelled_first_trip("a2@B b1@B", mode="advisory")
    (first,) = room.plan.proposal.choices
    room.send("trip.delayed", "07:10", trip="t4", minutes=2)
    assert [choice.id for choice in room.plan.proposal.choices] == [first.id]
    room.send("unit.withdrawn", "07:20", unit="a2")
    assert room.plan.proposal.choices[-1].repair.units["t2"] == ("b1",)
    assert (room.plan.proposal.since, len(room.plan.proposal.news)) == (1, 3)
    with pytest.raises(InputError, match="the proposal has changed; revision 3 came first: unit a2 is withdrawn"):
        room.decide("proposal.accepted", "07:30", choice=first.id)


def test_a_proposal_goes_when_its_cause_does():
    room = ControlRoom(shuttle(), mode="advisory").send("trip.delayed", "08:10", trip="t1", minutes=90)
    assert room.plan.proposal is not None
    room.send("trip.delayed", "08:20", trip="t1", minutes=0)
    assert (room.units, room.plan.proposal, room.orders) == (ALL_BY_A1, None, [])


def test_the_second_of_two_dispatchers_learns_who_came_first():
    room = cancelled_first_trip(mode="advisory")
    choice = room.plan.proposal.choices[0].id
    room.decide("proposal.declined", "07:10", choice=choice)
    with pytest.raises(InputError, match=r"no proposal is waiting; revision 2 came first, by Ada: .* declined"):
        room.decide("proposal.accepted", "07:10", by="Bo", choice=choice)


def test_a_declined_proposal_releases_the_orders_and_does_not_come_back():
    room = cancelled_first_trip(mode="advisory")
    room.decide("proposal.declined", "07:10", choice=room.plan.proposal.choices[0].id)
    assert len(room.instructions) == len(room.orders) == 2
    assert room.send("trip.delayed", "07:20", trip="t4", minutes=2).plan.proposal is None


def test_a_proposal_cannot_be_accepted_once_its_first_train_has_gone():
    room = cancelled_first_trip(mode="advisory")
    with pytest.raises(InputError, match="it is too late for this plan, which changes the 09:00 from B to A"):
        room.decide("proposal.accepted", "09:01", choice=room.plan.proposal.choices[0].id)


def test_the_policy_accepts_a_small_repair_that_cancels_nothing():
    room = ControlRoom(shuttle(), mode="advisory", accept_orders=1).send(
        "timetable.changed", "07:00", cancel=["t1"]
    )
    assert (room.units["t2"], room.plan.proposal, room.report.decided_by) == ("a2", None, "policy")
    trips = [trip("t1", "A 08:00 B 08:40", "a1"), trip("t2", "A 08:10 B 08:50", "a2", importance=2)]
    room = ControlRoom(builders.plan("a1@A a2@A", trips), mode="advisory", accept_orders=9)
    assert room.send("unit.withdrawn", "06:00", unit="a2").plan.proposal.choices[0].figures.uncovered == 1


def test_a_freight_repair_waits_too():
    room = ControlRoom(freight.two_trains(), mode="advisory").decide("unit.withdrawn", "08:30", unit="e1")
    assert room.units["out"] == ""
    assert room.decide("proposal.accepted", "08:40", choice=room.plan.proposal.choices[0].id).units["out"] == "e2"


DECISIONS = [
    ("timetable.changed", {"cancel": ["t1", "t2"]}),
    ("timetable.changed", {"add": [trip("x", "B 07:00 C 07:30")]}),
    ("timetable.changed", {"retime": [{"trip": "t1", "departure": at("09:00"), "arrival": at("09:40")}]}),
    ("section.blocked", {"blockage": "b", "between": ["A", "B"], "until": at("08:50")}),
    ("trip.delayed", {"trip": "t1", "minutes": 30}),
    ("trip.shortened", {"trip": "t1", "destination": "C", "arrival": at("08:20")}),
    ("demand.changed", {"trip": "t2", "demand": 100_000}),
    ("trip.pinned", {"trip": "t2", "units": ["a2"]}),
    ("unit.withdrawn", {"unit": "a1"}),
    ("unit.restricted", {"unit": "a1", "not_alone": True}),
    ("maintenance.booked", {"unit": "a1", "station": "A", "since": at("11:00"), "until": at("12:00")}),
]


def essentials(plan):
    document = plan.document()
    situation = plan.situation
    facts = situation.blockages, situation.delays, situation.shortenings, situation.pins, plan.cancelled - {"x"}
    return set(document.trips), set(document.transitions), document.units, document.maintenance, facts


@pytest.mark.parametrize("holds", [0, 20])
@pytest.mark.parametrize(("kind", "data"), DECISIONS)
def test_undo_restores_the_plan_exactly(kind, data, holds):
    stations = {name: {"couple": "both", "uncouple": "both"} for name in "AB"}
    room = ControlRoom(shuttle("a2@B a3@A", stations=stations, rules={"max_hold_minutes": holds}))
    before = essentials(room.plan)
    assert essentials(room.decide(kind, "06:00", **data).plan) != before
    room.decide("decision.undone", "06:30", revision=1)
    assert essentials(room.plan) == before
    assert "not_undone" not in room.notices
    assert {order.action for order in room.plan.orders} <= {"take_back"}
    assert room.plan.decisions == ()


def test_undo_says_what_the_clock_has_settled():
    room = ControlRoom(shuttle("a2@A")).decide("unit.withdrawn", "07:00", unit="a1")
    room.decide("decision.undone", "08:10", revision=1)
    assert room.plan.circulation.railway.units["a1"].absences == ()
    assert room.units["t1"] == "a2"
    assert all(room.units.values())
    texts = [notice.text for notice in room.report.notices if notice.kind == "not_undone"]
    assert texts[0] == "the 08:00 from A to B cannot be changed after departure"
    assert texts[1].endswith("cannot have the same units as before")


def test_a_cancelled_train_whose_time_has_passed_stays_cancelled():
    room = cancelled_first_trip().decide("decision.undone", "08:10", revision=1)
    assert room.units == {"t2": "a2", "t3": "a2", "t4": "a2"}
    assert room.report.notices[0].text == "the 08:00 from A to B stays as it is: its time has passed"


def test_undo_leaves_later_news_alone():
    room = ControlRoom(shuttle()).decide(
        "section.blocked", "06:00", blockage="b", between=["A", "B"], until=at("08:50")
    )
    room.send("section.blocked", "06:10", blockage="b", until=at("09:50"))
    room.decide("decision.undone", "06:20", revision=1)
    assert "t2" not in room.units
    assert room.report.notices[0].text.endswith("stays as it is: there has been later news of it")


def test_a_cleared_blockage_comes_back():
    room = ControlRoom(shuttle()).send(
        "section.blocked", "06:00", blockage="b", between=["A", "B"], until=at("08:50")
    )
    blocked = room.units
    assert room.decide("section.cleared", "06:10", blockage="b").units != blocked
    assert room.decide("decision.undone", "06:20", revision=2).units == blocked


def test_done_and_cannot_are_undone_once():
    room = cancelled_first_trip().decide("order.done", "07:05", order="1.1")
    assert room.decide("decision.undone", "07:06", revision=2).plan.orders[0].done_by is None
    assert room.decide("order.refused", "07:07", order="1.1").units["t2"] == ""
    assert room.decide("decision.undone", "07:08", revision=4).units["t2"] == "a2"
    with pytest.raises(InputError, match="revision 4 is none of the last 20 decisions that stand"):
        room.decide("decision.undone", "07:09", revision=4)


def test_an_undone_acceptance_is_a_proposal_again():
    room = cancelled_first_trip(mode="advisory")
    choice = room.plan.proposal.choices[0].id
    room.decide("proposal.accepted", "07:10", choice=choice).decide("decision.undone", "07:20", revision=2)
    assert (room.units["t2"], room.plan.proposal.choices[0].id) == ("", choice)


def test_passengers_do_not_move_while_a_repair_could_give_them_their_train():
    document = shuttle(rules={"move_passengers": True})
    document["trips"][1]["demand"] = 200
    room = ControlRoom(document, mode="advisory").send("timetable.changed", "07:00", cancel=["t1"])
    room.decide("proposal.accepted", "07:10", choice=room.plan.proposal.choices[0].id)
    assert (room.report.impact.moved_passengers, room.plan.circulation.timetable.trips["t4"].demand) == (0, 0)

import pytest

from omloop.domain.errors import InputError
from omloop.domain.events.timetable.timetable_change import apply_change
from tests.support.builders import at, change, event, in_force, link, shuttle, trip


def applied(*changes):
    plan = in_force(shuttle())
    state = plan.circulation, plan.cancelled
    for data in changes:
        state = apply_change(*state, event(change(**data)).data)
    return state.circulation.timetable


def retimed(name, departure, arrival):
    return {"trip": name, "departure": at(departure), "arrival": at(arrival)}


def test_a_cancelled_trip_leaves_with_its_transitions():
    timetable = applied({"cancel": ["t2"]})
    assert timetable.order == ["t1", "t3", "t4"]
    assert timetable.successor == {"t3": "t4"}


def test_a_cancelled_trip_can_be_named_again_without_effect():
    again = {"cancel": ["t2"], "retime": [retimed("t2", "09:05", "09:45")], "transitions": [link("t1", "t2")]}
    timetable = applied({"cancel": ["t2"]}, again)
    assert (timetable.order, timetable.successor) == (["t1", "t3", "t4"], {"t3": "t4"})


def test_an_id_that_is_cancelled_and_added_has_no_old_transitions():
    timetable = applied({"cancel": ["t2"], "add": [trip("t2", "B 09:05 A 09:45")]})
    assert (timetable.order, timetable.successor) == (["t1", "t2", "t3", "t4"], {"t3": "t4"})


def test_a_delay_drops_the_transition_that_it_overtakes():
    assert applied({"retime": [retimed("t2", "09:30", "10:10")]}).successor == {"t1": "t2", "t3": "t4"}


def test_a_new_transition_replaces_those_at_both_ends():
    assert applied({"transitions": [link("t1", "t4")]}).successor == {"t1": "t4", "t2": "t3"}


def test_a_new_transition_back_in_time_replaces_nothing():
    assert applied({"transitions": [link("t3", "t2")]}).successor == {"t1": "t2", "t2": "t3", "t3": "t4"}


def test_trips_that_depart_together_are_ordered_by_id():
    assert applied({"add": [trip("t0", "C 09:00 A 09:10")]}).order == ["t1", "t0", "t2", "t3", "t4"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"cancel": ["t1", "t9"]}, "data.cancel[1]: the plan has no trip 't9'"),
        ({"retime": [retimed("t9", "08:00", "09:00")]}, "data.retime[0]: the plan has no trip 't9'"),
        ({"retime": [retimed("t1", "09:00", "08:00")]}, "data.retime[0]: trip 't1' must arrive after it departs"),
        ({"add": [trip("t1", "A 12:00 B 13:00")]}, "data.add[0]: the trip id 't1' is in use"),
        ({"add": [trip("n", "A 12:00 B 13:00")] * 2}, "data.add[1]: the trip id 'n' is in use"),
        ({"add": [trip("n", "A 12:00 Z 13:00")]}, "data.add[0] ('n'): destination 'Z' is not among"),
        ({"transitions": [link("t1", "t9")]}, "data.transitions[0]: trip 't9' is not among"),
        ({"cancel": ["t1"], "transitions": [link("t1", "t9")]}, "data.transitions[0]: trip 't9' is not among"),
        ({"transitions": [link("t1", "t3")]}, "data.transitions[0]: trip 't1' arrives at 'B', but"),
        ({"transitions": [link("t1", "t4"), link("t3", "t4")]}, "trip 't4' already has a predecessor"),
    ],
)
def test_a_bad_change_is_refused(data, message):
    with pytest.raises(InputError) as refusal:
        applied(data)
    assert message in str(refusal.value)

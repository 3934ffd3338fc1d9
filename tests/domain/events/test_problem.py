from dataclasses import replace
from datetime import datetime

import pytest

from omloop.domain.errors import InputError
from omloop.domain.events.problem import Problem
from tests.support.builders import at, change, event, in_force, problem, shuttle, trip


@pytest.mark.parametrize(
    ("time", "locked"), [("07:30", set()), ("07:31", {"t1"}), ("08:30", {"t1"}), ("08:31", {"t1", "t2"})]
)
def test_covered_trips_are_locked_half_an_hour_ahead(time, locked):
    assert problem(shuttle(), change(time)).locked == locked


def test_an_uncovered_trip_is_open_until_it_has_departed():
    assert problem(shuttle(), change("09:00", cancel=["t1"])).locked == set()
    assert problem(shuttle(), change("09:01", cancel=["t1"])).locked == {"t2"}


def test_a_trip_added_by_this_event_is_open():
    assert problem(shuttle(), change("06:00", add=[trip("n", "B 06:10 C 06:30", "a2")])).locked == set()


def test_a_late_event_names_the_departed_trips_that_it_leaves_unexplained():
    assert problem(shuttle(), change("10:30", cancel=["t1"])).unexplained_trips() == ("t2",)


def test_an_answer_may_not_touch_a_lock():
    posed = problem(shuttle("a2@A"), change("08:10"))
    swapped = replace(posed.fallback, compositions=dict.fromkeys(posed.fallback.compositions, ("a2",)))
    assert list(map(str, posed.faults(swapped))) == ["trip 't1': is locked to ['a1']"]


def clock(dated, plan_clock=None, wall=None):
    plan = in_force(shuttle(clock=plan_clock))
    return Problem.after_event(plan, event(change() | {"time": dated}), wall and datetime.fromisoformat(wall)).clock


def test_the_clock_never_goes_back():
    assert clock(at("08:00"), at("09:00")).isoformat() == at("09:00")
    assert clock(at("10:00"), at("09:00")).isoformat() == at("10:00")
    assert clock(at("08:00"), at("09:00"), wall=at("09:30")).isoformat() == at("09:30")


def test_an_event_from_the_future_is_refused():
    assert clock(at("09:05"), wall=at("09:00")).isoformat() == at("09:05")
    with pytest.raises(InputError, match="more than five minutes ahead"):
        clock(at("09:06"), wall=at("09:00"))
    with pytest.raises(InputError, match="more than a day after the plan's last arrival"):
        clock("2026-03-11T11:41:00+01:00")

"""The choice between a problem and its alternative, with a scripted search."""

from dataclasses import replace

import pytest

from omloop.domain.errors import InputError
from omloop.domain.events.pin_policy import choose_problem
from tests.support.builders import change, news, problem, shuttle, trip

TRIPS = ("t1", "t2", "t3", "t4")


class ScriptedSearch:
    """Gives the next of its answers to each call, and records the calls.

    An answer is like "a1 a1 - a2": the unit on each of `TRIPS`, with "-" for none.
    """

    def __init__(self, *answers):
        self._answers = iter(answers)
        self.calls = []

    def __call__(self, posed, time_share):
        self.calls.append((posed, time_share))
        units = [() if unit == "-" else (unit,) for unit in next(self._answers).split()]
        answer = replace(posed.fallback, compositions=dict(zip(TRIPS, units, strict=True)))
        assert list(posed.faults(answer)) == []
        return answer


@pytest.fixture
def new_pin():
    """The spare is pinned to t3. It can run t1 and t2 as well, or take over at A if t2 no longer turns into t3."""
    return problem(shuttle(spare="a2@A"), news("trip.pinned", trip="t3", units=["a2"]))


@pytest.fixture
def old_pin():
    """a1 is pinned to t2. An earlier t1 replaces the planned one, and comes without units."""
    replaced = change(cancel=["t1"], add=[trip("t1", "A 07:00 B 07:40")])
    return problem(shuttle(situation={"pins": {"t2": ["a1"]}}), replaced)


def test_without_an_unmet_pin_one_search_has_all_the_time():
    posed = problem(shuttle(), change())
    search = ScriptedSearch("a1 a1 a1 a1")
    assert choose_problem(posed, search) is posed
    assert search.calls == [(posed, 1.0)]


def test_a_new_pin_that_is_kept_with_every_trip_covered_needs_no_second_search(new_pin):
    search = ScriptedSearch("a2 a2 a2 a2")
    assert choose_problem(new_pin, search) is new_pin
    assert search.calls == [(new_pin, 0.5)]


def test_a_new_pin_is_forced_if_the_search_does_not_keep_it(new_pin):
    search = ScriptedSearch("a1 a1 a1 a1", "a1 a1 a2 a2")
    assert choose_problem(new_pin, search) is new_pin.alternative
    assert search.calls == [(new_pin, 0.5), (new_pin.alternative, 1.0)]


@pytest.mark.parametrize(("forced_answer", "is_forced"), [("a1 a1 a2 a2", True), ("- - a2 -", False)])
def test_if_a_new_pin_uncovers_trips_the_cheaper_answer_wins(new_pin, forced_answer, is_forced):
    chosen = choose_problem(new_pin, ScriptedSearch("- - a2 a2", forced_answer))
    assert chosen is (new_pin.alternative if is_forced else new_pin)


def test_a_new_pin_that_cannot_be_forced_or_kept_is_rejected_with_the_reason():
    posed = problem(shuttle(spare="a2@B"), news("trip.pinned", trip="t1", units=["a2"]))
    search = ScriptedSearch("a1 a1 a1 a1")
    with pytest.raises(InputError, match="the pin cannot be kept: unit a2 is not at A"):
        choose_problem(posed, search)
    assert search.calls == [(posed, 1.0)]


def test_an_old_pin_that_the_search_keeps_stays_even_if_trips_are_uncovered(old_pin):
    search = ScriptedSearch("a1 a1 - -")
    assert choose_problem(old_pin, search) is old_pin
    assert search.calls == [(old_pin, 0.5)]


def test_an_old_pin_that_the_search_does_not_keep_is_lifted(old_pin):
    chosen = choose_problem(old_pin, ScriptedSearch("- a2 a2 a2", "- a2 a2 a2"))
    assert chosen.amendment.situation.pins == {}
    assert [notice.kind for notice in chosen.amendment.notices] == ["pin_lifted"]

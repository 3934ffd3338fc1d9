"""A type of event that is known only to `HANDLERS` is safe in a batch."""

import pytest

from omloop.domain.events import dispatch
from omloop.domain.events.batch import EventBatch
from omloop.domain.rules import feasibility
from omloop.schemas.control import News
from omloop.schemas.envelope import CloudEvent
from tests.support.builders import change, event, in_force, news, shuttle


class NewEvent(CloudEvent, frozen=True, kw_only=True, tag="omloop.test.new"):
    data: News


@pytest.fixture
def apply_new_event(monkeypatch):
    """Return a function that adds a `NewEvent` to a batch, and returns the fields that its handler saw."""
    seen = {}
    monkeypatch.setitem(dispatch.HANDLERS, NewEvent, lambda amendment, _: seen.update(vars(amendment)))

    def apply(batch):
        data = News(day=batch.plan.day)
        time = batch.amendment.clock
        batch.add(NewEvent(specversion="1.0", id="new", source="tests", subject="test", time=time, data=data))
        return seen

    return apply


def test_its_handler_sees_a_feasible_circulation_and_the_planned_units_return(apply_new_event):
    batch = EventBatch(in_force(shuttle()))
    batch.add(event(change(cancel=["t1"])))  # a1 is now stuck at A, but still planned on t2 from B.
    seen = apply_new_event(batch)
    assert list(feasibility.faults(seen["circulation"])) == []
    assert batch.amendment.circulation.compositions["t2"] == ("a1",)


def test_its_handler_sees_the_whole_situation(apply_new_event):
    batch = EventBatch(in_force(shuttle()))
    batch.add(event(news("trip.delayed", trip="t1", minutes=5)))
    seen = apply_new_event(batch)
    assert seen["affected_trips"] is None
    assert [trip.id for trip in seen["situation"].scheduled_trips] == ["t1"]

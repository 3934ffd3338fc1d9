"""Sends events to an engine one by one, and shows the plan in forms that are easy to assert on."""

from benchmarks import audit
from omloop.daemon.engine import Engine
from omloop.schemas.options import Options
from tests.support import builders


class ControlRoom:
    """A control room with one plan. Every revision is audited, and the next event starts from its document."""

    def __init__(self, document, iterations=20, **options):
        self.engine = Engine(Options(iterations=iterations, **options))
        self.plan = builders.in_force(document)
        self.engine.put_in_force(self.plan)
        self._sent = 0

    def send(self, kind, time, **data):
        """Answer an event as `builders.news` writes it, and return the room for the next."""
        self._sent += 1
        event = builders.event(builders.news(kind, time, f"e{self._sent}", **data))
        revised = self.engine.answer(event)
        assert list(audit.faults(self.plan, event, revised.plan)) == []
        self.plan = audit.reread(revised.plan)
        self.report = revised.report
        self.engine.put_in_force(self.plan)
        return self

    def decide(self, kind, time, by="Ada", **data):
        """Answer a dispatcher's event. Its revision need not keep the locks, so it is only read back."""
        self._sent += 1
        event = builders.news(kind, time, f"e{self._sent}", **data) | {"authid": by}
        revised = self.engine.answer(builders.event(event))
        assert not revised.report.fallback
        self.plan = audit.reread(revised.plan)
        self.report = revised.report
        self.engine.put_in_force(self.plan)
        return self

    def preview(self, kind, time, **data):
        """Return the revision that a dispatcher's event would give, with its choices."""
        return self.engine.preview(builders.event(builders.news(kind, time, "preview", **data) | {"authid": "Ada"}))

    def order(self, action, trip):
        """Return the one open order with this action for a trip."""
        (order,) = (order for order in self.plan.orders if (order.action, order.trip) == (action, trip))
        return order

    @property
    def orders(self):
        """The action and the trip of each open order, like "couple t2"."""
        return [f"{order.action} {order.trip}" for order in self.plan.orders]

    @property
    def units(self):
        """The composition of each trip, like "a1 b1"."""
        return {trip: " ".join(units) for trip, units in self.plan.circulation.compositions.items()}

    @property
    def transitions(self):
        """The sorted transitions, like "t1>t2" or "whole>front+rear"."""
        return sorted(f"{'+'.join(t.arriving)}>{'+'.join(t.departing)}" for t in self.plan.document().transitions)

    @property
    def notices(self):
        """The trips, or else the units, of the last revision's notices, by kind."""
        return {notice.kind: notice.trips or notice.units for notice in self.report.notices}

    @property
    def instructions(self):
        """The texts of the last revision's instructions."""
        return [instruction.text for instruction in self.report.instructions]

    def ends_and_times(self, name):
        """Return a trip's ends and times, like "A 08:00 B 08:40"."""
        trip = self.plan.circulation.timetable.trips[name]
        return f"{trip.origin} {trip.departure:%H:%M} {trip.destination} {trip.arrival:%H:%M}"

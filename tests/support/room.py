from benchmarks import audit
from omloop.daemon.engine import Engine
from omloop.schemas.options import Options
from tests.support import builders


class Room:
    """A control room with one plan. Every revision is audited, and the next event starts from its document."""

    def __init__(self, document, iterations=20):
        self.engine, self.plan = Engine(Options(iterations=iterations)), builders.in_force(document)
        self.engine.put_in_force(self.plan)
        self._sent = 0

    def send(self, kind, time, **data):
        self._sent += 1
        event = builders.event(builders.news(kind, time, f"e{self._sent}", **data))
        revised = self.engine.answer(event)
        assert list(audit.faults(self.plan, event, revised.plan)) == []
        self.plan, self.report = audit.reread(revised.plan), revised.report
        self.engine.put_in_force(self.plan)
        return self

    @property
    def units(self):
        return {trip: " ".join(units) for trip, units in self.plan.circulation.compositions.items()}

    @property
    def links(self):
        return sorted(f"{'+'.join(t.arriving)}>{'+'.join(t.departing)}" for t in self.plan.document().transitions)

    @property
    def notices(self):
        return {notice.kind: notice.trips or notice.units for notice in self.report.notices}

    @property
    def instructions(self):
        return [instruction.text for instruction in self.report.instructions]

    def run(self, name):
        trip = self.plan.circulation.timetable.trips[name]
        return f"{trip.origin} {trip.departure:%H:%M} {trip.destination} {trip.arrival:%H:%M}"

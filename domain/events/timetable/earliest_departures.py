"""Keeps a late trip from moving into the past when the train that it waited for no longer comes."""

from ...model.holds import hold_seconds
from ...model.timetable import Timetable
from ..amendment import Amendment, ordering_key


class EarliestDepartures:
    """A covered trip leaves no earlier than the clock, or than it did, unless a report on its train says so."""

    def __init__(self, amendment: Amendment, schedule: Timetable) -> None:
        self._schedule = schedule
        self._running = amendment.circulation.timetable
        self._now = amendment.now
        self._corrected: set[str] = set()
        """The trips whose times follow from a report that is newer than the plan in force."""
        self.late_trips: set[str] = set()
        """The covered trips that were due before the clock, and that the plan has leave later than scheduled."""
        compositions = amendment.circulation.compositions
        for scheduled in amendment.situation.scheduled_trips:
            name = scheduled.id
            due = scheduled.departure.timestamp()
            if schedule.departure.get(name) != due or _has_new_report(amendment, name):
                self._corrected.add(name)
            elif due < self._now and compositions.get(name) and self._running.departure[name] > due:
                self.late_trips.add(name)

    def least_delays(self, trip_id: str) -> tuple[float, float]:
        """Return the least seconds by which a trip leaves late, without its hold and with it.

        It must be asked about each trip after those whose trains it takes over.
        """
        if not self._corrected.isdisjoint(self._schedule.previous_trips(trip_id)):
            self._corrected.add(trip_id)
        if trip_id in self._corrected or trip_id not in self.late_trips:
            return 0, 0
        due = self._schedule.departure[trip_id]
        departure = self._running.departure[trip_id]
        unheld = departure - hold_seconds(self._running.trips[trip_id])
        return min(unheld, self._now) - due, min(departure, self._now) - due

    def disconnect(self, trip_id: str) -> None:
        """Record that a trip misses its transition, so that its times say nothing about the next trips."""
        self._corrected.discard(trip_id)


def _has_new_report(amendment: Amendment, trip_id: str) -> bool:
    old, new = amendment.plan.situation, amendment.situation
    if old.delays.get(trip_id) != new.delays.get(trip_id):
        return True
    key = ordering_key("delay", trip_id)
    return old.reported.get(key) != new.reported.get(key)

"""Keeps a late trip from moving into the past when the train that it waited for no longer comes."""

from collections.abc import Iterable

from ...model.holds import hold_seconds
from ...model.timetable import Timetable
from ..amendment import ON_TIME, Amendment, ordering_key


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
        self._independent: set[str] = set()
        """The trips whose times in the past do not follow from a report on the train before."""
        compositions = amendment.circulation.compositions
        for scheduled in amendment.situation.scheduled_trips:
            name = scheduled.id
            due = scheduled.departure.timestamp()
            is_late = due < self._now and compositions.get(name) and self._running.departure[name] > due
            if schedule.departure.get(name) != due:
                self._corrected.add(name)
            elif _has_new_report(amendment, name):
                self._corrected.add(name)
                if is_late and _was_reported_under_way(amendment, name):
                    self.late_trips.add(name)
            elif is_late:
                self.late_trips.add(name)

    def least_delays(self, trip_id: str) -> tuple[float, float]:
        """Return the least seconds by which a trip leaves late, without its hold and with it.

        It must be asked about each trip after those whose trains it takes over.
        """
        arriving = () if trip_id in self._independent else self._schedule.previous_trips(trip_id)
        if not self._corrected.isdisjoint(arriving):
            self._corrected.add(trip_id)
            return 0, 0
        if trip_id not in self.late_trips:
            return 0, 0
        due = self._schedule.departure[trip_id]
        departure = self._running.departure[trip_id]
        unheld = departure - hold_seconds(self._running.trips[trip_id])
        return min(unheld, self._now) - due, min(departure, self._now) - due

    def ignore_trains_of(self, trip_ids: Iterable[str]) -> None:
        """Record that these trips have other trains than scheduled, which are not why they are late."""
        self._independent.update(trip_ids)

    def disconnect(self, trip_id: str) -> None:
        """Record that a trip misses its transition, so that its times say nothing about the next trips."""
        self._corrected.discard(trip_id)


def _has_new_report(amendment: Amendment, trip_id: str) -> bool:
    old, new = amendment.plan.situation, amendment.situation
    if old.delays.get(trip_id) != new.delays.get(trip_id):
        return True
    key = ordering_key("delay", trip_id)
    return old.reported.get(key) != new.reported.get(key)


def _was_reported_under_way(amendment: Amendment, trip_id: str) -> bool:
    """Return whether a trip's latest delay was reported after it left, and leaves its departure as it was."""
    old = amendment.plan.situation.delays.get(trip_id, ON_TIME)
    new = amendment.situation.delays.get(trip_id, ON_TIME)
    time = amendment.situation.reported.get(ordering_key("delay", trip_id))
    has_left = time is not None and amendment.circulation.timetable.departure[trip_id] < time.timestamp()
    return has_left and old.departure == new.departure

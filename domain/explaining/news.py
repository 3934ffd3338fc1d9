"""Describes events in a dispatcher's words, for the `news` of a report."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from ...schemas import control
from ...schemas.events import Change, ReoptimizeRequested, TimetableChange, TimetableChanged
from ...schemas.trips import Trip
from .. import wording
from ..in_force import PlanInForce

MAX_DESCRIBED_EVENTS = 20
MAX_LINE_LENGTH = 500
NO_EVENT = "no event caused this revision: a longer search found a better plan"


def describe_events(plan: PlanInForce, events: Sequence[Change]) -> tuple[str, ...]:
    """Return a line for each event, with its reason. `plan` is the one that they were applied to.

    Events past `MAX_DESCRIBED_EVENTS` are only counted. Without any event, the one line says so.
    """
    if not events:
        return (NO_EVENT,)
    describer = _EventDescriber(plan)
    lines = []
    for event in events[:MAX_DESCRIBED_EVENTS]:
        line = describer.describe(event)
        if reason := getattr(event.data, "reason", None):
            line = f"{line}: {reason}"
        lines.append(line[:MAX_LINE_LENGTH])
    if len(events) > MAX_DESCRIBED_EVENTS:
        lines.append(f"and {len(events) - MAX_DESCRIBED_EVENTS} more")
    return tuple(lines)


class _EventDescriber:
    """Words events with the train numbers, station names and local times of one plan."""

    def __init__(self, plan: PlanInForce) -> None:
        self._plan = plan
        self._station = plan.circulation.railway.station_name

    def describe(self, event: Change) -> str:
        """Return what the event says. There is no default case, so that mypy fails if a type is missing."""
        match event:
            case TimetableChanged(data=change):
                return "; ".join(self._timetable_change(change)) or "the timetable stays as it is"
            case ReoptimizeRequested():
                return "a longer search was asked for"
            case control.SectionBlocked():
                return self._blockage(event)
            case control.SectionCleared(data=data):
                return f"{self._section(data.id)} is clear again"
            case control.TripDelayed(data=data):
                status = f"{data.minutes:g} min late" if data.minutes else "on time"
                return f"{self._trip(data.trip)} is {status}"
            case control.TripShortened(data=data):
                return f"{self._trip(data.trip)} ends at {self._station(data.destination)}"
            case control.DemandChanged(data=data):
                return f"{self._trip(data.trip)} expects {data.demand:,.0f} passengers"
            case control.TripPinned(data=data):
                return f"{self._trip(data.trip)} is pinned to {_units(data.units)}"
            case control.TripUnpinned(data=data):
                return f"{self._trip(data.trip)} is no longer pinned"
            case control.CompositionObserved(data=data):
                return f"{self._trip(data.trip)} was seen with {_units(data.units)}"
            case control.TripDeparted(data=data):
                return f"{self._trip(data.trip)} was seen under way"
            case control.UnitWithdrawn(data=data):
                return f"unit {data.unit} is withdrawn"
            case control.UnitRestored(data=data):
                return f"unit {data.unit} is back in service"
            case control.UnitAdded(data=data):
                return f"unit {data.unit} joins the fleet at {self._station(data.station)}"
            case control.UnitRestricted(data=data):
                status = "no longer restricted" if data.lifted else "restricted"
                return f"unit {data.unit} is {status}"
            case control.MaintenanceBooked(data=data):
                return f"unit {data.unit} is due at {self._station(data.station)} by {self._time(data.since)}"
            case control.MaintenanceCancelled(data=data):
                return f"maintenance of unit {data.unit} is cancelled"
            case control.TargetsChanged():
                return "units should end the day in other places"

    def _timetable_change(self, change: TimetableChange) -> Iterator[str]:
        if change.cancel:
            yield self._existing_trips_are("cancelled", change.cancel)
        if change.add:
            added = {trip.id: trip for trip in change.add}
            yield _trains_are("added", [trip.id for trip in change.add], added)
        if change.retime:
            yield self._existing_trips_are("retimed", [times.trip for times in change.retime])
        if change.transitions and not (change.cancel or change.add or change.retime):
            yield "trains go on as other trips"

    def _existing_trips_are(self, participle: str, trip_ids: Sequence[str]) -> str:
        if len(trip_ids) == 1:
            return f"{self._trip(trip_ids[0])} is {participle}"
        return _trains_are(participle, trip_ids, self._plan.circulation.timetable.trips)

    def _trip(self, trip_id: str) -> str:
        trip = self._plan.circulation.timetable.trips.get(trip_id)
        if trip is None:
            return f"trip {trip_id}"
        return f"{wording.train_name(trip)} ({self._time(trip.departure)} from {self._station(trip.origin)})"

    def _blockage(self, event: control.SectionBlocked) -> str:
        data = event.data
        known = self._plan.situation.blockages.get(data.id)
        one_way = bool(known and known.one_way and not data.station) if data.one_way is None else data.one_way
        section = self._section(data.id, (data.station, data.station) if data.station else data.between)
        until = data.known_end(event.time)
        end = "further notice" if until is None else self._time(until)
        start = f" from {self._time(data.since)}" if data.since and data.since > event.time else ""
        line = f"{section} is blocked{' in that direction' if one_way else ''}{start} until {end}"
        if data.turn_at:
            line += f", and trains turn at {wording.join_names(list(map(self._station, data.turn_at)))}"
        return line

    def _section(self, blockage_id: str, between: tuple[str, str] | None = None) -> str:
        known = self._plan.situation.blockages.get(blockage_id)
        ends = between or (known.between if known else None)
        return " to ".join(map(self._station, dict.fromkeys(ends))) if ends else f"section {blockage_id}"

    def _time(self, moment: datetime) -> str:
        if self._plan.fleet_kind.spans_days:
            return wording.weekday_and_time(moment, self._plan.timezone)
        return f"{wording.local_time(moment, self._plan.timezone):%H:%M}"


def _trains_are(participle: str, trip_ids: Sequence[str], trips: Mapping[str, Trip]) -> str:
    """Return a phrase like "trains 3045 and 3047 are added". A trip without a train number goes by its id."""
    numbers = [(trips[trip].train or trip) if trip in trips else trip for trip in trip_ids]
    trains = list(dict.fromkeys(numbers))
    verb = "is" if len(trains) == 1 else "are"
    return f"{wording.with_noun('train', trains)} {verb} {participle}"


def _units(units: Sequence[str]) -> str:
    return wording.with_noun("unit", units) if units else "no units"

"""What an event says, in a dispatcher's words."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from ...schemas import control
from ...schemas.events import Change, ReoptimizeRequested, TimetableChange, TimetableChanged
from .. import wording
from ..in_force import PlanInForce

MOST_LINES = 20
LONGEST_LINE = 500


def describe_events(plan: PlanInForce, events: Sequence[Change]) -> tuple[str, ...]:
    """A line for each. `plan` is the one that they were applied to."""
    teller, rest = _Teller(plan), len(events) - MOST_LINES
    lines = (
        ": ".join(filter(None, (teller.said(e), getattr(e.data, "reason", None)))) for e in events[:MOST_LINES]
    )
    return (*(line[:LONGEST_LINE] for line in lines), *[f"and {rest} more"] * (rest > 0))


class _Teller:
    def __init__(self, plan: PlanInForce) -> None:
        self._plan, self._station = plan, plan.circulation.railway.name_of

    def said(self, event: Change) -> str:
        match event:
            case TimetableChanged(data=change):
                return "; ".join(self._changes(change)) or "the timetable stays as it is"
            case ReoptimizeRequested():
                return "a longer search was asked for"
            case control.SectionBlocked(data=data):
                return f"{self._section(data.id, data.between)} is blocked until {self._time(data.until)}"
            case control.SectionCleared(data=data):
                return f"{self._section(data.id, None)} is clear again"
            case control.TripDelayed(data=data):
                return f"{self._trip(data.trip)} is {f'{data.minutes:g} min late' if data.minutes else 'on time'}"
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
            case control.UnitWithdrawn(data=data):
                return f"unit {data.unit} is withdrawn"
            case control.UnitRestored(data=data):
                return f"unit {data.unit} is back in service"
            case control.UnitAdded(data=data):
                return f"unit {data.unit} joins the fleet at {self._station(data.station)}"
            case control.UnitRestricted(data=data):
                return f"unit {data.unit} is {'no longer ' * data.lifted}restricted"
            case control.MaintenanceBooked(data=data):
                return f"unit {data.unit} is due at {self._station(data.station)} by {self._time(data.since)}"
            case control.MaintenanceCancelled(data=data):
                return f"maintenance of unit {data.unit} is cancelled"
            case control.TargetsChanged():
                return "units should end the day in other places"

    def _changes(self, change: TimetableChange) -> Iterator[str]:
        known = self._plan.circulation.timetable.trips
        for verb, names, trips in (
            ("cancelled", change.cancel, known),
            ("added", [trip.id for trip in change.add], {trip.id: trip for trip in change.add}),
            ("retimed", [times.trip for times in change.retime], known),
        ):
            trains = list(dict.fromkeys((name in trips and trips[name].train) or name for name in names))
            if len(names) == 1 and trips is known:
                yield f"{self._trip(names[0])} is {verb}"
            elif names:
                yield f"{wording.with_noun('train', trains)} {'is' if len(trains) == 1 else 'are'} {verb}"
        if change.transitions and not (change.cancel or change.add or change.retime):
            yield "trains go on as other trips"

    def _trip(self, name: str) -> str:
        if (trip := self._plan.circulation.timetable.trips.get(name)) is None:
            return f"trip {name}"
        return f"{wording.train_name(trip)} ({self._time(trip.departure)} from {self._station(trip.origin)})"

    def _section(self, name: str, between: tuple[str, str] | None) -> str:
        known = self._plan.situation.blockages.get(name)
        ends = between or (known.between if known else None)
        return " to ".join(map(self._station, ends)) if ends else f"section {name}"

    def _time(self, moment: datetime) -> str:
        if self._plan.fleet_kind.spans_days:
            return wording.weekday_and_time(moment, self._plan.timezone)
        return f"{wording.local_time(moment, self._plan.timezone):%H:%M}"


def _units(units: Sequence[str]) -> str:
    return wording.with_noun("unit", units) if units else "no units"

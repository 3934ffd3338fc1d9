"""How one day leads into the next, and when it is over."""

from collections.abc import Iterator
from datetime import UTC, datetime, time

from msgspec.structs import replace

from ...schemas.fleet import Absence, Unit
from ..in_force import PlanInForce
from ..model.availability import DISTANT_FUTURE, timestamp_or_past
from ..rules.yard_stays import YardStay, meets_booking, stays_by_unit
from .amendment import Amendment, subject_key
from .delay_propagation import add_seconds

DAY_SECONDS = 24 * 60 * 60


def carry_over(today: PlanInForce, tomorrow: PlanInForce) -> Amendment | None:
    """Tomorrow's units start as today's end. None if they do already, or if neither plan asks for that."""
    if not any(plan.circulation.railway.rules.carry_over for plan in (today, tomorrow)):
        return None
    if not all("carry_over" in plan.fleet_kind.features for plan in (today, tomorrow)):
        return None
    opening = _opening(tomorrow)
    clock = max(filter(None, (today.clock, tomorrow.clock)), key=datetime.timestamp, default=_opening(today))
    amendment, railway = Amendment.of(tomorrow, clock), tomorrow.circulation.railway
    changed = [unit for unit in _carried(today, amendment, opening) if unit != railway.units.get(unit.id)]
    if not changed:
        return None
    amendment.set_units(*changed)
    unknown = {unit.start for unit in changed} - railway.stations.keys()
    amendment.set_stations(*(today.circulation.railway.stations[station] for station in sorted(unknown)))
    return amendment


def _carried(today: PlanInForce, amendment: Amendment, opening: datetime) -> Iterator[Unit]:
    """A unit that has already left in tomorrow's plan is no longer today's to move."""
    fleet, tomorrow = today.circulation.railway.units, amendment.circulation
    begun = {
        unit for trip, units in tomorrow.compositions.items() if amendment.has_departed(trip) for unit in units
    }
    for name, (*_, stay) in stays_by_unit(today.circulation, fleet).items():
        unit, next_day = fleet[name], tomorrow.railway.units.get(name)
        # Only a unit that joined during the day is one that tomorrow's planner cannot have known.
        if next_day is None and unit.ready is not None and unit.type in tomorrow.railway.unit_types:
            next_day = Unit(id=name, type=unit.type, start=stay.station)
        if next_day is not None and name not in begun:
            ready = max(
                [
                    stay.ready,
                    *(b.until.timestamp() for b in today.maintenance if b.unit == name and meets_booking(stay, b)),
                ]
            )
            late = ready - opening.timestamp()
            is_own = subject_key("restriction", name) in amendment.situation.reported
            is_own |= next_day.restriction is not None and not next_day.restriction.carried
            carried = unit.restriction and replace(unit.restriction, carried=True)
            yield replace(
                next_day,
                start=stay.station,
                facing=stay.facing,
                ready=add_seconds(opening, late) if late > 0 else None,
                absences=_absences(unit, stay, next_day),
                restriction=next_day.restriction if is_own else carried,
            )


def _absences(unit: Unit, stay: YardStay, next_day: Unit) -> tuple[Absence, ...]:
    """What the next day's own events have said of the withdrawal stands."""
    own = tuple(absence for absence in next_day.absences if not absence.carried or absence.until)
    if stay.withdrawn == DISTANT_FUTURE or any(
        a.carried or timestamp_or_past(a.since) <= stay.withdrawn for a in own
    ):
        return own
    return (Absence(since=unit.absences[-1].since, carried=True),)


def _opening(plan: PlanInForce) -> datetime:
    """Midnight, or the first departure if that is earlier."""
    timetable = plan.circulation.timetable
    if not timetable.order:
        return datetime.combine(plan.day, time(), plan.clock.tzinfo if plan.clock else UTC)
    first = timetable.trips[timetable.order[0]].departure
    return min(first, datetime.combine(plan.day, time(), first.tzinfo))


def is_over(plan: PlanInForce, now: float) -> bool:
    """Whether its day has ended and its last trip has arrived."""
    has_ended = _opening(plan).timestamp() + DAY_SECONDS < now
    return has_ended and all(arrival < now for arrival in plan.circulation.timetable.arrival.values())

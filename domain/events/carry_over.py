"""Carries the units' positions over from one day's plan to the next, and tells when a day is over."""

from collections.abc import Iterator
from datetime import UTC, datetime, time

from msgspec.structs import replace

from ...schemas.fleet import Absence, Restriction, Unit
from ..in_force import PlanInForce
from ..model.availability import DISTANT_FUTURE, timestamp_or_past
from ..model.times import add_seconds
from ..rules.yard_stays import YardStay, meets_booking, stays_by_unit
from .amendment import Amendment, ordering_key

DAY_SECONDS = 24 * 60 * 60


def carry_over(today: PlanInForce, tomorrow: PlanInForce) -> Amendment | None:
    """Return the amendment that starts tomorrow's units as today's end.

    Returns None if they do already, if neither plan asks for that, or if their kind of fleet cannot do it.
    """
    if not any(plan.circulation.railway.rules.carry_over for plan in (today, tomorrow)):
        return None
    if not all("carry_over" in plan.fleet_kind.features for plan in (today, tomorrow)):
        return None
    clock = max(filter(None, (today.clock, tomorrow.clock)), key=datetime.timestamp, default=_start_of_day(today))
    amendment = Amendment.of(tomorrow, clock)
    railway = tomorrow.circulation.railway
    carried = _carried_units(today, amendment, _start_of_day(tomorrow))
    changed = [unit for unit in carried if unit != railway.units.get(unit.id)]
    if not changed:
        return None
    amendment.set_units(*changed)
    missing_stations = {unit.start for unit in changed} - railway.stations.keys()
    amendment.set_stations(*(today.circulation.railway.stations[station] for station in sorted(missing_stations)))
    return amendment


def _carried_units(today: PlanInForce, amendment: Amendment, start_of_day: datetime) -> Iterator[Unit]:
    """Yield tomorrow's units as today leaves them, except those that have already left in tomorrow's plan."""
    fleet = today.circulation.railway.units
    tomorrow = amendment.circulation
    departed = {
        unit for trip, units in tomorrow.compositions.items() if amendment.has_departed(trip) for unit in units
    }
    for unit_id, stays in stays_by_unit(today.circulation, fleet).items():
        last_stay = stays[-1]
        unit = fleet[unit_id]
        unit_tomorrow = tomorrow.railway.units.get(unit_id)
        # Only a unit that joined during the day is one that tomorrow's planner cannot have known.
        if unit_tomorrow is None and unit.ready is not None and unit.type in tomorrow.railway.unit_types:
            unit_tomorrow = Unit(id=unit_id, type=unit.type, start=last_stay.station)
        if unit_tomorrow is None or unit_id in departed:
            continue
        seconds_late = _ready_after_maintenance(today, unit_id, last_stay) - start_of_day.timestamp()
        yield replace(
            unit_tomorrow,
            start=last_stay.station,
            facing=last_stay.facing,
            ready=add_seconds(start_of_day, seconds_late) if seconds_late > 0 else None,
            absences=_carried_absences(unit, last_stay, unit_tomorrow),
            restriction=_carried_restriction(amendment, unit, unit_tomorrow),
        )


def _ready_after_maintenance(plan: PlanInForce, unit: str, stay: YardStay) -> float:
    """Return when the unit can leave the yard, after any bookings that it meets there."""
    bookings = [booking for booking in plan.maintenance if booking.unit == unit and meets_booking(stay, booking)]
    return max([stay.ready, *(booking.until.timestamp() for booking in bookings)])


def _carried_restriction(amendment: Amendment, unit: Unit, unit_tomorrow: Unit) -> Restriction | None:
    """Return today's restriction, unless tomorrow's plan or events have set or lifted one themselves."""
    is_reported = ordering_key("restriction", unit.id) in amendment.situation.reported
    is_planned = unit_tomorrow.restriction is not None and not unit_tomorrow.restriction.carried
    if is_reported or is_planned:
        return unit_tomorrow.restriction
    lasting = replace(unit.restriction or Restriction(), trips=())  # Those trips are today's.
    return None if lasting == Restriction() else replace(lasting, carried=True)


def _carried_absences(unit: Unit, last_stay: YardStay, unit_tomorrow: Unit) -> tuple[Absence, ...]:
    """Return tomorrow's absences, given how today ends. What tomorrow's events have said of a withdrawal stands."""
    kept = tuple(absence for absence in unit_tomorrow.absences if not absence.carried or absence.until)
    if last_stay.withdrawn == DISTANT_FUTURE:
        return kept
    if any(absence.carried or timestamp_or_past(absence.since) <= last_stay.withdrawn for absence in kept):
        return kept
    return (Absence(since=unit.absences[-1].since, carried=True),)


def _start_of_day(plan: PlanInForce) -> datetime:
    """Return midnight, or the first departure if that is earlier."""
    timetable = plan.circulation.timetable
    if not timetable.order:
        return datetime.combine(plan.day, time(), plan.clock.tzinfo if plan.clock else UTC)
    first_departure = timetable.trips[timetable.order[0]].departure
    return min(first_departure, datetime.combine(plan.day, time(), first_departure.tzinfo))


def is_over(plan: PlanInForce, now: float) -> bool:
    """Return whether the plan's day has ended and its last trip has arrived."""
    has_ended = _start_of_day(plan).timestamp() + DAY_SECONDS < now
    return has_ended and all(arrival < now for arrival in plan.circulation.timetable.arrival.values())

"""Works out when and where a withdrawn unit is back in service, which depends on its last trip before that.

`Situation.returns` keeps a unit's latest return as it was reported, with the start of the absence that it ends.
"""

from collections.abc import Sequence
from datetime import datetime

from msgspec.structs import replace

from ....schemas.fleet import Absence, Unit
from ...model.availability import DISTANT_PAST, timestamp_or_past
from ...model.circulation import Circulation
from ...model.times import add_seconds
from ...rules import feasibility
from ...rules.yard_stays import YardStay, stays_by_unit
from ..amendment import Amendment
from ..naming import names_for


def end_last_absence(amendment: Amendment, unit: Unit, station: str | None, at: datetime) -> None:
    """Let the unit return at `station`, by default where it was left, and no sooner than it can.

    An absence that would end before it begins, with the unit in the same place, is removed.
    """
    *earlier, last = unit.absences
    stay = _stay_before(amendment.circulation, unit.id, last)
    if at.timestamp() <= timestamp_or_past(last.since) and station in (None, stay.station):
        amendment.set_units(replace(unit, absences=tuple(earlier)))
        return
    report = Absence(since=last.since, until=at, station=station)
    amendment.set_units(replace(unit, absences=(*earlier, _ended(last, stay, at, station))))
    if last.since is not None:
        _remember(amendment, unit.id, report)


def follow_last_trips(amendment: Amendment) -> bool:
    """Move the return of each unit whose last trip before it now ends at another time or place.

    Return whether any has moved.
    """
    railway = amendment.circulation.railway
    returning = [
        unit
        for unit in sorted(railway.constrained_units)
        if any(absence.since and absence.until for absence in railway.units[unit].absences)
    ]
    duties = amendment.circulation.trips_of(returning)
    unsettled = [unit for unit in returning if not _is_settled(amendment, railway.units[unit], duties[unit])]
    if not unsettled:
        return False
    failures = feasibility.failures(amendment.circulation, amendment.plan.circulation)
    lost = [trip for trip, _ in failures if trip not in amendment.situation.observed]
    for unit in unsettled:
        _follow_last_trip(amendment, unit, duties[unit], lost)
    return amendment.circulation.railway is not railway


def _is_settled(amendment: Amendment, unit: Unit, duty: Sequence[str]) -> bool:
    """Return whether the unit's trips before its last return have all left, and the events have changed none."""
    in_force = amendment.plan.circulation
    timetable = amendment.circulation.timetable
    if in_force.railway.units.get(unit.id) != unit:
        return False
    since = max(timestamp_or_past(absence.since) for absence in unit.absences if absence.until)
    new = [timetable.trips[trip] for trip in duty if timetable.departure[trip] < since]
    old_duty = in_force.trips_of([unit.id])[unit.id]
    old = [in_force.timetable.trips[trip] for trip in old_duty if in_force.timetable.departure[trip] < since]
    return new == old and all(amendment.has_departed(trip.id) for trip in new)


def _follow_last_trip(amendment: Amendment, unit_id: str, duty: Sequence[str], lost: Sequence[str]) -> None:
    """End each of a unit's absences anew. `lost` are the trips that their planned units cannot run."""
    earliest = DISTANT_PAST
    for index, absence in enumerate(amendment.circulation.railway.units[unit_id].absences):
        if absence.since is None or absence.until is None or _was_seen_leaving(amendment, duty, absence.until):
            continue
        stay = _stay_before(amendment.circulation.with_uncovered(lost), unit_id, absence)
        report = amendment.situation.returns.get(unit_id)
        if report is None or report.since != absence.since or report.until is None:
            # Only the plan knows of this return, so it stands unless the unit is still under way then.
            if max(earliest, stay.since) <= absence.until.timestamp():
                continue
            if report is None:
                _remember(amendment, unit_id, absence)
            reported_time = absence.until
            station = absence.station
        else:
            reported_time = report.until
            station = report.station
        # A return that turns out to be possible sooner does not move into the past.
        at = _no_earlier(max(reported_time, min(absence.until, amendment.clock)), earliest)
        ended = _ended(absence, stay, at, station)
        earliest = timestamp_or_past(ended.until)
        if (ended.until, ended.station) != (absence.until, absence.station):
            _replace_absence(amendment, unit_id, index, ended)


def _was_seen_leaving(amendment: Amendment, duty: Sequence[str], returned: datetime) -> bool:
    """Return whether the unit was observed on its first trip after a return, which makes that return a fact."""
    departure = amendment.circulation.timetable.departure
    first = next((trip for trip in duty if departure[trip] >= returned.timestamp()), None)
    return first in amendment.situation.observed


def _replace_absence(amendment: Amendment, unit_id: str, index: int, ended: Absence) -> None:
    """Give one of a unit's absences another end, with a notice. It lasts at most until the next one begins."""
    unit = amendment.circulation.railway.units[unit_id]
    later = unit.absences[index + 1 :]
    until = min(filter(None, (ended.until, *(absence.since for absence in later))))
    ended = replace(ended, until=until)
    if ended == unit.absences[index]:
        return
    amendment.set_units(replace(unit, absences=(*unit.absences[:index], ended, *later)))
    names = names_for(amendment)
    place = names.station(ended.station or unit.start)
    text = f"unit {unit_id} is now back in service at {place} at {names.time(until)}: its last trip has changed"
    amendment.add_notice("unit_moved", text, units=[unit_id])


def _stay_before(circulation: Circulation, unit: str, absence: Absence) -> YardStay:
    """Return the yard stay in which the unit goes out of service."""
    withdrawn = timestamp_or_past(absence.since)
    return [stay for stay in stays_by_unit(circulation, [unit])[unit] if stay.withdrawn == withdrawn][-1]


def _ended(absence: Absence, stay: YardStay, at: datetime, station: str | None) -> Absence:
    """Return the absence with its end at this time or as soon as can be, by default at the station of the stay."""
    soonest = stay.ready if station in (None, stay.station) else stay.since
    until = _no_earlier(at, max(soonest, timestamp_or_past(absence.since)))
    return replace(absence, until=until, station=station or stay.station, facing=stay.facing)


def _no_earlier(time: datetime, soonest: float) -> datetime:
    return add_seconds(time, max(0.0, soonest - time.timestamp()))


def _remember(amendment: Amendment, unit: str, report: Absence) -> None:
    amendment.update_situation(returns=amendment.situation.returns | {unit: report})

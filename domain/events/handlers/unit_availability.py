"""Handles events about units that leave service, come back or join the fleet, and about where they should end."""

import dataclasses
from collections import Counter
from collections.abc import Iterator
from datetime import datetime

from msgspec.structs import replace

from ....schemas import control, limits
from ....schemas.fleet import Absence, Unit
from ...errors import Fault, InputError, quoted, raise_if_any
from ...model import junctions
from ...model.availability import timestamp_or_past, window_index
from ...model.times import add_seconds
from ...rules.coupling import transition_fault
from ...rules.validation import target_faults, unknown_references
from ..amendment import Amendment, ordering_key, without_keys
from . import returns


def withdraw_unit(amendment: Amendment, event: control.UnitWithdrawn) -> None:
    """Take a unit out of service, until further notice or until a return that was reported first."""
    data = event.data
    (unit,) = amendment.require_units("data.unit", data.unit)
    amendment.check_station("data.station", data.station)
    since = _withdrawal_time(amendment, unit, data.station, data.at or event.time)
    early_return = _return_reported_first(amendment, unit, event.time, since)
    if early_return is None and not amendment.accept_if_latest(event.time, "service", unit.id):
        return
    ended = [absence for absence in unit.absences if absence.until and absence.until <= since]
    current = unit.absences[len(ended)] if len(ended) < len(unit.absences) else None
    if current is not None and timestamp_or_past(current.since) <= min(amendment.now, since.timestamp()):
        if current.until is None:
            text = f"nothing changes: unit {unit.id} is out of service already"
            amendment.add_notice("no_effect", text, units=[unit.id])
        absence = Absence(since=current.since)
    else:
        absence = Absence(since=since)
    set_absences(amendment, unit, [*ended, absence])
    known_return = amendment.situation.returns.get(unit.id)
    if known_return is None or known_return.since not in [absence.since for absence in ended if absence.since]:
        amendment.update_situation(returns=without_keys(amendment.situation.returns, unit.id))
    amendment.overrides_locks = True
    if early_return is not None and early_return.until is not None:
        _remove_absent_units(amendment)
        withdrawn_unit = amendment.circulation.railway.units[unit.id]
        returns.end_last_absence(amendment, withdrawn_unit, early_return.station, early_return.until)


def _return_reported_first(
    amendment: Amendment, unit: Unit, event_time: datetime, since: datetime
) -> Absence | None:
    """Return the unit's return from this very withdrawal, if the two events arrived in the wrong order."""
    situation = amendment.situation
    early_return = situation.returns.get(unit.id)
    if early_return is None or early_return.since is not None:
        return None
    start = since.timestamp()
    is_dated_later = situation.reported.get(ordering_key("service", unit.id), event_time) > event_time
    was_in_service = all(absence.until and absence.until.timestamp() <= start for absence in unit.absences)
    returns_afterwards = start < timestamp_or_past(early_return.until)
    return early_return if is_dated_later and was_in_service and returns_afterwards else None


def _withdrawal_time(amendment: Amendment, unit: Unit, station: str | None, at: datetime) -> datetime:
    """Return the time from which the unit leaves on no more trips.

    It stays at its present or next trip end, or else at the nearest one that lies at `station`, with a notice if
    there is none. It keeps the trips on which it has been observed.
    """
    circulation = amendment.circulation
    railway = circulation.railway
    trips = [circulation.timetable.trips[trip] for trip in circulation.trips_of([unit.id])[unit.id]]
    begun = [trip for trip in trips if trip.departure < at]
    planned_station = begun[-1].destination if begun else railway.availability[unit.id][-1].station
    if station is not None and station != planned_station:
        to_station = [trip for trip in trips[len(begun) :] if trip.destination == station]
        if begun and begun[-1].origin == station:
            at = begun[-1].departure
        elif to_station:
            at = to_station[0].arrival
        else:
            planned_name = railway.station_name(planned_station)
            text = f"the plan had unit {unit.id} at {planned_name}, not {railway.station_name(station)}"
            amendment.add_notice("unit_moved", text, units=[unit.id])
    after_observed = [add_seconds(trip.departure, 1) for trip in trips if trip.id in amendment.situation.observed]
    return max([at, *after_observed], key=datetime.timestamp)


def restore_unit(amendment: Amendment, event: control.UnitRestored) -> None:
    """Bring a withdrawn unit back into service."""
    data = event.data
    (unit,) = amendment.require_units("data.unit", data.unit)
    amendment.check_station("data.station", data.station)
    if not amendment.accept_if_latest(event.time, "service", unit.id):
        return
    at = data.at or event.time
    last = unit.absences[-1] if unit.absences else None
    if last is not None and (last.until is None or last.until > amendment.clock):
        returns.end_last_absence(amendment, unit, data.station, at)
    else:
        # The event of its withdrawal may still be on its way.
        early_return = Absence(until=at, station=data.station)
        amendment.update_situation(returns=amendment.situation.returns | {unit.id: early_return})
        amendment.add_notice("no_effect", f"nothing changes: unit {unit.id} is in service", units=[unit.id])


def add_unit(amendment: Amendment, event: control.UnitAdded) -> None:
    """Add a new unit to the fleet, in a station's yard."""
    data = event.data
    railway = amendment.circulation.railway
    amendment.check_station("data.station", data.station)
    raise_if_any(unknown_references("data.type", "type", [data.type], railway.unit_types, "unit_types"))
    if data.unit in railway.units:
        cause = f"the plan has a unit {quoted(data.unit)}; omloop.unit.restored brings back one that was withdrawn"
        raise InputError(Fault("data.unit", cause))
    if len(railway.units) >= limits.UNITS:
        raise InputError(Fault("data.unit", f"a plan holds at most {limits.UNITS:,} units"))
    ready = data.at or event.time
    amendment.set_units(Unit(id=data.unit, type=data.type, start=data.station, ready=ready, facing=data.facing))


def set_absences(amendment: Amendment, unit: Unit, absences: list[Absence]) -> None:
    """Replace a unit's absences. Raises `InputError` if they are too many."""
    if len(absences) > limits.ABSENCES:
        cause = f"unit {quoted(unit.id)} has left service {limits.ABSENCES} times, which is the limit for a day"
        raise InputError(Fault("data", cause))
    amendment.set_units(replace(unit, absences=tuple(absences)))


def enforce_absences(amendment: Amendment) -> None:
    """Keep units off the trips in their absences, each of which lasts until the unit has ended its last trip."""
    _remove_absent_units(amendment)
    if returns.follow_last_trips(amendment):
        _remove_absent_units(amendment)


def _remove_absent_units(amendment: Amendment) -> None:
    """Take units off the trips in their absences, and let the trains that they leave go on without them."""
    railway = amendment.circulation.railway
    absent_units = [unit for unit in sorted(railway.constrained_units) if railway.units[unit].absences]
    left_behind_after: dict[str, str] = {}
    for unit, trips in amendment.circulation.trips_of(absent_units).items():
        lost = _trips_lost_to_absences(amendment, unit, trips)
        amendment.remove_unit_from(unit, lost)
        amendment.unlocked |= set(lost)
        for trip in _trips_before_leaving_train(amendment, unit, set(trips).difference(lost), set(lost)):
            left_behind_after[trip] = unit
    for trip, unit in left_behind_after.items():
        drop_transition_if_infeasible(amendment, trip, f"unit {unit} goes out of service")


def _trips_lost_to_absences(amendment: Amendment, unit: str, trips: list[str]) -> list[str]:
    """Return those of a unit's trips that it cannot run for its absences. An observed trip is never lost."""
    timetable = amendment.circulation.timetable
    windows = amendment.circulation.railway.availability[unit]
    window_of = {trip: window_index(windows, timetable.departure[trip]) for trip in trips}
    unobserved = [trip for trip in trips if trip not in amendment.situation.observed]
    # A trip that it would reach aboard a train from before its absence is lost as well.
    for trip in unobserved:
        window = window_of[trip]
        if any(window_of.get(previous, window) != window for previous in timetable.previous_trips(trip)):
            window_of[trip] = None
    return [trip for trip in unobserved if window_of[trip] is None]


def _trips_before_leaving_train(amendment: Amendment, unit: str, kept: set[str], lost: set[str]) -> Iterator[str]:
    """Yield the kept trips after which the train goes on, but the unit does not.

    Either the unit has just lost the next trip, or a new transition leads out of its availability window.
    """
    timetable = amendment.circulation.timetable
    timetable_in_force = amendment.plan.circulation.timetable
    windows = amendment.circulation.railway.availability[unit]
    for trip in sorted(kept):
        window = window_index(windows, timetable.departure[trip])
        next_trips = timetable.next_trips(trip)
        window_ends = any(window_index(windows, timetable.departure[other]) != window for other in next_trips)
        if not lost.isdisjoint(next_trips) or (
            window_ends and timetable.next_transition(trip) != timetable_in_force.next_transition(trip)
        ):
            yield trip


def drop_transition_if_infeasible(amendment: Amendment, trip: str, reason: str) -> None:
    """Drop the transition after `trip`, where a unit stays behind, if the train cannot go on without that unit.

    Of a split with one uncovered portion, the transition to the other is kept if it can be. The trips that the
    train does go on as are no longer unlocked.
    """
    circulation = amendment.circulation
    transition = circulation.timetable.next_transition(trip)
    if transition is None:
        return
    trips = circulation.timetable.trips
    compositions = circulation.compositions
    uncovered = [departing for departing in transition.departing if not compositions[departing]]
    covered_part = junctions.without_trip_ends(transition, (), uncovered)
    if covered_part is not None:
        for candidate in (covered_part, transition):
            if not transition_fault(circulation.railway, trips, candidate, compositions):
                if candidate is not transition:
                    amendment.drop_transition(transition, reason, remainder=candidate)
                amendment.unlocked -= set(candidate.departing)
                return
    amendment.drop_transition(transition, reason)


def change_targets(amendment: Amendment, event: control.TargetsChanged) -> None:
    """Replace all targets for where units should end the day."""
    raise_if_any(target_faults("data.targets", event.data.targets, amendment.circulation.railway))
    if amendment.accept_if_latest(event.time, "targets"):
        targets = Counter({(target.station, target.type): target.count for target in event.data.targets})
        amendment.plan = dataclasses.replace(amendment.plan, targets=targets)

"""Units that leave service, come back, or join the fleet."""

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
from ...rules.coupling import transition_fault
from ...rules.validation import target_faults, unknown_references
from ...rules.yard_stays import YardStay, stays_by_unit
from ..amendment import Amendment, subject_key, without_keys
from ..delay_propagation import add_seconds


def withdraw(amendment: Amendment, event: control.UnitWithdrawn) -> None:
    news, (unit,) = event.data, amendment.units("data.unit", event.data.unit)
    amendment.check_station("data.station", news.station)
    since, back = _leaves_service(amendment, unit, news.station, news.at or event.time), amendment.situation.returns
    early = back.get(unit.id)
    is_answered = (
        early is not None
        and amendment.situation.reported.get(subject_key("service", unit.id), event.time) > event.time
        and all(
            timestamp_or_past(absence.until) <= since.timestamp() and absence.until for absence in unit.absences
        )
        and since.timestamp() < timestamp_or_past(early.until)
    )
    if not is_answered and not amendment.accept_if_latest(event.time, "service", unit.id):
        return
    over = [absence for absence in unit.absences if absence.until and absence.until <= since]
    running = next(iter(unit.absences[len(over) :]), None)
    if running is not None and timestamp_or_past(running.since) <= min(amendment.now, since.timestamp()):
        if running.until is None:
            amendment.add_notice(
                "no_effect", f"nothing changes: unit {unit.id} is out of service already", units=[unit.id]
            )
        absence = Absence(since=running.since)
    else:
        absence = Absence(since=since)
    put_absences(amendment, unit, [*over, absence])
    amendment.update_situation(returns=without_keys(back, unit.id))
    amendment.overrides_locks = True
    if early and early.until and is_answered:
        keep_out(amendment)
        _bring_back(amendment, amendment.circulation.railway.units[unit.id], early.station, early.until)


def _leaves_service(amendment: Amendment, unit: Unit, station: str | None, at: datetime) -> datetime:
    """At its present or next trip end, or else at the nearest one that lies at `station`."""
    timetable = amendment.circulation.timetable
    trips = [timetable.trips[name] for name in amendment.circulation.trips_of([unit.id])[unit.id]]
    begun = [trip for trip in trips if trip.departure < at]
    here = begun[-1].destination if begun else amendment.circulation.railway.availability[unit.id][-1].station
    if station is not None and station != here:
        if begun and begun[-1].origin == station:
            at = begun[-1].departure
        elif bound := next((trip for trip in trips[len(begun) :] if trip.destination == station), None):
            at = bound.arrival
        else:
            places = map(amendment.circulation.railway.name_of, (here, station))
            amendment.add_notice(
                "unit_moved", "the plan had unit {} at {}, not {}".format(unit.id, *places), units=[unit.id]
            )
    observed = [add_seconds(trip.departure, 1) for trip in trips if trip.id in amendment.situation.observed]
    return max([at, *observed], key=datetime.timestamp)


def restore(amendment: Amendment, event: control.UnitRestored) -> None:
    news, (unit,) = event.data, amendment.units("data.unit", event.data.unit)
    amendment.check_station("data.station", news.station)
    if not amendment.accept_if_latest(event.time, "service", unit.id):
        return
    at, last = news.at or event.time, unit.absences[-1] if unit.absences else None
    if last is not None and (last.until is None or last.until > amendment.clock):
        _bring_back(amendment, unit, news.station, at)
    else:
        # The news of its withdrawal may still be on its way.
        amendment.update_situation(
            returns=amendment.situation.returns | {unit.id: Absence(until=at, station=news.station)}
        )
        amendment.add_notice("no_effect", f"nothing changes: unit {unit.id} is in service", units=[unit.id])


def _bring_back(amendment: Amendment, unit: Unit, station: str | None, at: datetime) -> None:
    *earlier, last = unit.absences
    left = _left(amendment, unit, last)
    if at.timestamp() <= timestamp_or_past(last.since) and station in (None, left.station):
        put_absences(amendment, unit, earlier)
        return
    soonest = max(left.ready if station in (None, left.station) else left.since, timestamp_or_past(last.since))
    until = add_seconds(at, max(0.0, soonest - at.timestamp()))
    put_absences(
        amendment, unit, [*earlier, replace(last, until=until, station=station or left.station, facing=left.facing)]
    )


def _left(amendment: Amendment, unit: Unit, absence: Absence) -> YardStay:
    found = stays_by_unit(amendment.circulation, [unit.id])[unit.id]
    return [stay for stay in found if stay.withdrawn == timestamp_or_past(absence.since)][-1]


def add(amendment: Amendment, event: control.UnitAdded) -> None:
    news, railway = event.data, amendment.circulation.railway
    amendment.check_station("data.station", news.station)
    raise_if_any(unknown_references("data.type", "type", [news.type], railway.unit_types, "unit_types"))
    if news.unit in railway.units:
        cause = f"the plan has a unit {quoted(news.unit)}; omloop.unit.restored brings back one that was withdrawn"
        raise InputError(Fault("data.unit", cause))
    if len(railway.units) >= limits.UNITS:
        raise InputError(Fault("data.unit", f"a plan holds at most {limits.UNITS:,} units"))
    ready = news.at or event.time
    amendment.set_units(Unit(id=news.unit, type=news.type, start=news.station, ready=ready, facing=news.facing))


def put_absences(amendment: Amendment, unit: Unit, absences: list[Absence]) -> None:
    if len(absences) > limits.ABSENCES:
        cause = f"unit {quoted(unit.id)} has left service {limits.ABSENCES} times, which is the limit for a day"
        raise InputError(Fault("data", cause))
    amendment.set_units(replace(unit, absences=tuple(absences)))


def keep_out(amendment: Amendment) -> None:
    """Take units off the trips in their absences, and let the trains that they leave go on without them."""
    railway, timetable = amendment.circulation.railway, amendment.circulation.timetable
    absent = [name for name in sorted(railway.constrained_units) if railway.units[name].absences]
    partings: dict[str, str] = {}
    for unit, trips in amendment.circulation.trips_of(absent).items():
        numbers = {trip: window_index(railway.availability[unit], timetable.departure[trip]) for trip in trips}
        # A trip that it would reach aboard a train from before its absence is lost as well.
        for trip in trips:
            if any(numbers.get(came, numbers[trip]) != numbers[trip] for came in timetable.previous_trips(trip)):
                numbers[trip] = numbers[trip] if trip in amendment.situation.observed else None
        lost = [trip for trip in trips if numbers[trip] is None and trip not in amendment.situation.observed]
        amendment.remove_unit_from(unit, lost)
        amendment.unlocked |= set(lost)
        partings |= dict.fromkeys(_partings(amendment, unit, set(trips).difference(lost), set(lost)), unit)
    for trip, unit in partings.items():
        part(amendment, trip, f"unit {unit} goes out of service")


def _partings(amendment: Amendment, unit: str, kept: set[str], lost: set[str]) -> Iterator[str]:
    timetable, was = amendment.circulation.timetable, amendment.plan.circulation.timetable
    spells = amendment.circulation.railway.availability[unit]
    for trip in sorted(kept):
        number = window_index(spells, timetable.departure[trip])
        onward = timetable.next_trips(trip)
        ends = any(window_index(spells, timetable.departure[name]) != number for name in onward)
        if not lost.isdisjoint(onward) or (ends and timetable.after(trip) != was.after(trip)):
            yield trip


def part(amendment: Amendment, trip: str, why: str) -> None:
    """A unit has to stay behind after `trip`. Where the train cannot go on without it, the transition goes."""
    circulation = amendment.circulation
    if (link := circulation.timetable.after(trip)) is None:
        return
    trains = circulation.compositions
    covered = junctions.without_trip_ends(link, (), [name for name in link.departing if not trains[name]])
    for left in filter(None, (covered, link if covered else None)):
        if not transition_fault(circulation.railway, circulation.timetable.trips, left, trains):
            if left is not link:
                amendment.drop_transition(link, why, left)
            amendment.unlocked -= set(left.departing)
            return
    amendment.drop_transition(
        link, f"{why} at {circulation.railway.name_of(circulation.timetable.trips[trip].destination)}"
    )


def change_targets(amendment: Amendment, event: control.TargetsChanged) -> None:
    raise_if_any(target_faults("data.targets", event.data.targets, amendment.circulation.railway))
    if amendment.accept_if_latest(event.time, "targets"):
        targets = Counter({(target.station, target.type): target.count for target in event.data.targets})
        amendment.plan = dataclasses.replace(amendment.plan, targets=targets)

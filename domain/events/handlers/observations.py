"""What really left. The plan is bent until it agrees."""

from dataclasses import replace

from msgspec import structs

from ....schemas import control
from ....schemas.fleet import Absence
from ....schemas.trips import Transition, Trip
from ... import wording
from ...errors import Fault, InputError, quoted
from ...model import junctions
from ...model.availability import timestamp_or_past
from ...model.circulation import Composition
from ...model.timetable import is_junction
from ...rules import feasibility, restrictions
from ...rules.coupling import composition_fault, coupling_fault, transition_fault
from ...rules.feasibility import Failure
from ...rules.yard_stays import stays_by_unit
from ..amendment import Amendment, without_keys
from ..delay_propagation import add_seconds
from ..effective_timetable import operate, scheduled
from .unit_availability import put_absences


def observe(amendment: Amendment, event: control.CompositionObserved) -> None:
    name, units = event.data.trip, event.data.units
    amendment.units("data.units", *units)
    if cause := coupling_fault(amendment.circulation.railway, units):
        raise InputError(Fault("data.units", cause))
    if amendment.trip(name) is None:
        raise InputError(
            Fault("data.trip", f"trip {quoted(name)} has been cancelled; if it ran, add it again first")
        )
    if not amendment.accept_if_latest(event.time, "observation", name):
        return
    amendment.update_situation(observed=amendment.situation.observed | {name: units})
    if name not in amendment.circulation.timetable.trips:
        operate(amendment, scheduled(amendment))
    amendment.overrides_locks = True
    planned = amendment.circulation.compositions
    trains = _carried_on(amendment, name, units)
    departure = amendment.circulation.timetable.departure[name]
    for unit, trips in amendment.circulation.trips_of(set(units) ^ set(planned[name])).items():
        arrival = amendment.circulation.timetable.arrival
        since = [trip for trip in trips if arrival[trip] > departure and amendment.has_departed(trip)]
        amendment.remove_unit_from(unit, [trip for trip in since if trip not in amendment.situation.observed])
    amendment.set_compositions(trains)
    _overrule(amendment, name)


def _carried_on(amendment: Amendment, name: str, units: Composition) -> dict[str, Composition]:
    """The trains of the trips that this one has gone on as since, if they were shunted as planned."""
    timetable, planned = amendment.circulation.timetable, amendment.circulation.compositions
    trains, queue = {name: units}, [name]
    while queue:
        came = queue.pop()
        link = timetable.after(came)
        for trip in link.departing if link else ():
            if link and amendment.has_departed(trip) and trip not in amendment.situation.observed:
                train = _shunted(link, came, trip, planned[came], trains[came], trains.get(trip, planned[trip]))
                if train is not None and train != planned[trip]:
                    trains[trip] = train
                    queue.append(trip)
    return trains


def _shunted(
    link: Transition, came: str, trip: str, planned: Composition, seen: Composition, onward: Composition
) -> Composition | None:
    way = -1 if junctions.reverses(link, came, trip) else 1
    planned, seen = planned[::way], seen[::way]
    staying = [place for place, unit in enumerate(onward) if unit in planned]
    if not staying:
        return None if onward or is_junction(link) else seen
    if len(staying) < len(planned):
        keeps_front = planned[0] in onward
        return seen[: len(staying)] if keeps_front else seen[-len(staying) :]
    ahead, behind = (
        tuple(u for u in part if u not in seen) for part in (onward[: staying[0]], onward[staying[-1] + 1 :])
    )
    return ahead + seen + behind


def _overrule(amendment: Amendment, name: str) -> None:
    """An earlier observation of one of its units on another trip at that time was mistaken."""
    timetable, observed = amendment.circulation.timetable, amendment.situation.observed
    for other, units in observed.items():
        is_meanwhile = (
            other != name
            and other in timetable.trips
            and timetable.departure[other] < timetable.arrival[name]
            and timetable.departure[name] < timetable.arrival[other]
        )
        if is_meanwhile and not set(units).isdisjoint(observed[name]):
            amendment.update_situation(observed=without_keys(amendment.situation.observed, other))
            amendment.set_compositions({other: tuple(unit for unit in units if unit not in observed[name])})


def uphold(amendment: Amendment) -> None:
    """Clear away whatever keeps an observed trip from having its units, the earliest first."""
    seen = {
        t: units for t, units in amendment.situation.observed.items() if t in amendment.circulation.compositions
    }
    if not seen:
        return
    amendment.set_compositions(seen)
    while True:
        failed: list[str] = []
        for trip, failure in feasibility.failures(amendment.circulation, amendment.plan.circulation):
            if trip in seen:
                _clear_away(amendment, amendment.circulation.timetable.trips[trip], failure, failed)
                break
            failed.append(trip)
        else:
            return


def _clear_away(amendment: Amendment, trip: Trip, failure: Failure, failed: list[str]) -> None:
    circulation, link = amendment.circulation, amendment.circulation.timetable.before(trip.id)
    units, why = circulation.compositions[trip.id], f"trip {trip.id} was seen to leave otherwise"
    ran = circulation.with_uncovered(failed).compositions
    if composition_fault(circulation.railway, trip, units):
        _widen(amendment, trip, units)
    elif link and (
        transition_fault(circulation.railway, circulation.timetable.trips, link, ran)
        or any(failure.unit in ran[came] for came in link.arriving if failure.cause != "unit_restricted")
        or failure.unit is None
    ):
        amendment.drop_transition(link, why)
    elif failure.unit is not None and failure.cause == "unit_restricted":
        unit = circulation.railway.units[failure.unit]
        limit = unit.restriction and structs.replace(unit.restriction, since=add_seconds(trip.departure, 1))
        amendment.set_units(structs.replace(unit, restriction=limit))
        amendment.add_notice("limits_widened", f"trip {trip.id} ran although {failure.text}", [trip.id], [unit.id])
    elif failure.unit is not None:
        _move(amendment, failure.unit, trip, failed)


def _widen(amendment: Amendment, trip: Trip, units: Composition) -> None:
    circulation = amendment.circulation
    family, carriages, _ = circulation.railway.size_of(units)
    wider = structs.replace(
        trip,
        min_carriages=min(trip.min_carriages, carriages),
        max_carriages=max(trip.max_carriages, carriages),
        families=trip.families and tuple(dict.fromkeys(filter(None, (*trip.families, family)))),
    )
    timetable = circulation.timetable.changed(circulation.timetable.trips | {trip.id: wider})
    amendment.circulation = replace(circulation, timetable=timetable)
    fault = composition_fault(circulation.railway, trip, units)
    text = f"trip {trip.id} now allows {wording.with_noun('unit', units)}: {fault}"
    amendment.add_notice("limits_widened", text, [trip.id], units)


def _move(amendment: Amendment, name: str, trip: Trip, failed: list[str]) -> None:
    """The unit was at the trip's origin, wherever the plan had it. That is an absence of no length."""
    railway, departure = amendment.circulation.railway, trip.departure.timestamp()
    unit, timetable = railway.units[name], amendment.circulation.timetable
    together = [
        other
        for other in amendment.circulation.trips_of([name])[name]
        if other != trip.id and timetable.departure[other] == departure
    ]
    if together:
        amendment.remove_unit_from(name, together)
        amendment.update_situation(observed=without_keys(amendment.situation.observed, *together))
        return
    before = [
        s for s in stays_by_unit(amendment.circulation.with_uncovered(failed), [name])[name] if s.since <= departure
    ]
    facing = before[-1].facing if before else unit.facing
    if not before or before[-1].station != trip.origin:
        facing = restrictions.leading_cab_from_yard(facing, trip)
    if unit.ready is not None and unit.ready > trip.departure:
        amendment.set_units(structs.replace(unit, start=trip.origin, ready=trip.departure))
    else:
        earlier = [absence for absence in unit.absences if timestamp_or_past(absence.since) <= departure]
        is_absent = bool(earlier) and not 0 < timestamp_or_past(earlier[-1].until) < departure
        absence = earlier[-1] if is_absent else Absence(since=trip.departure)
        back = structs.replace(absence, until=trip.departure, station=trip.origin, facing=facing)
        put_absences(amendment, unit, [*earlier[: len(earlier) - is_absent], back, *unit.absences[len(earlier) :]])
    text = (
        f"unit {name} was ready at {railway.name_of(trip.origin)} for trip {trip.id}, which the plan cannot explain"
    )
    amendment.add_notice("unit_moved", text, [trip.id], [name])

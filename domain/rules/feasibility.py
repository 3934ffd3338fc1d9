"""Whether units can run the trips that they are given."""

from collections.abc import Iterator
from typing import NamedTuple

from ...schemas.explanations import Cause
from ...schemas.fields import Cab
from ...schemas.plan import Trip
from ..errors import Fault, quoted
from ..model.availability import window_index
from ..model.circulation import Circulation, Composition
from . import restrictions
from .coupling import composition_fault, transition_fault


class Failure(NamedTuple):
    """Why a trip's units cannot run it, and the unit to blame if there is one."""

    cause: Cause
    text: str
    unit: str | None = None


def faults(circulation: Circulation, feasible: Circulation | None = None) -> Iterator[Fault]:
    """Each trip that its units cannot run, in order of departure. A similar `feasible` one saves time."""
    for trip, failure in failures(circulation, feasible):
        yield Fault(f"trip {quoted(trip)}", failure.text)


def fallback(circulation: Circulation, feasible: Circulation | None = None) -> Circulation:
    """The circulation with each such trip uncovered, which is always feasible."""
    return circulation.with_uncovered(trip for trip, _ in failures(circulation, feasible))


def failures(circulation: Circulation, feasible: Circulation | None = None) -> Iterator[tuple[str, Failure]]:
    """Go through the day. A trip that fails runs without units, and so they stay where they are."""
    suspects, special = _suspects(circulation, feasible), circulation.railway.constrained_units
    timetable, compositions, walk = circulation.timetable, circulation.compositions, _Walk(circulation)
    last_trip = walk.last_trip
    # Most trains simply go on. Each is kept here by its next trip, until another trip takes a unit from it.
    intact: dict[str | None, tuple[Composition, Trip]] = {}
    for name in timetable.order:
        if suspects.isdisjoint(units := compositions[name]):
            for unit in units:
                last_trip[unit] = name
            continue
        trip = timetable.trips[name]
        arrived, came = intact.pop(name, ((), trip))
        if (
            arrived != units
            or came.max_carriages > trip.max_carriages
            or came.min_carriages < trip.min_carriages
            or came.families != trip.families
            or not special.isdisjoint(units)
        ):
            if failure := walk.depart(trip, units):
                suspects.update(units, *(compositions[onward] for onward in timetable.next_trips(name)))
                yield name, failure
                continue
            for unit in units:
                intact.pop(timetable.successor.get(last_trip.get(unit, "")), None)
        for unit in units:
            last_trip[unit] = name
        if (transition := timetable.transition_after.get(name)) is not None:
            intact[transition.departing[0]] = (units[::-1] if transition.reverses else units), trip


def _suspects(circulation: Circulation, feasible: Circulation | None) -> set[str]:
    """The units on trips that differ, and on the trips that those go on as. Other units run as they did."""
    railway = circulation.railway
    if feasible is None or feasible.railway is not railway:
        return set(railway.units)
    old, new, was = feasible.timetable, circulation.timetable, feasible.compositions.get
    trips = {trip for trip, units in circulation.compositions.items() if was(trip) != units}
    if new is not old:
        trips.update(*new.differences_from(old), new.relinked_from(old))
    trips |= {timetable.successor.get(trip, trip) for trip in trips for timetable in (old, new)}
    trips.update(old.junction_before, new.junction_before)
    units = {unit for trip in trips for unit in (*was(trip, ()), *circulation.compositions.get(trip, ()))}
    return units | railway.constrained_units


class _Walk:
    """Where the units are, at one moment of the day."""

    def __init__(self, circulation: Circulation) -> None:
        self._railway, self._timetable = circulation.railway, circulation.timetable
        self._compositions = circulation.compositions
        self.last_trip: dict[str, str] = {}
        self._failed: set[str] = set()
        self._ahead: dict[str, Cab] = {}

    def depart(self, trip: Trip, units: Composition) -> Failure | None:
        ahead: dict[str, Cab] = {}
        if failure := self._bad_train(trip, units) or self._bad_units(trip, units, ahead):
            self._failed.add(trip.id)
        else:
            self._ahead |= ahead
        return failure

    def _ran(self, trip: str, now: str) -> Composition:
        departure = self._timetable.departure
        return (
            ()
            if trip in self._failed or (departure[trip], trip) > (departure[now], now)
            else self._compositions[trip]
        )

    def _bad_train(self, trip: Trip, units: Composition) -> Failure | None:
        if text := composition_fault(self._railway, trip, units):
            return Failure("train_does_not_fit", text)
        if (link := self._timetable.before(trip.id)) is None:
            return None
        trains = {name: self._ran(name, trip.id) for name in (*link.arriving, *link.departing)}
        text = transition_fault(self._railway, self._timetable.trips, link, trains)
        return Failure("shunting_not_allowed", text) if text else None

    def _bad_units(self, trip: Trip, units: Composition, ahead: dict[str, Cab]) -> Failure | None:
        previous = self._timetable.previous_trips(trip.id)
        arrived_on = {unit: name for name in previous for unit in self._ran(name, trip.id)}
        for unit in units:
            came, spells = self.last_trip.get(unit), self._railway.availability[unit]
            spell = spells[0]
            if unit in self._railway.constrained_units:
                if (number := window_index(spells, self._timetable.departure[trip.id])) is None:
                    return Failure("unit_withdrawn", f"unit {quoted(unit)} is not in service then", unit)
                spell = spells[number]
                if came is not None and self._timetable.departure[came] < spell.ready:
                    came = None
                ahead[unit] = (
                    restrictions.leading_cab_from_yard(spell.facing, trip)
                    if came is None
                    else restrictions.leading_cab_on(self._timetable, came, self._ahead[unit], trip.id)
                )
            if unit not in arrived_on:
                if failure := self._not_in_yard(unit, spell.station, came, trip):
                    return failure
            elif came != arrived_on[unit]:
                how = "the train to go out of service" if came is None else f"on trip {quoted(came)}"
                return Failure("unit_elsewhere", f"unit {quoted(unit)} has left {how}", unit)
        for unit, cab in ahead.items():
            if text := restrictions.restriction_fault(self._railway.units[unit], trip, units, cab):
                return Failure("unit_restricted", text, unit)
        return None

    def _not_in_yard(self, unit: str, start: str, came: str | None, trip: Trip) -> Failure | None:
        timetable = self._timetable
        station = start if came is None else timetable.trips[came].destination
        if station != trip.origin:
            whereabouts = "starts" if came is None else f"ends trip {quoted(came)}"
            text = f"unit {quoted(unit)} is not at {quoted(trip.origin)}: it {whereabouts} at {quoted(station)}"
            return Failure("unit_elsewhere", text, unit)
        if came is None:
            return None
        late = timetable.arrival[came] + self._railway.reallocation_seconds(station) - timetable.departure[trip.id]
        if late > 0:
            text = (
                f"unit {quoted(unit)} arrives on trip {quoted(came)} and is ready to leave the yard "
                f"{late / 60:g} minutes too late"
            )
            return Failure("unit_late", text, unit)
        return None

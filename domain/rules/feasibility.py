"""Checks whether units can run the trips that they are given."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

from ...schemas.explanations import Cause
from ...schemas.fields import Cab
from ...schemas.plan import Trip
from ..errors import Fault, quoted
from ..model.availability import window_index
from ..model.circulation import Circulation, Composition
from . import restrictions
from .coupling import composition_fault, transition_fault
from .vocabulary import IDS, Vocabulary


@dataclass(frozen=True, slots=True)
class Failure:
    """Why a trip's units cannot run it, and the unit to blame if there is one."""

    cause: Cause
    words: Callable[[Vocabulary], str | None] = field(compare=False)
    """Puts it in words. That is left until someone asks, since most failures are only counted."""
    unit: str | None = None

    def describe(self, names: Vocabulary) -> str:
        """Return the failure in words. A text for dispatchers takes `wording.Names`."""
        return self.words(names) or ""

    @property
    def text(self) -> str:
        """The failure in words that quote the ids, for an error about a file."""
        return self.describe(IDS)


def faults(circulation: Circulation, feasible: Circulation | None = None) -> Iterator[Fault]:
    """Yield a fault for each trip that its units cannot run. `failures` explains `feasible`."""
    for trip, failure in failures(circulation, feasible):
        yield Fault(f"trip {quoted(trip)}", failure.text)


def fallback(circulation: Circulation, feasible: Circulation | None = None) -> Circulation:
    """Return the circulation with each trip uncovered that its units cannot run. The result is always feasible."""
    return circulation.with_uncovered(trip for trip, _ in failures(circulation, feasible))


def failures(circulation: Circulation, feasible: Circulation | None = None) -> Iterator[tuple[str, Failure]]:
    """Yield each trip that its units cannot run, with the reason, in order of departure.

    A trip that fails runs without units, and so they stay where they are. A similar circulation that is known
    to be `feasible` saves time, since only the units that may run differently are checked.
    """
    units_to_check = _units_to_check(circulation, feasible)
    constrained_units = circulation.railway.constrained_units
    timetable = circulation.timetable
    compositions = circulation.compositions
    tracker = _UnitTracker(circulation)
    last_trip = tracker.last_trip
    # Most trains simply go on, and need no full check. Each is kept here with the trip that it arrives on, under
    # the id of its next trip, until another trip takes a unit from it.
    intact_trains: dict[str | None, tuple[Composition, Trip]] = {}
    for trip_id in timetable.order:
        units = compositions[trip_id]
        if units_to_check.isdisjoint(units):
            for unit in units:
                last_trip[unit] = trip_id
            continue
        trip = timetable.trips[trip_id]
        arriving_units, previous = intact_trains.pop(trip_id, ((), trip))
        if (
            arriving_units != units
            or previous.max_carriages > trip.max_carriages
            or previous.min_carriages < trip.min_carriages
            or previous.families != trip.families
            or not constrained_units.isdisjoint(units)
        ):
            if failure := tracker.try_departure(trip, units):
                units_to_check.update(units)
                for next_trip in timetable.next_trips(trip_id):
                    units_to_check.update(compositions[next_trip])
                yield trip_id, failure
                continue
            for unit in units:
                intact_trains.pop(timetable.successor.get(last_trip.get(unit, "")), None)
        for unit in units:
            last_trip[unit] = trip_id
        if (transition := timetable.transition_after.get(trip_id)) is not None:
            intact_trains[transition.departing[0]] = (units[::-1] if transition.reverses else units), trip


def _units_to_check(circulation: Circulation, feasible: Circulation | None) -> set[str]:
    """Return the units that may run otherwise than in `feasible`.

    They are those on trips that differ, on the trips that those go on as and on trips after a junction, and all
    constrained units.
    """
    railway = circulation.railway
    if feasible is None or feasible.railway is not railway:
        return set(railway.units)
    old, new = feasible.timetable, circulation.timetable
    old_units = feasible.compositions.get
    trips = {trip for trip, units in circulation.compositions.items() if old_units(trip) != units}
    if new is not old:
        trips.update(*new.differences_from(old), new.relinked_from(old))
    trips |= {timetable.successor.get(trip, trip) for trip in trips for timetable in (old, new)}
    trips.update(old.junction_before, new.junction_before)
    units = {unit for trip in trips for unit in (*old_units(trip, ()), *circulation.compositions.get(trip, ()))}
    return units | railway.constrained_units


class _UnitTracker:
    """Follows where the units are as the trips depart one by one, and checks each departure against that."""

    def __init__(self, circulation: Circulation) -> None:
        self._railway = circulation.railway
        self._timetable = circulation.timetable
        self._compositions = circulation.compositions
        self.last_trip: dict[str, str] = {}
        """The latest trip of each unit. The caller keeps it up to date, also for trips that it does not check."""
        self._failed_trips: set[str] = set()
        self._leading_cabs: dict[str, Cab] = {}
        """The cab that led on each constrained unit's latest trip."""

    def try_departure(self, trip: Trip, units: Composition) -> Failure | None:
        """Return why the units cannot run the trip, or None if they can, and record the outcome."""
        leading_cabs: dict[str, Cab] = {}
        failure = self._composition_failure(trip, units) or self._unit_failure(trip, units, leading_cabs)
        if failure:
            self._failed_trips.add(trip.id)
        else:
            self._leading_cabs |= leading_cabs
        return failure

    def _units_so_far(self, trip: str, current_trip: str) -> Composition:
        """Return the units of `trip`, or none if it has failed or departs after the trip that is being checked."""
        departure = self._timetable.departure
        if trip in self._failed_trips or (departure[trip], trip) > (departure[current_trip], current_trip):
            return ()
        return self._compositions[trip]

    def _composition_failure(self, trip: Trip, units: Composition) -> Failure | None:
        """Check that the trip allows the composition, and that the arriving train can become it."""
        if composition_fault(self._railway, trip, units):
            return Failure("train_does_not_fit", partial(composition_fault, self._railway, trip, units))
        if (transition := self._timetable.previous_transition(trip.id)) is None:
            return None
        joined_trips = (*transition.arriving, *transition.departing)
        compositions = {joined: self._units_so_far(joined, trip.id) for joined in joined_trips}
        fault = partial(transition_fault, self._railway, self._timetable.trips, transition, compositions)
        return Failure("shunting_not_allowed", fault) if fault() else None

    def _unit_failure(self, trip: Trip, units: Composition, leading_cabs: dict[str, Cab]) -> Failure | None:
        """Check that each unit is in service, at the origin and allowed on the trip. Fills in `leading_cabs`."""
        timetable = self._timetable
        arrives_on = {
            unit: previous
            for previous in timetable.previous_trips(trip.id)
            for unit in self._units_so_far(previous, trip.id)
        }
        for unit in units:
            last_trip = self.last_trip.get(unit)
            windows = self._railway.availability[unit]
            window = windows[0]
            if unit in self._railway.constrained_units:
                index = window_index(windows, timetable.departure[trip.id])
                if index is None:
                    return Failure("unit_withdrawn", partial(_out_of_service, unit), unit)
                window = windows[index]
                if last_trip is not None and timetable.departure[last_trip] < window.ready:
                    last_trip = None  # The unit has been out of service since.
                if last_trip is None:
                    leading_cabs[unit] = restrictions.leading_cab_from_yard(window.facing, trip)
                else:
                    last_cab = self._leading_cabs[unit]
                    leading_cabs[unit] = restrictions.leading_cab_on(timetable, last_trip, last_cab, trip.id)
            if unit not in arrives_on:
                if failure := self._yard_failure(unit, window.station, last_trip, trip):
                    return failure
            elif last_trip != arrives_on[unit]:
                return Failure("unit_elsewhere", partial(_has_left_train, unit, last_trip), unit)
        for unit, cab in leading_cabs.items():
            if text := restrictions.restriction_fault(self._railway.units[unit], trip, units, cab):
                return Failure("unit_restricted", partial(_same_for_all, text), unit)
        return None

    def _yard_failure(self, unit: str, start: str, last_trip: str | None, trip: Trip) -> Failure | None:
        """Check that the unit stands ready in the yard of the trip's origin."""
        timetable = self._timetable
        station = start if last_trip is None else timetable.trips[last_trip].destination
        if station != trip.origin:
            return Failure("unit_elsewhere", partial(_elsewhere, unit, trip.origin, station, last_trip), unit)
        if last_trip is None:
            return None
        ready = timetable.arrival[last_trip] + self._railway.reallocation_seconds(station)
        seconds_late = ready - timetable.departure[trip.id]
        if seconds_late > 0:
            return Failure("unit_late", partial(_too_late, unit, last_trip, seconds_late), unit)
        return None


def _out_of_service(unit: str, names: Vocabulary) -> str:
    return f"{names.unit(unit)} is not in service then"


def _has_left_train(unit: str, last_trip: str | None, names: Vocabulary) -> str:
    how = "the train to go out of service" if last_trip is None else f"on {names.trip(last_trip)}"
    return f"{names.unit(unit)} has left {how}"


def _elsewhere(unit: str, origin: str, station: str, last_trip: str | None, names: Vocabulary) -> str:
    text = f"{names.unit(unit)} is not at {names.station(origin)}"
    if last_trip is None:
        return f"{text}: it starts at {names.station(station)}"
    return f"{text}: {names.trip(last_trip)} leaves it at {names.station(station)}"


def _too_late(unit: str, last_trip: str, seconds: float, names: Vocabulary) -> str:
    return (
        f"{names.unit(unit)} arrives on {names.trip(last_trip)} and is ready to leave the yard "
        f"{math.ceil(seconds / 60)} min too late"
    )


def _same_for_all(text: str, names: Vocabulary) -> str:
    return text

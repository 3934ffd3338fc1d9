"""Explains why each uncovered trip has no train, and which unit came closest."""

import math
from collections.abc import Iterator, Set
from datetime import datetime

from msgspec.structs import replace

from ...schemas import limits
from ...schemas.explanations import Cause, NearestUnit, Obstacle, Uncovered
from ...schemas.trips import Trip
from .. import wording
from ..events.naming import names_in
from ..events.problem import Problem
from ..in_force import PlanInForce
from ..model import geography
from ..model.availability import DISTANT_PAST, timestamp_or_past, window_index
from ..rules import restrictions

MAX_WAIT_SECONDS = 60 * 60
"""A unit that is ready at the origin more than this too late is no nearer than one that stands elsewhere."""


def explain_uncovered(
    plan: PlanInForce, problem: Problem | None = None, event_id: str | None = None
) -> list[Uncovered]:
    """Return why the plan's uncovered trips have no units. `problem` is the one that it answers, if any.

    A trip keeps the cause for which it lost its train. Past the limit on explanations, the trips that are still
    to depart come first.
    """
    circulation = plan.circulation
    departure = circulation.timetable.departure
    now = timestamp_or_past(plan.clock)
    trips = sorted(circulation.uncovered, key=lambda trip: departure[trip] < now)[: limits.EXPLANATIONS]
    known = _earlier_causes(plan, problem)
    names = names_in(plan, problem.in_force if problem else None)
    explained = {trip: known.get(trip) or _new_cause(trip, problem, event_id, names) for trip in trips}
    to_update = {trip for trip in trips if trip not in known or departure[trip] >= now}
    for trip, nearest in _NearestUnitFinder(plan).nearest_units(to_update):
        explained[trip] = replace(explained[trip], nearest=nearest)
    return [explained[trip] for trip in circulation.uncovered if trip in explained]


def _earlier_causes(plan: PlanInForce, problem: Problem | None) -> dict[str, Uncovered]:
    """Return the causes in the last report, except for trips that have been given units since."""
    report = problem.in_force.report if problem else plan.report
    if report is None:
        return {}
    planned = problem.planned.compositions if problem else {}
    return {cause.trip: cause for cause in report.causes if not planned.get(cause.trip)}


def _new_cause(trip: str, problem: Problem | None, event_id: str | None, names: wording.Names) -> Uncovered:
    if problem is None:
        return Uncovered(trip=trip, cause="no_units_planned", text="the plan as loaded gives it no units")
    cause, text = _diagnose(trip, problem, names)
    return Uncovered(trip=trip, cause=cause, event=event_id, text=text)


def _diagnose(trip: str, problem: Problem, names: wording.Names) -> tuple[Cause, str]:
    """Return why an answer to the problem leaves the trip uncovered, as a code and in words."""
    if failure := problem.failures.get(trip):
        return failure.cause, failure.describe(names)
    if planned_units := problem.planned.compositions[trip]:
        verb = "are" if len(planned_units) > 1 else "is"
        return "units_needed_elsewhere", f"{wording.with_noun('unit', planned_units)} {verb} needed more elsewhere"
    availability = problem.planned.railway.availability
    departure = problem.planned.timetable.departure[trip]
    old_units = problem.in_force.circulation.compositions.get(trip, ())
    if absent := [unit for unit in old_units if window_index(availability[unit], departure) is None]:
        return "unit_withdrawn", f"out of service: {wording.with_noun('unit', absent)}"
    if old_units and problem.amendment.overrides_locks:
        return "unit_elsewhere", f"the event took {wording.with_noun('unit', old_units)} off it"
    return "no_units_planned", "it came without units, and none is free"


class _NearestUnitFinder:
    """Goes through the day once, with each unit at the station where it stands or for which it is bound."""

    def __init__(self, plan: PlanInForce) -> None:
        self._compositions = plan.circulation.compositions
        self._railway = plan.circulation.railway
        self._timetable = plan.circulation.timetable
        self._timezone = plan.timezone
        self._last_trip: dict[str, str] = {}
        self._stations_by_distance: dict[str, list[str]] = {}
        self._station_of = {unit_id: unit.start for unit_id, unit in self._railway.units.items()}
        self._units_at: dict[str, dict[str, None]] = {}
        """The units at each station that has had any, as an ordered set."""
        for unit, station in self._station_of.items():
            self._units_at.setdefault(station, {})[unit] = None

    def nearest_units(self, trips: Set[str]) -> Iterator[tuple[str, NearestUnit | None]]:
        """Yield each of these trips with the suitable unit that is nearest when it departs, if there is one."""
        remaining = len(trips)
        if not remaining:
            return
        timetable = self._timetable
        returns_to_service = [
            (window.ready, unit, window.station)
            for unit in self._railway.constrained_units
            for window in self._railway.availability[unit][1:]
        ]
        returns_to_service.sort(reverse=True)
        for trip in timetable.order:
            while returns_to_service and returns_to_service[-1][0] <= timetable.departure[trip]:
                _, unit, station = returns_to_service.pop()
                self._last_trip.pop(unit, None)
                self._move(unit, station)
            if trip in trips:
                yield trip, self._nearest_unit(timetable.trips[trip])
                remaining -= 1
                if not remaining:
                    return
            for unit in self._compositions[trip]:
                self._last_trip[unit] = trip
                self._move(unit, timetable.trips[trip].destination)

    def _move(self, unit: str, station: str) -> None:
        del self._units_at[self._station_of[unit]][unit]
        self._units_at.setdefault(station, {})[unit] = None
        self._station_of[unit] = station

    def _nearest_unit(self, trip: Trip) -> NearestUnit | None:
        latest_useful = self._timetable.departure[trip.id] + MAX_WAIT_SECONDS
        last_resort = None
        for station in self._stations_near(trip.origin):
            suitable = [
                (self._ready_time(unit), unit) for unit in self._units_at[station] if self._suits(unit, trip)
            ]
            if not suitable:
                continue
            ready, unit = min(suitable)
            if station != trip.origin or ready <= latest_useful:
                return self._describe(unit, station, trip)
            last_resort = self._describe(unit, station, trip)
        return last_resort

    def _stations_near(self, origin: str) -> list[str]:
        """Return the stations that have had units, by distance as the crow flies. Those without one come last."""
        stations = self._stations_by_distance.get(origin, [])
        if len(stations) < len(self._units_at):
            stations = sorted(self._units_at, key=lambda station: self._km_between(origin, station))
            self._stations_by_distance[origin] = stations
        return stations

    def _km_between(self, origin: str, station: str) -> float:
        if station == origin:
            return 0
        return geography.distance_km(self._railway, origin, station) or math.inf

    def _suits(self, unit: str, trip: Trip) -> bool:
        """Return whether the trip allows the unit's type, and the unit is not withdrawn. It may be yet to start."""
        if unit in self._railway.constrained_units:
            windows = self._railway.availability[unit]
            departure = self._timetable.departure[trip.id]
            if departure >= windows[0].ready and window_index(windows, departure) is None:
                return False
        unit_type = self._railway.type_of(unit)
        return unit_type.carriages <= trip.max_carriages and (
            not trip.families or unit_type.family in trip.families
        )

    def _ready_time(self, unit: str) -> float:
        """Return when the unit could leave the yard of the station that it is at or bound for."""
        last_trip = self._last_trip.get(unit)
        if last_trip is None:
            return self._railway.availability[unit][0].ready
        station = self._timetable.trips[last_trip].destination
        return self._timetable.arrival[last_trip] + self._railway.reallocation_seconds(station)

    def _describe(self, unit: str, station: str, trip: Trip) -> NearestUnit:
        timestamp = self._ready_time(unit)
        ready = None
        if timestamp != DISTANT_PAST:
            ready = wording.local_time(datetime.fromtimestamp(timestamp, trip.departure.tzinfo), self._timezone)
        obstacle, text = self._obstacle(unit, station, trip, ready)
        return NearestUnit(unit=unit, station=station, ready=ready, obstacle=obstacle, text=f"unit {unit} {text}")

    def _obstacle(self, unit: str, station: str, trip: Trip, ready: datetime | None) -> tuple[Obstacle, str]:
        """Return what keeps the unit from running the trip, as a code and in words."""
        railway = self._railway
        name = railway.station_name(station)
        if station != trip.origin:
            last_trip = self._last_trip.get(unit)
            is_under_way = last_trip is not None and self._timetable.arrival[last_trip] > trip.departure.timestamp()
            text = f"is on its way to {name}" if is_under_way else f"is at {name}"
            if km := geography.distance_km(railway, station, trip.origin):
                text += f", {km:.0f} km away"
            return "elsewhere", text
        if ready is not None and ready > trip.departure:
            minutes = math.ceil((ready.timestamp() - trip.departure.timestamp()) / 60)
            return "too_late", f"can leave {name} at {ready:%H:%M}, {minutes} min too late"
        if fault := restrictions.restriction_fault(railway.units[unit], trip, (unit,), None):
            return "restricted", f"is at {name}, but {fault}"
        if any(self._compositions[previous] for previous in self._timetable.previous_trips(trip.id)):
            return "cannot_join", f"is at {name}, but cannot take the place of the train that arrives"
        if railway.type_of(unit).carriages < trip.min_carriages:
            return "cannot_join", f"is at {name}, but is too short by itself"
        return "needed", f"is at {name}, but is needed for other work, or the trip left before it could be sent"

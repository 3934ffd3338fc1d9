"""Why each uncovered trip has no train, and which unit came closest."""

import math
from collections.abc import Iterator, Mapping, Set
from datetime import datetime

from msgspec.structs import replace

from ...schemas import limits
from ...schemas.explanations import NearestUnit, Obstacle, Uncovered
from ...schemas.trips import Trip
from .. import wording
from ..events.problem import Problem
from ..in_force import PlanInForce
from ..model import geography
from ..model.availability import DISTANT_PAST, window_index
from ..model.circulation import Circulation
from ..rules import restrictions

WORTH_WAITING_SECONDS = 60 * 60
"""A unit that reaches the origin later than this is no nearer than one that stands elsewhere."""


def causes(plan: PlanInForce, problem: Problem | None = None, event: str | None = None) -> list[Uncovered]:
    """A trip keeps the cause for which it lost its train. Past the limit, those still to depart come first."""
    circulation, now = plan.circulation, DISTANT_PAST if plan.clock is None else plan.clock.timestamp()
    earlier = (problem.in_force if problem else plan).report
    known = {cause.trip: cause for cause in earlier.causes} if earlier else {}
    departure = circulation.timetable.departure
    trips = sorted(circulation.uncovered, key=lambda trip: departure[trip] < now)[: limits.EXPLANATIONS]
    if problem:
        known = {trip: cause for trip, cause in known.items() if not problem.planned.compositions.get(trip)}
    nearest = dict(_Sweep(plan).nearest({trip for trip in trips if trip not in known or departure[trip] >= now}))
    found = {trip: known.get(trip) or _cause(trip, problem, event) for trip in trips}
    return [
        replace(found[trip], nearest=nearest[trip]) if trip in nearest else found[trip]
        for trip in circulation.uncovered
        if trip in found
    ]


def _cause(trip: str, problem: Problem | None, event: str | None) -> Uncovered:
    if problem is None:
        return Uncovered(trip=trip, cause="no_units_planned", text="the plan as loaded gives it no units")
    if failure := problem.failures.get(trip):
        return Uncovered(trip=trip, cause=failure.cause, event=event, text=failure.text)
    if units := problem.planned.compositions[trip]:
        text = f"{wording.with_noun('unit', units)} had better run other trips"
        return Uncovered(trip=trip, cause="units_needed_elsewhere", event=event, text=text)
    railway, departure = problem.planned.railway, problem.planned.timetable.departure[trip]
    had = problem.in_force.circulation.compositions.get(trip, ())
    if absent := [unit for unit in had if window_index(railway.availability[unit], departure) is None]:
        text = f"out of service: {wording.with_noun('unit', absent)}"
        return Uncovered(trip=trip, cause="unit_withdrawn", event=event, text=text)
    if had and problem.amendment.overrides_locks:
        return Uncovered(
            trip=trip,
            cause="unit_elsewhere",
            event=event,
            text=f"the event took {wording.with_noun('unit', had)} off it",
        )
    return Uncovered(
        trip=trip, cause="no_units_planned", event=event, text="it came without units, and none is free"
    )


class _Sweep:
    """Goes through the day with each unit at the station where it stands, or for which it is bound."""

    def __init__(self, plan: PlanInForce) -> None:
        self._circulation: Circulation = plan.circulation
        self._railway, self._timetable, self._timezone = (
            plan.circulation.railway,
            plan.circulation.timetable,
            plan.timezone,
        )
        self._last: dict[str, str] = {}
        self._by_distance: dict[str, list[str]] = {}

    def nearest(self, trips: Set[str]) -> Iterator[tuple[str, NearestUnit | None]]:
        compositions, left = self._circulation.compositions, len(trips)
        at: dict[str, dict[str, None]] = {}
        place = {name: unit.start for name, unit in self._railway.units.items()}
        for unit, station in place.items():
            at.setdefault(station, {})[unit] = None
        returns = [
            (s.ready, unit, s.station)
            for unit in self._railway.constrained_units
            for s in self._railway.availability[unit][1:]
        ]
        returns.sort(reverse=True)

        def move(unit: str, station: str) -> None:
            del at[place[unit]][unit]
            at.setdefault(station, {})[unit], place[unit] = None, station

        for name in self._timetable.order if left else ():
            while returns and returns[-1][0] <= self._timetable.departure[name]:
                _, unit, station = returns.pop()
                self._last.pop(unit, None)
                move(unit, station)
            if name in trips:
                yield name, self._nearest(self._timetable.trips[name], at)
                if not (left := left - 1):
                    return
            for unit in compositions[name]:
                self._last[unit] = name
                move(unit, self._timetable.trips[name].destination)

    def _nearest(self, trip: Trip, at: Mapping[str, Mapping[str, None]]) -> NearestUnit | None:
        departure, late = self._timetable.departure[trip.id], None
        for station in self._stations_near(trip.origin, at):
            if fitting := [(self._ready(unit), unit) for unit in at.get(station, ()) if self._fits(unit, trip)]:
                ready, unit = min(fitting)
                if station == trip.origin and ready > departure + WORTH_WAITING_SECONDS:
                    late = self._described(unit, station, trip)
                else:
                    return self._described(unit, station, trip)
        return late

    def _stations_near(self, origin: str, at: Mapping[str, object]) -> list[str]:
        """As the crow flies. Stations without a position come last."""
        if len(self._by_distance.get(origin, ())) < len(at):
            away = {s: 0 if s == origin else geography.distance(self._railway, origin, s) or math.inf for s in at}
            self._by_distance[origin] = sorted(at, key=away.__getitem__)
        return self._by_distance[origin] if at else []

    def _fits(self, unit: str, trip: Trip) -> bool:
        kind, departure = self._railway.type_of(unit), self._timetable.departure[trip.id]
        is_in_service = (
            unit not in self._railway.constrained_units or departure < self._railway.availability[unit][0].ready
        )
        is_in_service = is_in_service or window_index(self._railway.availability[unit], departure) is not None
        return (
            is_in_service
            and kind.carriages <= trip.max_carriages
            and kind.family in (trip.families or [kind.family])
        )

    def _ready(self, unit: str) -> float:
        if (came := self._last.get(unit)) is None:
            return self._railway.availability[unit][0].ready
        return self._timetable.arrival[came] + self._railway.reallocation_seconds(
            self._timetable.trips[came].destination
        )

    def _described(self, unit: str, station: str, trip: Trip) -> NearestUnit:
        seconds, ready = self._ready(unit), None
        if seconds != DISTANT_PAST:
            ready = wording.local_time(datetime.fromtimestamp(seconds, trip.departure.tzinfo), self._timezone)
        obstacle, text = self._obstacle(unit, station, trip, ready)
        return NearestUnit(unit=unit, station=station, ready=ready, obstacle=obstacle, text=f"unit {unit} {text}")

    def _obstacle(self, unit: str, station: str, trip: Trip, ready: datetime | None) -> tuple[Obstacle, str]:
        railway, trains, name = self._railway, self._circulation.compositions, self._railway.name_of(station)
        if station != trip.origin:
            km = geography.distance(railway, station, trip.origin)
            is_bound = (
                self._timetable.arrival.get(self._last.get(unit, ""), DISTANT_PAST) > trip.departure.timestamp()
            )
            return "elsewhere", f"is {'on its way to' if is_bound else 'at'} {name}" + (
                f", {km:.0f} km away" if km else ""
            )
        if ready is not None and ready > trip.departure:
            minutes = math.ceil((ready.timestamp() - trip.departure.timestamp()) / 60)
            return "too_late", f"can leave {name} at {ready:%H:%M}, {minutes} min too late"
        if limit := restrictions.restriction_fault(railway.units[unit], trip, (unit,), None):
            return "restricted", f"is at {name}, but {limit}"
        if any(trains[came] for came in self._timetable.previous_trips(trip.id)):
            return "cannot_join", f"is at {name}, but cannot take the place of the train that arrives"
        if railway.type_of(unit).carriages < trip.min_carriages:
            return "cannot_join", f"is at {name}, but is too short by itself"
        return "needed", f"is at {name}, but is needed for other work, or the trip left before it could be sent"

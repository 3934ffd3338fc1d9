"""Converts the plans of days to a standard week, and a week's rotations to the plan of a day."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta
from itertools import chain
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from ...schemas.fleet import Booking, Unit, UnitType
from ...schemas.plan import Plan, Station
from ...schemas.rotations import ROTATIONS_FORMAT, Rotation, Rotations
from ...schemas.trips import Transition, Trip
from .. import wording
from ..errors import Fault, InputError
from ..rules import restrictions
from .connections import CycleStep, cycle_steps, cycle_weeks
from .contingencies import applicable_contingencies
from .week import DAY, WEEK, StandardWeek, TripPair, add_days, as_plan, zone_of

MAX_ROTATION_ID_LENGTH = 190
"""A unit's id starts with at most so much of its rotation's, which leaves room for its number."""

HasId = TypeVar("HasId", Station, UnitType)


def with_days(base: Rotations | None, plans: Sequence[Plan]) -> Rotations:
    """Return a week without rotations, in which each plan takes the place of its weekday in `base`.

    The other days of `base` move to the plans' week. Raises `InputError` unless those are different days of one.
    """
    monday = plans[0].day - timedelta(plans[0].day.weekday())
    weekdays = [(plan.day - monday).days for plan in plans]
    if len(set(weekdays)) < len(plans) or not all(0 <= weekday < 7 for weekday in weekdays):
        days = wording.join_names([str(plan.day) for plan in plans])
        raise InputError(Fault("day", f"{days} are not different days of one week, from Monday to Sunday"))
    base = base or Rotations(
        format=ROTATIONS_FORMAT,
        network=plans[0].network,
        week=monday,
        timezone=plans[0].timezone,
        unit_types=(),
        stations=(),
        trips=(),
    )
    shift = (monday - base.week).days
    zone = zone_of(base)
    trips = [
        replace(trip, departure=add_days(trip.departure, shift, zone), arrival=add_days(trip.arrival, shift, zone))
        for trip in base.trips
        if _weekday(base, trip) not in weekdays
    ]
    kept = {trip.id for trip in trips}
    transitions = [link for link in base.transitions if kept.issuperset((*link.arriving, *link.departing))]
    for plan in plans:
        days_trips, days_transitions = _prefixed_timetable(plan)
        trips += days_trips
        transitions += days_transitions
    stations = _merge_by_id(base.stations, *(plan.stations for plan in plans))
    # A section's contingency plan comes from the week, or else from the day with the most trips.
    fullest_first = sorted(plans, key=lambda plan: -len(plan.trips))
    contingencies = chain(base.contingencies, *(plan.contingencies for plan in fullest_first))
    return replace(
        base,
        week=monday,
        unit_types=_merge_by_id(base.unit_types, *(plan.unit_types for plan in plans)),
        stations=stations,
        contingencies=applicable_contingencies(contingencies, stations, trips),
        empty_runs=base.empty_runs or plans[0].empty_runs,
        trips=tuple(trips),
        transitions=tuple(transitions),
        rotations=(),
        report=None,
    )


def plan_for_day(week: StandardWeek, day: date) -> Plan:
    """Return the plan that the week's rotations give for a day. They repeat, so it may lie in any week.

    Its units are numbered within each rotation.
    """
    builder = _DayPlanBuilder(week, day)
    for rotation in week.document.rotations:
        builder.add_rotation(rotation)
    return builder.build()


def _prefixed_timetable(plan: Plan) -> tuple[list[Trip], list[Transition]]:
    """Return a plan's trips and transitions, without units and empty trips, and with the weekday before each id."""
    weekday = wording.WEEKDAYS[plan.day.weekday()]
    empty = {trip.id for trip in plan.trips if trip.empty}
    trips = [
        replace(trip, id=f"{weekday}/{trip.id}", train=trip.train or trip.id, units=())
        for trip in plan.trips
        if not trip.empty
    ]
    transitions = [
        replace(
            link,
            arriving=tuple(f"{weekday}/{trip_id}" for trip_id in link.arriving),
            departing=tuple(f"{weekday}/{trip_id}" for trip_id in link.departing),
        )
        for link in plan.transitions
        if empty.isdisjoint((*link.arriving, *link.departing))
    ]
    return trips, transitions


def _weekday(document: Rotations, trip: Trip) -> int:
    """Return the weekday of the plan that a trip came from, or else of the operating day on which it departs."""
    prefix = trip.id.partition("/")[0]
    if prefix in wording.WEEKDAYS:
        return wording.WEEKDAYS.index(prefix)
    departure = trip.departure.astimezone(zone_of(document))
    return (departure - timedelta(minutes=document.rules.day_starts_minutes)).weekday()


def _merge_by_id(*lists: Sequence[HasId]) -> tuple[HasId, ...]:
    """Return the first item with each id, so that the week's own settings are kept."""
    merged: dict[str, HasId] = {}
    for item in chain(*lists):
        merged.setdefault(item.id, item)
    return tuple(merged.values())


class _UnitRun(NamedTuple):
    """A trip or a deadhead of one unit, with its times in seconds from the start of the operating day."""

    departure: int
    arrival: int
    trip: Trip
    cab: int
    step: CycleStep | None
    """None for a deadhead."""


class _DayPlanBuilder:
    """Collects the units, trips, transitions and workshop bookings of one operating day from the rotations."""

    def __init__(self, week: StandardWeek, day: date) -> None:
        self._week = week
        self._day = day
        self._after_midnight = round(60 * week.rules.day_starts_minutes)
        self._day_start = day.weekday() * DAY + self._after_midnight
        self._units: list[Unit] = []
        self._bookings: list[Booking] = []
        self._links: set[TripPair] = set()
        self._units_by_position: dict[str, dict[int, str]] = {}
        self._trips: dict[str, Trip] = {}
        for number, trip in enumerate(week.trips):
            departure = (week.departure[number] - self._day_start) % WEEK
            if departure < DAY:
                self._trips[trip.id] = self._retimed(trip, departure, departure + week.duration[number])

    def add_rotation(self, rotation: Rotation) -> None:
        """Add a unit for each week of each of the rotation's cycles."""
        week = self._week
        unit_type = week.railway.unit_types[rotation.type]
        number = 0
        for turns in rotation.cycles:
            cycle = cycle_steps(week, rotation.type, turns)
            weeks = cycle_weeks(week, cycle)
            for weeks_ahead in range(weeks):
                number += 1
                unit = f"{rotation.id[:MAX_ROTATION_ID_LENGTH]}-{number}"
                runs = _runs_from(week, cycle, self._day_start + weeks_ahead * WEEK, unit_type)
                self._add_unit(unit, unit_type, runs, weeks * WEEK)
                self._add_runs(unit, runs)
                self._add_bookings(unit, runs, weeks * WEEK)

    def build(self) -> Plan:
        """Return the plan with all that has been added."""
        week = self._week
        trips = []
        for trip in self._trips.values():
            units = self._units_by_position.get(trip.id, {})
            trips.append(replace(trip, units=tuple(units[position] for position in sorted(units))))
        transitions = [
            Transition(
                arriving=(week.trips[arriving].id,),
                departing=(week.trips[departing].id,),
                turning=(arriving, departing) not in week.through_links,
                reverses=week.links[arriving, departing],
            )
            for arriving, departing in sorted(self._links)
        ]
        return replace(
            as_plan(week.document),
            day=self._day,
            units=tuple(self._units),
            trips=tuple(trips),
            transitions=tuple(transitions),
            maintenance=tuple(self._bookings),
            contingencies=applicable_contingencies(week.document.contingencies, week.document.stations, trips),
        )

    def _add_unit(self, unit: str, unit_type: UnitType, runs: Sequence[_UnitRun], cycle_seconds: int) -> None:
        """Add a unit at the origin of its first run. It is ready once its last run before the day has ended."""
        first = runs[0]
        last_arrival = runs[-1].arrival - cycle_seconds
        ready = min(first.departure, last_arrival + self._week.yard_seconds(first.trip.origin))
        self._units.append(
            Unit(
                id=unit,
                type=unit_type.id,
                start=first.trip.origin,
                ready=self._to_datetime(ready) if ready > 0 else None,
                facing=restrictions.leading_cab_from_yard(1 if first.cab == 1 else 2, first.trip),
            )
        )

    def _add_runs(self, unit: str, runs: Sequence[_UnitRun]) -> None:
        """Put a unit on its trips of the day, and add its deadheads as empty trips."""
        todays = [run for run in runs if run.departure < DAY]
        for index, (departure, arrival, trip, _, step) in enumerate(todays):
            if step is None:
                trip = self._retimed(replace(trip, id=f"{unit}/{index}"), departure, arrival)
                self._trips[trip.id] = trip
            elif step.mode.stays and arrival + step.connection.seconds < DAY:
                self._links.add((step.arriving.trip, step.departing.trip))
            position = step.arriving.position if step else 0
            self._units_by_position.setdefault(trip.id, {})[position] = unit

    def _add_bookings(self, unit: str, runs: Sequence[_UnitRun], cycle_seconds: int) -> None:
        """Book the unit's workshop visits that begin on the day."""
        visit_seconds = max(1, round(60 * self._week.rules.maintenance_minutes))
        for run in runs:
            if run.step is None or not run.step.mode.workshop:
                continue
            start = (run.arrival + run.step.connection.visit_start) % cycle_seconds
            if start < DAY:
                since = self._to_datetime(start)
                until = self._to_datetime(start + visit_seconds)
                self._bookings.append(Booking(unit=unit, station=run.step.mode.workshop, since=since, until=until))

    def _retimed(self, trip: Trip, departure: int, arrival: int) -> Trip:
        return replace(trip, departure=self._to_datetime(departure), arrival=self._to_datetime(arrival))

    def _to_datetime(self, seconds: int) -> datetime:
        """Return the time so long after the day's start. Going by UTC mends one that the clocks skip."""
        zone = self._week.zone
        local = datetime.combine(self._day, time(), zone) + timedelta(seconds=self._after_midnight + seconds)
        return local.astimezone(UTC).astimezone(zone)


def _runs_from(week: StandardWeek, cycle: Sequence[CycleStep], start: int, unit_type: UnitType) -> list[_UnitRun]:
    """Return the runs of once round a cycle, from the first that departs at `start` or later."""
    cycle_seconds = WEEK * cycle_weeks(week, cycle)
    runs = []
    for run in _runs_in_order(week, cycle, week.departure[cycle[0].arriving.trip] - start, unit_type):
        departure = run.departure % cycle_seconds
        runs.append(run._replace(departure=departure, arrival=departure + run.arrival - run.departure))
    return sorted(runs, key=lambda run: run.departure)


def _runs_in_order(
    week: StandardWeek, cycle: Sequence[CycleStep], departure: int, unit_type: UnitType
) -> Iterator[_UnitRun]:
    """Yield the runs of a cycle whose first trip has this departure. A deadhead's trip lacks its id and times."""
    for step in cycle:
        trip = week.trips[step.arriving.trip]
        arrival = departure + week.duration[step.arriving.trip]
        yield _UnitRun(departure, arrival, trip, step.turn.cab, step)
        cab = restrictions.facing_after(step.turn.cab, trip)
        for leg in step.connection.deadheads:
            empty_trip = Trip(
                id="unnumbered",
                origin=leg.origin,
                destination=leg.destination,
                via=leg.route.via,
                km=leg.route.km,
                max_carriages=unit_type.carriages,
                empty=True,
                departure=trip.departure,
                arrival=trip.arrival,
            )
            leg_departure = arrival + leg.departure
            yield _UnitRun(leg_departure, leg_departure + max(1, leg.route.seconds), empty_trip, cab, None)
            cab = restrictions.other_cab(cab)
        departure = arrival + step.connection.seconds

"""The routine incidents of a day, which no list of disruptions has. Their rates are modelled."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ....domain.fleet_kind import FleetKind
from ....domain.model import geography
from ....schemas import control
from ....schemas.events import Change
from ....schemas.trips import Trip
from .sampler import DaySampler, add_minutes

MEDIAN_DELAY_MINUTES = 6
MAX_DELAY_MINUTES = 90
MAX_DEMAND = 1_000_000
"""The most that an event may carry."""


class RoutineIncident(NamedTuple):
    """A kind of routine incident, with its relative frequency and the type of the event that reports it."""

    events_of: Callable[[DaySampler, Trip], Iterator[Change]]
    weight: float
    event_type: type[Change]
    is_at_start_of_day: bool = False
    """Whether it concerns the day's first trains out of the yard, which only a plan for a single day has."""

    def applies_to(self, fleet_kind: FleetKind) -> bool:
        """Return whether this incident is drawn for a kind of fleet."""
        if self.is_at_start_of_day and fleet_kind.spans_days:
            return False
        return self.event_type in fleet_kind.event_types


def draw_routine_incident(sampler: DaySampler) -> list[Change]:
    """Return the events of a random routine incident. There are none if no trip suits it."""
    incidents = [incident for incident in INCIDENTS if incident.applies_to(sampler.plan.fleet_kind)]
    (incident,) = sampler.random.choices(incidents, [incident.weight for incident in incidents])
    trip = sampler.draw_trip(sampler.units_on) or sampler.draw_trip()
    return list(incident.events_of(sampler, trip)) if trip else []


def _delay(sampler: DaySampler, trip: Trip) -> Iterator[Change]:
    """Yield a delay, and half of the time a correction of it."""
    random = sampler.random
    minutes = min(MAX_DELAY_MINUTES, math.ceil(random.lognormvariate(math.log(MEDIAN_DELAY_MINUTES), 0.8)))
    time = add_minutes(trip.departure, random.randint(-15, 5))
    yield sampler.new_event(control.TripDelayed, time, trip=trip.id, minutes=minutes)
    if random.random() < 0.5:
        minutes = random.choice([0, minutes // 2, minutes + 5])
        yield sampler.new_event(
            control.TripDelayed, add_minutes(time, random.randint(2, 10)), trip=trip.id, minutes=minutes
        )


def _demand(sampler: DaySampler, trip: Trip) -> Iterator[Change]:
    """Yield a rise in a trip's demand, one to three hours ahead."""
    demand = min(MAX_DEMAND, round(max(trip.demand, 100) * sampler.random.uniform(1.3, 2.5)))
    time = add_minutes(trip.departure, -sampler.random.randint(60, 180))
    yield sampler.new_event(
        control.DemandChanged, time, trip=trip.id, demand=demand, reason="an event draws a crowd"
    )


def _booking(sampler: DaySampler, trip: Trip) -> Iterator[Change]:
    """Yield a booking for the front unit, a few hours ahead at the yard where its day began. Some are cancelled."""
    random = sampler.random
    units = sampler.units_on(trip)
    if not units:
        return
    unit = units[0]
    station = sampler.railway.units[unit].start
    since = add_minutes(trip.departure, random.randint(120, 300))
    until = add_minutes(since, random.choice([60, 90, 120]))
    yield sampler.new_event(
        control.MaintenanceBooked, trip.departure, unit=unit, station=station, since=since, until=until
    )
    if random.random() < 0.2:
        yield sampler.new_event(
            control.MaintenanceCancelled, add_minutes(since, -random.randint(30, 90)), unit=unit
        )


def _restriction(sampler: DaySampler, trip: Trip) -> Iterator[Change]:
    """Yield a restriction on the rear unit. Some are lifted later."""
    random = sampler.random
    restrictions: list[dict[str, Any]] = [{"cab": "rear"}, {"not_alone": True}]
    if line := random.choice(sampler.trips).line:
        restrictions.append({"lines": (line,)})
    units = sampler.units_on(trip)
    if not units:
        return
    unit = units[-1]
    yield sampler.new_event(
        control.UnitRestricted, add_minutes(trip.departure, 1), unit=unit, **random.choice(restrictions)
    )
    if random.random() < 0.4:
        lifted_at = add_minutes(trip.arrival, random.randint(60, 240))
        yield sampler.new_event(control.UnitRestricted, lifted_at, unit=unit, lifted=True)


def _observation(sampler: DaySampler, _: Trip) -> Iterator[Change]:
    """Yield the report that a train left the yard with its units the other way round."""
    if trip := _draw_early_departure(sampler):
        units = sampler.units_on(trip)[::-1]
        yield sampler.new_event(
            control.CompositionObserved, add_minutes(trip.departure, 2), trip=trip.id, units=units
        )


def _pin(sampler: DaySampler, _: Trip) -> Iterator[Change]:
    """Yield a pin of a trip to its planned units. Some are lifted again."""
    if trip := _draw_early_departure(sampler):
        time = add_minutes(trip.departure, -sampler.random.randint(35, 60))
        yield sampler.new_event(control.TripPinned, time, trip=trip.id, units=sampler.units_on(trip))
        if sampler.random.random() < 0.4:
            yield sampler.new_event(control.TripUnpinned, add_minutes(time, 15), trip=trip.id)


def _draw_early_departure(sampler: DaySampler) -> Trip | None:
    """Return one of the first trains out of the yard, whose units no earlier revision is likely to have changed."""
    early = sampler.trips[: max(1, len(sampler.trips) // 30)]
    from_yard = [
        trip for trip in early if sampler.units_on(trip) and not sampler.timetable.previous_transition(trip.id)
    ]
    return sampler.random.choice(from_yard) if from_yard else None


def _shortening(sampler: DaySampler, _: Trip) -> Iterator[Change]:
    """Yield the early end of a trip, at a station that other trips start from so that its units can go on."""
    origins = {trip.origin for trip in sampler.trips}
    trip = sampler.draw_trip(lambda trip: not origins.isdisjoint(trip.via))
    if trip is None:
        return
    stop, station = next((stop, station) for stop, station in enumerate(trip.via, 1) if station in origins)
    share = geography.time_shares(sampler.railway, trip)[stop]
    minutes = share * (trip.arrival - trip.departure).total_seconds() / 60
    arrival = add_minutes(trip.departure, 1 + int(minutes))
    time = add_minutes(trip.departure, 1)
    yield sampler.new_event(control.TripShortened, time, trip=trip.id, destination=station, arrival=arrival)


def _extra_unit(sampler: DaySampler, trip: Trip) -> Iterator[Change]:
    """Yield an extra unit, with the type and the start of the trip's front unit."""
    if units := sampler.units_on(trip):
        front = sampler.railway.units[units[0]]
        yield sampler.new_event(
            control.UnitAdded,
            trip.departure,
            unit=sampler.new_id("unit"),
            type=front.type,
            station=front.start,
            reason="released by the workshop",
        )


INCIDENTS = (
    RoutineIncident(_delay, 10, control.TripDelayed),
    RoutineIncident(_demand, 3, control.DemandChanged),
    RoutineIncident(_booking, 2, control.MaintenanceBooked),
    RoutineIncident(_restriction, 2, control.UnitRestricted),
    RoutineIncident(_observation, 2, control.CompositionObserved, is_at_start_of_day=True),
    RoutineIncident(_pin, 1, control.TripPinned, is_at_start_of_day=True),
    RoutineIncident(_shortening, 1, control.TripShortened),
    RoutineIncident(_extra_unit, 0.5, control.UnitAdded),
)

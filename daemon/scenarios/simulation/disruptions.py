"""The events of one disruption, from its first report until it is over."""

from collections.abc import Iterator
from datetime import datetime
from random import Random

from msgspec.structs import replace

from ....domain.events.dispatch import amend
from ....domain.model import geography
from ....schemas import control
from ....schemas.events import Change, TimetableChanged
from ....schemas.trips import Trip
from .figures import CAUSES, DisruptionCause
from .sampler import DaySampler, add_minutes

UPDATE_MINUTES = 15
MAX_UPDATES = 12
MAX_DELAY_MINUTES = 60
MAX_CANCELLED_TURNINGS = 1


def draw_disruption(sampler: DaySampler) -> list[Change]:
    """Return the events of a random disruption, or none if no suitable trip was drawn."""
    (cause,) = sampler.random.choices(CAUSES, [cause.percentage for cause in CAUSES])
    trip = sampler.draw_trip(lambda trip: sampler.units_on(trip) and trip.origin != trip.destination)
    if trip is None:
        return []
    events_of = {"failure": _failure, "blockage": _blockage, "cancellation": _cancellation}[cause.effect]
    return list(events_of(sampler, trip, cause, cause.draw_minutes(sampler.random)))


def _failure(sampler: DaySampler, trip: Trip, cause: DisruptionCause, minutes: int) -> Iterator[Change]:
    """Yield a unit's failure: its train is delayed, it is withdrawn at the next trip end, and it is repaired."""
    unit = sampler.random.choice(sampler.units_on(trip))
    time = add_minutes(trip.departure, 1)
    delay = min(minutes, MAX_DELAY_MINUTES)
    yield sampler.new_event(control.TripDelayed, time, trip=trip.id, minutes=delay, reason=cause.reason)
    yield sampler.new_event(control.UnitWithdrawn, add_minutes(time, 2), unit=unit, reason=cause.reason)
    repaired = add_minutes(trip.arrival, delay + sampler.random.randint(90, 300))
    yield sampler.new_event(control.UnitRestored, repaired, unit=unit, station=sampler.railway.units[unit].start)


def _blockage(sampler: DaySampler, trip: Trip, cause: DisruptionCause, minutes: int) -> Iterator[Change]:
    """Yield a blockage on the trip's route: estimates of its end, its clearing, and runs for stranded trains."""
    random = sampler.random
    blockage_id = sampler.new_id("blockage")
    stops = geography.stops(trip)
    first = random.randrange(len(stops) - 1)
    last = min(len(stops) - 1, first + random.randint(1, 3))
    since = add_minutes(trip.departure, -random.randint(0, 10))
    if stops[first] == stops[last]:
        return
    updates = [
        sampler.new_event(
            control.SectionBlocked,
            add_minutes(since, elapsed),
            id=blockage_id,
            between=(stops[first], stops[last]),
            since=since,
            until=add_minutes(since, _estimate_duration(random, minutes, elapsed)),
            reason=cause.reason,
        )
        for elapsed in range(0, min(minutes, UPDATE_MINUTES * MAX_UPDATES), UPDATE_MINUTES)
    ]
    yield from updates
    cleared = add_minutes(since, minutes)
    yield sampler.new_event(control.SectionCleared, cleared, id=blockage_id)
    if "empty_runs" not in sampler.plan.fleet_kind.features:
        return
    if runs := tuple(_runs_for_stranded_trains(sampler, updates[0], cleared)):
        yield sampler.new_event(
            TimetableChanged, add_minutes(cleared, 1), add=runs, reason="trains are fetched from the line"
        )


def _estimate_duration(random: Random, minutes: int, elapsed: int) -> float:
    """Return a control room's estimate of a blockage's `minutes`, once some have `elapsed`.

    It is off by up to half of what is left, and is given in quarters of an hour. The last one allowed is right.
    """
    remaining = (minutes - elapsed) * random.uniform(0.5, 1.5)
    if elapsed == UPDATE_MINUTES * (MAX_UPDATES - 1):
        return minutes
    return elapsed + UPDATE_MINUTES * (1 + remaining // UPDATE_MINUTES)


def _runs_for_stranded_trains(sampler: DaySampler, blocked: Change, cleared: datetime) -> Iterator[Trip]:
    """Yield an empty run to its destination for each train that the blockage stops where no trip starts."""
    disrupted = amend(sampler.plan, blocked, blocked.time).circulation.timetable
    origins = {trip.origin for trip in sampler.trips}
    for trip_id in disrupted.differences_from(sampler.timetable)[1]:
        shortened = disrupted.trips[trip_id]
        planned = sampler.timetable.trips[trip_id]
        station = shortened.destination
        if station in origins or station not in planned.via:
            continue
        ready = add_minutes(shortened.arrival, sampler.railway.stations[station].reallocation_minutes + 10)
        departure = max(ready, add_minutes(cleared, 5))
        minutes = 1 + (planned.arrival - shortened.arrival).total_seconds() // 60
        yield replace(
            planned,
            id=sampler.new_id("fetch"),
            origin=station,
            via=planned.via[len(shortened.via) + 1 :],
            departure=departure,
            arrival=add_minutes(departure, minutes),
            km=round(max(0, planned.km - shortened.km), 1),
            demand=0,
            empty=True,
        )


def _cancellation(sampler: DaySampler, trip: Trip, cause: DisruptionCause, minutes: int) -> Iterator[Change]:
    """Yield the cancellation of a train's trips until the disruption is over, or until its second turning."""
    until = add_minutes(trip.departure, minutes)
    cancelled = [trip.id]
    turnings = 0
    while transition := sampler.timetable.next_transition(cancelled[-1]):
        if transition.turning:
            turnings += 1
        following = sampler.timetable.trips[transition.departing[0]]
        if turnings > MAX_CANCELLED_TURNINGS or following.departure >= until:
            break
        cancelled.append(following.id)
    time = add_minutes(trip.departure, -sampler.random.randint(5, 45))
    yield sampler.new_event(TimetableChanged, time, cancel=tuple(cancelled), reason=cause.reason)

"""The events of one disruption, from its first report until it is over."""

from collections.abc import Iterator

from ....schemas import control
from ....schemas.events import Change, TimetableChanged
from ....schemas.trips import Trip
from .blockages import blockage_events
from .figures import CAUSES, DisruptionCause
from .sampler import DaySampler, add_minutes

MAX_DELAY_MINUTES = 60
MAX_CANCELLED_TURNINGS = 1


def draw_disruption(sampler: DaySampler) -> list[Change]:
    """Return the events of a random disruption, or none if no suitable trip was drawn."""
    (cause,) = sampler.random.choices(CAUSES, [cause.percentage for cause in CAUSES])
    trip = sampler.draw_trip(lambda trip: sampler.units_on(trip) and trip.origin != trip.destination)
    if trip is None:
        return []
    events_of = {"failure": _failure, "blockage": blockage_events, "cancellation": _cancellation}[cause.effect]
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

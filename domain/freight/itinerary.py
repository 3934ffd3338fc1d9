"""Works out the deadheads and workshop visits between a locomotive's trips."""

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from ...schemas.freight import Deadhead, Visit
from ...schemas.trips import Trip
from .duties import Activity, LocomotiveDuty, position_after, residual_after_trip, start_seconds
from .light_running import LightRunning, LocomotivePosition
from .tracks import to_metres


class MaintenanceOpportunity(NamedTuple):
    """A workshop visit for which there is time before a trip."""

    visit: Visit
    residual_metres: int
    """What the visit would leave at the trip's departure."""


class TripApproach(NamedTuple):
    """How a locomotive can get from its position to its next trip: directly, and perhaps by a workshop."""

    trip: Trip
    position: LocomotivePosition
    direct_metres: int
    opportunity: MaintenanceOpportunity | None


def reachable_trips(
    light_running: LightRunning, position: LocomotivePosition, trips: Sequence[Trip], fixed: Container[str] = ()
) -> list[Trip]:
    """Return those of `trips` that a locomotive can run one after another.

    Earlier trips are dropped for a `fixed` one, if that gets the locomotive there and they are not fixed too.
    """
    kept: list[Trip] = []
    for trip in trips:
        for count in range(len(kept), -1, -1):
            before_trip = position_after(light_running, kept[count - 1]) if count else position
            if light_running.earliest_arrival(before_trip, trip.origin, start_seconds(trip)):
                kept[count:] = [trip]
                break
            if trip.id not in fixed or (count and kept[count - 1].id in fixed):
                break
    return kept


def extend_duty(light_running: LightRunning, duty: LocomotiveDuty, trips: Sequence[Trip]) -> LocomotiveDuty:
    """Return the duty after these reachable trips, with the deadheads and visits that they need.

    Each visit is put off for as long as that misses no maintenance.
    """
    approaches = list(_approaches(light_running, duty, trips))
    return duty.after(light_running, _activities(light_running, duty, approaches))


def truncate_at_blockage(light_running: LightRunning, deadhead: Deadhead, now: float) -> Deadhead | None:
    """Return the part of a deadhead before the first closed section that it has not entered by `now`, if any."""
    route = [deadhead.origin, *deadhead.via, deadhead.destination]
    departure = start_seconds(deadhead)
    count = light_running.tracks.count_reached_stations(route, departure, light_running.closures, now)
    if count == len(route):
        return deadhead
    return light_running.deadhead(deadhead.unit, route[:count], departure) if count > 1 else None


def _approaches(light_running: LightRunning, duty: LocomotiveDuty, trips: Sequence[Trip]) -> Iterator[TripApproach]:
    """Yield the approach to each trip, taking every opportunity that raises the residual distance.

    The search counts missed maintenance in the same way.
    """
    position = duty.position
    residual = duty.residual_metres
    for trip in trips:
        direct = light_running.earliest_arrival(position, trip.origin, start_seconds(trip))
        assert direct is not None, f"{duty.unit} cannot reach {trip.id}"
        residual -= direct.metres
        opportunity = _opportunity(light_running, duty, position, trip)
        if opportunity and opportunity.residual_metres > residual:
            residual = opportunity.residual_metres
        else:
            opportunity = None
        yield TripApproach(trip, position, direct.metres, opportunity)
        residual, _ = residual_after_trip(residual, duty.interval, to_metres(trip.km))
        position = position_after(light_running, trip)


def _opportunity(
    light_running: LightRunning, duty: LocomotiveDuty, position: LocomotivePosition, trip: Trip
) -> MaintenanceOpportunity | None:
    """Return a visit to the workshop nearest to the trip's origin, among those for which there is time."""
    departure = start_seconds(trip)
    latest_start = departure - light_running.visit_seconds
    if not duty.interval or position.ready > latest_start:
        return None
    for workshop in light_running.nearest_workshops(trip.origin):
        at_workshop = light_running.earliest_arrival(position, workshop, latest_start)
        if at_workshop is None:
            continue
        end = at_workshop.ready + light_running.visit_seconds
        at_trip = light_running.earliest_arrival(LocomotivePosition(workshop, end, end), trip.origin, departure)
        if at_trip is not None:
            since = light_running.to_datetime(at_workshop.ready)
            visit = Visit(unit=duty.unit, station=workshop, since=since, until=light_running.to_datetime(end))
            return MaintenanceOpportunity(visit, duty.interval - at_trip.metres)
    return None


def _activities(
    light_running: LightRunning, duty: LocomotiveDuty, approaches: Sequence[TripApproach]
) -> Iterator[Activity]:
    """Yield the trips with their deadheads, and with only those visits without which more would be missed."""
    residual = duty.residual_metres
    for number, (trip, position, direct_metres, opportunity) in enumerate(approaches):
        residual -= direct_metres
        if opportunity:
            ahead = approaches[number:]
            if _count_missed(duty, opportunity.residual_metres, ahead) < _count_missed(duty, residual, ahead):
                yield from light_running.deadheads(duty.unit, position, opportunity.visit.station)
                yield opportunity.visit
                position = position_after(light_running, opportunity.visit)
                residual = opportunity.residual_metres
        yield from light_running.deadheads(duty.unit, position, trip.origin, start_seconds(trip))
        yield trip
        residual, _ = residual_after_trip(residual, duty.interval, to_metres(trip.km))


def _count_missed(duty: LocomotiveDuty, residual: int, approaches: Sequence[TripApproach]) -> int:
    """Return the maintenances missed from the first trip's departure until the next opportunity."""
    total = 0
    for number, approach in enumerate(approaches):
        if number > 0:
            if approach.opportunity:
                break
            residual -= approach.direct_metres
        residual, missed = residual_after_trip(residual, duty.interval, to_metres(approach.trip.km))
        total += missed
    return total

"""Compares the trips that run with the trips that were scheduled: what is lost, and what is late."""

from collections.abc import Iterator, Mapping, Set
from typing import NamedTuple

from ...schemas.report import Impact
from ...schemas.situation import Situation
from ...schemas.trips import Trip
from .circulation import Circulation
from .timetable import Timetable


class Service(NamedTuple):
    """A trip as it was scheduled, and the trips that run all or parts of it, in order of departure."""

    whole: Trip
    running: list[Trip]


class LostStretch(NamedTuple):
    """A part of a scheduled trip that does not run. Its passengers are at `origin` from `since`."""

    origin: str
    destination: str
    since: float


def own_demand(trip: Trip) -> float:
    """Return a trip's passengers without those that were moved to it."""
    if not trip.moved_demand:
        return trip.demand
    return max(0.0, round(trip.demand - trip.moved_demand, 6))


def changed_services(timetable: Timetable, situation: Situation, uncovered: Set[str]) -> Iterator[Service]:
    """Yield each scheduled trip that is cancelled, changed or `uncovered`. Empty runs are left out."""
    trips = timetable.trips
    wholes = {trip: trips[trip] for trip in sorted(uncovered)}
    wholes.update({trip.id: trip for trip in (*situation.scheduled_trips, *situation.cancelled_trips)})
    if not wholes:
        return
    pieces: dict[str, list[Trip]] = {}
    for piece in [trip for trip in trips.values() if trip.part_of]:
        if piece.part_of in wholes and piece.part_of != piece.id and piece.id not in uncovered:
            whole = wholes[piece.part_of]
            # A replacement for a cancelled trip may itself have been cut.
            pieces.setdefault(whole.part_of if whole.part_of in wholes else whole.id, []).append(piece)
    for name, whole in wholes.items():
        if whole.empty or (whole.part_of in wholes and whole.part_of != name):
            continue
        running = [trips[name]] if name in trips and name not in uncovered else []
        if name in pieces:
            running = sorted(running + pieces[name], key=lambda piece: timetable.departure[piece.id])
        yield Service(whole, running)


def lost_stretches(service: Service) -> list[LostStretch]:
    """Return the stretches before, between and after the parts of a trip that run."""
    whole, running = service
    if len(running) == 1 and running[0].origin == whole.origin and running[0].destination == whole.destination:
        return []
    stretches = []
    station = whole.origin
    since = whole.departure
    for piece in running:
        if piece.origin != station:
            stretches.append(LostStretch(station, piece.origin, since.timestamp()))
        station = piece.destination
        since = piece.arrival
    if station != whole.destination or not running:
        stretches.append(LostStretch(station, whole.destination, since.timestamp()))
    return stretches


def impact(circulation: Circulation, situation: Situation) -> Impact:
    """Return what passengers lose over the whole day, against the schedule."""
    timetable = circulation.timetable
    scheduled = {trip.id: trip for trip in situation.scheduled_trips}
    lost_km = 0.0
    delay_seconds = 0.0
    without_train = 0.0
    for service in changed_services(timetable, situation, frozenset(circulation.uncovered)):
        if lost_stretches(service):
            lost_km += max(0.0, service.whole.km - sum([piece.km for piece in service.running]))
            without_train += own_demand(service.whole)
        longest_delay = 0.0
        for piece in service.running:
            longest_delay = max(longest_delay, _delay_seconds(piece, timetable, scheduled, situation))
        delay_seconds += longest_delay
    moved = 0.0
    if circulation.railway.rules.move_passengers:
        carrying = [trip for trip in timetable.trips.values() if trip.moved_demand]
        moved = sum(trip.moved_demand for trip in carrying if circulation.compositions[trip.id])
    return Impact(
        lost_km=round(lost_km, 1),
        delay_minutes=round(delay_seconds / 60, 1),
        passengers_without_train=round(without_train),
        moved_passengers=round(moved),
    )


def _delay_seconds(trip: Trip, timetable: Timetable, scheduled: Mapping[str, Trip], situation: Situation) -> float:
    """Return how late a trip arrives. Where it ends early, the schedule may have no time to compare with."""
    reference = scheduled.get(trip.id) or scheduled.get(trip.part_of or "")
    if reference is None:
        return 0.0
    if trip.destination == reference.destination:
        return timetable.arrival[trip.id] - reference.arrival.timestamp()
    if trip.origin != reference.origin:
        return 60 * trip.hold_minutes
    reported = situation.delays.get(reference.id)
    at_departure = timetable.departure[trip.id] - reference.departure.timestamp()
    return max(at_departure, 60 * reported.arrival if reported else 0.0)

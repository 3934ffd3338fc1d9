"""The empty runs that a revision may choose from.

Each is timed to arrive just in time for a departure or a booking at its destination, and one runs after the
last train, for the targets. They join the timetable as trips that cost nothing to leave uncovered.
"""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, time
from typing import NamedTuple

from ...schemas import limits
from ...schemas.trips import EmptyRun, Trip
from .. import wording
from ..model import geography
from ..model.circulation import Circulation
from ..model.timetable import Timetable
from ..rules import yard_stays
from .amendment import Amendment
from .delay_propagation import add_seconds

MAX_CANDIDATES = 400
"""The number of runs to choose from, shared out among the routes."""
MIN_CANDIDATES_PER_ROUTE = 2
MAX_STATION_ID_LENGTH = 80
"""How much of each station's id goes into the id of a run."""


class EmptyRunCandidates(NamedTuple):
    """The empty runs that the search may use. With `is_complete`, no run at another time gives a better plan."""

    trips: list[Trip]
    is_complete: bool


def candidates(amendment: Amendment, fallback: Circulation) -> EmptyRunCandidates:
    """Return timed runs on the railway's empty-run routes, leaving out those that would meet a blockage.

    Where a route has too many useful times, up to half of its share goes first to the urgent ones.
    """
    routes = fallback.railway.empty_runs
    if not routes or not fallback.timetable.order:
        return EmptyRunCandidates([], True)
    max_per_route = max(MIN_CANDIDATES_PER_ROUTE, MAX_CANDIDATES // len(routes))
    max_urgent = math.ceil(max_per_route / 2)
    # A unit that makes two runs in a row needs the first to be in time for the second, and none is timed for that.
    is_complete = not _can_be_chained(routes)
    trips = []
    for route in routes:
        urgency = _useful_departures(amendment, fallback, route)
        if len(urgency) > max_per_route:
            is_complete = False
        urgent = _sample_evenly(
            sorted(departure for departure, is_urgent in urgency.items() if is_urgent), max_urgent
        )
        others = _sample_evenly(sorted(urgency.keys() - urgent), max_per_route - len(urgent))
        trips += [_empty_trip(amendment, route, departure) for departure in sorted((*urgent, *others))]
    used_ids = {trip.id for trip in amendment.situation.scheduled_trips} | fallback.compositions.keys()
    usable = {trip.id: trip for trip in trips if trip.id not in used_ids and not _is_blocked(amendment, trip)}
    return EmptyRunCandidates(list(usable.values())[: limits.TRIPS - len(used_ids)], is_complete)


def _can_be_chained(routes: Sequence[EmptyRun]) -> bool:
    """Return whether a route goes on from where another ends, other than straight back."""
    return any(
        first.destination == second.origin and first.origin != second.destination
        for first in routes
        for second in routes
    )


def _useful_departures(amendment: Amendment, fallback: Circulation, route: EmptyRun) -> dict[float, bool]:
    """Return the whole minutes at which a run could be of use, and whether each is urgent.

    A run is urgent if it is for an uncovered trip, a booking or the targets.
    """
    timetable = fallback.timetable
    railway = fallback.railway
    urgency: dict[float, bool] = {}
    lead_seconds = 60 * route.minutes + railway.reallocation_seconds(route.destination)
    for trip_id, trip in timetable.trips.items():
        if trip.origin == route.destination and not trip.empty:
            departure = 60 * math.floor((timetable.departure[trip_id] - lead_seconds) / 60)
            urgency[departure] = urgency.get(departure, False) or not fallback.compositions[trip_id]
    for booking in amendment.maintenance:
        if booking.station == route.destination:
            urgency[60 * math.floor(booking.since.timestamp() / 60 - route.minutes)] = True
    last_arrival = yard_stays.closing_time(fallback) - yard_stays.CLOSING_MARGIN_SECONDS
    after_last_train = max(amendment.now, last_arrival + railway.reallocation_seconds(route.origin))
    urgency[60 * math.ceil(after_last_train / 60)] = True
    return {departure: is_urgent for departure, is_urgent in urgency.items() if departure >= amendment.now}


def _sample_evenly(times: Sequence[float], count: int) -> list[float]:
    """Return at most `count` of the times, at even steps from the first to the last."""
    if len(times) <= count:
        return list(times)
    return [times[round(step * (len(times) - 1) / max(1, count - 1))] for step in range(count)]


def _empty_trip(amendment: Amendment, route: EmptyRun, timestamp: float) -> Trip:
    """Return the trip that leaves on a route at this time, with its stations and local time in its id."""
    departure = wording.local_time(
        datetime.fromtimestamp(timestamp, amendment.clock.tzinfo or UTC), amendment.plan.timezone
    )
    midnight = datetime.combine(amendment.plan.day, time(), departure.tzinfo)
    hours, minutes = divmod(int(timestamp - midnight.timestamp()) // 60, 60)
    origin = route.origin[:MAX_STATION_ID_LENGTH]
    destination = route.destination[:MAX_STATION_ID_LENGTH]
    return Trip(
        id=f"empty-{origin}-{destination}-{hours:02}{minutes:02}",
        origin=route.origin,
        destination=route.destination,
        via=route.via,
        departure=departure,
        arrival=add_seconds(departure, 60 * route.minutes),
        km=route.km,
        max_carriages=route.max_carriages,
        families=route.families,
        empty=True,
    )


def _is_blocked(amendment: Amendment, trip: Trip) -> bool:
    for blockage in amendment.situation.blockages.values():
        for passage in geography.passages(amendment.circulation.railway, trip, frozenset(blockage.legs)):
            if passage.enters < blockage.until.timestamp() and passage.leaves > blockage.since.timestamp():
                return True
    return False


def with_candidates(
    circulation: Circulation, trips: Sequence[Trip], timetable: Timetable | None = None
) -> Circulation:
    """Return the circulation with these trips added, without units. Pass a `timetable` that has them already."""
    if timetable is None:
        timetable = circulation.timetable.with_changes(
            circulation.timetable.trips | {trip.id: trip for trip in trips}
        )
    return Circulation(circulation.railway, timetable, circulation.compositions | {trip.id: () for trip in trips})


def unused(circulation: Circulation) -> set[str]:
    """Return the empty runs that have no units."""
    trips = circulation.timetable.trips
    return {trip for trip, units in circulation.compositions.items() if not units and trips[trip].empty}

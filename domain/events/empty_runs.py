"""The empty runs that a revision may choose from.

Each is timed to arrive just in time for a departure or a booking at its destination, and one runs after the
last train, for the targets. They join the timetable as trips that cost nothing to leave uncovered.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, time
from typing import NamedTuple

from ...schemas import limits
from ...schemas.trips import EmptyRun, Trip
from .. import wording
from ..model import geography
from ..model.circulation import Circulation
from ..rules import yard_stays
from .amendment import Amendment
from .delay_propagation import add_seconds

MOST_ON_OFFER = 400


class Offer(NamedTuple):
    """With `is_complete`, no run at another time could give a better plan."""

    trips: list[Trip]
    is_complete: bool


def offer(amendment: Amendment, fallback: Circulation) -> Offer:
    ways = fallback.railway.empty_runs
    if not ways or not fallback.timetable.order:
        return Offer([], True)
    trips, share = [], max(2, MOST_ON_OFFER // len(ways))
    # A unit that makes two runs in a row needs the first to be in time for the second, which is not on offer.
    is_complete = not any(a.destination == b.origin and a.origin != b.destination for a in ways for b in ways)
    for way in ways:
        needs = _needs(amendment, fallback, way)
        is_complete &= len(needs) <= share
        urgent = _spread(sorted(leaves for leaves, is_urgent in needs.items() if is_urgent), share - share // 2)
        others = _spread(sorted(needs.keys() - urgent), share - len(urgent))
        trips += [_trip(amendment, way, leaves) for leaves in sorted((*urgent, *others))]
    known = {trip.id for trip in amendment.situation.scheduled_trips} | fallback.compositions.keys()
    trips = list({trip.id: trip for trip in trips if trip.id not in known and _is_clear(amendment, trip)}.values())
    return Offer(trips[: limits.TRIPS - len(known)], is_complete)


def _needs(amendment: Amendment, fallback: Circulation, way: EmptyRun) -> dict[float, bool]:
    """The times to leave, and whether each would serve a train that has no units."""
    timetable, railway = fallback.timetable, fallback.railway
    needs: dict[float, bool] = {}
    lead = 60 * way.minutes + railway.reallocation_seconds(way.destination)
    last = yard_stays.closing_time(fallback) - yard_stays.LAST_HOUR_SECONDS
    for name, trip in timetable.trips.items():
        if trip.origin == way.destination and not trip.empty:
            leaves = 60 * math.floor((timetable.departure[name] - lead) / 60)
            needs[leaves] = needs.get(leaves, False) or not fallback.compositions[name]
    for booking in amendment.maintenance:
        if booking.station == way.destination:
            needs[60 * math.floor(booking.since.timestamp() / 60 - way.minutes)] = True
    needs[60 * math.ceil(max(amendment.now, last + railway.reallocation_seconds(way.origin)) / 60)] = True
    return {leaves: is_urgent for leaves, is_urgent in needs.items() if leaves >= amendment.now}


def _spread(times: Sequence[float], most: int) -> list[float]:
    """With the first and the last."""
    if len(times) <= most:
        return list(times)
    return [times[round(step * (len(times) - 1) / max(1, most - 1))] for step in range(most)]


def _trip(amendment: Amendment, way: EmptyRun, leaves: float) -> Trip:
    departure = wording.local_time(
        datetime.fromtimestamp(leaves, amendment.clock.tzinfo or UTC), amendment.plan.timezone
    )
    minutes = int(leaves - datetime.combine(amendment.plan.day, time(), departure.tzinfo).timestamp()) // 60
    return Trip(
        id=f"empty-{way.origin[:80]}-{way.destination[:80]}-{minutes // 60:02}{minutes % 60:02}",
        origin=way.origin,
        destination=way.destination,
        via=way.via,
        departure=departure,
        arrival=add_seconds(departure, 60 * way.minutes),
        km=way.km,
        max_carriages=way.max_carriages,
        families=way.families,
        empty=True,
    )


def _is_clear(amendment: Amendment, trip: Trip) -> bool:
    return not any(_blocked(amendment, trip))


def _blocked(amendment: Amendment, trip: Trip) -> Iterator[bool]:
    for blockage in amendment.situation.blockages.values():
        for passage in geography.passages(amendment.circulation.railway, trip, frozenset(blockage.legs)):
            yield passage.enters < blockage.until.timestamp() and passage.leaves > blockage.since.timestamp()


def with_offer(circulation: Circulation, trips: Sequence[Trip], like: Circulation | None = None) -> Circulation:
    """`like` has the timetable with these trips already."""
    timetable = circulation.timetable
    timetable = like.timetable if like else timetable.changed(timetable.trips | {trip.id: trip for trip in trips})
    return Circulation(circulation.railway, timetable, circulation.compositions | {trip.id: () for trip in trips})


def unused(circulation: Circulation) -> set[str]:
    trips = circulation.timetable.trips
    return {name for name, units in circulation.compositions.items() if not units and trips[name].empty}

"""The departure times that blockages rule out for a trip."""

from collections.abc import Iterator

from ....schemas.situation import Blockage
from ....schemas.trips import Trip
from ...model import geography
from ...model.railway import Railway
from ..amendment import Amendment

Closure = tuple[float, float]
"""A train that leaves strictly between these two times would meet a blockage."""


def passages_through(railway: Railway, trip: Trip, blockage: Blockage) -> Iterator[geography.Passage]:
    """Yield the trip's passages through the section of a blockage, at any time."""
    return geography.passages(railway, trip, frozenset(blockage.legs), blockage.one_way)


def closures(amendment: Amendment, trip: Trip) -> Iterator[Closure]:
    """Yield the times at which the trip, with its route and running time, cannot leave."""
    departure = trip.departure.timestamp()
    for blockage in amendment.situation.blockages.values():
        for passage in passages_through(amendment.circulation.railway, trip, blockage):
            yield (
                blockage.since.timestamp() - (passage.leaves - departure),
                blockage.end - (passage.enters - departure),
            )


def trips_near_blockages(amendment: Amendment, margin_seconds: float) -> Iterator[Trip]:
    """Yield the trips that have yet to leave, and could meet a blockage if they left this much sooner or later."""
    timetable = amendment.circulation.timetable
    now = amendment.now
    for blockage in amendment.situation.blockages.values():
        since = blockage.since.timestamp() - margin_seconds
        until = blockage.end + margin_seconds
        if until <= now:
            continue
        stations = {station for leg in blockage.legs for station in leg}
        for trip_id, departure in timetable.departure.items():
            if now <= departure < until and timetable.arrival[trip_id] > since:
                trip = timetable.trips[trip_id]
                if not stations.isdisjoint(geography.stops(trip)):
                    yield trip

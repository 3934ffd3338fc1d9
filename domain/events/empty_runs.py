"""The new empty runs that a revision may make: on any route on offer, at any whole minute of a window."""

import math
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import count
from typing import Self

from msgspec.structs import replace

from ...schemas.trips import EmptyRun, Trip
from .. import wording
from ..errors import Fault, quoted
from ..model.circulation import Circulation
from ..model.times import add_seconds
from ..model.timetable import Timetable
from .amendment import Amendment
from .blockages.closures import Closure, closures
from .blockages.recovery_routes import recovery_routes

MARGIN_SECONDS = 3 * 3600
"""Runs may leave this long before the first train and after the last, plus the time of the longest route."""
MAX_WINDOW_MINUTES = 14 * 24 * 60
"""The search has a column for each minute, so one trip with a wrong date must not stretch the window."""
RECOVERY_LEAD_SECONDS = 10 * 60
"""Nobody has planned for a run on a recovery route, so it needs this long to get a driver and a path."""
REFUSAL_SECONDS = 3600
"""If staff cannot make a run, no other leaves that station for so long before and after it."""
MAX_STATION_ID_LENGTH = 80
"""How much of each station's id goes into the id of a run."""


@dataclass(frozen=True, kw_only=True)
class RunOffer:
    """When new empty runs may leave."""

    amendment: Amendment
    routes: tuple[EmptyRun, ...]
    """The railway's routes in their order, and then any that only this revision has."""
    first_departure: float
    minute_count: int
    closures: dict[int, list[Closure]]
    """By the route's place in `routes`."""

    @classmethod
    def of(cls, amendment: Amendment) -> Self | None:
        """Return the offer for a changed timetable, or None if it has no routes or no trips."""
        railway = amendment.circulation.railway
        timetable = amendment.circulation.timetable
        recovery = recovery_routes(amendment)
        routes = (*railway.empty_runs, *recovery.routes)
        if not routes or not timetable.trips:
            return None
        trapped = amendment.situation.trapped
        in_service = [name for name, trip in timetable.trips.items() if not trip.empty and name not in trapped]
        in_service = in_service or list(timetable.trips)
        margin = MARGIN_SECONDS + max(
            60 * route.minutes + railway.reallocation_seconds(route.destination) for route in routes
        )
        first = math.ceil(max(amendment.now, min(map(timetable.departure.__getitem__, in_service)) - margin) / 60)
        last_departure = max(map(timetable.arrival.__getitem__, in_service)) + margin
        first_recovery = amendment.now + RECOVERY_LEAD_SECONDS
        if not railway.empty_runs:
            first = max(first, math.ceil(first_recovery / 60))
            last_departure = min(last_departure, recovery.last_departure)
        last = min(math.floor(last_departure / 60), first + MAX_WINDOW_MINUTES)
        if last < first:
            return None
        closed: dict[int, list[Closure]] = {}
        for number, route in enumerate(routes):
            samples = [_empty_trip(amendment, route, amendment.now)] if amendment.situation.blockages else []
            times = [closure for sample in samples for closure in closures(amendment, sample)]
            if number >= len(railway.empty_runs) and recovery.last_departure < last_departure:
                times.append((recovery.last_departure, math.inf))
            if number >= len(railway.empty_runs) and 60 * first < first_recovery:
                times.append((-math.inf, first_recovery))
            times += _refused_times(amendment, route)
            if times:
                closed[number] = times
        return cls(
            amendment=amendment,
            routes=routes,
            first_departure=60.0 * first,
            minute_count=last - first + 1,
            closures=closed,
        )

    def is_open(self, route: int, departure: float) -> bool:
        """Return whether a run may leave on a route at this time."""
        minute, seconds = divmod(departure - self.first_departure, 60)
        is_blocked = any(since < departure < until for since, until in self.closures.get(route, ()))
        return seconds == 0 and 0 <= minute < self.minute_count and not is_blocked

    def trips(self, runs: Iterable[tuple[int, float]]) -> list[Trip]:
        """Return a trip for each route and departure. Its id is one that no shunting is compared with."""
        amendment = self.amendment
        plan = amendment.plan
        used_ids = {trip.id for trip in amendment.situation.scheduled_trips}
        used_ids.update(
            amendment.circulation.compositions, plan.circulation.compositions, *plan.first_shunting or ()
        )
        trips = []
        for route, departure in runs:
            trip = _empty_trip(amendment, self.routes[route], departure)
            trips.append(replace(trip, id=_unused_id(trip.id, used_ids)))
            used_ids.add(trips[-1].id)
        return trips

    def offers(self, trip: Trip) -> bool:
        """Return whether a trip is one of the runs, under any id."""
        departure = trip.departure.timestamp()
        return any(
            replace(_empty_trip(self.amendment, route, departure), id=trip.id) == trip
            and self.is_open(number, departure)
            for number, route in enumerate(self.routes)
            if route.origin == trip.origin and route.destination == trip.destination
        )


def _refused_times(amendment: Amendment, route: EmptyRun) -> Iterator[Closure]:
    """Yield the times around each run from the route's origin that staff have refused."""
    for refusal in amendment.situation.ruled_out.values():
        if refusal.action == "run_empty" and refusal.station == route.origin:
            time = refusal.time.timestamp()
            yield time - REFUSAL_SECONDS, time + REFUSAL_SECONDS


def travel_seconds(route: EmptyRun) -> float:
    """Return the time from a run's departure to its arrival, as exactly as a trip can state it."""
    return timedelta(minutes=route.minutes).total_seconds()


def faults(offer: RunOffer | None, planned: Timetable, revised: Timetable) -> Iterator[Fault]:
    """Yield a fault for each trip that `revised` adds and that is not on offer."""
    if revised.trips is not planned.trips:
        for name in sorted(revised.trips.keys() - planned.trips.keys()):
            if offer is None or not offer.offers(revised.trips[name]):
                yield Fault(f"trip {quoted(name)}", "is neither in the timetable nor an empty run that may be made")


def _unused_id(wanted: str, used_ids: Container[str]) -> str:
    candidates = (f"{wanted}-{number}" if number > 1 else wanted for number in count(1))
    return next(candidate for candidate in candidates if candidate not in used_ids)


def _empty_trip(amendment: Amendment, route: EmptyRun, timestamp: float) -> Trip:
    """Return the trip that leaves on a route at this time, with its stations and local time in its id."""
    departure = wording.local_time(
        datetime.fromtimestamp(timestamp, amendment.clock.tzinfo or UTC), amendment.plan.timezone
    )
    days = (departure.date() - amendment.plan.day).days
    # The hours run on past the plan's day, as in a timetable. An earlier day is named.
    when = f"{24 * days + departure.hour:02}{departure:%M}" if days >= 0 else f"{departure:%m%d-%H%M}"
    origin = route.origin[:MAX_STATION_ID_LENGTH]
    destination = route.destination[:MAX_STATION_ID_LENGTH]
    return Trip(
        id=f"empty-{origin}-{destination}-{when}",
        origin=route.origin,
        destination=route.destination,
        via=route.via,
        departure=departure,
        arrival=add_seconds(departure, travel_seconds(route)),
        km=route.km,
        max_carriages=route.max_carriages,
        families=route.families,
        empty=True,
    )


def with_runs(circulation: Circulation, trips: Sequence[Trip], timetable: Timetable | None = None) -> Circulation:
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

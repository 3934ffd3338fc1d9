"""Moves the passengers of trips that do not run to the next trains between the same stations.

The move is worked out from nothing for each revision, so it is taken back when its cause is. Trains that have left
take their share of the passengers too, but their figures stay as they are.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

from msgspec import structs

from ....schemas.trips import Trip
from ...model import geography
from ...model.circulation import Circulation
from ...model.service import LostStretch, changed_services, lost_stretches, own_demand
from ..amendment import Amendment

MAX_WAIT_SECONDS = 60 * 60
"""How long passengers wait, from the time of their own train or from the end of the blockage that stopped it."""
MAX_DEMAND = 1_000_000
"""The most that the field `demand` holds."""


class _Group(NamedTuple):
    """The passengers of one lost stretch. They take a train that leaves from `since` up to `until`."""

    since: float
    until: float
    origin: str
    destination: str
    passengers: float
    trip: str


class _Connection(NamedTuple):
    """The trips of one route that links two stations, in order of departure. `stop` is the first one's index."""

    trips: list[Trip]
    stop: int
    share: float
    """The share of the route that lies before the first station."""
    longest_seconds: float
    """The most that any of the trips can take to get there."""


def move_passengers(amendment: Amendment) -> None:
    """Give each trip that has yet to leave the passengers that it takes over, if the rules ask for that."""
    circulation = amendment.circulation
    if not circulation.railway.rules.move_passengers:
        return
    uncovered = _left_uncovered(amendment)
    groups = _still_relevant(list(_groups(amendment, uncovered)), amendment.now)
    _store(amendment, _board(circulation, groups, uncovered) if groups else {})


def _left_uncovered(amendment: Amendment) -> set[str]:
    """Return the trips that the plan in force leaves without units, and that the events have given none.

    A trip that has only now lost its units will most likely get others from the search. So will all trips of a
    plan that has no units on any, since that is still being made.
    """
    in_force = amendment.plan.circulation
    if not any(in_force.compositions.values()):
        return set()
    uncovered = {trip for trip in in_force.uncovered if amendment.circulation.compositions.get(trip) == ()}
    proposal = amendment.plan.proposal
    if proposal is not None and amendment.unrepaired is not None:  # Passengers wait for the decision too.
        repaired = {trip for choice in proposal.choices for trip, units in choice.repair.units.items() if units}
        return uncovered - repaired
    return uncovered


def _groups(amendment: Amendment, uncovered: Set[str]) -> Iterator[_Group]:
    for service in changed_services(amendment.circulation.timetable, amendment.situation, uncovered):
        whole = service.whole
        if passengers := own_demand(whole):
            for stretch in lost_stretches(service):
                until = _reopening(amendment, whole, stretch) + MAX_WAIT_SECONDS
                yield _Group(stretch.since, until, stretch.origin, stretch.destination, passengers, whole.id)


def _reopening(amendment: Amendment, whole: Trip, stretch: LostStretch) -> float:
    """Return the end of the last blockage that lay in a trip's way, or else the time of its lost stretch.

    A blockage with no end does not count, since nobody waits for that.
    """
    reopening = stretch.since
    for blockage in amendment.situation.blockages.values():
        if blockage.until and blockage.since < whole.arrival and reopening < blockage.until.timestamp():
            stations = geography.stops(whole)
            is_on_route = not set(blockage.legs).isdisjoint(geography.legs_of(stations))
            if is_on_route or (whole.id in amendment.situation.stopped and blockage.between[0] in stations):
                reopening = blockage.until.timestamp()
    return reopening


def _still_relevant(groups: list[_Group], now: float) -> list[_Group]:
    """Return, in order of time, the groups that may take a train after `now`, and those that compete with them."""
    relevant = []
    horizon = now
    for group in sorted(groups, key=attrgetter("until"), reverse=True):
        if group.until < horizon:
            break
        relevant.append(group)
        horizon = min(horizon, group.since)
    return sorted(relevant)


def _board(circulation: Circulation, groups: Sequence[_Group], uncovered: Set[str]) -> dict[str, float]:
    """Return the passengers that each train takes over, first come, first served.

    A train takes as many as the longest composition that it allows can seat. Those that find no seat within their
    wait spread evenly over the trains in that time.
    """
    board = _DepartureBoard(circulation, groups, uncovered)
    moved: dict[str, float] = defaultdict(float)
    free_seats: dict[str, float] = {}
    for group in groups:
        trains = board.trains_for(group)
        waiting = group.passengers
        for train in trains:
            if train.id not in free_seats:
                free_seats[train.id] = max(0.0, _most_seats(circulation, train) - own_demand(train))
            if boarding := min(waiting, free_seats[train.id]):
                free_seats[train.id] -= boarding
                moved[train.id] += boarding
                waiting -= boarding
            if not waiting:
                break
        else:
            for train in trains:
                moved[train.id] += waiting / len(trains)
    return moved


def _most_seats(circulation: Circulation, trip: Trip) -> int:
    """Return the seats of the largest train of one type that the trip allows."""
    types = circulation.railway.unit_types.values()
    allowed = [unit_type for unit_type in types if not trip.families or unit_type.family in trip.families]
    return max((trip.max_carriages // unit_type.carriages * unit_type.seats for unit_type in allowed), default=0)


class _DepartureBoard:
    """Finds the trains between two stations, among those that run while any group waits."""

    def __init__(self, circulation: Circulation, groups: Sequence[_Group], uncovered: Set[str]) -> None:
        self._railway = circulation.railway
        self._timetable = timetable = circulation.timetable
        self._uncovered = uncovered
        self._connections: dict[tuple[str, str], list[_Connection]] = {}
        since = groups[0].since
        last = bisect_right(
            timetable.order, max(group.until for group in groups), key=timetable.departure.__getitem__
        )
        trips = timetable.trips
        arrival = timetable.arrival
        trips_by_route: dict[tuple[str, geography.Route, str], list[Trip]] = defaultdict(list)
        for trip in [trips[name] for name in timetable.order[:last] if arrival[name] > since]:
            trips_by_route[trip.origin, trip.via, trip.destination].append(trip)
        origins = {group.origin for group in groups}
        self._routes_from: dict[str, list[list[Trip]]] = defaultdict(list)
        for on_route in trips_by_route.values():
            for station in origins.intersection(geography.stops(on_route[0])):
                self._routes_from[station].append(on_route)

    def trains_for(self, group: _Group) -> list[Trip]:
        """Return the trains that call at both of a group's stations within its wait, the earliest first."""
        ends = group.origin, group.destination
        if ends not in self._connections:
            self._connections[ends] = list(self._connections_between(*ends))
        departures = []
        for connection in self._connections[ends]:
            first = bisect_left(connection.trips, group.since - connection.longest_seconds, key=self._departure)
            last = bisect_right(connection.trips, group.until, key=self._departure)
            for trip in connection.trips[first:last]:
                time = self._time_at(trip, connection)
                if group.since <= time <= group.until and self._can_take(trip, group):
                    departures.append((time, trip.id))
        return [self._timetable.trips[name] for _, name in sorted(departures)]

    def _connections_between(self, origin: str, destination: str) -> Iterator[_Connection]:
        for trips in self._routes_from[origin]:
            route = geography.stops(trips[0])
            stop = route.index(origin)
            if destination not in route[stop + 1 :]:
                continue
            if stop == 0:
                yield _Connection(trips, 0, 0.0, 0.0)
            else:
                longest = max(self._timetable.arrival[trip.id] - self._departure(trip) for trip in trips)
                yield _Connection(trips, stop, geography.distance_shares(self._railway, trips[0])[stop], longest)

    def _can_take(self, trip: Trip, group: _Group) -> bool:
        if trip.empty or trip.id in self._uncovered or group.trip in (trip.id, trip.part_of):
            return False
        calls_at_origin = group.origin == trip.origin or group.origin not in trip.passes
        return calls_at_origin and (group.destination == trip.destination or group.destination not in trip.passes)

    def _departure(self, trip: Trip) -> float:
        return self._timetable.departure[trip.id]

    def _time_at(self, trip: Trip, connection: _Connection) -> float:
        departure = self._timetable.departure[trip.id]
        if connection.stop and len(trip.via_minutes) == len(trip.via):
            return departure + 60 * trip.via_minutes[connection.stop - 1]
        return departure + connection.share * (self._timetable.arrival[trip.id] - departure)


def _store(amendment: Amendment, moved: Mapping[str, float]) -> None:
    """Write the figures into the trips that differ, and into their scheduled versions, which later events use."""
    timetable = amendment.circulation.timetable
    in_force = amendment.plan.circulation.timetable.trips
    carrying = [trip.id for trips in (timetable.trips, in_force) for trip in trips.values() if trip.moved_demand]
    changed = {}
    for name in timetable.trips.keys() & {*moved, *carrying}:
        trip = timetable.trips[name]
        published = in_force.get(name)
        if amendment.has_departed(name):
            figure = published.moved_demand if published else 0.0
            if trip.moved_demand > trip.demand:  # A lower count has been reported since.
                figure = trip.demand
        else:
            figure = round(moved.get(name, 0.0))
        wanted = _with_moved_demand(trip, figure)
        if wanted != trip:
            changed[name] = published if published == wanted and published else wanted
    if changed:
        timetable = timetable.with_changes(timetable.trips | changed)
        amendment.circulation = replace(amendment.circulation, timetable=timetable)
    scheduled = amendment.situation.scheduled_trips
    if changed or any(trip.moved_demand for trip in scheduled):
        amendment.update_situation(scheduled_trips=tuple(_in_step(scheduled, timetable.trips)))


def _in_step(scheduled: Sequence[Trip], running: Mapping[str, Trip]) -> Iterator[Trip]:
    for trip in scheduled:
        figure = running[trip.id].moved_demand if trip.id in running else 0.0
        yield _with_moved_demand(trip, figure) if figure or trip.moved_demand else trip


def _with_moved_demand(trip: Trip, moved: float) -> Trip:
    """Return the trip with its own passengers and so many others, up to the most that a trip may have."""
    if moved == trip.moved_demand <= trip.demand:
        return trip
    own = own_demand(trip)
    moved = float(min(moved, math.floor(MAX_DEMAND - own)))
    return structs.replace(trip, demand=own + moved, moved_demand=moved)

"""Decides where blockages stop each trip.

A trip that has not left runs up to its last turn station before the section, or not at all. One that has left stays
in the plan, and ends at a station that it has yet to reach.
"""

from bisect import bisect_left
from collections.abc import Iterator, Set
from typing import NamedTuple

from ....schemas.situation import Blockage
from ....schemas.trips import Trip
from ...model import geography, stretches
from ...model.geography import Passage
from ...model.timetable import Timetable
from ..amendment import Amendment
from .closures import passages_through
from .turn_stations import dropped_lines, turn_stops

MAX_SECONDS_TO_RESUME = 5 * 60
"""A train that has stood before a blockage for no longer than this goes on, if the section is free again."""


class Cut(NamedTuple):
    """What blockages leave of a trip."""

    trip: Trip | None
    """The trip as far as it runs from its origin, if it does."""
    restart_stops: tuple[int, ...] = ()
    """The indexes of the stops after the section from which another train could take over."""
    is_final: bool = False
    """Whether it is too late for the trip to be whole again."""
    blockage_id: str | None = None
    """The blockage that stops it, unless that is in the past."""


class _Conflict(NamedTuple):
    """A passage through a section while that is blocked."""

    passage: Passage
    blockage_id: str


class Stopping:
    """Applies the situation's blockages to the trips of a schedule, one by one."""

    def __init__(self, amendment: Amendment, schedule: Timetable) -> None:
        self._amendment = amendment
        self._schedule = schedule
        self._previous = amendment.circulation.timetable
        self._railway = amendment.circulation.railway
        self._situation = amendment.situation
        self._now = amendment.now
        self._open = [blockage for blockage in self._situation.blockages.values() if blockage.end > self._now]
        self._pieces: dict[str, list[str]] = {}
        for piece, whole in self._situation.pieces.items():
            if piece in schedule.trips:
                self._pieces.setdefault(whole, []).append(piece)
        self.entered: dict[str, dict[str, int]] = {}
        """By blockage, the trips that are in its section and run on, each with its stop before that."""

    def trips_at_risk(self, trip_ids: Set[str]) -> Iterator[str]:
        """Yield those of the trips that may meet an open blockage if they run on time."""
        if not self._open:
            return
        trips = self._schedule.trips
        departure = self._schedule.departure
        arrival = self._schedule.arrival
        last_end = max(blockage.end for blockage in self._open)
        candidates = [trip for trip in trip_ids if departure[trip] < last_end and arrival[trip] > self._now]
        for blockage in self._open:
            since = blockage.since.timestamp()
            until = blockage.end
            stations = {station for leg in blockage.legs for station in leg}
            under_way = [trip for trip in candidates if arrival[trip] > since and departure[trip] < until]
            yield from (trip for trip in under_way if not stations.isdisjoint(geography.stops(trips[trip])))
            if lines := dropped_lines(self._railway, blockage):
                yield from (trip for trip in under_way if trips[trip].line in lines)

    def cut(self, trip: Trip) -> Cut | None:
        """Return what blockages leave of a trip, which is given with its delay, or None if they leave it all."""
        was_stopped = trip.id in self._situation.stopped
        if was_stopped and (final := self._final_cut(trip)):
            return final
        return self._cut_at_first_conflict(trip) if was_stopped or self._open else None

    def _final_cut(self, trip: Trip) -> Cut | None:
        """Return the cut of a trip that was stopped before, if what has happened since cannot be taken back."""
        before = self._previous.trips.get(trip.id)
        trap = self._situation.trapped.get(trip.id)
        if trap is not None and (before is None or len(before.via) < trap.stop):
            return None  # It has run further than the plan had it.
        later_pieces = self._later_pieces(trip)
        has_piece_left = any(map(self._had_left, later_pieces))
        if before is None:
            is_too_late = trip.departure.timestamp() < self._now or has_piece_left
            is_off = is_too_late and trip.id not in self._situation.observed
            return Cut(None, self._restart_stops_if_blocked(trip), is_final=True) if is_off else None
        if self._has_ended(before):
            restart_stops = self._restart_stops_if_blocked(trip)
            if restart_stops and before.part_of is None:
                before = stretches.as_piece(before, self._schedule.trips[trip.id])
            return Cut(before, restart_stops, is_final=True)
        has_left_uncovered = self._had_left(trip.id) and not self._amendment.circulation.compositions[trip.id]
        if later_pieces and (has_piece_left or has_left_uncovered):
            if len(before.via) < len(trip.via):
                trip = self._piece_up_to(trip, len(before.via) + 1)
            shorter = self._cut_at_first_conflict(trip)
            return Cut(trip if shorter is None else shorter.trip, is_final=True)
        return None

    def _later_pieces(self, trip: Trip) -> list[str]:
        trips = self._schedule.trips
        pieces = self._pieces.get(self._situation.pieces.get(trip.id, trip.id), ())
        return [piece for piece in pieces if len(trips[piece].via) < len(trips[trip.id].via)]

    def _had_left(self, trip_id: str) -> bool:
        return trip_id in self._previous.trips and self._amendment.has_departed(trip_id)

    def _has_ended(self, before: Trip) -> bool:
        """Return whether a trip that was cut short has stood for too long, or a unit of it has left again."""
        arrival = self._previous.arrival[before.id]
        if self._now > max(arrival, self._situation.stopped[before.id].timestamp()) + MAX_SECONDS_TO_RESUME:
            return True
        if arrival >= self._now:
            return False
        circulation = self._amendment.circulation
        duties = circulation.trips_of(circulation.compositions[before.id]).values()
        return any(arrival <= self._previous.departure[later] < self._now for duty in duties for later in duty)

    def _cut_at_first_conflict(self, trip: Trip) -> Cut | None:
        departure = trip.departure.timestamp()
        situation = self._situation
        has_left = departure < self._now or trip.id in situation.observed or trip.id in situation.trapped
        if not has_left and (dropped_by := self._dropping_blockage(trip)) is not None:
            return Cut(None, blockage_id=dropped_by)
        # A train that was stopped is not where its times would have it, so the past counts from then on.
        since = situation.stopped.get(trip.id, self._amendment.clock).timestamp()
        conflicts = self._conflicts(trip, since)
        if not conflicts:
            return None
        next_stop = self._next_stop(trip) if has_left else 0
        for conflict in conflicts:
            passage = conflict.passage
            entered = situation.blockages[conflict.blockage_id].entered.get(trip.id, -1) if has_left else -1
            if passage.stop >= next_stop and passage.stop > entered:
                return self._cut_before(trip, conflict, next_stop)._replace(blockage_id=conflict.blockage_id)
            if passage.leaves > self._now:
                self.entered.setdefault(conflict.blockage_id, {})[trip.id] = passage.stop
        return None

    def _dropping_blockage(self, trip: Trip) -> str | None:
        """Return the open blockage whose contingency plan drops the trip, if there is one."""
        departure = trip.departure.timestamp()
        for blockage_id, blockage in self._situation.blockages.items():
            is_during = blockage.since.timestamp() <= departure < blockage.end
            if is_during and trip.line in dropped_lines(self._railway, blockage):
                return blockage_id
        return None

    def _conflicts(self, trip: Trip, after: float) -> list[_Conflict]:
        """Return the trip's passages through sections while those are blocked, in order, from `after` on."""
        departure = trip.departure.timestamp()
        arrival = trip.arrival.timestamp()
        conflicts = []
        for blockage_id, blockage in self._situation.blockages.items():
            until = blockage.end
            if until <= after or until <= departure:
                continue
            start = max(blockage.since.timestamp(), after)
            if arrival >= start:
                conflicts += [
                    _Conflict(passage, blockage_id)
                    for passage in passages_through(self._railway, trip, blockage)
                    if passage.enters < until and passage.leaves > start
                ]
        return sorted(conflicts)

    def _next_stop(self, trip: Trip) -> int:
        """Return the index of the first stop that a trip under way has yet to leave, by its old or new times."""
        next_stop = bisect_left(geography.passing_times(self._railway, trip), self._now)
        before = self._previous.trips.get(trip.id)
        if before is not None and geography.stops(before) == geography.stops(trip)[: len(before.via) + 2]:
            next_stop_before = bisect_left(geography.passing_times(self._railway, before), self._now)
            next_stop = min(max(next_stop, next_stop_before), len(before.via) + 1)
        trap = self._situation.trapped.get(trip.id)
        return max(next_stop, 1 if trap is None else trap.stop + 1)

    def _cut_before(self, trip: Trip, conflict: _Conflict, next_stop: int) -> Cut:
        """Return the cut before a passage. `next_stop` is 0 for a trip that has not left."""
        blockage = self._situation.blockages[conflict.blockage_id]
        restart_stops = self._restart_stops(trip, blockage, conflict.passage)
        reachable = range(next_stop, conflict.passage.stop + 1)
        if turns := turn_stops(self._amendment, blockage, trip, reachable):
            return Cut(self._piece_up_to(trip, turns[-1]) if turns[-1] else None, restart_stops)
        if not next_stop:
            return Cut(None, restart_stops)
        route = geography.stops(trip)
        last_stop = max(
            (stop for stop in reachable if route[stop] in self._railway.stations), default=reachable[-1]
        )
        if restart_stops or trip.part_of or self._later_pieces(trip):
            return Cut(self._piece_up_to(trip, last_stop), restart_stops)
        return Cut(stretches.up_to_stop(self._railway, trip, last_stop))

    def _piece_up_to(self, trip: Trip, stop: int) -> Trip:
        return stretches.as_piece(stretches.up_to_stop(self._railway, trip, stop), self._schedule.trips[trip.id])

    def _restart_stops(self, trip: Trip, blockage: Blockage, passage: Passage) -> tuple[int, ...]:
        last_stop = len(trip.via) + 1
        turns = turn_stops(self._amendment, blockage, trip, range(passage.exit_stop, last_stop + 1))
        return tuple(stop for stop in turns if stop < last_stop)

    def _restart_stops_if_blocked(self, trip: Trip) -> tuple[int, ...]:
        if trip.arrival.timestamp() <= self._now:
            return ()
        conflicts = self._conflicts(trip, self._situation.stopped[trip.id].timestamp())
        if not conflicts:
            return ()
        passage, blockage_id = conflicts[0]
        return self._restart_stops(trip, self._situation.blockages[blockage_id], passage)

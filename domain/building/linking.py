"""Joins trips with transitions: those that a timetable names, and turnings at the terminals."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from functools import cache

from msgspec.structs import replace

from ...schemas import limits
from ...schemas.trips import Transition, Trip
from ..model import geography
from ..model.railway import Railway
from ..model.timetable import Timetable
from .remarks import ImportRemarks

THROUGH_SECONDS = 15 * 60
"""A train that goes on in the same direction within this time keeps its passengers."""

Trains = frozenset[tuple[str, int]]
"""Families, each with a number of carriages."""


class Linker:
    """It makes no chain of trips that one train cannot run."""

    def __init__(self, railway: Railway, trips: Iterable[Trip]) -> None:
        self._railway, self._times = railway, Timetable({trip.id: trip for trip in trips}, {})
        self.trips = dict(self._times.trips)
        self.after: dict[str, Transition] = {}
        self._before: dict[str, str] = {}
        allowed = cache(self._allowed)
        self._trains = {t.id: allowed(t.families, t.min_carriages, t.max_carriages) for t in self.trips.values()}
        # Only the trips at the two ends of a chain have these up to date.
        self._other_end = {name: name for name in self.trips}

    def join(self, first: str, second: str, turning: bool | None = None) -> str | None:
        """Returns why not, if so. Without `turning`, the two trips decide whether passengers stay aboard."""
        arriving, departing, wait = self.trips[first], self.trips[second], self._wait(first, second)
        if self._before.get(second) == first:
            return None
        if arriving.destination != departing.origin:
            return "leaves from another station"
        if wait < 0:
            return "leaves before it arrives"
        if first in self.after or second in self._before:
            return "splits off or combines with another"
        ahead, behind = self._trains[first], self._trains[second]
        if not (trains := ahead & behind or self._after_shunting(arriving, departing, ahead, behind)):
            return "needs other units"
        turns_back = goes_back(self._railway, arriving, departing)
        if turning is None:
            is_same = bool(arriving.train) and arriving.train == departing.train
            turning = wait > THROUGH_SECONDS and not is_same if turns_back is False else not is_same
        self._link(arriving, departing, turning, turning if turns_back is None else turns_back, trains)
        return None

    def join_legs(self) -> None:
        """The trips that have one train number, where one follows on another."""
        last: dict[str, str] = {}
        for name in self._times.order:
            if train := self.trips[name].train:
                if train in last and self._wait(last[train], name) <= 60 * self._railway.rules.max_turn_minutes:
                    self.join(last[train], name)
                last[train] = name

    def turn(self, line_of: Callable[[str], Hashable], remarks: ImportRemarks) -> None:
        """A train changes line only if the yard would take too long."""
        railway, known = self._railway, len(self.after)
        longest = 60 * railway.rules.max_turn_minutes
        self._pair(line_of, lambda _: longest)
        self._pair(lambda _: None, lambda station: min(longest, railway.reallocation_seconds(station) - 1))
        if made := len(self.after) - known:
            remarks.assume(f"{made:,} turnings at terminals, within {railway.rules.max_turn_minutes:g} minutes")

    def _pair(self, group_of: Callable[[str], Hashable], longest: Callable[[str], float]) -> None:
        """The train that came last leaves first, so that a surplus goes to the yard and no queue builds up."""
        moves: dict[tuple[str, Hashable], list[tuple[float, bool, str]]] = defaultdict(list)
        for name, trip in self.trips.items():
            if name not in self.after and not trip.empty:
                ready = self._times.arrival[name] + 60 * self._railway.stations[trip.destination].min_turn_minutes
                moves[trip.destination, group_of(name)].append((ready, False, name))
            if name not in self._before and not trip.empty:
                moves[trip.origin, group_of(name)].append((self._times.departure[name], True, name))
        for (station, _), here in moves.items():
            standing: list[str] = []
            for _, departs, name in sorted(here):
                if not departs:
                    standing.append(name)
                    continue
                for came in reversed(standing):
                    if self._wait(came, name) > longest(station):
                        break
                    if self._trains[came] & self._trains[name] and self.join(came, name, turning=True) is None:
                        standing.remove(came)
                        break

    def _link(self, arriving: Trip, departing: Trip, turning: bool, reverses: bool, trains: Trains) -> None:
        first, second = arriving.id, departing.id
        self.after[first] = Transition(arriving=(first,), departing=(second,), turning=turning, reverses=reverses)
        self._before[second] = first
        start, end = self._other_end[first], self._other_end[second]
        self._other_end[start], self._other_end[end] = end, start
        self._trains[start] = self._trains[end] = trains
        if not self._has_time_to_shunt(arriving, departing):
            self.trips[first], self.trips[second] = (
                replace(arriving, uncouple="none"),
                replace(departing, couple="none"),
            )

    def _after_shunting(self, arriving: Trip, departing: Trip, ahead: Trains, behind: Trains) -> Trains:
        ends = self._railway.uncoupling_end(arriving), self._railway.coupling_end(departing)
        if "none" in ends or not self._has_time_to_shunt(arriving, departing):
            return frozenset()
        families = {family for family, _ in ahead} & {family for family, _ in behind}
        return frozenset(train for train in ahead | behind if train[0] in families)

    def _has_time_to_shunt(self, arriving: Trip, departing: Trip) -> bool:
        return (
            self._wait(arriving.id, departing.id) >= 60 * self._railway.stations[departing.origin].min_turn_minutes
        )

    def _wait(self, first: str, second: str) -> float:
        return self._times.departure[second] - self._times.arrival[first]

    def _allowed(self, families: tuple[str, ...], least: int, most: int) -> Trains:
        kinds = [kind for kind in self._railway.unit_types.values() if kind.family in (families or [kind.family])]
        found: set[tuple[str, int]] = set()
        new = {(kind.family, 0) for kind in kinds}
        for _ in range(limits.UNITS_PER_TRAIN):
            new = {
                (f, n + k.carriages) for f, n in new for k in kinds if k.family == f and n + k.carriages <= most
            } - found
            found |= new
        return frozenset(train for train in found if train[1] >= least)


def goes_back(railway: Railway, arriving: Trip, departing: Trip) -> bool | None:
    """Whether the train leaves in the direction that it came from. None if the timetable does not show."""
    came, here, goes = geography.stops(arriving)[-2], departing.origin, geography.stops(departing)[1]
    if came == goes:
        return True
    sides = [geography.distance(railway, *pair) for pair in ((came, here), (here, goes), (came, goes))]
    known = [side for side in sides if side]
    return math.hypot(*known[:2]) > known[2] if len(known) == len(sides) else None

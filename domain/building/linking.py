"""Joins trips with transitions: those that a timetable names, and turnings at the terminals."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from functools import cache
from itertools import product
from typing import Literal, NamedTuple

from msgspec.structs import replace

from ...schemas import limits
from ...schemas.trips import Transition, Trip
from ..model import geography
from ..model.railway import Railway
from ..model.timetable import Timetable
from .remarks import ImportRemarks

MAX_THROUGH_WAIT_SECONDS = 15 * 60
"""A train that goes on in the same direction within this time keeps its passengers."""

TrainOptions = frozenset[tuple[str, int]]
"""The trains that could run a trip, each as a family and a number of carriages."""
_Role = Literal["whole", "portion"]


class _TerminalEvent(NamedTuple):
    """A train that is ready to turn, or a departure that needs one. At equal times the former sorts first."""

    time: float
    is_departure: bool
    trip: str


class TripLinker:
    """Links trips into chains, and makes no chain that one train cannot run.

    The results are `transitions` and `trips`, in which coupling and uncoupling are forbidden
    where a transition leaves no time for them.
    """

    def __init__(self, railway: Railway, trips: Iterable[Trip]) -> None:
        self._railway = railway
        self._timetable = Timetable({trip.id: trip for trip in trips}, {})
        self.trips = dict(self._timetable.trips)
        self.transition_after: dict[str, Transition] = {}
        self._predecessor: dict[str, str] = {}
        allowed_trains = cache(self._allowed_trains)
        # These two describe a whole chain, and are up to date only for the trips at its two ends.
        self._chain_trains = {
            trip.id: allowed_trains(trip.families, trip.min_carriages, trip.max_carriages)
            for trip in self.trips.values()
        }
        self._other_end = {trip_id: trip_id for trip_id in self.trips}
        self._junction_roles: dict[str, frozenset[_Role]] = dict.fromkeys(self.trips, frozenset())
        """What the trips of a chain are in splits and combinations. Like the two above, it holds at its ends."""

    @property
    def transitions(self) -> tuple[Transition, ...]:
        """The transitions that have been made. `transition_after` has them by arriving trip."""
        return tuple(dict.fromkeys(self.transition_after.values()))

    def link(self, first: str, second: str, turning: bool | None = None) -> str | None:
        """Link two trips and return None, or return what is wrong with the second.

        Without `turning`, the two trips decide whether passengers stay aboard.
        """
        arriving = self.trips[first]
        departing = self.trips[second]
        wait = self._wait_seconds(first, second)
        if self._predecessor.get(second) == first:
            return None
        if arriving.destination != departing.origin:
            return "leaves from another station"
        if wait < 0:
            return "leaves before it arrives"
        if first in self.transition_after or second in self._predecessor:
            return "splits off or combines with another"
        trains = self._common_trains(first, second) or self._trains_with_shunting(arriving, departing)
        roles = self._junction_roles[first] | self._junction_roles[second]
        if len(roles) > 1 and not self._trains_with_shunting(arriving, departing):
            return "is only a portion of a train, or more than one, and there is no time or place to shunt"
        if not trains:
            return "needs other units"
        reverses = reverses_direction(self._railway, arriving, departing)
        if turning is None:
            keeps_number = bool(arriving.train) and arriving.train == departing.train
            runs_through = reverses is False and wait <= MAX_THROUGH_WAIT_SECONDS
            turning = not (keeps_number or runs_through)
        if reverses is None:
            reverses = turning
        self._add_transition(arriving, departing, turning, reverses, trains)
        return None

    def link_portions(self, arriving: tuple[str, ...], departing: tuple[str, ...]) -> str | None:
        """Split one trip into two, or combine two into one, and return None or what stands in the way.

        The trips must meet at one station, and have no other transition there.
        """
        is_split = len(departing) > 1
        (whole,), portions = sorted((arriving, departing), key=len)
        if any(self._wait_seconds(*pair) < 0 for pair in product(arriving, departing)):
            return "a trip leaves before the other arrives"
        splits = [
            (one, other, (one[0], one[1] + other[1]))
            for one, other in product(*(self._chain_trains[portion] for portion in portions))
            if one[0] == other[0] and (one[0], one[1] + other[1]) in self._chain_trains[whole]
        ]
        if not splits:
            return "the whole train would be too long, or of two families"
        for trip, trains in zip((*portions, whole), zip(*splits, strict=True), strict=True):
            self._chain_trains[trip] = frozenset(trains)
            self._junction_roles[trip] |= {"whole" if trip == whole else "portion"}
        pairs = dict(zip(portions, product(arriving, departing), strict=True))
        reversing = tuple(
            portion
            for portion, (first, second) in pairs.items()
            if reverses_direction(self._railway, self.trips[first], self.trips[second])
        )
        # The portion that moves first is ahead, which is at the rear of the whole train if it runs the other way.
        times = self._timetable.departure if is_split else self._timetable.arrival
        in_order = tuple(sorted(portions, key=lambda portion: (times[portion], portion)))
        if in_order[0] in reversing:
            in_order = in_order[::-1]
        all_reverse = len(reversing) == len(portions)
        junction = Transition(
            arriving=arriving if is_split else in_order,
            departing=in_order if is_split else departing,
            reverses=all_reverse,
            reversing=() if all_reverse else reversing,
        )
        self.transition_after |= dict.fromkeys(arriving, junction)
        self._predecessor |= dict.fromkeys(departing, arriving[0])
        return None

    def link_legs(self) -> None:
        """Link the trips that have the same train number, where one follows on another."""
        max_wait = 60 * self._railway.rules.max_turn_minutes
        last_leg: dict[str, str] = {}
        for trip_id in self._timetable.order:
            train = self.trips[trip_id].train
            if not train:
                continue
            if train in last_leg and self._wait_seconds(last_leg[train], trip_id) <= max_wait:
                self.link(last_leg[train], trip_id)
            last_leg[train] = trip_id

    def infer_turnings(self, line_of: Callable[[str], Hashable], remarks: ImportRemarks) -> None:
        """Turn trains at the terminals. A train changes line only if going through the yard would take too long."""
        railway = self._railway
        count_before = len(self.transition_after)
        max_wait = 60 * railway.rules.max_turn_minutes
        self._turn_within_groups(group_of=line_of, max_wait_at=lambda _: max_wait)
        self._turn_within_groups(
            group_of=lambda _: None,
            max_wait_at=lambda station: min(max_wait, railway.reallocation_seconds(station) - 1),
        )
        if added := len(self.transition_after) - count_before:
            noun = "turning" if added == 1 else "turnings"
            remarks.assume(f"{added:,} {noun} at terminals, within {railway.rules.max_turn_minutes:g} minutes")

    def _turn_within_groups(self, group_of: Callable[[str], Hashable], max_wait_at: Callable[[str], float]) -> None:
        """Pair the unlinked arrivals and departures of each station and group of trips.

        The train that came last leaves first, so that a surplus goes to the yard and no queue builds up.
        """
        for (station, _), events in self._terminal_events(group_of).items():
            standing: list[str] = []
            for _, is_departure, trip in sorted(events):
                if not is_departure:
                    standing.append(trip)
                    continue
                for arrived in reversed(standing):
                    if self._wait_seconds(arrived, trip) > max_wait_at(station):
                        break
                    # A train that splits or combines is of another length than the rest, so it may be shunted.
                    has_junction = self._junction_roles[arrived] or self._junction_roles[trip]
                    is_suitable = has_junction or self._common_trains(arrived, trip)
                    if is_suitable and self.link(arrived, trip, turning=True) is None:
                        standing.remove(arrived)
                        break

    def _terminal_events(
        self, group_of: Callable[[str], Hashable]
    ) -> dict[tuple[str, Hashable], list[_TerminalEvent]]:
        """Return the unlinked arrivals and departures by station and group, without those of empty runs."""
        events: dict[tuple[str, Hashable], list[_TerminalEvent]] = defaultdict(list)
        for trip_id, trip in self.trips.items():
            if trip.empty:
                continue
            if trip_id not in self.transition_after:
                ready = self._timetable.arrival[trip_id] + self._min_turn_seconds(trip.destination)
                events[trip.destination, group_of(trip_id)].append(_TerminalEvent(ready, False, trip_id))
            if trip_id not in self._predecessor:
                departure = self._timetable.departure[trip_id]
                events[trip.origin, group_of(trip_id)].append(_TerminalEvent(departure, True, trip_id))
        return events

    def _add_transition(
        self, arriving: Trip, departing: Trip, turning: bool, reverses: bool, trains: TrainOptions
    ) -> None:
        """Merge the chains of two trips into one, which `trains` can run."""
        self.transition_after[arriving.id] = Transition(
            arriving=(arriving.id,), departing=(departing.id,), turning=turning, reverses=reverses
        )
        self._predecessor[departing.id] = arriving.id
        chain_start = self._other_end[arriving.id]
        chain_end = self._other_end[departing.id]
        self._other_end[chain_start] = chain_end
        self._other_end[chain_end] = chain_start
        self._chain_trains[chain_start] = self._chain_trains[chain_end] = trains
        roles = self._junction_roles[arriving.id] | self._junction_roles[departing.id]
        self._junction_roles[chain_start] = self._junction_roles[chain_end] = roles
        if not self._has_time_to_shunt(arriving, departing):
            self.trips[arriving.id] = replace(arriving, uncouple="none")
            self.trips[departing.id] = replace(departing, couple="none")

    def _common_trains(self, first: str, second: str) -> TrainOptions:
        """Return the trains that can run the chains of both trips without shunting between them."""
        return self._chain_trains[first] & self._chain_trains[second]

    def _trains_with_shunting(self, arriving: Trip, departing: Trip) -> TrainOptions:
        """Return the trains of either chain whose family can run both, if shunting between them is possible."""
        shunting_ends = self._railway.uncoupling_end(arriving), self._railway.coupling_end(departing)
        if "none" in shunting_ends or not self._has_time_to_shunt(arriving, departing):
            return frozenset()
        before = self._chain_trains[arriving.id]
        after = self._chain_trains[departing.id]
        families = {family for family, _ in before} & {family for family, _ in after}
        return frozenset((family, carriages) for family, carriages in before | after if family in families)

    def _has_time_to_shunt(self, arriving: Trip, departing: Trip) -> bool:
        return self._wait_seconds(arriving.id, departing.id) >= self._min_turn_seconds(departing.origin)

    def _min_turn_seconds(self, station: str) -> float:
        return 60 * self._railway.stations[station].min_turn_minutes

    def _wait_seconds(self, first: str, second: str) -> float:
        return self._timetable.departure[second] - self._timetable.arrival[first]

    def _allowed_trains(self, families: tuple[str, ...], min_carriages: int, max_carriages: int) -> TrainOptions:
        """Return the trains within these lengths that units can form. No `families` means any family."""
        unit_types = [
            unit_type
            for unit_type in self._railway.unit_types.values()
            if not families or unit_type.family in families
        ]
        trains: set[tuple[str, int]] = set()
        frontier = {(unit_type.family, 0) for unit_type in unit_types}
        for _ in range(limits.UNITS_PER_TRAIN):
            one_unit_longer = {
                (family, carriages + unit_type.carriages)
                for family, carriages in frontier
                for unit_type in unit_types
                if unit_type.family == family and carriages + unit_type.carriages <= max_carriages
            }
            frontier = one_unit_longer - trains
            trains |= frontier
        return frozenset((family, carriages) for family, carriages in trains if carriages >= min_carriages)


def reverses_direction(railway: Railway, arriving: Trip, departing: Trip) -> bool | None:
    """Return whether the train leaves in the direction that it came from, or None if the timetable does not show.

    It does if the previous and the next stop are the same, or make an acute angle at the station.
    """
    previous_stop = geography.stops(arriving)[-2]
    next_stop = geography.stops(departing)[1]
    if previous_stop == next_stop:
        return True
    inbound = geography.distance_km(railway, previous_stop, departing.origin)
    outbound = geography.distance_km(railway, departing.origin, next_stop)
    direct = geography.distance_km(railway, previous_stop, next_stop)
    if not (inbound and outbound and direct):
        return None
    return math.hypot(inbound, outbound) > direct

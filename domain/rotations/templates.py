"""Connection templates, which recognize the trips and connections of the reference rotations in a changed week."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

from ...schemas.trips import Trip
from ..model import geography
from . import feasibility
from .connections import CycleStep, Slot, cycle_steps
from .week import WEEK, StandardWeek, TripPair

TripEnd = Literal["origin", "destination"]


class ReferenceComposition(NamedTuple):
    """The units that a trip had in the reference rotations, from front to rear."""

    old_trip: int
    types: tuple[str, ...]
    cabs: tuple[int, ...]
    rotations: tuple[str, ...]


class _TripMatch(NamedTuple):
    """A new trip and an old one that it may be. The likelier match sorts first."""

    differs: bool
    is_renumbered: bool
    moved_ends: int
    shift_seconds: int
    changes_line: bool
    new_trip: int
    old_trip: int


class ReferenceRotations:
    """The reference rotations, seen from the trips of the changed week. They are empty if there is no old week."""

    def __init__(self, old: StandardWeek | None, new: StandardWeek, connection_templates: bool = True) -> None:
        """Match the two weeks. Without templates, a trip must keep its train number, stations and times."""
        self.old = old
        self.rotations = old.document.rotations if old else ()
        self.unchanged = _unchanged_trips(old, new) if old else {}
        """For each new trip that is just as it was, the old one."""
        self.departs_as = dict(self.unchanged)
        self.arrives_as = dict(self.unchanged)
        """For each new trip, the old one whose departure, or arrival, it has."""
        self.compositions: dict[int, ReferenceComposition] = {}
        """By new trip."""
        self.connections: dict[TripPair, list[CycleStep]] = {}
        """By pair of new trips."""
        self.fleet = Counter[str]()
        """The units of each type that the reference rotations need."""
        if old is None:
            return
        if connection_templates:
            self.departs_as |= _recognized_trips(old, new, self.unchanged, "origin")
            self.arrives_as |= _recognized_trips(old, new, self.unchanged, "destination")
        self._add_compositions(old)
        self._add_connections(old)
        for rotation in self.rotations:
            self.fleet[rotation.type] += feasibility.units_needed(old, rotation)

    @property
    def cycle_count(self) -> int:
        """The number of cycles in all the reference rotations."""
        return sum(len(rotation.cycles) for rotation in self.rotations)

    def step_between(self, arriving: Slot, departing: Slot) -> CycleStep | None:
        """Return the reference's connection between two slots' trips; of several, the nearest in position."""

        def changed_positions(step: CycleStep) -> int:
            return (step.arriving.position != arriving.position) + (step.departing.position != departing.position)

        return min(self.connections.get((arriving.trip, departing.trip), ()), key=changed_positions, default=None)

    def _add_compositions(self, old: StandardWeek) -> None:
        trains = feasibility.trains_by_trip(old, self.rotations)
        for trip, old_trip in (self.arrives_as | self.departs_as).items():
            if train := trains.get(old_trip):
                self.compositions[trip] = ReferenceComposition(
                    old_trip,
                    types=tuple(rotation.type for rotation, _ in train),
                    cabs=tuple(turn.cab for _, turn in train),
                    rotations=tuple(rotation.id for rotation, _ in train),
                )

    def _add_connections(self, old: StandardWeek) -> None:
        new_arrival = {old_trip: trip for trip, old_trip in self.arrives_as.items()}
        new_departure = {old_trip: trip for trip, old_trip in self.departs_as.items()}
        for rotation in self.rotations:
            for cycle in rotation.cycles:
                for step in cycle_steps(old, rotation.type, cycle):
                    if step.arriving.trip in new_arrival and step.departing.trip in new_departure:
                        pair = (new_arrival[step.arriving.trip], new_departure[step.departing.trip])
                        self.connections.setdefault(pair, []).append(step)


def _train_number(trip: Trip) -> str:
    return trip.train or trip.id


def _unchanged_trips(old: StandardWeek, new: StandardWeek) -> dict[int, int]:
    """Return, one to one, the old trip of each new one that has the same train number, stations and times."""

    def identity(week: StandardWeek, number: int) -> tuple[object, ...]:
        trip = week.trips[number]
        return _train_number(trip), trip.origin, trip.destination, week.departure[number], week.arrival[number]

    unmatched: dict[object, list[int]] = {}
    for number in range(len(old.trips)):
        unmatched.setdefault(identity(old, number), []).append(number)
    matched = {}
    for number in range(len(new.trips)):
        if candidates := unmatched.get(identity(new, number)):
            matched[number] = candidates.pop(0)
    return matched


def _recognized_trips(
    old: StandardWeek, new: StandardWeek, unchanged: dict[int, int], end: TripEnd
) -> dict[int, int]:
    """Return, one to one, the old trip of each changed one that is recognized at that end. Likeliest go first."""
    recognized: dict[int, int] = {}
    taken = set()
    for match in sorted(_possible_matches(old, new, unchanged, end)):
        if match.new_trip not in recognized and match.old_trip not in taken:
            recognized[match.new_trip] = match.old_trip
            taken.add(match.old_trip)
    return recognized


def _possible_matches(
    old: StandardWeek, new: StandardWeek, unchanged: dict[int, int], end: TripEnd
) -> Iterator[_TripMatch]:
    """Yield the pairs of changed trips that are within the time window, and at neighbouring stations, at one end.

    The stations at the other end must be neighbours too, unless the train number is the same.
    """
    neighbours = {geography.leg(*pair) for week in (old, new) for pair in week.document.neighbours}
    railway = replace(new.railway, stations=old.railway.stations | new.railway.stations)

    @cache
    def are_neighbours(station: str, other: str) -> bool:
        if station == other or geography.leg(station, other) in neighbours:
            return True
        km = geography.distance_km(railway, station, other)
        return km is not None and km <= new.rules.neighbour_km

    other_end: TripEnd = "destination" if end == "origin" else "origin"
    old_times = old.departure if end == "origin" else old.arrival
    new_times = new.departure if end == "origin" else new.arrival
    window = 60 * new.rules.window_minutes
    unmatched = sorted(set(range(len(old.trips))) - set(unchanged.values()), key=old_times.__getitem__)
    # Three weeks in a row, so that a window can reach across the end of the week.
    times = [old_times[old_number] + offset for offset in (-WEEK, 0, WEEK) for old_number in unmatched]
    for number, trip in enumerate(new.trips):
        if number in unchanged:
            continue
        time = new_times[number]
        for index in range(bisect_left(times, time - window), bisect_right(times, time + window)):
            old_number = unmatched[index % len(unmatched)]
            old_trip = old.trips[old_number]
            is_renumbered = _train_number(trip) != _train_number(old_trip)
            if not are_neighbours(getattr(trip, end), getattr(old_trip, end)):
                continue
            if is_renumbered and not are_neighbours(getattr(trip, other_end), getattr(old_trip, other_end)):
                continue
            moved_ends = (trip.origin != old_trip.origin) + (trip.destination != old_trip.destination)
            shift = abs(times[index] - time)
            differs = bool(moved_ends or shift or new.duration[number] != old.duration[old_number])
            yield _TripMatch(
                differs, is_renumbered, moved_ends, shift, trip.line != old_trip.line, number, old_number
            )

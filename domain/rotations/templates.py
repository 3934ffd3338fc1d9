"""Recognizes the trips and connections of the reference rotations in a changed timetable."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

from ..model import geography
from . import feasibility
from .connections import Slot, Step, steps
from .week import WEEK, Week

End = Literal["origin", "destination"]


class Planned(NamedTuple):
    """What a trip had in the reference, from front to rear."""

    trip: int
    types: tuple[str, ...]
    cabs: tuple[int, ...]
    rotations: tuple[str, ...]


class Reference:
    def __init__(self, old: Week | None, new: Week, connection_templates: bool = True) -> None:
        """Without templates, a trip is known only if its number, stations and times are all the same."""
        self.old, self.rotations = old, old.document.rotations if old else ()
        self.same = _same(old, new) if old else {}
        self.departs_as, self.arrives_as = (
            self.same | (_recognized(old, new, self.same, end) if old and connection_templates else {})
            for end in ("origin", "destination")
        )
        """For each new trip, the old one whose departure, or arrival, it has."""
        self.planned: dict[int, Planned] = {}
        self.fleet = Counter[str]()
        self.connections: dict[tuple[int, int], list[Step]] = {}
        """By the pair of new trips."""
        if old:
            trains = feasibility.trains(old, self.rotations)
            for trip, was in (self.arrives_as | self.departs_as).items():
                if train := trains.get(was):
                    types, cabs, names = zip(*((r.type, turn.cab, r.id) for r, turn in train), strict=True)
                    self.planned[trip] = Planned(was, types, cabs, names)
            self._take_connections(old)

    def kept(self, came: Slot, goes: Slot) -> Step | None:
        """The reference's connection between these trips, and if it has several, the nearest in position."""
        known = self.connections.get((came.trip, goes.trip), ())
        return min(
            known,
            key=lambda s: (s.came.position != came.position) + (s.goes.position != goes.position),
            default=None,
        )

    def _take_connections(self, old: Week) -> None:
        arriving, departing = (
            {was: now for now, was in ends.items()} for ends in (self.arrives_as, self.departs_as)
        )
        for rotation in self.rotations:
            self.fleet[rotation.type] += feasibility.units(old, rotation)
            for step in (step for cycle in rotation.cycles for step in steps(old, rotation.type, cycle)):
                if step.came.trip in arriving and step.goes.trip in departing:
                    self.connections.setdefault((arriving[step.came.trip], departing[step.goes.trip]), []).append(
                        step
                    )


def _same(old: Week, new: Week) -> dict[int, int]:
    def facts(week: Week) -> Iterator[tuple[int, object]]:
        for number, trip in enumerate(week.trips):
            yield (
                number,
                (
                    trip.train or trip.id,
                    trip.origin,
                    trip.destination,
                    week.departure[number],
                    week.arrival[number],
                ),
            )

    known: dict[object, list[int]] = {}
    for number, key in facts(old):
        known.setdefault(key, []).append(number)
    return {number: known[key].pop(0) for number, key in facts(new) if known.get(key)}


def _recognized(old: Week, new: Week, same: dict[int, int], end: End) -> dict[int, int]:
    """One to one, and the likeliest pairs first. Both ends must be near, unless the train's number is the same."""
    neighbours = {geography.leg(*pair) for week in (old, new) for pair in week.document.neighbours}
    other: End = "destination" if end == "origin" else "origin"
    then, now = (week.departure if end == "origin" else week.arrival for week in (old, new))
    window, railway = (
        60 * new.rules.window_minutes,
        replace(new.railway, stations=old.railway.stations | new.railway.stations),
    )

    @cache
    def is_near(one: str, another: str) -> bool:
        km = geography.distance(railway, one, another)
        return (
            one == another
            or geography.leg(one, another) in neighbours
            or (km is not None and km <= new.rules.neighbour_km)
        )

    pairs, free = [], sorted(set(range(len(old.trips))) - set(same.values()), key=then.__getitem__)
    times = [then[was] + shift for shift in (-WEEK, 0, WEEK) for was in free]
    for number in (number for number in range(len(new.trips)) if number not in same):
        for index in range(bisect_left(times, now[number] - window), bisect_right(times, now[number] + window)):
            trip, was = new.trips[number], old.trips[free[index % len(free)]]
            here, there = ((getattr(trip, name), getattr(was, name)) for name in (end, other))
            is_renumbered, shift = (trip.train or trip.id) != (was.train or was.id), abs(times[index] - now[number])
            if is_near(*here) and (not is_renumbered or is_near(*there)):
                moved = (here[0] != here[1]) + (there[0] != there[1])
                differs = bool(moved or shift or new.duration[number] != old.duration[old.number[was.id]])
                pairs.append(
                    (differs, is_renumbered, moved, shift, trip.line != was.line, number, old.number[was.id])
                )
    found: dict[int, int] = {}
    taken = set()
    for *_, number, was_number in sorted(pairs):
        if number not in found and was_number not in taken:
            found[number] = was_number
            taken.add(was_number)
    return found

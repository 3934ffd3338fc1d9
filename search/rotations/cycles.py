"""Gives a cycle of slots its workshop visits, its cabs and its rotation, each as cheaply as it can."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from ...domain.rotations import cost
from ...domain.rotations.connections import Connection, Manner, Slot, connection
from ...domain.rotations.templates import Reference
from ...domain.rotations.week import WEEK, Week
from ...schemas.rotations import RotationWeights
from ..common.arrays import INF
from .model import Successor

ANCHORS = 3


class Option(NamedTuple):
    came: Slot
    goes: Slot
    manner: Manner
    made: Connection
    price: float
    with_time: float
    """The price with that of the unit for as long as it takes, to choose by."""


class Cycle(NamedTuple):
    type: str
    rotation: str | None
    options: list[Option]
    cabs: list[int]


class Finisher:
    def __init__(
        self, week: Week, reference: Reference, weights: RotationWeights, lengths: Mapping[int, int]
    ) -> None:
        self._week, self._reference, self._weights, self._lengths = week, reference, weights, lengths
        self._options: dict[tuple[str, Slot, Slot, Manner], Option | None] = {}
        self._usual: dict[tuple[str, Slot, Slot, bool], tuple[Option, Option | None] | None] = {}
        self._types = {rotation.id: rotation.type for rotation in reference.rotations}

    def option(self, kind: str, came: Slot, goes: Slot, manner: Manner) -> Option | None:
        if (key := (kind, came, goes, manner)) not in self._options:
            self._options[key], unit = None, self._week.railway.unit_types[kind]
            if made := connection(self._week, unit.family, came.trip, goes.trip, manner):
                price = cost.weighed(cost.of_connection(self._reference, came, goes, manner, made), self._weights)
                with_time = price + max(1, self._weights.fleet * unit.cost) * made.seconds / WEEK
                self._options[key] = Option(came, goes, manner, made, price, with_time)
        return self._options[key]

    def usual(self, kind: str, came: Slot, goes: Slot, stays: bool) -> tuple[Option, Option | None] | None:
        """With the reference's visit if that still fits, and beside it the cheapest way to fit one in."""
        if (key := (kind, came, goes, stays)) not in self._usual:
            self._usual[key] = None
            if plain := self.option(kind, came, goes, Manner(stays)):
                shops = self._week.document.workshops if not stays else ()
                visits = [one for shop in shops if (one := self.option(kind, came, goes, Manner(workshop=shop)))]
                kept = self._reference.kept(came, goes)
                longest = max(plain.made.seconds, kept.made.seconds + WEEK // 2 if kept else 0)
                again = [
                    v
                    for v in visits
                    if kept and v.manner.workshop == kept.manner.workshop and v.made.seconds <= longest
                ]
                self._usual[key] = (
                    again[0] if again else plain,
                    min(visits, key=lambda v: v.with_time, default=None),
                )
        return self._usual[key]

    def cycles(self, successors: Mapping[Slot, Successor]) -> Iterator[Cycle]:
        seen: set[Slot] = set()
        for slot in sorted(successors):
            if slot not in seen:
                yield (cycle := self._finished(slot, successors))
                seen.update(option.came for option in cycle.options)

    def _finished(self, first: Slot, successors: Mapping[Slot, Successor]) -> Cycle:
        slots, kind = [first], successors[first].type
        while (onward := successors[slots[-1]].slot) != first:
            slots.append(onward)
        both = [found for slot in slots if (found := self.usual(kind, slot, *successors[slot][1:]))]
        assert len(both) == len(slots)
        options = self._maintained(kind, *(list(one) for one in zip(*both, strict=True)))
        options, cabs = self._oriented(kind, options)
        planned = [self._reference.planned[slot.trip] for slot in slots if slot.trip in self._reference.planned]
        votes = Counter(name for one in planned for name in set(one.rotations) if self._types[name] == kind)
        return Cycle(kind, min(votes, key=lambda name: (-votes[name], name), default=None), options, cabs)

    def _maintained(self, kind: str, options: list[Option], visits: list[Option | None]) -> list[Option]:
        """A visit that would cost a week is the last resort."""
        if (interval := self._week.railway.unit_types[kind].maintenance_km) is None:
            return options
        driven = list(
            accumulate((self._week.trips[one.came.trip].km + one.made.km for one in options * 2), initial=0.0)
        )
        best = (
            self._weights.overdue_km * (interval + driven[len(options)]),
            dict[int, Option](),
            interval + driven[len(options)],
        )
        fixed = {number: one for number, one in enumerate(options) if one.manner.workshop}
        every = {number: one for number, one in enumerate(visits) if one}
        for places in (
            {n: v for n, v in every.items() if v.made.seconds <= options[n].made.seconds} | fixed,
            every | fixed,
        ):
            by_price = sorted(places, key=lambda number: places[number].with_time - options[number].with_time)
            for anchor in list(fixed)[:1] or by_price[:ANCHORS]:
                best = min(
                    best, self._visits(options, places, anchor, driven, interval), key=lambda found: found[0]
                )
            if not best[2]:
                break
        return [best[1].get(number, one) for number, one in enumerate(options)]

    def _visits(
        self, options: list[Option], places: dict[int, Option], anchor: int, driven: list[float], interval: float
    ) -> tuple[float, dict[int, Option], float]:
        """The cheapest visits from the anchor round to itself, by dynamic programming."""
        count, order = len(options), [anchor, *sorted(n + len(options) * (n <= anchor) for n in places)]
        prices, back, late = [0.0], [0], [0.0]
        for index in range(1, len(order)):
            usual, visit = options[order[index] % count], places[order[index] % count]
            arrives, best = driven[order[index] + 1] - usual.made.km + visit.made.km_to_workshop, (INF, 0, 0.0)
            for earlier in reversed(range(index)):
                last = places[order[earlier] % count].made
                over = max(
                    0.0, arrives - driven[order[earlier] + 1] + last.km - last.km_to_workshop - interval - 1e-6
                )
                best = min(best, (prices[earlier] + self._weights.overdue_km * over, earlier, late[earlier] + over))
                if over or options[order[earlier] % count].manner.workshop:
                    break
            prices.append(best[0] + visit.with_time - usual.with_time)
            back.append(best[1])
            late.append(best[2])
        chosen, index = {}, len(order) - 1
        while index:
            chosen[order[index] % count], index = places[order[index] % count], back[index]
        return prices[-1], chosen, late[-1]

    def _oriented(self, kind: str, options: list[Option]) -> tuple[list[Option], list[int]]:
        """With turnarounds where they pay or the cycle needs one, and the cabs."""
        wanted = [cost.wanted_cab(self._reference, one.came, self._lengths[one.came.trip]) for one in options]
        turned = [self.option(kind, one.came, one.goes, one.manner._replace(turned=True)) for one in options]
        price = self._weights.orientation
        _, cab, turns = min(_turns(options, turned, wanted, price, first) for first in (1, 2))
        chosen = [
            (other or one) if turns >> number & 1 else one
            for number, (one, other) in enumerate(zip(options, turned, strict=True))
        ]
        cabs = list(accumulate(chosen, lambda ahead, one: 3 - ahead if one.made.flips else ahead, initial=cab))
        return chosen, cabs[:-1]


def _turns(
    options: Sequence[Option],
    turned: Sequence[Option | None],
    wanted: Sequence[int | None],
    price: float,
    first: int,
) -> tuple[float, int, int]:
    """The least cost of coming round to the `first` cab again, that cab, and a bit for each turnaround."""
    one, two = ((0.0, 0), (INF, 0))[:: 1 if first == 1 else -1]
    for number, (option, other, want) in enumerate(zip(options, turned, wanted, strict=True)):
        one, two = (one[0] + price * (want == 2), one[1]), (two[0] + price * (want == 1), two[1])
        if option.made.flips:
            one, two = two, one
        if other:
            extra, bit = other.with_time - option.with_time + 1e-6, 1 << number
            one, two = min(one, (two[0] + extra, two[1] | bit)), min(two, (one[0] + extra, one[1] | bit))
    least, turns = one if first == 1 else two
    return least, first, turns

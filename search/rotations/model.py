"""The template model of Borndörfer et al., without orientation and maintenance, so that its value is a bound.

Each colour is a reference rotation, or without rotation templates a type, and has a copy of the graph. A train that
stays together is a hyperarc. A connection of the reference has an arc of its own. All other connections share the
yards: a unit waits along a station's arrivals, crosses over or deadheads, and waits along the departures.
"""

from bisect import bisect_left
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ...domain.rotations import cost
from ...domain.rotations.connections import Manner, Slot, connection
from ...domain.rotations.templates import Reference
from ...domain.rotations.week import WEEK, Week
from ...schemas.rotations import RotationWeights
from ..common.arrays import INF, Floats
from ..common.linear_program import LinearProgram


class Colour(NamedTuple):
    type: str
    rotation: str | None


class ModelNode(NamedTuple):
    """`leaves` and `arrives` are a slot's two ends, and `ready` and `wanted` a trip's places in the two queues."""

    kind: str
    trip: int
    position: int = 0


class Arc(NamedTuple):
    column: int
    colour: int
    tail: ModelNode
    head: ModelNode
    stays: bool


class Successor(NamedTuple):
    type: str
    slot: Slot
    stays: bool


class TemplateModel:
    def __init__(
        self, week: Week, reference: Reference, weights: RotationWeights, colours: Sequence[Colour]
    ) -> None:
        self._week, self._reference, self._weights, self._colours = week, reference, weights, colours
        self._costs, self._limits, self._entries = (
            list[float](),
            list[tuple[float, float]](),
            list[tuple[int, int, float]](),
        )
        self._rows: dict[Hashable, int] = {}
        self._row_limits: dict[int, tuple[float, float]] = {}
        self._arcs: list[Arc] = []
        self.choices: list[int] = []
        """The columns that give a slot its colour."""
        self.fleets: list[int] = []
        self._trains = [
            week.compositions(t, len(p.types) if (p := reference.planned.get(t)) else 0)
            for t in range(len(week.trips))
        ]
        self._add_trains()
        moves = {link: self._add_stay(link) for link in week.links}
        for number, colour in enumerate(colours):
            slots = {
                Slot(t, p)
                for t, trains in enumerate(self._trains)
                for train in trains
                for p, k in enumerate(train)
                if k == colour.type
            }
            self._add_slots(number, slots)
            self._add_yards(number, sorted({slot.trip for slot in slots}))
            self._add_connections(number, slots, moves)
        for kind in week.document.unit_types:
            most = INF if kind.available is None else max(kind.available, reference.fleet[kind.id])
            self.fleets.append(self.size)
            self._column(
                weights.fleet * kind.cost,
                [(self._row(("fleet", kind.id), -INF, 0), -1)],
                reference.fleet[kind.id],
                most,
            )

    @property
    def size(self) -> int:
        return len(self._costs)

    def builder(self) -> tuple[LinearProgram, Floats, Floats]:
        """With the columns' lower and upper limits."""
        builder, (lower, upper) = LinearProgram(), np.array(self._limits).T
        builder.add_columns(self.size, self._costs, upper, integer=True)
        builder.add_rows(
            len(self._rows), *np.array([self._row_limits.get(r, (0, 0)) for r in range(len(self._rows))]).T
        )
        builder.add_entries(*np.array(self._entries).T)
        return builder, lower.copy(), upper.copy()

    def successors(self, values: Floats) -> dict[Slot, Successor]:
        """Of a whole solution. Units leave a queue as soon as the flow lets them."""
        flows: dict[tuple[int, ModelNode], list[Arc]] = {}
        for arc in self._arcs:
            if count := round(values[arc.column]):
                flows.setdefault((arc.colour, arc.tail), []).extend([arc] * count)
        for arcs in flows.values():
            arcs.sort(key=lambda arc: arc.head.kind != arc.tail.kind)
        found = {}
        for colour, node in [key for key in flows if key[1].kind == "arrives"]:
            arc = flows[colour, node].pop()
            while arc.head.kind != "leaves":
                arc = flows[colour, arc.head].pop()
            found[Slot(*node[1:])] = Successor(self._colours[colour].type, Slot(*arc.head[1:]), arc.stays)
        return found

    def _row(self, key: Hashable, lower: float = 0, upper: float = 0) -> int:
        row = self._rows.setdefault(key, len(self._rows))
        if lower or upper:
            self._row_limits[row] = lower, upper
        return row

    def _column(self, price: float, entries: list[tuple[int, float]], least: float = 0, most: float = INF) -> int:
        column = len(self._costs)
        self._costs.append(price)
        self._limits.append((least, most))
        self._entries += [(row, column, value) for row, value in entries if value]
        return column

    def _arc(
        self,
        colour: int,
        tail: ModelNode,
        head: ModelNode,
        seconds: int,
        price: float,
        *also: Hashable,
        stays: bool = False,
    ) -> int:
        """A unit is counted where it passes the end of the week."""
        starts = (self._week.departure if tail.kind in ("leaves", "wanted") else self._week.arrival)[tail.trip]
        entries: list[tuple[int, float]] = [(self._row((colour, tail)), -1), (self._row((colour, head)), 1)]
        entries.append((self._row(("fleet", self._colours[colour].type)), (starts + seconds) // WEEK))
        column = self._column(price, entries + [(self._row(key), 1) for key in also])
        self._arcs.append(Arc(column, colour, tail, head, stays))
        return column

    def _add_trains(self) -> None:
        through = {
            trip: [link for link in self._week.through if trip in link]
            for pair in self._week.through
            for trip in pair
        }
        for trip, trains in enumerate(self._trains):
            for train in [(), *trains]:
                entries: list[tuple[int, float]] = [(self._row(("run", trip), 1, 1), 1)]
                entries += [(self._row(("slot", trip, position, kind)), -1) for position, kind in enumerate(train)]
                entries += [(self._row((end, trip, len(train)), -INF, 0), -1) for end in ("from", "into") if train]
                entries += [
                    (self._row(("through", link), 1, INF), 1) for link in through.get(trip, ()) if not train
                ]
                self._column(
                    cost.weighed(cost.of_train(self._week, self._reference, trip, train), self._weights),
                    entries,
                    0,
                    1,
                )

    def _add_stay(self, link: tuple[int, int]) -> set[tuple[int, int]]:
        """Returns the changes of position that it allows."""
        moves = set[tuple[int, int]]()
        for came, goes in product(*(sorted(set(map(len, self._trains[trip]))) for trip in link)):
            for pattern in sorted(self._week.patterns(link, came, goes)):
                entries: list[tuple[int, float]] = [
                    (self._row(("from", link[0], came)), 1),
                    (self._row(("into", link[1], goes)), 1),
                ]
                entries += [(self._row(("through", link)), 1)] if link in self._week.through else []
                self._column(0, entries + [(self._row(("stay", link, move)), -1) for move in pattern], 0, 1)
                moves.update(pattern)
        return moves

    def _add_slots(self, number: int, slots: set[Slot]) -> None:
        (kind, rotation), new = self._colours[number], self._weights.connection * bool(self._reference.rotations)
        for slot in sorted(slots):
            leaves, arrives = ModelNode("leaves", *slot), ModelNode("arrives", *slot)
            price = self._weights.rotation * (
                rotation is not None and cost.strays(self._reference, slot.trip, rotation)
            )
            self.choices.append(
                self._arc(number, leaves, arrives, self._week.duration[slot.trip], price, ("slot", *slot, kind))
            )
            self._arc(number, arrives, ModelNode("ready", slot.trip), 0, new)
            self._arc(number, ModelNode("wanted", slot.trip), leaves, 0, 0)

    def _add_connections(
        self, number: int, slots: set[Slot], moves: dict[tuple[int, int], set[tuple[int, int]]]
    ) -> None:
        family = self._week.railway.unit_types[self._colours[number].type].family
        anywhere = list(product(range(1 + max((slot.position for slot in slots), default=0)), repeat=2))
        options = [(link, sorted(own), True) for link, own in moves.items()]
        for link, positions, stays in options + [(link, anywhere, False) for link in self._reference.connections]:
            for move in positions:
                came, goes = map(Slot, link, move)
                if (
                    came in slots
                    and goes in slots
                    and (made := connection(self._week, family, *link, manner := Manner(stays)))
                ):
                    # What the reference did on the way may well be done again, so it costs nothing here.
                    terms = (
                        term
                        for term in cost.of_connection(self._reference, came, goes, manner, made)
                        if term[0] != "maintenance"
                    )
                    ends, also = (
                        (ModelNode("arrives", *came), ModelNode("leaves", *goes)),
                        [("stay", link, move)] * stays,
                    )
                    self._arc(number, *ends, made.seconds, cost.weighed(terms, self._weights), *also, stays=stays)

    def _add_yards(self, number: int, trips: list[int]) -> None:
        week, family = self._week, self._week.railway.unit_types[self._colours[number].type].family
        arrivals, departures = dict[str, list[int]](), dict[str, list[int]]()
        for trip in sorted(trips, key=week.arrival.__getitem__):
            arrivals.setdefault(week.trips[trip].destination, []).append(trip)
        for trip in trips:
            departures.setdefault(week.trips[trip].origin, []).append(trip)
        for kind, queues, times in (("ready", arrivals, week.arrival), ("wanted", departures, week.departure)):
            for queue in queues.values():
                for one, other in pairwise([*queue, queue[0]] if len(queue) > 1 else ()):
                    self._arc(
                        number,
                        ModelNode(kind, one),
                        ModelNode(kind, other),
                        times[other] - times[one] + WEEK * (other == queue[0]),
                        0,
                    )
        for (here, came), (there, leaving) in product(arrivals.items(), departures.items()):
            if (way := week.ways(family, here).get(there)) or here == there:
                needs = week.yard_seconds(here) + (way.seconds + week.yard_seconds(there) if way else 0)
                for one, other, seconds in _crossings(week, came, leaving, needs):
                    self._arc(
                        number,
                        ModelNode("ready", one),
                        ModelNode("wanted", other),
                        seconds,
                        self._weights.empty_km * way.km if way else 0,
                    )


def _crossings(week: Week, came: list[int], leaving: list[int], needs: int) -> Iterator[tuple[int, int, int]]:
    """To each departure from the last arrival for which it is the first within reach, with the seconds between."""
    times = [week.departure[trip] for trip in leaving]
    ready = [divmod(week.arrival[trip] + needs, WEEK) for trip in came]
    reached = [laps * len(times) + bisect_left(times, time) for laps, time in ready]
    for trip, (first, following) in zip(came, pairwise([*reached, reached[0] + len(times)]), strict=True):
        if first != following:
            laps, index = divmod(first, len(times))
            yield trip, leaving[index], laps * WEEK + times[index] - week.arrival[trip]

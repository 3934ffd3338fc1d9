"""The template model of Borndörfer et al., without orientation and maintenance, so that its value is a bound.

Each template has its own copy of the graph. A train that stays together is a hyperarc. A connection of the
reference has an arc of its own. All other connections share the yards: a unit waits along a station's arrivals,
crosses over or deadheads, and waits along the departures.

The columns are compositions, patterns of staying units, arcs, and each type's fleet. `ROW_BOUNDS` has the rows.
"""

from bisect import bisect_left
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, product
from typing import Literal, NamedTuple

import numpy as np

from ...domain.rotations import cost
from ...domain.rotations.connections import ConnectionMode, Slot, find_connection
from ...domain.rotations.templates import ReferenceRotations
from ...domain.rotations.week import WEEK, StandardWeek, TripPair
from ...schemas.rotations import RotationWeights
from ..common.arrays import INF, Floats
from ..common.linear_program import Indices, LinearProgram

ROW_BOUNDS: dict[Hashable, tuple[float, float]] = {
    "cover": (1, 1),  # A trip has one composition, which may be the empty one.
    "slot": (0, 0),  # A slot has a unit of a type just if the trip's composition has.
    "stay_from": (-INF, 0),  # A train goes on in at most one pattern, which is for its length.
    "stay_into": (-INF, 0),  # Likewise for the train that it goes on as.
    "through": (1, INF),  # Where passengers stay aboard, units stay or one of the trips is cancelled.
    "stay": (0, 0),  # A unit stays from one position to another just if the pattern says so.
    "flow": (0, 0),  # Flow is conserved at each node of each template.
    "fleet": (-INF, 0),  # A type's fleet holds the units that pass the end of the week.
}
"""The lower and upper bound of each kind of row."""

RowKey = tuple[Hashable, ...]
"""The kind of a row, followed by what tells it from the others of its kind."""

PositionPair = tuple[int, int]
"""A unit's positions in an arriving and in a departing trip."""


class RotationTemplate(NamedTuple):
    """One copy of the graph: for a reference rotation, or without one for any units of a type."""

    type: str
    rotation: str | None


class TemplateNode(NamedTuple):
    """One of the two ends of a slot, or a trip's place in the yard's queue of arrivals or of departures."""

    kind: Literal["departure", "arrival", "arrival_queue", "departure_queue"]
    trip: int
    position: int = 0


class TemplateArc(NamedTuple):
    """An arc in a template's graph. Its flow is a number of units."""

    tail: TemplateNode
    head: TemplateNode
    seconds: int
    cost: float = 0
    linking_row: RowKey | None = None
    """The row that ties it to a composition or to a pattern of staying units."""
    stays: bool = False


class SlotSuccessor(NamedTuple):
    """The type of a slot's unit, the slot that it runs next, and whether it stays in its train until then."""

    type: str
    slot: Slot
    stays: bool


class ColumnBounds(NamedTuple):
    """Lower and upper bounds for some columns."""

    columns: Indices
    lower: Floats
    upper: Floats


class _KeyedColumn(NamedTuple):
    """The cost of a column, and its coefficients by the keys of their rows."""

    cost: float
    entries: list[tuple[RowKey, int]]


class TemplateModel:
    """Builds the integer `program` for some templates, and reads its solutions."""

    def __init__(
        self,
        week: StandardWeek,
        reference: ReferenceRotations,
        weights: RotationWeights,
        templates: Sequence[RotationTemplate],
    ) -> None:
        self._week = week
        self._reference = reference
        self._weights = weights
        self._row_numbers: dict[RowKey, int] = {}
        self._arcs: list[tuple[RotationTemplate, Sequence[TemplateArc], Indices]] = []
        self._compositions = [self._allowed_compositions(trip) for trip in range(len(week.trips))]
        self.program = LinearProgram()
        self.slot_columns: list[int] = []
        """The columns that give each slot its template."""

        self._add_columns(list(self._composition_columns()), upper=1)
        staying_positions = self._add_stay_patterns()
        for template in templates:
            slots = self._slots_for(template.type)
            self._add_slots(template, slots)
            self._add_arcs(template, list(self._yard_arcs(template, sorted({slot.trip for slot in slots}))))
            self._add_arcs(template, list(self._connection_arcs(template, slots, staying_positions)))
        self.fleet_bounds = self._add_fleets()
        """The fleets' columns. A solver must set these bounds, since `program` lets every column start at 0."""

    @property
    def column_count(self) -> int:
        """The number of columns in the program."""
        return self.program.column_count

    def successors(self, values: Floats) -> dict[Slot, SlotSuccessor]:
        """Return each slot's successor in an integer solution. Units leave a queue as soon as they can."""
        outflow: dict[tuple[RotationTemplate, TemplateNode], list[TemplateArc]] = {}
        for template, arcs, columns in self._arcs:
            for arc, value in zip(arcs, values[columns].tolist(), strict=True):
                if units := round(value):
                    outflow.setdefault((template, arc.tail), []).extend([arc] * units)
        for outgoing in outflow.values():
            outgoing.sort(key=lambda arc: arc.head.kind != arc.tail.kind)  # Arcs out of a queue are popped first.
        successors = {}
        for (template, node), outgoing in outflow.items():
            if node.kind != "arrival":
                continue
            arc = outgoing.pop()
            while arc.head.kind != "departure":
                arc = outflow[template, arc.head].pop()
            next_slot = Slot(arc.head.trip, arc.head.position)
            successors[Slot(node.trip, node.position)] = SlotSuccessor(template.type, next_slot, arc.stays)
        return successors

    def _add_columns(self, columns: Sequence[_KeyedColumn], upper: float = INF) -> Indices:
        """Add a block of integer columns to the program, and the rows that they are the first to name."""
        keys = [key for column in columns for key, _ in column.entries]
        new_keys = [key for key in dict.fromkeys(keys) if key not in self._row_numbers]
        bounds = np.array([ROW_BOUNDS[key[0]] for key in new_keys]).reshape(-1, 2)
        new_rows = self.program.add_rows(len(new_keys), bounds[:, 0], bounds[:, 1])
        self._row_numbers.update(zip(new_keys, new_rows.tolist(), strict=True))
        numbers = self.program.add_columns(len(columns), [column.cost for column in columns], upper, integer=True)
        self.program.add_entries(
            [self._row_numbers[key] for key in keys],
            np.repeat(numbers, [len(column.entries) for column in columns]),
            [value for column in columns for _, value in column.entries],
        )
        return numbers

    def _add_arcs(self, template: RotationTemplate, arcs: Sequence[TemplateArc]) -> Indices:
        """Add a column for each arc. Its units count for the fleet each time that it passes the end of the week."""
        fleet_row = ("fleet", template.type)
        columns = []
        for arc in arcs:
            times = (
                self._week.departure if arc.tail.kind in ("departure", "departure_queue") else self._week.arrival
            )
            entries: list[tuple[RowKey, int]] = [
                (("flow", template, arc.tail), -1),
                (("flow", template, arc.head), 1),
                (fleet_row, (times[arc.tail.trip] + arc.seconds) // WEEK),
            ]
            if arc.linking_row:
                entries.append((arc.linking_row, 1))
            columns.append(_KeyedColumn(arc.cost, entries))
        numbers = self._add_columns(columns)
        self._arcs.append((template, arcs, numbers))
        return numbers

    def _allowed_compositions(self, trip: int) -> list[tuple[str, ...]]:
        """Return a trip's compositions, which may always be as long as the reference's."""
        before = self._reference.compositions.get(trip)
        return self._week.compositions(trip, len(before.types) if before else 0)

    def _slots_for(self, type_id: str) -> set[Slot]:
        """Return the slots in which some composition has a unit of the type."""
        return {
            Slot(trip, position)
            for trip, compositions in enumerate(self._compositions)
            for types in compositions
            for position, type_in_slot in enumerate(types)
            if type_in_slot == type_id
        }

    def _composition_columns(self) -> Iterator[_KeyedColumn]:
        """Yield for each trip a column that cancels it, and one for each of its compositions."""
        through_links: dict[int, list[TripPair]] = {}
        for link in self._week.through_links:
            for trip in set(link):
                through_links.setdefault(trip, []).append(link)
        for trip, compositions in enumerate(self._compositions):
            for types in [(), *compositions]:
                entries: list[tuple[RowKey, int]] = [(("cover", trip), 1)]
                if types:
                    entries += [(("slot", trip, position, type_id), -1) for position, type_id in enumerate(types)]
                    entries += [(("stay_from", trip, len(types)), -1), (("stay_into", trip, len(types)), -1)]
                else:
                    entries += [(("through", link), 1) for link in through_links.get(trip, ())]
                terms = cost.composition_terms(self._week, self._reference, trip, types)
                yield _KeyedColumn(cost.weighted_sum(terms, self._weights), entries)

    def _add_stay_patterns(self) -> dict[TripPair, set[PositionPair]]:
        """Add a hyperarc for each way in which a train can go on, and return each link's pairs of positions."""
        week = self._week
        lengths = [sorted({len(types) for types in compositions}) for compositions in self._compositions]
        positions: dict[TripPair, set[PositionPair]] = {link: set() for link in week.links}
        columns = []
        for link in week.links:
            trip, next_trip = link
            for length, next_length in product(lengths[trip], lengths[next_trip]):
                for pattern in sorted(week.stay_patterns(link, length, next_length)):
                    entries: list[tuple[RowKey, int]] = [
                        (("stay_from", trip, length), 1),
                        (("stay_into", next_trip, next_length), 1),
                    ]
                    if link in week.through_links:
                        entries.append((("through", link), 1))
                    entries += [(("stay", link, pair), -1) for pair in pattern]
                    columns.append(_KeyedColumn(0, entries))
                    positions[link].update(pattern)
        self._add_columns(columns, upper=1)
        return positions

    def _add_slots(self, template: RotationTemplate, slots: set[Slot]) -> None:
        """Add three arcs for each slot: along its trip, into the yard after it, and out of the yard before it."""
        new_connection_cost = self._weights.connection if self._reference.rotations else 0
        rotation = template.rotation
        arcs = []
        for slot in sorted(slots):
            departure = TemplateNode("departure", *slot)
            arrival = TemplateNode("arrival", *slot)
            deviates = rotation is not None and cost.is_rotation_deviation(self._reference, slot.trip, rotation)
            trip_cost = self._weights.rotation if deviates else 0
            arcs += [
                TemplateArc(
                    departure, arrival, self._week.duration[slot.trip], trip_cost, ("slot", *slot, template.type)
                ),
                TemplateArc(arrival, TemplateNode("arrival_queue", slot.trip), 0, new_connection_cost),
                TemplateArc(TemplateNode("departure_queue", slot.trip), departure, 0),
            ]
        self.slot_columns += self._add_arcs(template, arcs)[::3].tolist()

    def _yard_arcs(self, template: RotationTemplate, trips: list[int]) -> Iterator[TemplateArc]:
        """Yield the arcs along each station's two queues, and from each queue of arrivals to each of departures."""
        week = self._week
        family = week.railway.unit_types[template.type].family
        arrivals: dict[str, list[int]] = {}
        for trip in sorted(trips, key=week.arrival.__getitem__):
            arrivals.setdefault(week.trips[trip].destination, []).append(trip)
        departures: dict[str, list[int]] = {}
        for trip in trips:
            departures.setdefault(week.trips[trip].origin, []).append(trip)
        yield from _waiting_arcs("arrival_queue", arrivals.values(), week.arrival)
        yield from _waiting_arcs("departure_queue", departures.values(), week.departure)
        for (station, arriving), (next_station, departing) in product(arrivals.items(), departures.items()):
            needed_seconds = week.yard_seconds(station)
            deadhead_cost = 0.0
            if route := week.deadhead_routes(family, station).get(next_station):
                needed_seconds += route.seconds + week.yard_seconds(next_station)
                deadhead_cost = self._weights.empty_km * route.km
            elif station != next_station:
                continue
            yield from _crossing_arcs(week, arriving, departing, needed_seconds, deadhead_cost)

    def _connection_arcs(
        self, template: RotationTemplate, slots: set[Slot], staying_positions: Mapping[TripPair, set[PositionPair]]
    ) -> Iterator[TemplateArc]:
        """Yield the arcs from slot to slot: for units that stay, and for the reference's connections."""
        family = self._week.railway.unit_types[template.type].family
        max_length = 1 + max((slot.position for slot in slots), default=0)
        any_positions = list(product(range(max_length), range(max_length)))
        candidates = [(link, sorted(pairs), True) for link, pairs in staying_positions.items()]
        candidates += [(link, any_positions, False) for link in self._reference.connections]
        for link, pairs, stays in candidates:
            mode = ConnectionMode(stays)
            for pair in pairs:
                arriving, departing = map(Slot, link, pair)
                if arriving not in slots or departing not in slots:
                    continue
                connection = find_connection(self._week, family, *link, mode)
                if connection is None:
                    continue
                # The reference's visit may well be made again, so its absence costs nothing here.
                terms = cost.connection_terms(self._reference, arriving, departing, mode, connection)
                counted = [(term, amount) for term, amount in terms if term != "maintenance"]
                yield TemplateArc(
                    tail=TemplateNode("arrival", *arriving),
                    head=TemplateNode("departure", *departing),
                    seconds=connection.seconds,
                    cost=cost.weighted_sum(counted, self._weights),
                    linking_row=("stay", link, pair) if stays else None,
                    stays=stays,
                )

    def _add_fleets(self) -> ColumnBounds:
        """Add a column for each type's fleet. It is at least the reference's, even if fewer are available."""
        unit_types = self._week.document.unit_types
        columns = [
            _KeyedColumn(self._weights.fleet * unit_type.cost, [(("fleet", unit_type.id), -1)])
            for unit_type in unit_types
        ]
        lower = np.array([self._reference.fleet[unit_type.id] for unit_type in unit_types], float)
        available = [INF if unit_type.available is None else unit_type.available for unit_type in unit_types]
        return ColumnBounds(self._add_columns(columns), lower, np.maximum(lower, available))


def _waiting_arcs(
    kind: Literal["arrival_queue", "departure_queue"], queues: Iterable[list[int]], times: Sequence[int]
) -> Iterator[TemplateArc]:
    """Yield an arc from each trip in a queue to the next, and from the last to next week's first."""
    for queue in queues:
        if len(queue) > 1:
            for trip, next_trip in pairwise([*queue, queue[0]]):
                seconds = times[next_trip] - times[trip]
                if next_trip == queue[0]:
                    seconds += WEEK
                yield TemplateArc(TemplateNode(kind, trip), TemplateNode(kind, next_trip), seconds)


def _crossing_arcs(
    week: StandardWeek, arriving: list[int], departing: list[int], needed_seconds: int, arc_cost: float
) -> Iterator[TemplateArc]:
    """Yield an arc to each departure from the last arrival for which it is the first within reach."""
    times = [week.departure[trip] for trip in departing]
    # Departures are counted on through the following weeks.
    first_reached = []
    for trip in arriving:
        weeks, ready = divmod(week.arrival[trip] + needed_seconds, WEEK)
        first_reached.append(weeks * len(times) + bisect_left(times, ready))
    first_reached.append(first_reached[0] + len(times))
    for trip, (reached, reached_by_next) in zip(arriving, pairwise(first_reached), strict=True):
        if reached != reached_by_next:
            weeks, index = divmod(reached, len(times))
            tail = TemplateNode("arrival_queue", trip)
            head = TemplateNode("departure_queue", departing[index])
            yield TemplateArc(tail, head, weeks * WEEK + times[index] - week.arrival[trip], arc_cost)

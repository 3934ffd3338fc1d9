"""Writes a problem into the arrays of the search on units."""

from collections.abc import Iterable, Iterator, Mapping
from random import Random
from typing import TypeVar

import numpy as np

from ....domain.events.problem import Problem
from ....domain.model import junctions
from ....domain.model.availability import DISTANT_FUTURE, timestamp_or_past
from ....domain.model.circulation import Composition
from ....domain.model.timetable import Timetable
from ....domain.rules import yard_stays
from ....schemas import limits
from ...common.arrays import NONE, Ints, Records, nones
from . import layout
from .layout import UnitProblemData, UnitSearchState, UnitWeights, Ways

Item = TypeVar("Item")

TIE_BREAK = 1e-3
"""The least price of a changed duty, so that fewer changes win among plans of equal cost."""


class Posing:
    """For a problem whose units have one spell each. `timetable` may have other turnings than the problem's."""

    def __init__(self, problem: Problem, timetable: Timetable) -> None:
        self._problem, self._timetable, self._railway = problem, timetable, problem.fallback.railway
        self._trips = [timetable.trips[name] for name in timetable.order]
        self._rank = _numbered(timetable.order)
        self._stations, self._types = _numbered(self._railway.stations), _numbered(self._railway.unit_types)
        self._units, self._lines = _numbered(self._railway.units), _numbered(trip.line for trip in self._trips)
        self._families = _numbered(kind.family for kind in self._railway.unit_types.values())
        random = Random(0)
        self._keys = {kind: random.getrandbits(56) for kind in self._types}
        shortest = min((kind.carriages for kind in self._railway.unit_types.values()), default=1)
        longest = max((trip.max_carriages for trip in self._trips), default=0) // shortest
        self._width = 1 + min(longest, len(self._units), limits.UNITS_PER_TRAIN)
        self._rows = rows = self._trip_rows()
        self._by_station = np.argsort(rows["origin"], kind="stable")
        self._bounds = np.searchsorted(rows["origin"][self._by_station], np.arange(len(self._stations) + 1))
        self._link_yards()

    def day(self) -> UnitProblemData:
        problem, weights = self._problem, self._railway.weights
        locks = {trip: problem.fallback.compositions[trip] for trip in problem.locked}
        required, planned = self.rows_of(locks | problem.unmet_pins), self.rows_of(problem.planned.compositions)
        units, bookings = self._unit_rows(required, planned)
        targets = np.zeros((len(self._stations), len(self._types)), np.int32)
        for (station, kind), count in problem.in_force.targets.items():
            targets[self._stations[station], self._types[kind]] = count
        prices = UnitWeights(*(float(getattr(weights, term)) for term in UnitWeights._fields))
        return UnitProblemData(
            self._rows,
            *self._links(),
            self._admits(),
            required,
            planned,
            units,
            self._barred(),
            bookings,
            *self._yards(),
            targets,
            prices._replace(changed_duty=max(TIE_BREAK, prices.changed_duty)),
        )

    def rows_of(self, trains: Mapping[str, Composition]) -> Ints:
        width, distinct = self._width, _numbered(((), *trains.values()))
        table = np.array(
            [[*map(self._units.__getitem__, train), *[NONE] * width][:width] for train in distinct], np.int32
        )
        return table[[distinct[trains.get(name, ())] for name in self._timetable.order]]

    def trains_of(self, rows: Ints, known: Ints) -> dict[str, Composition]:
        """Those that differ from the `known` rows."""
        names, order = list(self._units), self._timetable.order
        return {
            order[trip]: tuple(names[unit] for unit in rows[trip].tolist() if unit != NONE)
            for trip in np.flatnonzero((rows != known).any(axis=1)).tolist()
        }

    def _trip_rows(self) -> Records:
        trips, railway, weights = self._trips, self._railway, self._railway.weights
        rows = np.zeros(len(trips), layout.TRIP)
        rows["departure"] = [self._timetable.departure[trip.id] for trip in trips]
        rows["arrival"] = [self._timetable.arrival[trip.id] for trip in trips]
        rows["origin"] = [self._stations[trip.origin] for trip in trips]
        rows["destination"] = [self._stations[trip.destination] for trip in trips]
        rows["ready"] = (
            rows["arrival"] + np.array([*map(railway.reallocation_seconds, self._stations)])[rows["destination"]]
        )
        rows["km"], rows["demand"] = [trip.km for trip in trips], [trip.demand for trip in trips]
        rows["least"], rows["most"] = [trip.min_carriages for trip in trips], [trip.max_carriages for trip in trips]
        rows["line"] = [self._lines[trip.line] for trip in trips]
        is_empty = np.array([trip.empty for trip in trips], np.bool_)
        rows["cancellation"] = ~is_empty * weights.cancellation * np.array([trip.importance for trip in trips])
        rows["running"] = is_empty * weights.empty_km * rows["km"]
        rows["leaves_by_a"] = [trip.departure_side != "B" for trip in trips]
        rows["arrives_by_a"] = [trip.arrival_side != "B" for trip in trips]
        for field, end_of in (("couples", railway.coupling_end), ("uncouples", railway.uncoupling_end)):
            ends = list(map(end_of, trips))
            for end in ("front", "rear"):
                rows[f"{field}_{end}"] = [allowed in (end, "both") for allowed in ends]
        rows["locked"][[self._rank[trip] for trip in self._problem.locked]] = True
        rows["pinned"][[self._rank[trip] for trip in self._problem.unmet_pins]] = True
        plan = self._problem.in_force
        for age, shunting in (
            ("was", plan.circulation.shunting),
            ("first", plan.first_shunting or plan.circulation.shunting),
        ):
            for field, moved in shunting._asdict().items():
                known = [trip for trip in moved if trip in self._rank]
                bags = [sum(map(self._keys.__getitem__, moved[trip])) for trip in known]
                rows[f"{age}_{field}"][[self._rank[trip] for trip in known]] = bags
        return rows

    def _link_yards(self) -> None:
        rows = self._rows
        for station in np.unique([rows["origin"], rows["destination"]]).tolist():
            nodes = self._nodes(station)
            rows["next_node"][nodes[:-1]] = nodes[1:]
            arriving = np.flatnonzero(rows["destination"] == station)
            rows["ready_node"][arriving] = nodes[
                np.searchsorted(rows["departure"][nodes[:-1]], rows["ready"][arriving])
            ]

    def _nodes(self, station: int) -> Ints:
        return np.append(
            self._by_station[self._bounds[station] : self._bounds[station + 1]], len(self._rows) + station
        )

    def _node_at(self, station: str, time: float) -> int:
        nodes = self._nodes(self._stations[station])
        return int(nodes[np.searchsorted(self._rows["departure"][nodes[:-1]], time)])

    def _links(self) -> tuple[Ints, Ints, np.ndarray]:
        rank, size, plain = self._rank, len(self._trips), self._timetable.transition_after
        before, after, reverses = nones(size, 2), nones(size, 2), np.zeros((size, 2), np.bool_)
        arriving, departing = [rank[name] for name in plain], [rank[link.departing[0]] for link in plain.values()]
        before[departing, 0], after[arriving, 0] = arriving, departing
        reverses[arriving, 0] = [link.reverses for link in plain.values()]
        for link in self._timetable.junctions:
            for first, came in enumerate(link.arriving):
                for second, trip in enumerate(link.departing):
                    before[rank[trip], first], after[rank[came], second] = rank[came], rank[trip]
                    reverses[rank[came], second] = junctions.reverses(link, came, trip)
        return before, after, reverses

    def _admits(self) -> np.ndarray:
        distinct = _numbered(((), *(trip.families for trip in self._trips)))
        table = np.array([[family in (own or [family]) for family in self._families] for own in distinct], np.bool_)
        return table[[distinct[trip.families] for trip in self._trips]]

    def _unit_rows(self, required: Ints, planned: Ints) -> tuple[Records, Records]:
        railway, size = self._railway, len(self._units)
        rows = np.zeros(size + len(self._types), layout.UNIT)
        kinds = [*map(railway.type_of, railway.units), *railway.unit_types.values()]
        rows["type"], rows["key"] = [self._types[k.id] for k in kinds], [self._keys[k.id] for k in kinds]
        rows["seats"], rows["carriages"] = [k.seats for k in kinds], [k.carriages for k in kinds]
        rows["family"] = [self._families[k.family] for k in kinds]
        rows["restricted_since"], rows["last_locked"] = DISTANT_FUTURE, NONE
        rows["planned_trips"] = np.bincount(planned[planned != NONE], minlength=len(rows))
        trips, positions = np.nonzero((required != NONE) & self._rows["locked"][:, None])
        np.maximum.at(rows["last_locked"], required[trips, positions], trips.astype(np.int32))
        rows["is_special"] = np.isin(np.arange(len(rows)), required[self._rows["pinned"]])
        for row, unit in zip(rows, railway.units.values(), strict=False):
            (spell,) = railway.availability[unit.id]
            row["start"], row["start_node"] = (
                self._stations[spell.station],
                self._node_at(spell.station, spell.ready),
            )
            row["ready"], row["retired"] = spell.ready, spell.until != DISTANT_FUTURE
            if (limit := unit.restriction) is not None:
                row["restricted_since"], row["not_alone"], row["is_special"] = (
                    timestamp_or_past(limit.since),
                    limit.not_alone,
                    True,
                )
                row["has_bad_cab"], row["bad_cab_faces_a"] = limit.cab is not None, limit.cab == spell.facing

        bookings = sorted(self._problem.amendment.maintenance, key=lambda booking: self._units[booking.unit])
        owners = [self._units[booking.unit] for booking in bookings]
        rows["bookings_from"] = np.searchsorted(owners, np.arange(len(rows)))
        rows["bookings_to"] = np.searchsorted(owners, np.arange(len(rows)), side="right")
        rows["is_special"][owners] = True
        times = [(b.since.timestamp(), b.until.timestamp(), b.station) for b in bookings]
        table = [(since, until, self._stations[at], self._node_at(at, until)) for since, until, at in times]
        return rows, np.array(table, layout.BOOKING)

    def _barred(self) -> np.ndarray:
        barred = np.zeros((len(self._units) + len(self._types), len(self._lines)), np.bool_)
        for number, unit in enumerate(self._railway.units.values()):
            lines = unit.restriction.lines if unit.restriction else ()
            barred[number, [self._lines[line] for line in lines if line in self._lines]] = True
        return barred

    def _yards(self) -> tuple[Records, Records, float]:
        fallback, capacities = self._problem.fallback, self._railway.yard_capacities
        if not capacities:
            return np.zeros(0, layout.YARD), np.zeros(0, layout.MOVEMENT), 0.0
        opens, yards = yard_stays.opening_time(fallback, self._problem.amendment.now), []
        movements: list[tuple[float, int, int]] = []
        closes, others = max(opens, yard_stays.closing_time(fallback)), list(self._unit_movements())
        for station, capacity in capacities.items():
            own = [(time, kind, of) for at, time, kind, of in others if at == station]
            for kind, field, time in (
                (layout.ARRIVES, "destination", "arrival"),
                (layout.DEPARTS, "origin", "departure"),
            ):
                trips = np.flatnonzero(self._rows[field] == self._stations[station])
                own += [
                    (t, kind, of) for t, of in zip(self._rows[time][trips].tolist(), trips.tolist(), strict=True)
                ]
            yards.append((self._stations[station], capacity, len(movements), len(movements) + len(own)))
            movements += sorted(own)
        table = np.array(movements, layout.MOVEMENT)
        table["minute"] = (np.clip(table["minute"], opens, closes) - opens) / 60
        return np.array(yards, layout.YARD), table, (closes - opens) / 60

    def _unit_movements(self) -> Iterator[tuple[str, float, int, int]]:
        spells = self._railway.availability
        for name, number in self._units.items():
            yield spells[name][0].station, spells[name][0].ready, layout.STARTS, number
        retired = [name for name in self._units if spells[name][0].until != DISTANT_FUTURE]
        for name, (*_, last) in yard_stays.stays_by_unit(self._problem.fallback, retired).items():
            yield last.station, max(last.since, last.withdrawn), layout.RETIRES, self._units[name]


def new_books(day: UnitProblemData) -> UnitSearchState:
    trips, width = day.required.shape
    return UnitSearchState(
        slots=np.zeros((trips, width), layout.SLOT),
        trains=np.zeros(trips, layout.TRAIN),
        can_go_on=np.zeros((trips, 2, width), np.int32),
        duties=np.zeros(len(day.units), layout.DUTY),
        ends=np.zeros_like(day.targets),
        total=np.zeros(1, layout.TOTAL),
    )


def new_ways(day: UnitProblemData) -> Ways:
    (trips, width), stations = day.required.shape, len(day.targets)
    return Ways(
        steps=np.zeros(trips, layout.STEP),
        run=np.zeros((trips, width)),
        can_go_on=np.zeros((trips, 2, width), np.int32),
        end=np.zeros(stations),
        in_yard=np.zeros((trips + stations, 2)),
        aboard=np.zeros((trips, width, 2)),
        waits_to=np.zeros(trips + stations, np.int32),
        path=np.zeros((trips, 2), np.int32),
        overflow=np.zeros(len(day.yards)),
    )


def _numbered(items: Iterable[Item]) -> dict[Item, int]:
    return {item: number for number, item in enumerate(dict.fromkeys(items))}

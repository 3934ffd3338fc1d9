"""A problem without locks as arrays, for the methods that choose where units start."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from ...domain.events.problem import Problem
from ...domain.model.circulation import Circulation
from ..common.arrays import NONE, Ints, Shorts
from ..common.statistics import Statistics
from ..passenger.branch_and_price.components import Component, component_of
from ..passenger.branch_and_price.graph import ChainGraph, build_graph
from ..passenger.data.encoder import ArrayEncoder
from ..passenger.data.state import SearchState
from ..passenger.data.unit_matching import assign


def is_plain(circulation: Circulation) -> bool:
    """Whether all its units are there all day, and no train splits or combines."""
    units = circulation.railway.units.values()
    return not circulation.timetable.junctions and not any(unit.absences or unit.ready for unit in units)


class PlanningData:
    """Counts of units are by type and station. The model's yards start empty."""

    def __init__(self, problem: Problem, homes: Mapping[str, str] | None = None) -> None:
        """`homes` has where units would rather start than where they do."""
        self._circulation, self.encoder = problem.fallback, ArrayEncoder(problem.fallback)
        unbooked = dataclasses.replace(problem.amendment, maintenance=())
        space = SearchState(self.encoder, dataclasses.replace(problem, amendment=unbooked), Statistics())
        self.family_of, self.tolerance, self._units = space.family_of, space.tolerance, space.data.units
        self.data, self.composition = (
            space.data._replace(units=self._units[:0]),
            space.assignment.composition.copy(),
        )
        fleet = self.encoder.railway.units.values()
        self._home_of = np.array([self.encoder.stations[(homes or {}).get(u.id, u.start)] for u in fleet], np.int32)
        self.kind_of: Ints = self._units["type"]
        self.starts, self.homes = self.counted(self._units["start"]), self.counted(self._home_of)
        self.targets: Ints = self.data.targets.T

    @cached_property
    def part(self) -> Component:
        return component_of(self.data, np.arange(len(self.starts)), self.data.order)

    @cached_property
    def graph(self) -> ChainGraph:
        return build_graph(self.data, self.part, self.composition)

    def counted(self, station_of: Ints) -> Ints:
        counts = np.zeros(self.data.targets.shape[::-1], np.int32)
        np.add.at(counts, (self.kind_of, station_of), 1)
        return counts

    def staffed(self, composition: Shorts, starts: Ints) -> tuple[Ints, Ints]:
        """Each unit's start, and the units by trip and position. Most stay at home, and on their trips."""
        room, start_of, planned = starts.copy(), np.full(len(self._units), NONE, np.int32), self._units["start"]
        for wishes in (np.where(self._home_of == planned, planned, NONE), self._home_of, planned, None):
            for unit in np.flatnonzero(start_of == NONE):
                station = room[self.kind_of[unit]].argmax() if wishes is None else wishes[unit]
                if station != NONE and room[self.kind_of[unit], station] > 0:
                    start_of[unit] = station
                    room[self.kind_of[unit], station] -= 1
        fleet, roster = self._units.copy(), self.encoder.assignment
        fleet["start"] = start_of
        units = assign(self.data._replace(units=fleet), roster, composition, roster.units)
        assert units is not None, "the starts were chosen for these compositions"
        return start_of, units

    def circulation(self, composition: Shorts, starts: Ints) -> Circulation:
        (start_of, units), railway = self.staffed(composition, starts), self._circulation.railway
        stations, names = list(self.encoder.stations), list(railway.units)
        moved = [replace(u, start=stations[s]) for u, s in zip(railway.units.values(), start_of, strict=True)]
        trains = {
            trip: tuple(names[u] for u in units[slot] if u != NONE) for trip, slot in self.encoder.slots.items()
        }
        return Circulation(railway.with_units(*moved), self._circulation.timetable, trains)

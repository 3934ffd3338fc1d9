"""A problem without locks as arrays, for the methods that choose where units start."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from ...domain.events.problem import Problem
from ...domain.model.circulation import Circulation
from ..common.arrays import NONE, Ints, Shorts
from ..common.statistics import Effort
from ..passenger.branch_and_price.components import Part, part_of
from ..passenger.branch_and_price.graph import Graph, build
from ..passenger.data.encoder import Mirror
from ..passenger.data.state import Workspace
from ..passenger.data.unit_matching import assign


def is_plain(circulation: Circulation) -> bool:
    """Whether all its units are there all day, and no train splits or combines."""
    units = circulation.railway.units.values()
    return not circulation.timetable.junctions and not any(unit.absences or unit.ready for unit in units)


class Ground:
    """Counts of units are by type and station. The model's yards start empty."""

    def __init__(self, problem: Problem, homes: Mapping[str, str] | None = None) -> None:
        """`homes` has where units would rather start than where they do."""
        self._circulation, self.mirror = problem.fallback, Mirror(problem.fallback)
        unbooked = dataclasses.replace(problem.amendment, maintenance=())
        space = Workspace(self.mirror, dataclasses.replace(problem, amendment=unbooked), Effort())
        self.family_of, self.tolerance, self._units = space.family_of, space.tolerance, space.model.units
        self.model, self.composition = space.model._replace(units=self._units[:0]), space.roster.composition.copy()
        fleet = self.mirror.railway.units.values()
        self._home_of = np.array([self.mirror.stations[(homes or {}).get(u.id, u.start)] for u in fleet], np.int32)
        self.kind_of: Ints = self._units["type"]
        self.starts, self.homes = self.counted(self._units["start"]), self.counted(self._home_of)
        self.targets: Ints = self.model.targets.T

    @cached_property
    def part(self) -> Part:
        return part_of(self.model, np.arange(len(self.starts)), self.model.order)

    @cached_property
    def graph(self) -> Graph:
        return build(self.model, self.part, self.composition)

    def counted(self, station_of: Ints) -> Ints:
        counts = np.zeros(self.model.targets.shape[::-1], np.int32)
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
        fleet, roster = self._units.copy(), self.mirror.roster
        fleet["start"] = start_of
        units = assign(self.model._replace(units=fleet), roster, composition, roster.units)
        assert units is not None, "the starts were chosen for these compositions"
        return start_of, units

    def circulation(self, composition: Shorts, starts: Ints) -> Circulation:
        (start_of, units), railway = self.staffed(composition, starts), self._circulation.railway
        stations, names = list(self.mirror.stations), list(railway.units)
        moved = [replace(u, start=stations[s]) for u, s in zip(railway.units.values(), start_of, strict=True)]
        trains = {
            trip: tuple(names[u] for u in units[slot] if u != NONE) for trip, slot in self.mirror.slots.items()
        }
        return Circulation(railway.with_units(*moved), self._circulation.timetable, trains)

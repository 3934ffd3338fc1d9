"""A problem without locks as arrays, for the methods that choose where units start."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from ...domain.errors import Fault, InputError
from ...domain.events.problem import Problem
from ...domain.model.circulation import Circulation
from ..common.arrays import NONE, Ints, Shorts
from ..common.statistics import Statistics
from ..passenger.branch_and_price.components import whole_component
from ..passenger.branch_and_price.graph import ChainGraph, ComponentModel
from ..passenger.branch_and_price.model_builder import TooManyArcs, build_model
from ..passenger.data.encoder import ArrayEncoder
from ..passenger.data.routes import Routes
from ..passenger.data.state import SearchState
from ..passenger.data.turnings import Turnings
from ..passenger.data.unit_matching import assign_units


def is_plain(circulation: Circulation) -> bool:
    """Return whether all units are there all day, and no train splits or combines."""
    units = circulation.railway.units.values()
    return not circulation.timetable.junctions and not any(unit.absences or unit.ready for unit in units)


TOO_MANY_TRAINS = Fault("unit_types", "allow too many different trains for this method; give trips `families`")


class PlanningData:
    """The arrays of a problem whose yards start empty: `data` has no units, and ignores maintenance bookings.

    `starts`, `homes` and `targets` count units by [type, station]: where they start in the fallback plan,
    where they should start, and where they should end.
    """

    def __init__(self, problem: Problem, homes: Mapping[str, str] | None = None) -> None:
        """`homes` has the station at which a unit should start, for those where that is not its present start."""
        self._circulation = problem.fallback
        self.encoder = ArrayEncoder(problem.fallback)
        unbooked = dataclasses.replace(problem.amendment, maintenance=())
        state = SearchState(self.encoder, dataclasses.replace(problem, amendment=unbooked), Statistics())
        self.tolerance = state.tolerance
        self._units = state.data.units
        self.data = state.data._replace(units=self._units[:0])
        self.problem = state.type_problem()._replace(data=self.data, turnings=Turnings(), routes=Routes())
        """With the timetable's own turnings and empty runs."""
        self.composition = state.assignment.composition.copy()
        home_names = [(homes or {}).get(unit.id, unit.start) for unit in self.encoder.railway.units.values()]
        self._home_of = np.array([self.encoder.stations[name] for name in home_names], np.int32)
        self.type_of: Ints = self._units["type"]
        self.starts = self.count_by_station(self._units["start"])
        self.homes = self.count_by_station(self._home_of)
        self.targets: Ints = self.data.targets.T

    @cached_property
    def model(self) -> ComponentModel:
        """The model of all trips and types. Raises `InputError` if it would be too large."""
        try:
            return build_model(self.problem, whole_component(self.problem))
        except TooManyArcs:
            raise InputError(TOO_MANY_TRAINS) from None

    @property
    def graph(self) -> ChainGraph:
        """The pricing graph of all trips."""
        return self.model.graph

    def count_by_station(self, station_of: Ints) -> Ints:
        """Return the number of units by [type, station], given each unit's station."""
        counts = np.zeros(self.data.targets.shape[::-1], np.int32)
        np.add.at(counts, (self.type_of, station_of), 1)
        return counts

    def assign_units(self, composition: Shorts, starts: Ints) -> tuple[Ints, Ints]:
        """Return each unit's start, and the units by [trip, position]. Most stay at home, and on their trips."""
        start_of = self._assign_starts(starts)
        fleet = self._units.copy()
        fleet["start"] = start_of
        planned = self.encoder.assignment
        units = assign_units(self.data._replace(units=fleet), planned, composition, planned.units)
        assert units is not None, "the starts were chosen for these compositions"
        return start_of, units

    def circulation(self, composition: Shorts, starts: Ints) -> Circulation:
        """Return the circulation with these compositions, whose units start where `starts` counts them."""
        start_of, units = self.assign_units(composition, starts)
        railway = self._circulation.railway
        stations = list(self.encoder.stations)
        unit_names = list(railway.units)
        placed = [
            replace(unit, start=stations[start])
            for unit, start in zip(railway.units.values(), start_of, strict=True)
        ]
        trains = {
            trip: tuple(unit_names[unit] for unit in units[slot] if unit != NONE)
            for trip, slot in self.encoder.slots.items()
        }
        return Circulation(railway.with_units(*placed), self._circulation.timetable, trains)

    def _assign_starts(self, starts: Ints) -> Ints:
        """Return a station for each unit, such that the stations get the numbers in `starts`.

        Units that are at home choose first. The others go home, or else stay, or else go where most room is left.
        """
        room = starts.copy()
        start_of = np.full(len(self._units), NONE, np.int32)
        present = self._units["start"]
        if_at_home = np.where(self._home_of == present, present, NONE)
        for preferred in (if_at_home, self._home_of, present, None):
            for unit in np.flatnonzero(start_of == NONE):
                room_for_type = room[self.type_of[unit]]
                station = room_for_type.argmax() if preferred is None else preferred[unit]
                if station != NONE and room_for_type[station] > 0:
                    start_of[unit] = station
                    room_for_type[station] -= 1
        return start_of

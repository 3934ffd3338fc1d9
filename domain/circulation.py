"""A timetable with units on its trips."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .railway import Railway
from .timetable import Timetable

Composition = tuple[str, ...]
"""Units from front to rear. Empty for an uncovered trip."""

Inventory = Counter[tuple[str, str]]
"""Units by station and type."""


class Shunting(NamedTuple):
    """The sorted types that trips take from the yard and leave there. Trips that move none are absent."""

    coupled: dict[str, tuple[str, ...]]
    uncoupled: dict[str, tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class Circulation:
    """Never changed once made. It need not be feasible: `feasibility` tells."""

    railway: Railway
    timetable: Timetable
    compositions: dict[str, Composition]

    @cached_property
    def uncovered(self) -> tuple[str, ...]:
        return tuple(trip for trip in self.timetable.order if not self.compositions[trip])

    @cached_property
    def shunting(self) -> Shunting:
        return Shunting(self._moved(self.timetable.predecessor), self._moved(self.timetable.successor))

    @cached_property
    def final_inventory(self) -> Inventory:
        last_trip = {unit: trip for trip in self.timetable.order for unit in self.compositions[trip]}
        trips = self.timetable.trips
        return Counter(
            (trips[last_trip[unit.id]].destination if unit.id in last_trip else unit.start, unit.type)
            for unit in self.railway.units.values()
        )

    def _moved(self, neighbour: dict[str, str]) -> dict[str, tuple[str, ...]]:
        moved, fleet, compositions = {}, self.railway.units, self.compositions
        for trip, units in compositions.items():
            staying = compositions.get(neighbour.get(trip, ""), ())
            if units != staying and (types := [fleet[unit].type for unit in units if unit not in staying]):
                moved[trip] = tuple(sorted(types))
        return moved

"""A timetable with units on its trips."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from msgspec.structs import replace

from ...schemas.plan import Plan
from .availability import DISTANT_FUTURE
from .railway import Railway
from .timetable import Timetable, is_junction, without_units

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
        """An empty run that no unit needs is not among them."""
        trips = self.timetable.trips
        return tuple(trip for trip in self.timetable.order if not self.compositions[trip] and not trips[trip].empty)

    @cached_property
    def shunting(self) -> Shunting:
        timetable = self.timetable
        coupled = self._moved(timetable.predecessor, self.coupled)
        return Shunting(coupled, self._moved(timetable.successor, self.uncoupled))

    @cached_property
    def final_inventory(self) -> Inventory:
        """Withdrawn units are not in it."""
        last_trip = {unit: trip for trip in self.timetable.order for unit in self.compositions[trip]}
        timetable, inventory = self.timetable, Inventory()
        for name, unit in self.railway.units.items():
            spell, trip = self.railway.availability[name][-1], last_trip.get(name)
            if spell.until == DISTANT_FUTURE:
                has_run = trip is not None and timetable.departure[trip] >= spell.ready
                inventory[timetable.trips[trip].destination if trip and has_run else spell.station, unit.type] += 1
        return inventory

    def with_uncovered(self, trips: Iterable[str]) -> "Circulation":
        """With these trips uncovered."""
        return Circulation(self.railway, self.timetable, self.compositions | dict.fromkeys(trips, ()))

    def coupled(self, trip: str) -> Composition:
        """The units that `trip` takes from the yard."""
        return self._not_on(trip, self.timetable.previous_trips(trip))

    def uncoupled(self, trip: str) -> Composition:
        """The units that `trip` leaves in the yard."""
        return self._not_on(trip, self.timetable.next_trips(trip))

    def trips_of(self, units: Iterable[str]) -> dict[str, list[str]]:
        """Each one's trips, in order."""
        found: dict[str, list[str]] = {unit: [] for unit in units}
        for trip in self.timetable.order if found else ():
            for unit in self.compositions[trip]:
                if unit in found:
                    found[unit].append(trip)
        return found

    def _not_on(self, trip: str, others: tuple[str, ...]) -> Composition:
        staying = [unit for other in others for unit in self.compositions[other]]
        return tuple([unit for unit in self.compositions[trip] if unit not in staying])

    def _moved(
        self, neighbour: dict[str, str], units_moved: Callable[[str], Composition]
    ) -> dict[str, tuple[str, ...]]:
        moved, fleet, compositions = {}, self.railway.units, self.compositions
        for trip, units in compositions.items():
            staying = compositions.get(neighbour.get(trip, ""), ())
            if units != staying and units != staying[::-1] and (shunted := units_moved(trip)):
                moved[trip] = tuple(sorted([fleet[unit].type for unit in shunted]))
        return moved


def circulation_of(plan: Plan, railway: Railway) -> Circulation:
    """Return the units and trips of a consistent plan, feasible or not."""
    # With one object for each name and each train, since look-ups by identity are about twice as fast.
    trips = {trip.id: without_units(trip) for trip in plan.trips}
    transitions = (
        replace(link, arriving=(trips[link.arriving[0]].id,), departing=(trips[link.departing[0]].id,))
        for link in plan.transitions
        if not is_junction(link)
    )
    trains = {units: tuple(railway.units[unit].id for unit in units) for units in {t.units for t in plan.trips}}
    junctions = tuple(filter(is_junction, plan.transitions))
    timetable = Timetable(trips, {link.arriving[0]: link for link in transitions}, junctions=junctions)
    return Circulation(railway, timetable, {trip.id: trains[trip.units] for trip in plan.trips})

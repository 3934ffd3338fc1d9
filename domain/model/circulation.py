"""A circulation: a timetable with units on its trips."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse
from typing import NamedTuple

from msgspec.structs import replace

from ...schemas.plan import Plan
from .availability import DISTANT_FUTURE
from .railway import Railway
from .timetable import Timetable, is_junction, without_units

Composition = tuple[str, ...]
"""Units from front to rear. Empty for an uncovered trip."""

Inventory = Counter[tuple[str, str]]
"""The number of units by station and type."""


class Shunting(NamedTuple):
    """The sorted types that trips take from the yard and leave there. Trips that move none are absent."""

    coupled: dict[str, tuple[str, ...]]
    uncoupled: dict[str, tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class Circulation:
    """A timetable with a composition for each trip.

    It is never changed once made. It need not be feasible: `rules.feasibility` checks that.
    """

    railway: Railway
    timetable: Timetable
    compositions: dict[str, Composition]

    @cached_property
    def uncovered(self) -> tuple[str, ...]:
        """The trips without units, in order of departure. An unused empty run is not among them."""
        trips = self.timetable.trips
        return tuple(trip for trip in self.timetable.order if not self.compositions[trip] and not trips[trip].empty)

    @cached_property
    def shunting(self) -> Shunting:
        """The types that each trip takes from the yard and leaves there."""
        return Shunting(
            coupled=self._shunted_types(self.timetable.predecessor, self.coupled),
            uncoupled=self._shunted_types(self.timetable.successor, self.uncoupled),
        )

    @cached_property
    def final_inventory(self) -> Inventory:
        """Where the units stand at the end of the day. Withdrawn units are not counted."""
        timetable = self.timetable
        last_trips = {unit: duty[-1] for unit, duty in self._duties.items()}
        inventory = Inventory()
        for unit_id, unit in self.railway.units.items():
            last_window = self.railway.availability[unit_id][-1]
            if last_window.until != DISTANT_FUTURE:
                continue
            last_trip = last_trips.get(unit_id)
            if last_trip is not None and timetable.departure[last_trip] >= last_window.ready:
                station = timetable.trips[last_trip].destination
            else:
                station = last_window.station
            inventory[station, unit.type] += 1
        return inventory

    def derive_shunting_from(self, similar: "Circulation") -> None:
        """Work out `shunting` from that of a circulation on the same timetable, in which few trips differ."""
        if (
            "shunting" in vars(self)
            or similar.timetable is not self.timetable
            or similar.railway is not self.railway
        ):
            return
        differing = [trip for trip, units in self.compositions.items() if units != similar.compositions[trip]]
        later = [onward for trip in differing for onward in self.timetable.next_trips(trip)]
        earlier = [previous for trip in differing for previous in self.timetable.previous_trips(trip)]
        vars(self)["shunting"] = Shunting(
            coupled=self._recounted(similar.shunting.coupled, differing + later, self.coupled),
            uncoupled=self._recounted(similar.shunting.uncoupled, differing + earlier, self.uncoupled),
        )

    def with_uncovered(self, trips: Iterable[str]) -> "Circulation":
        """Return a copy in which these trips have no units."""
        return Circulation(self.railway, self.timetable, self.compositions | dict.fromkeys(trips, ()))

    def coupled(self, trip: str) -> Composition:
        """Return the units that `trip` takes from the yard."""
        return self._units_not_shared(trip, self.timetable.previous_trips(trip))

    def uncoupled(self, trip: str) -> Composition:
        """Return the units that `trip` leaves in the yard."""
        return self._units_not_shared(trip, self.timetable.next_trips(trip))

    def trips_of(self, units: Iterable[str]) -> dict[str, list[str]]:
        """Return the trips of each of these units, in order of departure."""
        return {unit: list(self._duties.get(unit, ())) for unit in units}

    @cached_property
    def _duties(self) -> dict[str, list[str]]:
        """The trips of each unit that has any, in order of departure."""
        duties = defaultdict(list)
        compositions = self.compositions
        for trip in self.timetable.order:
            for unit in compositions[trip]:
                duties[unit].append(trip)
        return dict(duties)

    def _units_not_shared(self, trip: str, other_trips: tuple[str, ...]) -> Composition:
        shared = [unit for other in other_trips for unit in self.compositions[other]]
        return tuple([unit for unit in self.compositions[trip] if unit not in shared])

    def _recounted(
        self, known: dict[str, tuple[str, ...]], trips: Iterable[str], shunted_units: Callable[[str], Composition]
    ) -> dict[str, tuple[str, ...]]:
        """Return the types shunted at one end of each trip, which are those `known` but for these `trips`."""
        types_by_trip = known.copy()
        for trip in trips:
            if shunted := shunted_units(trip):
                types_by_trip[trip] = tuple(sorted(self.railway.units[unit].type for unit in shunted))
            else:
                types_by_trip.pop(trip, None)
        return types_by_trip

    def _shunted_types(
        self, neighbour: dict[str, str], shunted_units: Callable[[str], Composition]
    ) -> dict[str, tuple[str, ...]]:
        """Return the types shunted at one end of each trip. `neighbour` has the trip across that end."""
        fleet = self.railway.units
        compositions = self.compositions
        types_by_trip = {}
        for trip, units in compositions.items():
            neighbouring = compositions.get(neighbour.get(trip, ""), ())
            # Most trains go on whole, and comparing is faster than listing what is shunted.
            if units != neighbouring and units != neighbouring[::-1] and (shunted := shunted_units(trip)):
                types_by_trip[trip] = tuple(sorted([fleet[unit].type for unit in shunted]))
        return types_by_trip


def circulation_of(plan: Plan, railway: Railway) -> Circulation:
    """Return the units and trips of a consistent plan, feasible or not."""
    # Each id and each composition becomes one shared object, since look-ups by identity are about twice as fast.
    trips = {trip.id: without_units(trip) for trip in plan.trips}
    distinct_compositions = {trip.units for trip in plan.trips}
    interned = {units: tuple(railway.units[unit].id for unit in units) for units in distinct_compositions}
    transition_after = {}
    for transition in filterfalse(is_junction, plan.transitions):
        arriving = trips[transition.arriving[0]].id
        departing = trips[transition.departing[0]].id
        transition_after[arriving] = replace(transition, arriving=(arriving,), departing=(departing,))
    timetable = Timetable(trips, transition_after, junctions=tuple(filter(is_junction, plan.transitions)))
    return Circulation(railway, timetable, {trip.id: interned[trip.units] for trip in plan.trips})

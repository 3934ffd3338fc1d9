"""Reads which units a feed sees on a trip, from the names of its vehicles and carriages."""

import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from google.transit.gtfs_realtime_pb2 import VehicleDescriptor, VehiclePosition

from ...domain.model.circulation import Composition
from ...schemas import limits
from ...schemas.trips import Trip

LIST_SEPARATORS = (re.compile(r"\s*[+,;|/&]\s*"), re.compile(r"[\s+,;|/&]+"), re.compile(r"[\s+,;|/&_.:-]+"))
"""What stands between the units in a name like "401+402". The later ones may also be part of a unit's id."""
CARRIAGE_SUFFIX = re.compile(r"[\s_./:-]\w{1,2}$|(?<=\d)[A-Za-z]$")
"""What a carriage adds to the id of its unit, as in "401-2" or "401B"."""


class SeenUnits(NamedTuple):
    """The units that a feed names for a trip."""

    units: Composition
    is_ordered: bool
    """Whether they are known to be the whole train, from front to rear."""


@dataclass
class Sighting:
    """What one message shows of the train of one trip."""

    has_left: bool = False
    """Whether it shows the train under way."""
    is_at_origin: bool = False
    vehicles: list[VehicleDescriptor] = field(default_factory=list)
    carriages: Sequence[VehiclePosition.CarriageDetails] = ()

    @property
    def names(self) -> list[str]:
        """The ids and labels of its vehicles."""
        return [name for vehicle in self.vehicles for name in vehicle_names(vehicle)]

    def seen_units(self, fleet: Container[str], trip: Trip) -> SeenUnits | None:
        """Return the units that its carriages name, or else its vehicles, or None if they name none."""
        if units := _units_of_carriages(self.carriages, fleet):
            return SeenUnits(units, is_ordered=True)
        named: list[str] = []
        for vehicle in self.vehicles:
            # Many feeds call a vehicle by its train number, which a unit may happen to have too.
            names = [name for name in vehicle_names(vehicle) if name not in (trip.id, trip.train)]
            fullest = max((_units_in(name, fleet) for name in names), key=len, default=())
            named += fullest
        return SeenUnits(tuple(dict.fromkeys(named)), is_ordered=False) if named else None


def vehicle_names(vehicle: VehicleDescriptor) -> list[str]:
    """Return the id and the label of a vehicle, as far as it has them."""
    names = (vehicle.id.strip(), vehicle.label.strip())
    return [name[: limits.TEXT_LENGTH] for name in names if name]


def _units_in(name: str, fleet: Container[str]) -> Composition:
    """Return the unit with this id, or the units of a list in which each item is one."""
    readings = ([name], *(separator.split(name) for separator in LIST_SEPARATORS))
    return next((tuple(items) for items in readings if all(item in fleet for item in items)), ())


def _units_of_carriages(carriages: Sequence[VehiclePosition.CarriageDetails], fleet: Container[str]) -> Composition:
    """Return the units from front to rear, or none unless the carriages count from 1 and each names its unit."""
    in_order = sorted(carriages, key=lambda carriage: carriage.carriage_sequence)
    if [carriage.carriage_sequence for carriage in in_order] != list(range(1, len(in_order) + 1)):
        return ()
    owners = [next((name for name in _unit_names(carriage) if name in fleet), "") for carriage in in_order]
    return tuple(unit for unit, _ in groupby(owners)) if all(owners) else ()


def _unit_names(carriage: VehiclePosition.CarriageDetails) -> Iterator[str]:
    names = [name.strip()[: limits.TEXT_LENGTH] for name in (carriage.id, carriage.label)]
    yield from names
    yield from (CARRIAGE_SUFFIX.sub("", name) for name in names)

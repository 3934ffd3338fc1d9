"""The stations and the fleet: all that a timetable change leaves as it is."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

from ..schemas.fields import TrainEnd
from ..schemas.plan import Plan, Rules, Station, Trip, Unit, UnitType, Weights

MOST_SIZES_KEPT = 50_000


class Size(NamedTuple):
    """What some units add up to. `family` is None unless they are distinct and of one family."""

    family: str | None
    carriages: int
    seats: int


@dataclass(frozen=True, eq=False)
class Railway:
    stations: dict[str, Station]
    unit_types: dict[str, UnitType]
    units: dict[str, Unit]
    rules: Rules
    weights: Weights
    _sizes: dict[tuple[str, ...], Size] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, plan: Plan) -> Self:
        return cls(
            stations={station.id: station for station in plan.stations},
            unit_types={kind.id: kind for kind in plan.unit_types},
            units={unit.id: unit for unit in plan.units},
            rules=plan.rules,
            weights=plan.weights,
        )

    def type_of(self, unit: str) -> UnitType:
        return self.unit_types[self.units[unit].type]

    def size_of(self, units: tuple[str, ...]) -> Size:
        if (size := self._sizes.get(units)) is None:
            if len(self._sizes) >= MOST_SIZES_KEPT:
                self._sizes.clear()
            types = [self.type_of(unit) for unit in units]
            couples = len({kind.family for kind in types}) == 1 and len(set(units)) == len(units)
            carriages, seats = sum(kind.carriages for kind in types), sum(kind.seats for kind in types)
            size = self._sizes[units] = Size(types[0].family if couples else None, carriages, seats)
        return size

    def coupling_end(self, trip: Trip) -> TrainEnd:
        """Where units may join the train before `trip` departs."""
        return trip.couple or self.stations[trip.origin].couple

    def uncoupling_end(self, trip: Trip) -> TrainEnd:
        """Where units may leave the train after `trip` arrives."""
        return trip.uncouple or self.stations[trip.destination].uncouple

    def reallocation_seconds(self, station: str) -> float:
        """How long a unit that is left in the yard needs before it can leave again."""
        return 60 * self.stations[station].reallocation_minutes

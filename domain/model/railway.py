"""The stations and the fleet: all that a timetable change leaves as it is."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

from ...schemas.fields import TrainEnd
from ...schemas.plan import Plan, Rules, Station, Trip, Unit, UnitType, Weights
from ...schemas.trips import EmptyRun
from .availability import AvailabilityWindow, availability_windows

MOST_SIZES_KEPT = 50_000


class TrainSize(NamedTuple):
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
    empty_runs: tuple[EmptyRun, ...] = ()
    _sizes: dict[tuple[str, ...], TrainSize] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, plan: Plan) -> Self:
        return cls(
            stations={station.id: station for station in plan.stations},
            unit_types={kind.id: kind for kind in plan.unit_types},
            units={unit.id: unit for unit in plan.units},
            rules=plan.rules,
            weights=plan.weights,
            empty_runs=plan.empty_runs,
        )

    def with_units(self, *units: Unit) -> Self:
        return replace(self, units=self.units | {unit.id: unit for unit in units}, _sizes={})

    @cached_property
    def availability(self) -> dict[str, tuple[AvailabilityWindow, ...]]:
        return {name: tuple(availability_windows(unit)) for name, unit in self.units.items()}

    @cached_property
    def constrained_units(self) -> frozenset[str]:
        """The units that cannot run all that their type can."""
        return frozenset(name for name, u in self.units.items() if u.ready or u.absences or u.restriction)

    @cached_property
    def capacities(self) -> dict[str, int]:
        return {name: s.yard_carriages for name, s in self.stations.items() if s.yard_carriages is not None}

    def name_of(self, station: str) -> str:
        return (station in self.stations and self.stations[station].name) or station

    def type_of(self, unit: str) -> UnitType:
        return self.unit_types[self.units[unit].type]

    def size_of(self, units: tuple[str, ...]) -> TrainSize:
        if (size := self._sizes.get(units)) is None:
            if len(self._sizes) >= MOST_SIZES_KEPT:
                self._sizes.clear()
            types = [self.type_of(unit) for unit in units]
            couples = len({kind.family for kind in types}) == 1 and len(set(units)) == len(units)
            carriages, seats = sum(kind.carriages for kind in types), sum(kind.seats for kind in types)
            size = self._sizes[units] = TrainSize(types[0].family if couples else None, carriages, seats)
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

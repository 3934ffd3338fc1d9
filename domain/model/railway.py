"""The stations and the fleet: all that a timetable change leaves as it is."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

from ...schemas import limits
from ...schemas.fields import TrainEnd
from ...schemas.plan import Contingency, Plan, Rules, Station, Trip, Unit, UnitType, Weights
from ...schemas.trips import EmptyRun
from .availability import AvailabilityWindow, availability_windows

MAX_CACHED_SIZES = 50_000


class TrainSize(NamedTuple):
    """The totals of a composition. `family` is None unless its units are distinct and of one family."""

    family: str | None
    carriages: int
    seats: int


@dataclass(frozen=True, eq=False)
class Railway:
    """The stations, unit types and units of a plan, each by id, with its rules and weights."""

    stations: dict[str, Station]
    unit_types: dict[str, UnitType]
    units: dict[str, Unit]
    rules: Rules
    weights: Weights
    empty_runs: tuple[EmptyRun, ...] = ()
    contingencies: tuple[Contingency, ...] = ()
    _sizes: dict[tuple[str, ...], TrainSize] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """Return the railway of a plan, without checking it."""
        return cls(
            stations={station.id: station for station in plan.stations},
            unit_types={unit_type.id: unit_type for unit_type in plan.unit_types},
            units={unit.id: unit for unit in plan.units},
            rules=plan.rules,
            weights=plan.weights,
            empty_runs=tuple(run for run in plan.empty_runs if run.minutes <= limits.EMPTY_RUN_MINUTES),
            contingencies=plan.contingencies,
        )

    def with_units(self, *units: Unit) -> Self:
        """Return a copy with these units added, or put in place of those with the same ids."""
        return replace(self, units=self.units | {unit.id: unit for unit in units}, _sizes={})

    @cached_property
    def availability(self) -> dict[str, tuple[AvailabilityWindow, ...]]:
        """The windows in which each unit is in service, in order of time."""
        return {unit_id: tuple(availability_windows(unit)) for unit_id, unit in self.units.items()}

    @cached_property
    def constrained_units(self) -> frozenset[str]:
        """The units that cannot run all that their type can: they start late, are absent or are restricted."""
        return frozenset(
            unit_id for unit_id, unit in self.units.items() if unit.ready or unit.absences or unit.restriction
        )

    @cached_property
    def yard_capacities(self) -> dict[str, int]:
        """The number of carriages that each station's yard holds, for the stations that have a limit."""
        return {
            station_id: station.yard_carriages
            for station_id, station in self.stations.items()
            if station.yard_carriages is not None
        }

    @cached_property
    def turn_back_stations(self) -> frozenset[str]:
        """The stations that can always reverse a train that is cut short."""
        return frozenset(station_id for station_id, station in self.stations.items() if station.turn_back)

    def station_name(self, station: str) -> str:
        """Return a station's name, or its id if it has no name or is not listed."""
        if station not in self.stations:
            return station
        return self.stations[station].name or station

    def type_of(self, unit: str) -> UnitType:
        """Return the type of the unit with this id."""
        return self.unit_types[self.units[unit].type]

    def size_of(self, units: tuple[str, ...]) -> TrainSize:
        """Return the family, carriages and seats of a composition. Results are cached."""
        if (size := self._sizes.get(units)) is None:
            if len(self._sizes) >= MAX_CACHED_SIZES:
                self._sizes.clear()
            types = [self.type_of(unit) for unit in units]
            can_couple = len({unit_type.family for unit_type in types}) == 1 and len(set(units)) == len(units)
            size = TrainSize(
                types[0].family if can_couple else None,
                sum(unit_type.carriages for unit_type in types),
                sum(unit_type.seats for unit_type in types),
            )
            self._sizes[units] = size
        return size

    def coupling_end(self, trip: Trip) -> TrainEnd:
        """Return the end at which units may join the train before `trip` departs."""
        return trip.couple or self.stations[trip.origin].couple

    def uncoupling_end(self, trip: Trip) -> TrainEnd:
        """Return the end at which units may leave the train after `trip` arrives."""
        return trip.uncouple or self.stations[trip.destination].uncouple

    def reallocation_seconds(self, station: str) -> float:
        """Return how long a unit that is left in the yard needs before it can leave again."""
        return 60 * self.stations[station].reallocation_minutes

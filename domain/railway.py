"""The stations and the fleet: all that a timetable change leaves as it is."""

from dataclasses import dataclass
from typing import Self

from ..schemas.fields import TrainEnd
from ..schemas.plan import Plan, Rules, Station, Trip, Unit, UnitType, Weights


@dataclass(frozen=True, eq=False)
class Railway:
    stations: dict[str, Station]
    unit_types: dict[str, UnitType]
    units: dict[str, Unit]
    rules: Rules
    weights: Weights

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

    def coupling_end(self, trip: Trip) -> TrainEnd:
        """Where units may join the train before `trip` departs."""
        return trip.couple or self.stations[trip.origin].couple

    def uncoupling_end(self, trip: Trip) -> TrainEnd:
        """Where units may leave the train after `trip` arrives."""
        return trip.uncouple or self.stations[trip.destination].uncouple

    def reallocation_seconds(self, station: str) -> float:
        """How long a unit that is left in the yard needs before it can leave again."""
        return 60 * self.stations[station].reallocation_minutes

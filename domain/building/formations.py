"""Gives units to trips for which only the number and the types of their units are known."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count
from typing import NamedTuple

from ...schemas.plan import Station
from ..model.circulation import Composition

DEFAULT_STATION = Station(id="default")


class FormationTrip(NamedTuple):
    """A trip with its formation: the type of each of its units, from front to rear."""

    id: str
    train: str | None
    origin: str
    destination: str
    departure: datetime
    arrival: datetime
    formation: tuple[str, ...]


class SpareUnit(NamedTuple):
    """A unit that no trip names. Without a `start`, it can begin the day anywhere."""

    id: str
    type: str
    start: str | None


@dataclass
class _StandingTrain:
    """The units that are left of a train that has arrived."""

    trip: FormationTrip
    units: Composition
    has_gone_on: bool = False


class FormationAssigner:
    """Assigns units in order of departure: from a train that has arrived, else from the yard, else new ones."""

    def __init__(self, stations: Mapping[str, Station], spares: Sequence[SpareUnit], names: set[str]) -> None:
        """`spares` are used before any unit is made up. A new unit gets none of the `names`."""
        self._stations = stations
        self._spares = list(spares)
        self._names = set(names)
        self._standing: dict[str, list[_StandingTrain]] = defaultdict(list)
        self.type_of: dict[str, str] = {}
        """The type of each unit that has been assigned."""

    def assign(self, trips: Sequence[FormationTrip]) -> dict[str, Composition]:
        """Return the units of each trip."""
        compositions = {}
        for trip in sorted(trips, key=lambda trip: (trip.departure, trip.id)):
            staying = self._take_from_arrived_train(trip)
            lacking = Counter(trip.formation) - Counter(self._types(staying))
            coupled = tuple(self._take_from_yard(trip, unit_type) for unit_type in lacking.elements())
            orders = [staying + coupled, coupled + staying, staying[::-1] + coupled, coupled + staying[::-1]]
            as_written = (units for units in orders if self._types(units) == trip.formation)
            compositions[trip.id] = next(as_written, orders[0])
            self._standing[trip.destination].append(_StandingTrain(trip, compositions[trip.id]))
        return compositions

    def _types(self, units: Composition) -> tuple[str, ...]:
        return tuple(self.type_of[unit] for unit in units)

    def _take_from_arrived_train(self, trip: FormationTrip) -> Composition:
        """Take the units that stay on, from the same train if it goes on, or else from the best fit."""

        def rank(option: tuple[_StandingTrain, Composition]) -> tuple[bool, int, int, datetime]:
            train, staying = option
            return _is_same_train(train.trip, trip), len(staying), -len(train.units), train.trip.arrival

        best = max(self._continuations(trip), key=rank, default=None)
        if best is None:
            return ()
        train, staying = best
        train.has_gone_on = True
        train.units = tuple(unit for unit in train.units if unit not in staying)
        return staying if _is_same_train(train.trip, trip) else staying[::-1]

    def _continuations(self, trip: FormationTrip) -> Iterator[tuple[_StandingTrain, Composition]]:
        """Yield each train that can go on as this trip, whole or by one of its ends, with the units that stay."""
        min_turn = timedelta(minutes=self._stations.get(trip.origin, DEFAULT_STATION).min_turn_minutes)
        needed = Counter(trip.formation)
        length = len(trip.formation)
        standing = self._standing[trip.origin]
        standing[:] = [train for train in standing if train.units]
        for train in standing:
            min_wait = timedelta() if _is_same_train(train.trip, trip) else min_turn
            if train.has_gone_on or trip.departure - train.trip.arrival < min_wait:
                continue
            for staying in (train.units[:length], train.units[-length:]):
                if Counter(self._types(staying)) <= needed:
                    yield train, staying

    def _take_from_yard(self, trip: FormationTrip, unit_type: str) -> str:
        reallocation = timedelta(minutes=self._stations.get(trip.origin, DEFAULT_STATION).reallocation_minutes)
        for train in self._standing[trip.origin]:
            unit = next((unit for unit in train.units if self.type_of[unit] == unit_type), None)
            if unit and trip.departure - train.trip.arrival >= reallocation:
                train.has_gone_on = True
                train.units = tuple(other for other in train.units if other != unit)
                return unit
        unit = self._take_spare(unit_type, trip.origin) or self._new_name(unit_type)
        self.type_of[unit] = unit_type
        return unit

    def _take_spare(self, unit_type: str, station: str) -> str | None:
        for start in (station, None):
            for spare in self._spares:
                if spare.start == start and unit_type in ("", spare.type):
                    self._spares.remove(spare)
                    return spare.id
        return None

    def _new_name(self, unit_type: str) -> str:
        candidates = (f"{unit_type or 'unit'}-{number}" for number in count(1))
        name = next(name for name in candidates if name not in self._names)
        self._names.add(name)
        return name


def _is_same_train(arriving: FormationTrip, departing: FormationTrip) -> bool:
    return bool(arriving.train) and arriving.train == departing.train

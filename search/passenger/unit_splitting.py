"""Splits a unit that leaves service and returns, so that a search sees units that start once and end once."""

import math
from copy import copy
from dataclasses import replace
from datetime import datetime

from msgspec import structs

from ...domain.events.problem import Problem
from ...domain.model.circulation import Circulation, Composition
from ...domain.model.railway import Railway
from ...schemas import limits
from ...schemas.fleet import Absence, Unit


class UnitSplitter:
    """Replaces a unit that has several availability windows by one stand-in for each, and back.

    The stand-in for the last window keeps the unit's name. Keep an instance while the railway stays the same,
    since the arrays are tied to the railway that it makes.
    """

    def __init__(self, railway: Railway) -> None:
        self.source = railway
        self._names = {
            name: _stand_in_names(railway, name)
            for name in sorted(railway.constrained_units)
            if len(railway.availability[name]) > 1
        }
        """The names of the stand-ins of each unit that has several windows."""
        self._real_unit = {stand_in: name for name, stand_ins in self._names.items() for stand_in in stand_ins}
        units = [unit for name, names in self._names.items() for unit in _stand_ins(railway.units[name], names)]
        self._split_railway = railway.with_units(*units) if units else railway

    def split(self, circulation: Circulation) -> Circulation:
        """Return the circulation with stand-ins in place of the real units."""
        if not self._names:
            return circulation
        departure = circulation.timetable.departure
        trains = {
            trip: self._split_train(circulation.compositions[trip], departure[trip])
            for trips in circulation.trips_of(self._names).values()
            for trip in trips
        }
        return Circulation(self._split_railway, circulation.timetable, circulation.compositions | trains)

    def merge(self, circulation: Circulation) -> Circulation:
        """Return the circulation with the real units in place of their stand-ins."""
        if not self._names:
            return circulation
        trains = {
            trip: tuple(self._real_unit.get(unit, unit) for unit in circulation.compositions[trip])
            for trips in circulation.trips_of(self._real_unit).values()
            for trip in trips
        }
        return Circulation(self.source, circulation.timetable, circulation.compositions | trains)

    def split_problem(self, problem: Problem) -> Problem:
        """Return the problem with stand-ins in its circulations, bookings and pins."""
        if not self._names:
            return problem
        departure = problem.fallback.timetable.departure
        amendment = copy(problem.amendment)
        # A unit that comes back during a booking misses it, as its stand-in for the later window does.
        amendment.maintenance = tuple(
            structs.replace(booking, unit=self._stand_in_at(booking.unit, _just_before(booking.until)))
            for booking in amendment.maintenance
        )
        return replace(
            problem,
            amendment=amendment,
            planned=self.split(problem.planned),
            fallback=self.split(problem.fallback),
            unmet_pins={
                trip: self._split_train(units, departure[trip]) for trip, units in problem.unmet_pins.items()
            },
        )

    def _split_train(self, units: Composition, departure: float) -> Composition:
        return tuple(self._stand_in_at(unit, departure) for unit in units)

    def _stand_in_at(self, unit: str, time: float) -> str:
        """Return the stand-in for the unit's last window that has opened by `time`, or else for its first."""
        if unit not in self._names:
            return unit
        later_windows = self.source.availability[unit][1:]
        return self._names[unit][sum(window.ready <= time for window in later_windows)]


def _just_before(time: datetime) -> float:
    return math.nextafter(time.timestamp(), -math.inf)


def _stand_in_names(railway: Railway, unit: str) -> list[str]:
    """Return a name for each of the unit's windows. The new names are longer than any real id can be."""
    earlier_windows = len(railway.availability[unit]) - 1
    names = [f"{unit:<{limits.ID_LENGTH}} {len(unit)} {number}" for number in range(earlier_windows)]
    return [*names, unit]


def _stand_ins(unit: Unit, names: list[str]) -> list[Unit]:
    """Return one unit for each name. Each starts where the unit returns, and retires at its next absence."""
    units = []
    template = structs.replace(unit, absences=())
    for name, absence in zip(names, (*unit.absences, None), strict=False):
        retirement = (Absence(since=absence.since),) if absence else ()
        units.append(structs.replace(template, id=name, absences=retirement))
        if absence and absence.station:
            template = structs.replace(template, start=absence.station, ready=absence.until, facing=absence.facing)
    return units

"""Makes each spell in service a unit of its own, so that a search sees units that start once and end once."""

from copy import copy
from dataclasses import replace

from msgspec import structs

from ...domain.events.problem import Problem
from ...domain.model.circulation import Circulation, Composition
from ...domain.model.railway import Railway
from ...schemas import limits
from ...schemas.fleet import Absence, Unit


class Spells:
    """A unit's last spell keeps its name. Use one for as long as the railway stays, since arrays are tied to it."""

    def __init__(self, railway: Railway) -> None:
        self.source = railway
        self._names = {
            name: _names(railway, name)
            for name in sorted(railway.constrained_units)
            if len(railway.availability[name]) > 1
        }
        self._owner = {spell: name for name, spells in self._names.items() for spell in spells}
        units = [unit for name, names in self._names.items() for unit in _units(railway.units[name], names)]
        self._railway = railway.with_units(*units) if units else railway

    def apart(self, circulation: Circulation) -> Circulation:
        if not self._names:
            return circulation
        departure = circulation.timetable.departure
        trains = {
            trip: self._train(circulation.compositions[trip], departure[trip])
            for trips in circulation.trips_of(self._names).values()
            for trip in trips
        }
        return Circulation(self._railway, circulation.timetable, circulation.compositions | trains)

    def together(self, circulation: Circulation) -> Circulation:
        if not self._names:
            return circulation
        trains = {
            trip: tuple(self._owner.get(unit, unit) for unit in circulation.compositions[trip])
            for trips in circulation.trips_of(self._owner).values()
            for trip in trips
        }
        return Circulation(self.source, circulation.timetable, circulation.compositions | trains)

    def posed(self, problem: Problem) -> Problem:
        if not self._names:
            return problem
        amendment, departure = copy(problem.amendment), problem.fallback.timetable.departure
        amendment.maintenance = tuple(
            structs.replace(booking, unit=self._at(booking.unit, booking.since.timestamp()))
            for booking in amendment.maintenance
        )
        return replace(
            problem,
            amendment=amendment,
            planned=self.apart(problem.planned),
            fallback=self.apart(problem.fallback),
            open_pins={trip: self._train(units, departure[trip]) for trip, units in problem.open_pins.items()},
        )

    def _train(self, units: Composition, departure: float) -> Composition:
        return tuple(self._at(unit, departure) for unit in units)

    def _at(self, unit: str, time: float) -> str:
        if unit not in self._names:
            return unit
        return self._names[unit][sum(spell.ready <= time for spell in self.source.availability[unit][1:])]


def _names(railway: Railway, unit: str) -> list[str]:
    """No id is long enough to be taken for one of these."""
    *earlier, _ = railway.availability[unit]
    return [*(f"{unit:<{limits.ID_LENGTH}} {len(unit)} {number}" for number in range(len(earlier))), unit]


def _units(unit: Unit, names: list[str]) -> list[Unit]:
    units, spell = [], structs.replace(unit, absences=())
    for name, absence in zip(names, (*unit.absences, None), strict=False):
        units.append(structs.replace(spell, id=name, absences=(Absence(since=absence.since),) if absence else ()))
        if absence and absence.station:
            spell = structs.replace(spell, start=absence.station, ready=absence.until, facing=absence.facing)
    return units

"""A circulation by unit instead of by trip, and how two of them differ."""

from collections.abc import Iterable

from ...schemas.revisions import Duty, Task
from .circulation import Circulation


def duties(circulation: Circulation, units: Iterable[str] | None = None) -> list[Duty]:
    """The duties of `units`, or of the whole fleet."""
    fleet = circulation.railway.units
    tasks: dict[str, list[Task]] = {unit: [] for unit in (fleet if units is None else units)}
    for trip in circulation.timetable.order:
        composition = circulation.compositions[trip]
        for unit in composition:
            if unit in tasks:
                tasks[unit].append(Task(trip, composition.index(unit)))
    return [Duty(unit=unit, type=fleet[unit].type, tasks=tuple(found)) for unit, found in tasks.items()]


def differing_duties(before: Circulation, after: Circulation) -> list[Duty]:
    """The duties in `after` that are not the same in `before`, in any trip, position or order."""
    suspects: set[str] = set()
    if before.railway is not after.railway:
        suspects.update(after.railway.units)
    gone, altered = after.timetable.differences_from(before.timetable)
    known = before.compositions.get
    for trip in (*gone, *altered, *(trip for trip, units in after.compositions.items() if known(trip) != units)):
        suspects.update(known(trip, ()), after.compositions.get(trip, ()))
    old = {duty.unit: duty for duty in duties(before, suspects & before.railway.units.keys())}
    new = duties(after, [unit for unit in after.railway.units if unit in suspects])
    return [duty for duty in new if old.get(duty.unit) != duty]


def changed_units(planned: Circulation, revised: Circulation) -> tuple[str, ...]:
    """The units that gain or lose a trip, between two circulations of one timetable."""
    changed: set[str] = set()
    for trip, units in revised.compositions.items():
        if units != planned.compositions[trip]:
            changed |= set(units) ^ set(planned.compositions[trip])
    return tuple(sorted(changed))

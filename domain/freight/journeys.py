"""One locomotive's way through the week, from task to task. Each spell in service is a journey of its own."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

from ...schemas.freight import Deadhead, Visit
from ...schemas.trips import Trip
from ..model.availability import DISTANT_FUTURE
from ..model.circulation import Circulation
from ..model.railway import Railway
from .light_running import LightRunning, LocomotivePosition
from .tracks import metres

Movement = Deadhead | Visit
Task = Trip | Movement


def start(task: Task) -> datetime:
    return task.since if isinstance(task, Visit) else task.departure


def begins(task: Task) -> int:
    return math.floor(start(task).timestamp())


def ends(task: Task) -> int:
    return math.ceil((task.until if isinstance(task, Visit) else task.arrival).timestamp())


def origin(task: Task) -> str:
    return task.station if isinstance(task, Visit) else task.origin


def worn(left: int, interval: int, driven: int) -> tuple[int, int]:
    """The metres left after a trip, and the maintenances that it misses. After a miss the next interval counts."""
    missed = max(0, -((left - driven) // interval)) if interval else 0
    return (left - driven + missed * interval if interval else 0), missed


@dataclass(frozen=True, kw_only=True, slots=True)
class Journey:
    unit: str
    since: float
    until: float
    """Its trips depart from `since` to just before then."""
    back_by: float
    """When the locomotive returns from the absence that follows."""
    interval: int
    """The metres between two maintenances, or 0 if it needs none."""
    standing: LocomotivePosition
    left: int
    missed: tuple[str, ...] = ()
    """The trip on which each maintenance is missed."""
    movements: tuple[Movement, ...] = ()

    def holds(self, task: Task) -> bool:
        return self.since <= start(task).timestamp() < self.until

    def after(self, lines: LightRunning, tasks: Iterable[Task]) -> Self:
        standing, left, missed, movements = self.standing, self.left, self.missed, self.movements
        for task in tasks:
            standing = standing_after(lines, task)
            if isinstance(task, Trip):
                left, count = worn(left, self.interval, metres(task.km))
                missed += (task.id,) * count
            else:
                left = self.interval if isinstance(task, Visit) else left - metres(task.km)
                movements += (task,)
        return replace(self, standing=standing, left=left, missed=missed, movements=movements)

    def at(self, clock: datetime) -> Self:
        """What it has not begun by then, it can only begin from then on."""
        now, (station, free, ready) = math.ceil(clock.timestamp()), self.standing
        return replace(
            self, standing=LocomotivePosition(station, max(free, now), max(ready, math.floor(clock.timestamp())))
        )


def is_there_for(standing: LocomotivePosition, task: Task) -> bool:
    soonest = standing.free if isinstance(task, Deadhead) else standing.ready
    return standing.station == origin(task) and soonest <= begins(task)


def standing_after(lines: LightRunning, task: Task) -> LocomotivePosition:
    if isinstance(task, Visit):
        return LocomotivePosition(task.station, ends(task), ends(task))
    ready = (end := ends(task)) + lines.turn[task.destination]
    return LocomotivePosition(task.destination, ready if isinstance(task, Trip) else end, ready)


def openings(railway: Railway, lines: LightRunning) -> Iterator[Journey]:
    """A locomotive that comes back from an absence counts as maintained."""
    for name, spells in railway.availability.items():
        interval, left = metres(railway.type_of(name).maintenance_km or 0), railway.units[name].km_left
        for number, spell in enumerate(spells):
            ready = math.ceil(spell.ready) if math.isfinite(spell.ready) else lines.opening
            yield Journey(
                unit=name,
                since=spell.ready,
                until=spell.until,
                back_by=spells[number + 1].ready if number + 1 < len(spells) else DISTANT_FUTURE,
                interval=interval,
                standing=LocomotivePosition(spell.station, ready, ready),
                left=interval if number or left is None else metres(left),
            )


def tasks_by_unit(circulation: Circulation, movements: Sequence[Movement] = ()) -> dict[str, list[Task]]:
    """In order of time."""
    trips, tasks = circulation.timetable.trips, dict[str, list[Task]]()
    for unit, names in circulation.trips_of(circulation.railway.units).items():
        tasks[unit] = [trips[name] for name in names]
    for movement in movements:
        tasks[movement.unit].append(movement)
    return {unit: sorted(own, key=begins) for unit, own in tasks.items()} if movements else tasks

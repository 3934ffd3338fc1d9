"""The events of one disruption, from its first report until it is over."""

from collections.abc import Iterator
from datetime import datetime

from msgspec.structs import replace

from ....domain.events.dispatch import amend
from ....domain.model import geography
from ....schemas import control
from ....schemas.events import Change, TimetableChanged
from ....schemas.trips import Trip
from .figures import GROUPS, Group
from .scene import Scene, after

UPDATE_MINUTES = 15
MOST_UPDATES = 12
LONGEST_DELAY_MINUTES = 60


def disruption(scene: Scene) -> list[Change]:
    (group,) = scene.random.choices(GROUPS, [group.percentage for group in GROUPS])
    play = {"failure": _failure, "blockage": _blockage, "cancellation": _cancellation}[group.effect]
    trip = scene.trip(lambda trip: scene.units_on(trip) and trip.origin != trip.destination)
    return list(play(scene, trip, group, group.minutes(scene.random))) if trip else []


def _failure(scene: Scene, trip: Trip, group: Group, minutes: int) -> Iterator[Change]:
    """The train limps on. Its unit is withdrawn at the next trip end, and comes back from a workshop."""
    unit, time = scene.random.choice(scene.units_on(trip)), after(trip.departure, 1)
    late = min(minutes, LONGEST_DELAY_MINUTES)
    yield scene.event(control.TripDelayed, time, trip=trip.id, minutes=late, reason=group.reason)
    yield scene.event(control.UnitWithdrawn, after(time, 2), unit=unit, reason=group.reason)
    repaired = after(trip.arrival, late + scene.random.randint(90, 300))
    yield scene.event(control.UnitRestored, repaired, unit=unit, station=scene.railway.units[unit].start)


def _blockage(scene: Scene, trip: Trip, group: Group, minutes: int) -> Iterator[Change]:
    random, stops, name = scene.random, geography.stops(trip), scene.name("blockage")
    first = random.randrange(len(stops) - 1)
    between = stops[first], stops[min(len(stops) - 1, first + random.randint(1, 3))]
    since, first_event = after(trip.departure, -random.randint(0, 10)), None
    for update in (
        range(0, min(minutes, UPDATE_MINUTES * MOST_UPDATES), UPDATE_MINUTES) if len(set(between)) > 1 else ()
    ):
        # Each estimate is off by up to half of what is left, and is given in quarters of an hour.
        left = (minutes - update) * random.uniform(0.5, 1.5)
        is_last = update == UPDATE_MINUTES * (MOST_UPDATES - 1)
        until = after(since, minutes if is_last else update + UPDATE_MINUTES * (1 + left // UPDATE_MINUTES))
        news = {"id": name, "between": between, "since": since, "until": until, "reason": group.reason}
        yield (event := scene.event(control.SectionBlocked, after(since, update), **news))
        first_event = first_event or event
    if first_event is not None:
        yield scene.event(control.SectionCleared, cleared := after(since, minutes), id=name)
        if not scene.plan.freight and (runs := tuple(_fetch_stranded(scene, first_event, cleared))):
            yield scene.event(
                TimetableChanged, after(cleared, 1), add=runs, reason="trains are fetched from the line"
            )


def _fetch_stranded(scene: Scene, blocked: Change, cleared: datetime) -> Iterator[Trip]:
    """A train that ended where no trip starts may go on empty to where it was bound."""
    running, origins = (
        amend(scene.plan, blocked, blocked.time).circulation.timetable,
        {t.origin for t in scene.trips},
    )
    for name in running.differences_from(scene.timetable)[1]:
        cut, whole = running.trips[name], scene.timetable.trips[name]
        if cut.destination not in origins and cut.destination in whole.via:
            ready = after(cut.arrival, scene.railway.stations[cut.destination].reallocation_minutes + 10)
            leaves = max(ready, after(cleared, 5))
            yield replace(
                whole,
                id=scene.name("fetch"),
                origin=cut.destination,
                via=whole.via[len(cut.via) + 1 :],
                departure=leaves,
                arrival=after(leaves, 1 + (whole.arrival - cut.arrival).total_seconds() // 60),
                km=round(max(0, whole.km - cut.km), 1),
                demand=0,
                empty=True,
            )


def _cancellation(scene: Scene, trip: Trip, group: Group, minutes: int) -> Iterator[Change]:
    """A train runs no further until it is over, or until it has turned twice."""
    until, turnings, names = after(trip.departure, minutes), 0, [trip.id]
    while (link := scene.timetable.after(names[-1])) and (turnings := turnings + link.turning) < 2:
        if scene.timetable.trips[link.departing[0]].departure >= until:
            break
        names.append(link.departing[0])
    time = after(trip.departure, -scene.random.randint(5, 45))
    yield scene.event(TimetableChanged, time, cancel=tuple(names), reason=group.reason)

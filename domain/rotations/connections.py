"""What a unit does between two trips, and how long that takes."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...schemas.rotations import Turn
from .week import WEEK, Way, Week


class Slot(NamedTuple):
    trip: int
    position: int


class Manner(NamedTuple):
    stays: bool = False
    workshop: str | None = None
    turned: bool = False


class DeadheadLeg(NamedTuple):
    origin: str
    destination: str
    leaves: int
    """Seconds after the unit's arrival."""
    way: Way


class Connection(NamedTuple):
    seconds: int
    """Until the next trip's departure. What does not fit before this week's waits for next week's."""
    flips: bool
    """Whether the other cab is ahead afterwards."""
    deadheads: tuple[DeadheadLeg, ...] = ()
    km: float = 0.0
    km_to_workshop: float = 0.0
    visit_begins: int = 0


def connection(week: Week, family: str, came: int, goes: int, manner: Manner) -> Connection | None:
    """None if it cannot be made in that manner."""
    arriving, departing, gap = week.trips[came], week.trips[goes], week.departure[goes] - week.arrival[came]
    if manner.stays:
        is_allowed = (came, goes) in week.links and not (manner.workshop or manner.turned)
        return Connection(gap % WEEK, week.links[came, goes]) if is_allowed else None
    if (way := through_yards(week, family, arriving.destination, departing.origin, manner.workshop)) is None:
        return None
    needs = way.seconds + round(60 * week.rules.turnaround_minutes) * manner.turned
    # As in a plan, a trip that names no side uses end A, and so does a deadhead.
    flips = (arriving.arrival_side != "B") + (departing.departure_side == "B") + len(way.deadheads) + manner.turned
    return way._replace(seconds=needs + (gap - needs) % WEEK, flips=bool(flips % 2))


def through_yards(week: Week, family: str, here: str, there: str, workshop: str | None) -> Connection | None:
    """With the least time that it takes."""
    deadheads, spent, visit, km, km_to_workshop = [], week.yard_seconds(here), 0, 0.0, 0.0
    for station, is_visit in ((workshop or here, bool(workshop)), (there, False)):
        if station != here:
            if (way := week.ways(family, here).get(station)) is None:
                return None
            deadheads.append(DeadheadLeg(here, station, spent, way))
            here, spent, km = station, spent + way.seconds + week.yard_seconds(station), km + way.km
        if is_visit:
            visit, km_to_workshop, spent = spent, km, spent + round(60 * week.rules.maintenance_minutes)
    return Connection(spent, False, tuple(deadheads), km, km_to_workshop, visit)


class Step(NamedTuple):
    """A turn of a cycle, with the connection that follows it."""

    turn: Turn
    came: Slot
    goes: Slot
    manner: Manner
    made: Connection


def pairs(week: Week, cycle: Sequence[Turn]) -> Iterator[tuple[Turn, Slot, Slot, Manner]]:
    for turn, onward in pairwise([*cycle, cycle[0]]):
        came, goes = (Slot(week.number[one.trip], one.position) for one in (turn, onward))
        yield turn, came, goes, Manner(turn.stays, turn.workshop, turn.turned)


def steps(week: Week, kind: str, cycle: Sequence[Turn]) -> list[Step]:
    """Of a feasible cycle."""
    found, family = [], week.railway.unit_types[kind].family
    for turn, came, goes, manner in pairs(week, cycle):
        made = connection(week, family, came.trip, goes.trip, manner)
        assert made is not None
        found.append(Step(turn, came, goes, manner, made))
    return found


def weeks(week: Week, cycle: Sequence[Step]) -> int:
    """How long it takes, which is also how many units it needs."""
    return sum(week.duration[step.came.trip] + step.made.seconds for step in cycle) // WEEK


def overdue(week: Week, kind: str, cycle: Sequence[Step]) -> Iterator[tuple[int, float]]:
    """Each trip after which a unit is maintained too late, with the km too many. Without a visit, all count."""
    if (interval := week.railway.unit_types[kind].maintenance_km) is None:
        return
    last = max((number for number, step in enumerate(cycle) if step.manner.workshop), default=None)
    if last is None:
        yield cycle[0].came.trip, interval + sum(week.trips[step.came.trip].km + step.made.km for step in cycle)
        return
    driven = cycle[last].made.km - cycle[last].made.km_to_workshop
    for step in (*cycle[last + 1 :], *cycle[: last + 1]):
        driven += week.trips[step.came.trip].km + (
            step.made.km_to_workshop if step.manner.workshop else step.made.km
        )
        if step.manner.workshop:
            if driven > interval + 1e-6:
                yield step.came.trip, driven - interval
            driven = step.made.km - step.made.km_to_workshop

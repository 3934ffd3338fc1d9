"""Connections: what a unit does between two trips, and how long that takes."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...schemas.rotations import Turn
from .week import WEEK, DeadheadRoute, StandardWeek

KM_TOLERANCE = 1e-6
"""A unit is overdue only if it runs more than this past its maintenance interval."""


class Slot(NamedTuple):
    """The place of one unit in a trip's composition. Position 0 is the front."""

    trip: int
    position: int


class ConnectionMode(NamedTuple):
    """How a unit gets from one trip to the next. By default it goes through the yards, and nothing more is done."""

    stays: bool = False
    """Whether it stays in its train."""
    workshop: str | None = None
    """Where it is maintained on the way."""
    turned: bool = False
    """Whether it is turned round."""


class DeadheadLeg(NamedTuple):
    """One deadhead within a connection."""

    origin: str
    destination: str
    departure: int
    """In seconds after the unit's arrival."""
    route: DeadheadRoute


class Connection(NamedTuple):
    """The time, distance and change of orientation from a unit's arrival to its next departure."""

    seconds: int
    """Until the next trip's departure. What does not fit before this week's waits for next week's."""
    flips: bool
    """Whether the other cab is ahead afterwards."""
    deadheads: tuple[DeadheadLeg, ...] = ()
    km: float = 0.0
    km_to_workshop: float = 0.0
    visit_start: int = 0
    """In seconds after the unit's arrival."""


class CycleStep(NamedTuple):
    """One turn of a cycle, with the connection that follows it."""

    turn: Turn
    arriving: Slot
    departing: Slot
    mode: ConnectionMode
    connection: Connection


def find_connection(
    week: StandardWeek, family: str, arriving: int, departing: int, mode: ConnectionMode
) -> Connection | None:
    """Return the connection between two trips, or None if a unit of the family cannot make it in that mode."""
    gap = week.departure[departing] - week.arrival[arriving]
    if mode.stays:
        is_allowed = (arriving, departing) in week.links and not (mode.workshop or mode.turned)
        return Connection(gap % WEEK, week.links[arriving, departing]) if is_allowed else None
    trip = week.trips[arriving]
    next_trip = week.trips[departing]
    quickest = quickest_by_yards(week, family, trip.destination, next_trip.origin, mode.workshop)
    if quickest is None:
        return None
    needed = quickest.seconds
    if mode.turned:
        needed += round(60 * week.rules.turnaround_minutes)
    # As in a plan, a trip that names no side uses end A, and so does a deadhead.
    flips = (trip.arrival_side != "B") + (next_trip.departure_side == "B") + len(quickest.deadheads) + mode.turned
    return quickest._replace(seconds=needed + (gap - needed) % WEEK, flips=bool(flips % 2))


def quickest_by_yards(
    week: StandardWeek, family: str, origin: str, destination: str, workshop: str | None
) -> Connection | None:
    """Return a connection between two stations' yards with the least time that it takes, if there is any."""
    deadheads = []
    station = origin
    seconds = week.yard_seconds(origin)
    km = 0.0
    visit_start = 0
    km_to_workshop = 0.0
    stops = [(workshop, True), (destination, False)] if workshop else [(destination, False)]
    for stop, is_visit in stops:
        if stop != station:
            route = week.deadhead_routes(family, station).get(stop)
            if route is None:
                return None
            deadheads.append(DeadheadLeg(station, stop, seconds, route))
            station = stop
            seconds += route.seconds + week.yard_seconds(stop)
            km += route.km
        if is_visit:
            visit_start = seconds
            km_to_workshop = km
            seconds += round(60 * week.rules.maintenance_minutes)
    return Connection(seconds, False, tuple(deadheads), km, km_to_workshop, visit_start)


def slot_pairs(week: StandardWeek, cycle: Sequence[Turn]) -> Iterator[tuple[Turn, Slot, Slot, ConnectionMode]]:
    """Yield each turn of a cycle with its slot, the next turn's slot, and the mode between them."""
    for turn, next_turn in pairwise([*cycle, cycle[0]]):
        arriving = Slot(week.number[turn.trip], turn.position)
        departing = Slot(week.number[next_turn.trip], next_turn.position)
        yield turn, arriving, departing, ConnectionMode(turn.stays, turn.workshop, turn.turned)


def cycle_steps(week: StandardWeek, type_id: str, cycle: Sequence[Turn]) -> list[CycleStep]:
    """Return the steps of a feasible cycle for units of a type."""
    family = week.railway.unit_types[type_id].family
    steps = []
    for turn, arriving, departing, mode in slot_pairs(week, cycle):
        connection = find_connection(week, family, arriving.trip, departing.trip, mode)
        assert connection is not None
        steps.append(CycleStep(turn, arriving, departing, mode, connection))
    return steps


def cycle_weeks(week: StandardWeek, cycle: Sequence[CycleStep]) -> int:
    """Return how many weeks a cycle takes, which is also how many units it needs."""
    return sum(week.duration[step.arriving.trip] + step.connection.seconds for step in cycle) // WEEK


def overdue_maintenance(
    week: StandardWeek, type_id: str, cycle: Sequence[CycleStep]
) -> Iterator[tuple[int, float]]:
    """Yield each trip after which a unit is maintained too late, with the km too many.

    A cycle without any visit is overdue by all its km and one interval more.
    """
    interval = week.railway.unit_types[type_id].maintenance_km
    if interval is None:
        return
    last_visit = max((number for number, step in enumerate(cycle) if step.mode.workshop), default=None)
    if last_visit is None:
        cycle_km = sum(week.trips[step.arriving.trip].km + step.connection.km for step in cycle)
        yield cycle[0].arriving.trip, interval + cycle_km
        return
    driven = cycle[last_visit].connection.km - cycle[last_visit].connection.km_to_workshop
    for step in (*cycle[last_visit + 1 :], *cycle[: last_visit + 1]):
        trip_km = week.trips[step.arriving.trip].km
        if not step.mode.workshop:
            driven += trip_km + step.connection.km
            continue
        driven += trip_km + step.connection.km_to_workshop
        if driven > interval + KM_TOLERANCE:
            yield step.arriving.trip, driven - interval
        driven = step.connection.km - step.connection.km_to_workshop

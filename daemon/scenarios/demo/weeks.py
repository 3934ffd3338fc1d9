"""A generated long-distance week for rotations, and changes to it. Nothing in it is real."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import product
from random import Random
from typing import NamedTuple
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from ....schemas.plan import Station, Trip, UnitType
from ....schemas.rotations import ROTATIONS_FORMAT, Rotations


class LineBranch(NamedTuple):
    """A line from the hub to a terminus, by one station on the way."""

    terminus: str
    halt: str


MONDAY = date(2026, 3, 9)
TIMEZONE = "Europe/Berlin"
HUB = "Mitte"
BRANCHES = (
    LineBranch("Nordhafen", "Heide"),
    LineBranch("Südberg", "Auen"),
    LineBranch("Weststadt", "Brück"),
    LineBranch("Ostmark", "Forst"),
    LineBranch("Seetal", "Moor"),
)
FIRST_HOUR = 6
LAST_HOUR = 20
THURSDAY, FRIDAY, SATURDAY, SUNDAY = range(3, 7)

SLOW_RUNNING = timedelta(minutes=15)
CLOSED_RUNNING_TIME = timedelta(minutes=25)
CLOSED_KM = 50


def generate_week(lines: int = 7, every_minutes: int = 105, seed: int = 1) -> Rotations:
    """Return a timetable without rotations. Lines share their termini, so units can pass from one to another."""
    random = Random(seed)
    minutes_to_hub = {branch.terminus: random.randrange(70, 130) for branch in BRANCHES}
    # Lines first join each branch to the next, and then to the one after that.
    routes = [
        (branch, BRANCHES[(number + step) % len(BRANCHES)])
        for step in (1, 2)
        for number, branch in enumerate(BRANCHES)
    ]
    trips: list[Trip] = []
    for line, branches in enumerate(routes[:lines], 1):
        trips += _trips_of_line(random, line, branches, minutes_to_hub, every_minutes)
    names = dict.fromkeys(name for trip in trips for name in (trip.origin, *trip.via))
    workshops = [BRANCHES[1].terminus]
    if lines > 2:
        workshops.append(BRANCHES[3].terminus)
    return Rotations(
        format=ROTATIONS_FORMAT,
        network="long-distance",
        week=MONDAY,
        timezone=TIMEZONE,
        unit_types=(
            UnitType(id="T7", family="T", carriages=7, seats=400, maintenance_km=6000),
            UnitType(id="T5", family="T", carriages=5, seats=260, cost=800, maintenance_km=5000),
        ),
        stations=tuple(
            Station(id=name, couple="both", uncouple="both", min_turn_minutes=10, reallocation_minutes=40)
            for name in names
        ),
        workshops=tuple(workshops),
        neighbours=tuple((branch.terminus, branch.halt) for branch in BRANCHES if set(branch) <= names.keys()),
        trips=tuple(trips),
    )


def _trips_of_line(
    random: Random,
    line: int,
    branches: tuple[LineBranch, LineBranch],
    minutes_to_hub: dict[str, int],
    every_minutes: int,
) -> Iterator[Trip]:
    """Yield a line's trips for the whole week, first outwards and then back."""
    duration = sum(minutes_to_hub[branch.terminus] for branch in branches)
    demand = random.uniform(170, 330)
    for direction, (start, end) in enumerate((branches, branches[::-1])):
        first_minute = 60 * FIRST_HOUR + random.randrange(every_minutes)
        departures = range(first_minute, 60 * LAST_HOUR + 30, every_minutes)
        # On the way back, Saturday's last train and Sunday's first do not run.
        omitted = [(SATURDAY, len(departures) - 1), (SUNDAY, 0)] if direction else []
        for day, (number, minute) in product(range(7), enumerate(departures)):
            if (day, number) in omitted:
                continue
            train = 100 * line + 2 * number + direction
            midnight = datetime.combine(MONDAY + timedelta(day), time(), ZoneInfo(TIMEZONE))
            departure = midnight + timedelta(minutes=minute)
            yield Trip(
                id=f"{train}-{day + 1}",
                train=str(train),
                line=str(line),
                origin=start.terminus,
                destination=end.terminus,
                via=(start.halt, HUB, end.halt),
                departure=departure,
                arrival=departure + timedelta(minutes=duration),
                km=2 * duration,
                demand=round(2 * demand if _is_peak(day, minute / 60) else demand),
                max_carriages=14,
            )


def _is_peak(day: int, hour: float) -> bool:
    return (day < SATURDAY and 7 <= hour < 9) or (day in (FRIDAY, SUNDAY) and 15 <= hour < 19)


def with_works(week: Rotations, branch: int = 0, days: tuple[int, ...] = (SATURDAY, SUNDAY)) -> Rotations:
    """Return the timetable with engineering works on some days.

    Trains end short of the terminus of `branch`, under other numbers. Those to or from one other terminus lose a
    quarter of an hour.
    """
    closed, halt = BRANCHES[branch]
    slow = BRANCHES[(branch + 2) % len(BRANCHES)].terminus

    def changed(trip: Trip) -> Trip:
        if trip.departure.weekday() not in days:
            return trip
        if slow in (trip.origin, trip.destination):
            trip = replace(trip, arrival=trip.arrival + SLOW_RUNNING)
        if closed not in (trip.origin, trip.destination):
            return trip
        via = tuple(station for station in trip.via if station != halt)
        trip = replace(trip, train=f"2{trip.train}", km=trip.km - CLOSED_KM, via=via)
        if trip.origin == closed:
            return replace(trip, origin=halt, departure=trip.departure + CLOSED_RUNNING_TIME)
        return replace(trip, destination=halt, arrival=trip.arrival - CLOSED_RUNNING_TIME)

    return replace(week, trips=tuple(map(changed, week.trips)), rotations=(), report=None)


def with_holiday(week: Rotations, day: int = THURSDAY, seed: int = 1) -> Rotations:
    """Return the timetable with a public holiday.

    That day runs as a Sunday under other numbers, less a tenth of the trains. On its eve there are extra trains.
    """
    random = Random(seed)

    def shifted(trip: Trip, prefix: str, by: timedelta) -> Trip:
        return replace(
            trip,
            id=f"{prefix}{trip.id}",
            train=f"{prefix}{trip.train}",
            departure=trip.departure + by,
            arrival=trip.arrival + by,
        )

    by_day = [[trip for trip in week.trips if trip.departure.weekday() == weekday] for weekday in range(7)]
    by_day[day] = [shifted(trip, "1", timedelta(day - SUNDAY)) for trip in by_day[SUNDAY] if random.random() > 0.1]
    eve = by_day[day - 1]
    eve += [shifted(trip, "9", timedelta(minutes=40)) for trip in eve if random.random() < 0.05]
    return replace(week, trips=tuple(trip for trips in by_day for trip in trips), rotations=(), report=None)

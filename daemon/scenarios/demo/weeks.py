"""A generated long-distance week for rotations, and changes to it. Nothing in it is real."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import pairwise, product
from random import Random
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from ....schemas.plan import Station, Trip, UnitType
from ....schemas.rotations import ROTATIONS_FORMAT, Rotations

MONDAY, ZONE = date(2026, 3, 9), "Europe/Berlin"
HUB = "Mitte"
BRANCHES = (
    ("Nordhafen", "Heide"),
    ("Südberg", "Auen"),
    ("Weststadt", "Brück"),
    ("Ostmark", "Forst"),
    ("Seetal", "Moor"),
)
"""Each from the hub to a terminus, by a station on the way."""

FIRST_HOUR, LAST_HOUR = 6, 20


def generate_week(lines: int = 7, every_minutes: int = 105, seed: int = 1) -> Rotations:
    """A timetable without rotations. Lines share their termini, so units can pass from one to another."""
    random = Random(seed)
    minutes = {terminus: random.randrange(70, 130) for terminus, _ in BRANCHES}
    routes = [*pairwise([*BRANCHES, BRANCHES[0]]), *zip(BRANCHES, [*BRANCHES[2:], *BRANCHES[:2]], strict=True)][
        :lines
    ]
    trips = [
        trip for line, ends in enumerate(routes, 1) for trip in _line(random, line, ends, minutes, every_minutes)
    ]
    names = dict.fromkeys(name for trip in trips for name in (trip.origin, *trip.via))
    return Rotations(
        format=ROTATIONS_FORMAT,
        network="long-distance",
        week=MONDAY,
        timezone=ZONE,
        unit_types=(
            UnitType(id="T7", family="T", carriages=7, seats=400, maintenance_km=6000),
            UnitType(id="T5", family="T", carriages=5, seats=260, cost=800, maintenance_km=5000),
        ),
        stations=tuple(
            Station(id=name, couple="both", uncouple="both", min_turn_minutes=10, reallocation_minutes=40)
            for name in names
        ),
        workshops=(BRANCHES[1][0], BRANCHES[3][0])[: 1 + (lines > 2)],
        neighbours=tuple(branch for branch in BRANCHES if set(branch) <= names.keys()),
        trips=tuple(trips),
    )


def _line(
    random: Random, line: int, ends: tuple[tuple[str, str], tuple[str, str]], minutes: dict[str, int], every: int
) -> Iterator[Trip]:
    duration, load = sum(minutes[terminus] for terminus, _ in ends), random.uniform(170, 330)
    for back, (here, there) in enumerate((ends, ends[::-1])):
        starts = range(60 * FIRST_HOUR + random.randrange(every), 60 * LAST_HOUR + 30, every)
        for day, (count, minute) in product(range(7), enumerate(starts)):
            if (day, count) in ((5, len(starts) - 1), (6, 0)) and back:
                continue
            is_peak = (day < 5 and 7 <= minute / 60 < 9) or (day in (4, 6) and 15 <= minute / 60 < 19)
            departure = datetime.combine(MONDAY + timedelta(day), time(), ZoneInfo(ZONE)) + timedelta(
                minutes=minute
            )
            yield Trip(
                id=f"{100 * line + 2 * count + back}-{day + 1}",
                train=str(100 * line + 2 * count + back),
                line=str(line),
                origin=here[0],
                destination=there[0],
                via=(here[1], HUB, there[1]),
                departure=departure,
                arrival=departure + timedelta(minutes=duration),
                km=2 * duration,
                demand=round(load * (2 if is_peak else 1)),
                max_carriages=14,
            )


def with_works(week: Rotations, branch: int = 0, days: tuple[int, ...] = (5, 6)) -> Rotations:
    """Trains end short of one terminus under other numbers, and those to the next lose a quarter of an hour."""
    (closed, short), slow = BRANCHES[branch], BRANCHES[(branch + 2) % len(BRANCHES)][0]

    def changed(trip: Trip) -> Trip:
        if trip.departure.weekday() not in days:
            return trip
        if slow in (trip.origin, trip.destination):
            trip = replace(trip, arrival=trip.arrival + timedelta(minutes=15))
        if closed not in (trip.origin, trip.destination):
            return trip
        trip = replace(trip, train=f"2{trip.train}", km=trip.km - 50, via=tuple(s for s in trip.via if s != short))
        if trip.origin == closed:
            return replace(trip, origin=short, departure=trip.departure + timedelta(minutes=25))
        return replace(trip, destination=short, arrival=trip.arrival - timedelta(minutes=25))

    return replace(week, trips=tuple(map(changed, week.trips)), rotations=(), report=None)


def with_holiday(week: Rotations, day: int = 3, seed: int = 1) -> Rotations:
    """That day runs as a Sunday under other numbers, less a tenth. On its eve there are extra trains."""
    random = Random(seed)

    def shifted(trip: Trip, name: str, by: timedelta) -> Trip:
        return replace(
            trip,
            id=f"{name}{trip.id}",
            train=f"{name}{trip.train}",
            departure=trip.departure + by,
            arrival=trip.arrival + by,
        )

    of_day = [[trip for trip in week.trips if trip.departure.weekday() == number] for number in range(7)]
    of_day[day] = [shifted(trip, "1", timedelta(day - 6)) for trip in of_day[6] if random.random() > 0.1]
    of_day[day - 1] += [
        shifted(trip, "9", timedelta(minutes=40)) for trip in of_day[day - 1] if random.random() < 0.05
    ]
    return replace(week, trips=tuple(trip for trips in of_day for trip in trips), rotations=(), report=None)

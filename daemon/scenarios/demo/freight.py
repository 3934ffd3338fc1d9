"""A generated freight railway with a week's plan, and its disruptions. Nothing in it is real."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import combinations, pairwise
from random import Random
from typing import Any, get_type_hints
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from ....domain.freight.tracks import Tracks
from ....domain.in_force import PlanInForce
from ....domain.model.geography import leg, stops
from ....schemas import control
from ....schemas.events import Change
from ....schemas.freight import Freight, Section
from ....schemas.plan import PLAN_FORMAT, Plan, Station, Trip, Unit, UnitType

MONDAY = date(2026, 3, 9)
TIMEZONE = "Europe/Vienna"
WEEK_START = datetime.combine(MONDAY, time(), ZoneInfo(TIMEZONE))
LIGHT_KM_PER_HOUR = 80
LOADED_KM_PER_HOUR = 60
TURN_MINUTES = 10
VISIT_MINUTES = 180
MAINTENANCE_KM = 3000
MIN_KM_LEFT = 700
"""With fewer km left, a locomotive visits a workshop before its next train."""
DEADHEAD_SHARE = 0.3
"""The share of the trains to which the locomotive first runs light."""
FIRST_TRAIN_NUMBER = 40001

CLASSES = {"E4": 0.45, "E6": 0.3, "D4": 0.25}
"""Light and heavy electric locomotives and diesels, with their share of the fleet."""
ALLOWED_CLASSES = {
    "E4": [("E4", "E6"), ("E4", "E6", "D4")],
    "E6": [("E6",), ("E4", "E6")],
    "D4": [("D4",), ("E4", "E6", "D4")],
}
"""By the class that pulls a train in the plan, the sets of classes that the train may allow."""

NAME_ROOTS = "Al Bern Dorn Eich Falk Gold Hag Kirch Lind Mühl Neu Ober Rot Stein Wald Zell"
NAME_ENDINGS = "au bach berg bruck dorf feld hafen hofen markt stadt tal wies"

Point = tuple[float, float]
"""A place on the map, in km to the east and to the north."""


def generate(
    trips: int = 620,
    locomotives: int = 16,
    stations: int = 24,
    seed: int = 1,
    days: float = 7,
    waiting: float = 0.15,
) -> Plan:
    """Return a feasible freight plan. The same arguments give the same plan.

    Each locomotive's week is drawn as a random walk, of which it spends about the share `waiting` idle.
    """
    random = Random(seed)
    names = random.sample(
        [root + ending for root in NAME_ROOTS.split() for ending in NAME_ENDINGS.split()], stations
    )
    side_km = 28 * math.sqrt(stations)
    points = {
        f"S{number}": (random.uniform(0, side_km), random.uniform(0, side_km)) for number in range(1, stations + 1)
    }
    sections = tuple(_sections(points))
    workshops = tuple(random.sample(sorted(points), max(2, stations // 12)))
    classes = random.choices(list(CLASSES), list(CLASSES.values()), k=locomotives)
    units = [
        Unit(
            id=f"{unit_class}-{number}",
            type=unit_class,
            start=random.choice(sorted(points)),
            km_left=random.randrange(600, MAINTENANCE_KM),
        )
        for number, unit_class in enumerate(classes, 101)
    ]
    tracks = Tracks(sections)
    drawn: list[Trip] = []
    for number, unit in enumerate(units):
        trip_count = (trips + number) // locomotives  # These shares add up to `trips`.
        drawn += _draw_duty(random, tracks, workshops, unit, trip_count, days, waiting)
    drawn.sort(key=lambda trip: trip.departure)
    plan = Plan(
        format=PLAN_FORMAT,
        network="freight",
        day=MONDAY,
        timezone=TIMEZONE,
        unit_types=tuple(
            UnitType(id=unit_class, family=unit_class, carriages=1, seats=0, maintenance_km=MAINTENANCE_KM)
            for unit_class in CLASSES
        ),
        stations=tuple(_station(code, name, points[code]) for code, name in zip(points, names, strict=True)),
        units=tuple(units),
        trips=tuple(
            replace(trip, id=str(number), train=str(number))
            for number, trip in enumerate(drawn, FIRST_TRAIN_NUMBER)
        ),
        freight=Freight(sections=sections, workshops=workshops, maintenance_minutes=VISIT_MINUTES),
    )
    return PlanInForce.of(plan).document()  # Loading works out the deadheads and workshop visits.


def _station(code: str, name: str, point: Point) -> Station:
    """Return a station on a map whose corner is at 47° N, 13° E, where a degree is 111 by 76 km."""
    east, north = point
    lat = round(47 + north / 111, 4)
    lon = round(13 + east / 76, 4)
    return Station(id=code, name=name, min_turn_minutes=TURN_MINUTES, lat=lat, lon=lon)


def _sections(points: dict[str, Point]) -> Iterator[Section]:
    """Yield the Gabriel graph, which is connected: it joins two stations unless a third lies in their circle."""
    for (first, here), (second, there) in combinations(points.items(), 2):
        diameter = math.dist(here, there)
        is_circle_empty = all(
            math.hypot(math.dist(here, point), math.dist(point, there)) >= diameter * 0.999
            for point in points.values()
        )
        if is_circle_empty:
            track_km = 1.15 * diameter + 1
            minutes = math.ceil(60 * track_km / LIGHT_KM_PER_HOUR)
            yield Section(between=(first, second), km=round(track_km, 1), minutes=minutes)


def _draw_duty(
    random: Random, tracks: Tracks, workshops: tuple[str, ...], unit: Unit, count: int, days: float, waiting: float
) -> Iterator[Trip]:
    """Yield `count` trips that one locomotive can run in turn, with time for its deadheads and maintenance."""
    station = unit.start
    minute = 0.0
    km_left = unit.km_left or 0
    for number in range(count):
        minutes_per_trip = min(12 * 60, (24 * 60 * days - minute) / (count - number))
        origin = station
        if random.random() < DEADHEAD_SHARE:
            origin = _draw_station_within(random, tracks, station, 0.3 * minutes_per_trip)
        routes = tracks.labels_when_open(station)
        if km_left < MIN_KM_LEFT:
            origin = min(workshops, key=routes.__getitem__)
            km_left = MAINTENANCE_KM
            minute += VISIT_MINUTES
        deadhead = routes[origin]
        turn_minutes = 0 if origin == station else TURN_MINUTES
        idle_minutes = random.expovariate(1 / max(5, waiting * minutes_per_trip))
        minute += deadhead.seconds / 60 + turn_minutes + idle_minutes
        destination = _draw_station_within(random, tracks, origin, (1 - waiting) * minutes_per_trip)
        km = tracks.labels_when_open(origin)[destination].metres / 1000
        departure = math.ceil(minute)
        arrival = departure + math.ceil(60 * km / LOADED_KM_PER_HOUR)
        yield Trip(
            id="unnumbered",
            origin=origin,
            destination=destination,
            departure=WEEK_START + timedelta(minutes=departure),
            arrival=WEEK_START + timedelta(minutes=arrival),
            km=km,
            max_carriages=1,
            families=random.choice(ALLOWED_CLASSES[unit.type]),
            units=(unit.id,),
        )
        station = destination
        minute = arrival + TURN_MINUTES
        km_left = km_left - km - deadhead.metres / 1000


def _draw_station_within(random: Random, tracks: Tracks, station: str, minutes: float) -> str:
    """Return another station within these minutes of light running, or the nearest if there is none."""
    routes = dict(tracks.labels_when_open(station))
    del routes[station]
    within = [name for name, route in routes.items() if route.seconds <= 60 * minutes]
    return random.choice(within or [next(iter(routes))])


def blockage_events(
    plan: Plan, sections: list[Section], since: datetime, hours: float, reason: str
) -> list[Change]:
    """Return the events that block these sections for some hours."""
    period = {"since": since, "until": since + timedelta(hours=hours)}
    events = []
    for section in sections:
        name = f"{'-'.join(section.between)}-{since:%d%H}"
        events.append(
            _event(
                plan, control.SectionBlocked, since, name, id=name, between=section.between, reason=reason, **period
            )
        )
    return events


def week_of_disruptions(plan: Plan) -> list[Change]:
    """Return two blockages where most trains run, a long delay, and the failure of a locomotive."""
    assert plan.freight is not None
    traffic = Counter(leg(*pair) for trip in plan.trips for pair in pairwise(stops(trip)))
    busiest = sorted(plan.freight.sections, key=lambda section: -traffic[leg(*section.between)])
    late = _first_trip_after(plan, days=2.4)
    failing = _first_trip_after(plan, days=3.5)
    return [
        *blockage_events(plan, busiest[:1], WEEK_START + timedelta(hours=9), 12, "a landslide"),
        *blockage_events(plan, busiest[2:3], WEEK_START + timedelta(hours=30), 20, "a flood"),
        _event(
            plan,
            control.TripDelayed,
            late.departure + timedelta(minutes=5),
            "late",
            trip=late.id,
            minutes=300,
            reason="a hot axle",
        ),
        _event(
            plan,
            control.UnitWithdrawn,
            failing.arrival,
            "failure",
            unit=failing.units[0],
            reason="a broken pantograph",
        ),
    ]


def _first_trip_after(plan: Plan, days: float) -> Trip:
    return next(trip for trip in plan.trips if trip.departure > WEEK_START + timedelta(days=days))


def _event(plan: Plan, event_type: type[Change], time: datetime, event_id: str, /, **fields: Any) -> Change:
    data_type = get_type_hints(event_type)["data"]
    data = data_type(day=plan.day, **fields)
    return event_type(
        specversion="1.0", id=event_id, source="omloop/demo", subject=plan.network, time=time, data=data
    )

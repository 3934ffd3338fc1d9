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

MONDAY, ZONE = date(2026, 3, 9), "Europe/Vienna"
OPENING = datetime.combine(MONDAY, time(), ZoneInfo(ZONE))
LIGHT_KM_AN_HOUR, LOADED_KM_AN_HOUR = 80, 60
TURN_MINUTES, VISIT_MINUTES, MAINTENANCE_KM = 10, 180, 3000

CLASSES = {"E4": 0.45, "E6": 0.3, "D4": 0.25}
"""Light and heavy electric locomotives and diesels, with their share of the fleet."""
PULLED_BY = {
    "E4": [("E4", "E6"), ("E4", "E6", "D4")],
    "E6": [("E6",), ("E4", "E6")],
    "D4": [("D4",), ("E4", "E6", "D4")],
}

BEGINNINGS = "Al Bern Dorn Eich Falk Gold Hag Kirch Lind Mühl Neu Ober Rot Stein Wald Zell"
ENDINGS = "au bach berg bruck dorf feld hafen hofen markt stadt tal wies"


def generate(
    trips: int = 620,
    locomotives: int = 16,
    stations: int = 24,
    seed: int = 1,
    days: float = 7,
    waiting: float = 0.15,
) -> Plan:
    """Each locomotive's week is drawn as a walk, of which it spends about the share `waiting` idle."""
    random = Random(seed)
    names = random.sample([a + b for a in BEGINNINGS.split() for b in ENDINGS.split()], stations)
    side = 28 * math.sqrt(stations)
    places = {f"S{n + 1}": (random.uniform(0, side), random.uniform(0, side)) for n in range(stations)}
    sections = tuple(_sections(places))
    workshops = tuple(random.sample(sorted(places), max(2, stations // 12)))
    units = [
        Unit(
            id=f"{kind}-{n + 101}",
            type=kind,
            start=random.choice(sorted(places)),
            km_left=random.randrange(600, MAINTENANCE_KM),
        )
        for n, kind in enumerate(random.choices(list(CLASSES), list(CLASSES.values()), k=locomotives))
    ]
    tracks, counts = Tracks(sections), [(trips + n) // locomotives for n in range(locomotives)]
    drawn = [
        trip
        for unit, count in zip(units, counts, strict=True)
        for trip in _walk(random, tracks, workshops, unit, count, days, waiting)
    ]
    drawn.sort(key=lambda trip: trip.departure)
    plan = Plan(
        format=PLAN_FORMAT,
        network="freight",
        day=MONDAY,
        timezone=ZONE,
        unit_types=tuple(
            UnitType(id=c, family=c, carriages=1, seats=0, maintenance_km=MAINTENANCE_KM) for c in CLASSES
        ),
        stations=tuple(
            Station(
                id=code,
                name=name,
                min_turn_minutes=TURN_MINUTES,
                lat=round(47 + y / 111, 4),
                lon=round(13 + x / 76, 4),
            )
            for name, (code, (x, y)) in zip(names, places.items(), strict=True)
        ),
        units=tuple(units),
        trips=tuple(replace(trip, id=str(40001 + n), train=str(40001 + n)) for n, trip in enumerate(drawn)),
        freight=Freight(sections=sections, workshops=workshops, maintenance_minutes=VISIT_MINUTES),
    )
    return PlanInForce.of(plan).document()


def _sections(places: dict[str, tuple[float, float]]) -> Iterator[Section]:
    """Two stations are joined unless a third lies in the circle between them, which keeps all connected."""
    for (one, here), (other, there) in combinations(places.items(), 2):
        km = math.dist(here, there)
        if all(math.hypot(math.dist(here, p), math.dist(p, there)) >= km * 0.999 for p in places.values()):
            yield Section(
                between=(one, other),
                km=round(1.15 * km + 1, 1),
                minutes=math.ceil(60 * (1.15 * km + 1) / LIGHT_KM_AN_HOUR),
            )


def _walk(
    random: Random, tracks: Tracks, workshops: tuple[str, ...], unit: Unit, count: int, days: float, waiting: float
) -> Iterator[Trip]:
    here, minute, left = unit.start, 0.0, unit.km_left or 0
    for number in range(count):
        room = min(12 * 60, (24 * 60 * days - minute) / (count - number))
        origin = _near(random, tracks, here, 0.3 * room) if random.random() < 0.3 else here
        if left < 700:
            origin, left = min(workshops, key=lambda shop: tracks.when_open(here)[shop]), MAINTENANCE_KM
            minute += VISIT_MINUTES
        way = tracks.when_open(here)[origin]
        minute += (
            way.seconds / 60 + TURN_MINUTES * (origin != here) + random.expovariate(1 / max(5, waiting * room))
        )
        here = _near(random, tracks, origin, (1 - waiting) * room)
        km, departure = tracks.when_open(origin)[here].metres / 1000, math.ceil(minute)
        arrival = departure + math.ceil(60 * km / LOADED_KM_AN_HOUR)
        yield Trip(
            id="unnumbered",
            origin=origin,
            destination=here,
            departure=OPENING + timedelta(minutes=departure),
            arrival=OPENING + timedelta(minutes=arrival),
            km=km,
            max_carriages=1,
            families=random.choice(PULLED_BY[unit.type]),
            units=(unit.id,),
        )
        minute, left = arrival + TURN_MINUTES, left - km - way.metres / 1000


def _near(random: Random, tracks: Tracks, station: str, minutes: float) -> str:
    others = list(tracks.when_open(station).items())[1:]
    return random.choice([name for name, way in others if way.seconds <= 60 * minutes] or [others[0][0]])


def blocked(plan: Plan, sections: list[Section], since: datetime, hours: float, reason: str) -> list[Change]:
    news = {"since": since, "until": since + timedelta(hours=hours), "reason": reason}
    return [
        _event(plan, control.SectionBlocked, since, name, id=name, between=section.between, **news)
        for section in sections
        for name in [f"{'-'.join(section.between)}-{since:%d%H}"]
    ]


def week_of_disruptions(plan: Plan) -> list[Change]:
    """Two blockages where most trains run, a long delay, and a locomotive that fails."""
    assert plan.freight is not None
    passing = Counter(leg(*pair) for trip in plan.trips for pair in pairwise(stops(trip)))
    busy = sorted(plan.freight.sections, key=lambda section: -passing[leg(*section.between)])
    late, failing = (next(t for t in plan.trips if t.departure > OPENING + timedelta(days=n)) for n in (2.4, 3.5))
    return [
        *blocked(plan, busy[:1], OPENING + timedelta(hours=9), 12, "a landslide"),
        *blocked(plan, busy[2:3], OPENING + timedelta(hours=30), 20, "a flood"),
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


def _event(plan: Plan, kind: type[Change], time: datetime, name: str, /, **data: Any) -> Change:
    news = get_type_hints(kind)["data"](day=plan.day, **data)
    return kind(specversion="1.0", id=name, source="omloop/demo", subject=plan.network, time=time, data=news)

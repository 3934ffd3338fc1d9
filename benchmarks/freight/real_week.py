"""The ROMSOC benchmark's week of DB Cargo Polska as a plan without locomotives.

The trains, their classes, the stock and the distances are the source's.
Sections, workshops and maintenance are modelled.
"""

import csv
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from omloop.domain.freight.tracks import Tracks
from omloop.schemas.freight import Freight, Section
from omloop.schemas.plan import PLAN_FORMAT, Plan, Station, Trip, UnitType

ZONE = "Europe/Warsaw"
MAX_DETOUR = 1.25
"""Two stations get a section unless shorter ones already join them in at most so many times its length."""

WORKSHOPS = 5
MAINTENANCE_KM = 2500
MAINTENANCE_MINUTES = 240
TURN_MINUTES = 10
MINUTES_PER_DAY = 1440


def timetable(folder: Path) -> Plan:
    """Return the week in the benchmark's CSV files. The stations with the most departures get the workshops."""
    trains = _read_rows(folder / "trains.csv")
    stock = _read_rows(folder / "unique_locos.csv")
    direct = [
        Section(
            between=(row["origin"], row["destination"]),
            km=float(row["distance [m]"]) / 1000,
            minutes=round(MINUTES_PER_DAY * float(row["duration"]), 1),
        )
        for row in _read_rows(folder / "distance_matrix.csv")
    ]
    km = {frozenset(section.between): section.km for section in direct}
    sections = _sparse_sections(direct)
    stations = sorted(Tracks(sections).neighbours)
    trips = tuple(
        Trip(
            id=train["train_id"],
            train=train["train_id"],
            origin=train["departure_station"],
            destination=train["arrival_id"],
            departure=_to_datetime(train["departure_time"]),
            arrival=_to_datetime(train["arrival_time"]),
            km=km[frozenset((train["departure_station"], train["arrival_id"]))],
            max_carriages=1,
            families=(train["loco_req"],),
        )
        for train in trains
    )
    return Plan(
        format=PLAN_FORMAT,
        network="cargo",
        day=trips[0].departure.date(),
        timezone=ZONE,
        unit_types=tuple(
            UnitType(
                id=type_id, family=type_id, carriages=1, seats=0, available=number, maintenance_km=MAINTENANCE_KM
            )
            for type_id, number in sorted(Counter(row["Type"] for row in stock).items())
        ),
        stations=tuple(Station(id=name, min_turn_minutes=TURN_MINUTES) for name in stations),
        units=(),
        trips=trips,
        freight=Freight(
            sections=tuple(sections),
            workshops=tuple(name for name, _ in Counter(trip.origin for trip in trips).most_common(WORKSHOPS)),
            maintenance_minutes=MAINTENANCE_MINUTES,
        ),
    )


def _read_rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def _sparse_sections(direct: list[Section]) -> list[Section]:
    """Return the direct links, the shortest first, that shorter ones cannot replace within `MAX_DETOUR`."""
    sections: list[Section] = []
    tracks = Tracks(sections)
    for section in sorted(direct, key=lambda section: section.km):
        label = tracks.labels_when_open(section.between[0]).get(section.between[1])
        if label is None or label.metres > MAX_DETOUR * 1000 * section.km:
            sections.append(section)
            tracks = Tracks(sections)
    return sections


def _to_datetime(day_number: str) -> datetime:
    """Return the time of a spreadsheet's serial day number, to the minute."""
    minutes = round(MINUTES_PER_DAY * float(day_number))
    return datetime(1899, 12, 30, tzinfo=ZoneInfo(ZONE)) + timedelta(minutes=minutes)

"""A timetable that repeats every week. Trips are numbered, and times are seconds on the clock from Monday 00:00."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta, tzinfo
from itertools import pairwise, product
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...schemas import limits
from ...schemas.fleet import UnitType
from ...schemas.plan import PLAN_FORMAT, Plan
from ...schemas.rotations import Rotations
from ...schemas.trips import EmptyRun, Trip
from .. import wording
from ..errors import Fault, quoted, raise_if_any
from ..model import geography
from ..model.railway import Railway
from ..model.timetable import is_junction
from ..rules import turnings
from ..rules.optional_validation import detail_faults
from ..rules.validation import plan_faults, unknown_references

DAY = 24 * 3600
WEEK = 7 * DAY

Pattern = tuple[tuple[int, int], ...]
"""Of each unit that stays in a train, its position before and after."""


class Way(NamedTuple):
    seconds: int
    km: float
    via: tuple[str, ...]


class Week:
    def __init__(self, document: Rotations) -> None:
        """Raises `InputError` if the timetable is inconsistent. The rotations are not looked at."""
        self.document, self.rules, self.railway = document, document.rules, Railway.of(plan := as_plan(document))
        raise_if_any(
            [*plan_faults(plan, self.railway), *detail_faults(plan, self.railway), *_faults(document, self.railway)]
        )
        self.zone = zone_of(document)
        self.trips = sorted(document.trips, key=lambda trip: (self.seconds(trip.departure) % WEEK, trip.id))
        self.number = {trip.id: number for number, trip in enumerate(self.trips)}
        self.departure = [self.seconds(trip.departure) % WEEK for trip in self.trips]
        self.duration = [max(1, self.seconds(trip.arrival) - self.seconds(trip.departure)) for trip in self.trips]
        self.arrival = [(left + runs) % WEEK for left, runs in zip(self.departure, self.duration, strict=True)]
        given = {(self.number[t.arriving[0]], self.number[t.departing[0]]): t for t in document.transitions}
        self.through = {pair for pair, link in given.items() if not link.turning}
        """Passengers stay aboard, so the train must go on."""
        self.links = dict(self._quick_turns()) | {pair: link.reverses for pair, link in given.items()}
        """The pairs of trips that one train can run without the yard, and whether it reverses."""
        self._ways: dict[tuple[str, str], dict[str, Way]] = {}
        self._runs: dict[str, dict[tuple[str, str], EmptyRun]] = {}

    def seconds(self, moment: datetime) -> int:
        shown = moment.astimezone(self.zone).replace(tzinfo=None)
        return round((shown - datetime.combine(self.document.week, time())).total_seconds())

    def named(self, number: int) -> str:
        trip, day = self.trips[number], wording.WEEKDAYS[self.departure[number] // DAY]
        shown = f"{self.departure[number] % DAY // 3600:02}:{self.departure[number] % 3600 // 60:02}"
        return f"{wording.train_name(trip)} ({day} {shown} from {self.railway.name_of(trip.origin)})"

    def yard_seconds(self, station: str) -> int:
        return round(self.railway.reallocation_seconds(station) + 0.499)

    def ways(self, family: str, origin: str) -> dict[str, Way]:
        """The quickest deadhead to each other station."""
        if (family, origin) not in self._ways:
            runs, neighbours = self._empty_runs(family), dict[str, list[tuple[float, str]]]()
            for run in runs.values():
                neighbours.setdefault(run.origin, []).append((run.minutes, run.destination))
            self._ways[family, origin] = {
                station: Way(
                    round(60 * minutes),
                    sum(run.km for run in own),
                    tuple(s for r in own for s in geography.stops(r)[1:])[:-1],
                )
                for station, (minutes, route) in geography.shortest_routes(neighbours, origin).items()
                if (own := [runs[pair] for pair in pairwise(route)])
            }
        return self._ways[family, origin]

    def compositions(self, number: int, longest: int = 0) -> list[tuple[str, ...]]:
        """Types from front to rear. Longer than `max_units` only up to `longest`, or if no shorter one will do."""
        trip, found = self.trips[number], list[tuple[str, ...]]()
        kinds = [kind for kind in self.document.unit_types if kind.available != 0]
        families = [
            [kind for kind in kinds if kind.family == name] for name in dict.fromkeys(k.family for k in kinds)
        ]
        for length in range(1, limits.COUPLED_UNITS + 1):
            if length <= max(self.rules.max_units, longest) or not found:
                trains = (train for family in families for train in product(family, repeat=length))
                found += [tuple(kind.id for kind in train) for train in trains if not misfit(trip, train)]
        return found

    def patterns(self, link: tuple[int, int], came: int, goes: int) -> set[Pattern]:
        """How a train of so many units can go on as one of so many."""
        count, (arriving, departing) = min(came, goes), (self.trips[number] for number in link)
        end = self.railway.uncoupling_end(arriving) if came > goes else self.railway.coupling_end(departing)
        spare = abs(came - goes)
        offsets = [0] * (not spare or end in ("rear", "both")) + [spare] * (end in ("front", "both"))
        order = range(count)[:: -1 if self.links[link] else 1]
        return {
            tuple((p + offset * (came > goes), q + offset * (goes > came)) for p, q in enumerate(order))
            for offset in offsets
        }

    def _quick_turns(self) -> Iterator[tuple[tuple[int, int], bool]]:
        leaving: dict[str, list[int]] = {}
        bound, fed = ({pair[end] for pair in self.through} for end in (0, 1))
        for number, trip in enumerate(self.trips):
            leaving.setdefault(trip.origin, []).extend([number] * (number not in fed))
        for came, trip in enumerate(self.trips):
            least, most = (
                60 * self.railway.stations[trip.destination].min_turn_minutes,
                self.yard_seconds(trip.destination),
            )
            for goes in leaving.get(trip.destination, ()) if came not in bound else ():
                if least <= (self.departure[goes] - self.arrival[came]) % WEEK < most:
                    yield (came, goes), turnings.reverses(trip, self.trips[goes])

    def _empty_runs(self, family: str) -> dict[tuple[str, str], EmptyRun]:
        """Those given, or else both ways along every trip that the family may run."""
        if family not in self._runs:
            along = (run for number in range(len(self.trips)) for run in self._stretches(number))
            runs = sorted(self.document.empty_runs or along, key=lambda run: (-run.minutes, -run.km))
            self._runs[family] = {
                (r.origin, r.destination): r for r in runs if not r.families or family in r.families
            }
        return self._runs[family]

    def _stretches(self, number: int) -> Iterator[EmptyRun]:
        """Between the stations of the plan that the trip passes."""
        route, shares = geography.stops(trip := self.trips[number]), geography.distance_shares(self.railway, trip)
        for first, last in pairwise(stop for stop, name in enumerate(route) if name in self.railway.stations):
            share = shares[last] - shares[first]
            for origin, *via, destination in (route[first : last + 1], route[first : last + 1][::-1]):
                minutes = max(1, round(share * self.duration[number] / 60))
                yield EmptyRun(
                    origin=origin,
                    destination=destination,
                    via=tuple(via),
                    minutes=minutes,
                    km=round(share * trip.km, 1),
                    families=trip.families,
                )


def misfit(trip: Trip, train: tuple[UnitType, ...]) -> str | None:
    families, carriages = {kind.family for kind in train}, sum(kind.carriages for kind in train)
    if len(families) > 1 or (trip.families and not families <= set(trip.families)):
        return "its units are not of one family that it allows"
    if not trip.min_carriages <= carriages <= trip.max_carriages:
        return f"{carriages} carriages, where {trip.min_carriages} to {trip.max_carriages} are allowed"
    return None


def zone_of(document: Rotations | Plan) -> tzinfo:
    given = document.trips[0].departure.tzinfo if document.trips else None
    return ZoneInfo(document.timezone) if document.timezone else given or UTC


def moved(moment: datetime, days: int, zone: tzinfo) -> datetime:
    """To the same time on the clock."""
    return (moment.astimezone(zone) + timedelta(days=days)).astimezone(UTC).astimezone(zone)


def as_plan(document: Rotations) -> Plan:
    return Plan(
        format=PLAN_FORMAT,
        network=document.network,
        day=document.week,
        timezone=document.timezone,
        unit_types=document.unit_types,
        stations=document.stations,
        units=(),
        trips=document.trips,
        transitions=document.transitions,
        empty_runs=document.empty_runs,
    )


def _faults(document: Rotations, railway: Railway) -> Iterator[Fault]:
    if document.week.weekday():
        yield Fault("week", f"{document.week} is not a Monday")
    yield from unknown_references("workshops", "station", document.workshops, railway.stations, "stations")
    yield from unknown_references(
        "neighbours", "station", (s for pair in document.neighbours for s in pair), railway.stations, "stations"
    )
    for index, link in enumerate(document.transitions):
        if is_junction(link):
            yield Fault(f"transitions[{index}]", "rotations cannot have trains that split or combine")
    for index, trip in enumerate(document.trips):
        if not -1 <= (trip.departure.date() - document.week).days <= 8 or (trip.arrival - trip.departure).days >= 7:
            yield Fault(f"trips[{index}] ({quoted(trip.id)})", f"does not lie in the week of {document.week}")
    if not document.workshops and (due := [kind.id for kind in document.unit_types if kind.maintenance_km]):
        yield Fault("workshops", f"type {quoted(due[0])} has `maintenance_km`, so name a workshop")
    if (
        most := max(Counter(kind.family for kind in document.unit_types).values(), default=0)
    ) > limits.ROTATION_TYPES:
        yield Fault(
            "unit_types", f"a family has {most} types, and the limit for rotations is {limits.ROTATION_TYPES}"
        )

"""The standard week: a timetable that repeats every seven days.

Trips are numbered in order of departure, and times are seconds on the local clock from Monday 00:00.
"""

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
from ..rules.optional_validation import optional_part_faults
from ..rules.validation import plan_faults, unknown_references

DAY = 24 * 3600
WEEK = 7 * DAY

TripPair = tuple[int, int]
"""The numbers of an arriving and of a departing trip."""

StayPattern = tuple[tuple[int, int], ...]
"""For each unit that stays in a train from one trip to the next, its position before and after."""


class DeadheadRoute(NamedTuple):
    """The quickest run of an empty unit between two stations."""

    seconds: int
    km: float
    via: tuple[str, ...]


class StandardWeek:
    """The timetable of a standard week, indexed for planning its rotations."""

    def __init__(self, document: Rotations) -> None:
        """Index a document's timetable, and raise `InputError` if it is inconsistent. Rotations are not read."""
        plan = as_plan(document)
        self.document = document
        self.rules = document.rules
        self.railway = Railway.of(plan)
        faults = [*plan_faults(plan, self.railway), *optional_part_faults(plan, self.railway)]
        raise_if_any([*faults, *_week_faults(document, self.railway)])
        self.zone = zone_of(document)

        self.trips = sorted(document.trips, key=lambda trip: (self._seconds(trip.departure) % WEEK, trip.id))
        self.number = {trip.id: number for number, trip in enumerate(self.trips)}
        self.departure = [self._seconds(trip.departure) % WEEK for trip in self.trips]
        self.duration = [max(1, self._seconds(trip.arrival) - self._seconds(trip.departure)) for trip in self.trips]
        self.arrival = [
            (start + seconds) % WEEK for start, seconds in zip(self.departure, self.duration, strict=True)
        ]

        transitions = {
            (self.number[transition.arriving[0]], self.number[transition.departing[0]]): transition
            for transition in document.transitions
        }
        self.through_links = {link for link, transition in transitions.items() if not transition.turning}
        """The links across which passengers stay aboard, so that the train must go on."""
        self.links = dict(self._quick_turnings())
        """The pairs of trips that one train can run without the yard, and whether it reverses between them."""
        self.links.update((link, transition.reverses) for link, transition in transitions.items())

        self._routes: dict[tuple[str, str], dict[str, DeadheadRoute]] = {}
        self._runs: dict[str, dict[tuple[str, str], EmptyRun]] = {}

    def describe(self, number: int) -> str:
        """Return a trip's name for messages, such as "train 701 (Mon 08:00 from A)"."""
        trip = self.trips[number]
        day, seconds = divmod(self.departure[number], DAY)
        hours, minutes = divmod(seconds // 60, 60)
        departure = f"{wording.WEEKDAYS[day]} {hours:02}:{minutes:02}"
        return f"{wording.train_name(trip)} ({departure} from {self.railway.station_name(trip.origin)})"

    def yard_seconds(self, station: str) -> int:
        """Return the time that a unit needs in a station's yard, rounded up unless by a mere rounding error."""
        return round(self.railway.reallocation_seconds(station) + 0.499)

    def deadhead_routes(self, family: str, origin: str) -> dict[str, DeadheadRoute]:
        """Return the quickest deadhead for a family's units from `origin` to each other station."""
        if (family, origin) not in self._routes:
            self._routes[family, origin] = dict(self._find_routes(family, origin))
        return self._routes[family, origin]

    def compositions(self, number: int, allowed_units: int = 0) -> list[tuple[str, ...]]:
        """Return the compositions that a trip may have, as types from front to rear.

        They have more units than the rules' `max_units` only up to `allowed_units`, or if no shorter one will do.
        """
        trip = self.trips[number]
        families: dict[str, list[UnitType]] = {}
        for unit_type in self.document.unit_types:
            if unit_type.available != 0:
                families.setdefault(unit_type.family, []).append(unit_type)
        compositions: list[tuple[str, ...]] = []
        for length in range(1, limits.COUPLED_UNITS + 1):
            if compositions and length > max(self.rules.max_units, allowed_units):
                break
            for family in families.values():
                for train in product(family, repeat=length):
                    if not train_fault(trip, train):
                        compositions.append(tuple(unit_type.id for unit_type in train))
        return compositions

    def stay_patterns(self, link: TripPair, arriving_units: int, departing_units: int) -> set[StayPattern]:
        """Return the ways in which a train of so many units can go on across a link as one of so many."""
        uncouples = arriving_units > departing_units
        if uncouples:
            end = self.railway.uncoupling_end(self.trips[link[0]])
        else:
            end = self.railway.coupling_end(self.trips[link[1]])
        # An offset is the number of units that are shunted at the front.
        shunted = abs(arriving_units - departing_units)
        offsets = []
        if not shunted or end in ("rear", "both"):
            offsets.append(0)
        if end in ("front", "both"):
            offsets.append(shunted)
        positions = range(min(arriving_units, departing_units))
        moves = list(enumerate(reversed(positions) if self.links[link] else positions))
        if uncouples:
            return {tuple((before + offset, after) for before, after in moves) for offset in offsets}
        return {tuple((before, after + offset) for before, after in moves) for offset in offsets}

    def _seconds(self, moment: datetime) -> int:
        """Return the seconds on the local clock since the week's Monday began."""
        local = moment.astimezone(self.zone).replace(tzinfo=None)
        return round((local - datetime.combine(self.document.week, time())).total_seconds())

    def _quick_turnings(self) -> Iterator[tuple[TripPair, bool]]:
        """Yield the pairs of trips with time to turn but none for the yard, and whether the train reverses."""
        runs_on = {arriving for arriving, _ in self.through_links}
        is_continuation = {departing for _, departing in self.through_links}
        departures: dict[str, list[int]] = {}
        for number, trip in enumerate(self.trips):
            if number not in is_continuation:
                departures.setdefault(trip.origin, []).append(number)
        for arriving, trip in enumerate(self.trips):
            if arriving in runs_on:
                continue
            turn_seconds = 60 * self.railway.stations[trip.destination].min_turn_minutes
            yard_seconds = self.yard_seconds(trip.destination)
            for departing in departures.get(trip.destination, ()):
                if turn_seconds <= (self.departure[departing] - self.arrival[arriving]) % WEEK < yard_seconds:
                    yield (arriving, departing), turnings.reverses(trip, self.trips[departing])

    def _find_routes(self, family: str, origin: str) -> Iterator[tuple[str, DeadheadRoute]]:
        runs = self._empty_runs(family)
        neighbours: dict[str, list[tuple[float, str]]] = {}
        for run in runs.values():
            neighbours.setdefault(run.origin, []).append((run.minutes, run.destination))
        for station, (minutes, stations) in geography.shortest_routes(neighbours, origin).items():
            if taken := [runs[pair] for pair in pairwise(stations)]:
                passed = tuple(stop for run in taken for stop in geography.stops(run)[1:])
                yield station, DeadheadRoute(round(60 * minutes), sum(run.km for run in taken), passed[:-1])

    def _empty_runs(self, family: str) -> dict[tuple[str, str], EmptyRun]:
        """Return a family's quickest run by pair of stations: of those given, or else of those along trips."""
        if family not in self._runs:
            along_trips = (run for number in range(len(self.trips)) for run in self._runs_along(number))
            slowest_first = sorted(self.document.empty_runs or along_trips, key=lambda run: (-run.minutes, -run.km))
            self._runs[family] = {
                (run.origin, run.destination): run
                for run in slowest_first
                if not run.families or family in run.families
            }
        return self._runs[family]

    def _runs_along(self, number: int) -> Iterator[EmptyRun]:
        """Yield a run each way between each two consecutive stations of the plan that a trip passes."""
        trip = self.trips[number]
        route = geography.stops(trip)
        shares = geography.distance_shares(self.railway, trip)
        for first, last in pairwise(index for index, stop in enumerate(route) if stop in self.railway.stations):
            share = shares[last] - shares[first]
            stretch = route[first : last + 1]
            for origin, *via, destination in (stretch, stretch[::-1]):
                yield EmptyRun(
                    origin=origin,
                    destination=destination,
                    via=tuple(via),
                    minutes=max(1, round(share * self.duration[number] / 60)),
                    km=round(share * trip.km, 1),
                    families=trip.families,
                )


def train_fault(trip: Trip, train: tuple[UnitType, ...]) -> str | None:
    """Return why units of these types may not run the trip, or None if they may."""
    families = {unit_type.family for unit_type in train}
    if len(families) > 1 or (trip.families and not families <= set(trip.families)):
        return "its units are not of one family that it allows"
    carriages = sum(unit_type.carriages for unit_type in train)
    if not trip.min_carriages <= carriages <= trip.max_carriages:
        return f"{carriages} carriages, where {trip.min_carriages} to {trip.max_carriages} are allowed"
    return None


def zone_of(document: Rotations | Plan) -> tzinfo:
    """Return the document's time zone, or else that of its first trip, or else UTC."""
    if document.timezone:
        return ZoneInfo(document.timezone)
    of_first_trip = document.trips[0].departure.tzinfo if document.trips else None
    return of_first_trip or UTC


def add_days(moment: datetime, days: int, zone: tzinfo) -> datetime:
    """Return the same time on the local clock, so many days later."""
    return (moment.astimezone(zone) + timedelta(days=days)).astimezone(UTC).astimezone(zone)


def as_plan(document: Rotations) -> Plan:
    """Return the week's timetable as a plan without units."""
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
        contingencies=document.contingencies,
    )


def _week_faults(document: Rotations, railway: Railway) -> Iterator[Fault]:
    """Yield the faults that the checks of a plan do not find."""
    if document.week.weekday():
        yield Fault("week", f"{document.week} is not a Monday")
    yield from unknown_references("workshops", "station", document.workshops, railway.stations, "stations")
    neighbours = (station for pair in document.neighbours for station in pair)
    yield from unknown_references("neighbours", "station", neighbours, railway.stations, "stations")
    for index, transition in enumerate(document.transitions):
        if is_junction(transition):
            yield Fault(f"transitions[{index}]", "rotations cannot have trains that split or combine")
    for index, trip in enumerate(document.trips):
        days_after_monday = (trip.departure.date() - document.week).days
        if not -1 <= days_after_monday <= 8 or (trip.arrival - trip.departure).days >= 7:
            yield Fault(f"trips[{index}] ({quoted(trip.id)})", f"does not lie in the week of {document.week}")
    maintained = [unit_type.id for unit_type in document.unit_types if unit_type.maintenance_km]
    if maintained and not document.workshops:
        yield Fault("workshops", f"type {quoted(maintained[0])} has `maintenance_km`, so name a workshop")
    largest = max(Counter(unit_type.family for unit_type in document.unit_types).values(), default=0)
    if largest > limits.ROTATION_TYPES:
        cause = f"a family has {largest} types, and the limit for rotations is {limits.ROTATION_TYPES}"
        yield Fault("unit_types", cause)

"""Generates a modelled railway with a feasible plan: shuttle lines between hubs, strengthened in the peaks."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import count, pairwise
from random import Random
from zoneinfo import ZoneInfo

from ....schemas.plan import PLAN_FORMAT, Plan, Station, Transition, Trip, Unit, UnitType

DAY = date(2026, 3, 10)
TIMEZONE = "Europe/Amsterdam"
SHORT = UnitType(id="S4", family="Sprinter", carriages=4, seats=220)
LONG = UnitType(id="S6", family="Sprinter", carriages=6, seats=340)
FIRST_HOUR = 6
LAST_HOUR = 22
PEAK_HOURS = (7, 8, 16, 17)
TURN_MINUTES = 6
YARD_MINUTES = 30
KM_PER_MINUTE = 1.4
NAME_ROOTS = ("Alder", "Berken", "Dorn", "Elzen", "Haver", "Linden", "Molen", "Oster", "Riet", "Veen", "Wilgen")
NAME_ENDINGS = ("dam", "hoven", "broek", "voort", "wijk", "meer", "horst")


def time_of_day(hour: int, minute: float = 0) -> datetime:
    """Return a local time on the generated day."""
    midnight = datetime(DAY.year, DAY.month, DAY.day, tzinfo=ZoneInfo(TIMEZONE))
    return midnight + timedelta(hours=hour, minutes=minute)


def through_transitions(trips: list[Trip]) -> list[Transition]:
    """Return the transitions by which one train runs these trips in turn."""
    return [
        Transition(arriving=(arriving.id,), departing=(departing.id,)) for arriving, departing in pairwise(trips)
    ]


def turning(arriving: Trip, departing: Trip) -> Transition:
    """Return the transition by which a train turns back as another."""
    return Transition(arriving=(arriving.id,), departing=(departing.id,), turning=True, reverses=True)


@dataclass
class _Service:
    """One train's run from hub to hub, with a minute's stop at each station between them."""

    line: int
    stops: list[str]
    leg_minutes: list[int]
    departure: datetime
    load_factor: float

    @property
    def arrival(self) -> datetime:
        return self.departure + timedelta(minutes=sum(self.leg_minutes) + len(self.leg_minutes) - 1)


@dataclass
class _GrowingFleet:
    """Hands out units from the yards, and adds one to the fleet where a yard has none."""

    units: list[Unit] = field(default_factory=list)
    yards: dict[str, list[tuple[datetime, Unit]]] = field(default_factory=dict)
    """The units in each station's yard, each with the time at which it is ready."""

    def take(self, unit_type: UnitType, station: str, time: datetime) -> Unit:
        for ready, unit in self.yards.get(station, []):
            if ready <= time and unit.type == unit_type.id:
                self.yards[station].remove((ready, unit))
                return unit
        return self.add(unit_type, station)

    def add(self, unit_type: UnitType, station: str) -> Unit:
        number = unit_type.carriages * 10_000 + len(self.units) + 1
        unit = Unit(id=str(number), type=unit_type.id, start=station)
        self.units.append(unit)
        return unit

    def park(self, unit: Unit, station: str, time: datetime) -> None:
        self.yards.setdefault(station, []).append((time + timedelta(minutes=YARD_MINUTES), unit))


def generate(lines: int = 4, seed: int = 1, network: str = "demo") -> Plan:
    """Return a plan with about 100 trips for each line. The same arguments give the same plan."""
    random = Random(seed)
    hub_count = max(2, (3 * lines + 3) // 4)
    hubs = [station_name(number) for number in range(hub_count)]
    halts = map(station_name, count(hub_count))
    services: list[_Service] = []
    for line in range(lines):
        # The first lines join the hubs in a ring, and the others run across it.
        first = line % hub_count
        step = 1 if line < hub_count else random.randrange(1, min(hub_count, 5))
        last = (first + step) % hub_count
        services += _hourly_services(line, [hubs[first], next(halts), next(halts), hubs[last]], random)
    fleet = _GrowingFleet()
    trips, transitions = _circulate(sorted(services, key=lambda service: service.departure), fleet)
    for hub in hubs[::3]:  # These units are the reserves.
        fleet.add(SHORT, hub)
    return Plan(
        format=PLAN_FORMAT,
        network=network,
        day=DAY,
        timezone=TIMEZONE,
        unit_types=(SHORT, LONG),
        stations=tuple(
            Station(id=name, couple="both", uncouple="both") if name in hubs else Station(id=name)
            for name in dict.fromkeys(stop for service in services for stop in service.stops)
        ),
        units=tuple(fleet.units),
        trips=tuple(trips),
        transitions=tuple(transitions),
    )


def station_name(number: int) -> str:
    """Return another name for each number. Once all roots and endings are combined, names get a suffix."""
    name = NAME_ROOTS[number % len(NAME_ROOTS)] + NAME_ENDINGS[number % len(NAME_ENDINGS)]
    repeats = number // (len(NAME_ROOTS) * len(NAME_ENDINGS))
    return f"{name} {repeats + 1}" if repeats else name


def _hourly_services(line: int, stops: list[str], random: Random) -> list[_Service]:
    """Return a line's services in both directions, timed so that a train can turn at the far end."""
    leg_minutes = [random.randint(11, 24) for _ in stops[1:]]
    load_factor = random.uniform(0.8, 1)
    minute_out = random.randrange(60)
    minute_back = (minute_out + sum(leg_minutes) + len(leg_minutes) + random.randint(TURN_MINUTES, 20)) % 60
    return [
        _Service(line, stops[::direction], leg_minutes[::direction], time_of_day(hour, minute), load_factor)
        for hour in range(FIRST_HOUR, LAST_HOUR + 1)
        for direction, minute in ((1, minute_out), (-1, minute_back))
    ]


def _circulate(services: list[_Service], fleet: _GrowingFleet) -> tuple[list[Trip], list[Transition]]:
    """Return the trips, with their units, and the transitions of services that are in order of departure."""
    trips: list[Trip] = []
    transitions: list[Transition] = []
    successors = _successors(services)
    arriving: dict[int, tuple[Trip, list[Unit]]] = {}  # By service: the trip that turns onto it, and its units.
    for number, service in enumerate(services):
        previous, train = arriving.pop(number, (None, []))
        unit_types = _unit_types_for(service)
        if len(train) > len(unit_types) and previous is not None:
            surplus = next(unit for unit in train if unit.type == SHORT.id)
            train.remove(surplus)
            fleet.park(surplus, previous.destination, previous.arrival)
        for unit_type in unit_types[len(train) :]:
            train.append(fleet.take(unit_type, service.stops[0], service.departure))
        legs = _trips_of(service, train, sum(unit_type.seats for unit_type in unit_types))
        if previous is not None:
            transitions.append(turning(previous, legs[0]))
        transitions += through_transitions(legs)
        trips += legs
        if number in successors:
            arriving[successors[number]] = (legs[-1], train[::-1])
        else:
            for unit in train:
                fleet.park(unit, service.stops[-1], service.arrival)
    return trips, transitions


def _unit_types_for(service: _Service) -> list[UnitType]:
    """Return the line's own type, and in the peaks a short unit besides."""
    unit_types = [LONG if service.line % 2 else SHORT]
    if service.departure.hour in PEAK_HOURS:
        unit_types.append(SHORT)
    return unit_types


def _successors(services: list[_Service]) -> dict[int, int]:
    """Return, by their numbers, the service that each goes on as: the first one back along its line."""
    leaving: dict[tuple[int, str], list[int]] = {}
    for number, service in enumerate(services):
        leaving.setdefault((service.line, service.stops[0]), []).append(number)
    successors = {}
    for number, service in enumerate(services):
        earliest = service.arrival + timedelta(minutes=TURN_MINUTES)
        returning = leaving[service.line, service.stops[-1]]
        if reachable := [other for other in returning if services[other].departure >= earliest]:
            successors[number] = reachable[0]
    return successors


def _trips_of(service: _Service, train: list[Unit], seats: int) -> list[Trip]:
    """Return a trip for each leg. The train's number shows its line, its hour and its direction."""
    direction = int(service.stops[0] < service.stops[-1])
    train_number = f"{service.line + 1}{2 * service.departure.hour + direction:02}"
    trips = []
    departure = service.departure
    legs = zip(pairwise(service.stops), service.leg_minutes, strict=True)
    for leg, ((origin, destination), minutes) in enumerate(legs, 1):
        arrival = departure + timedelta(minutes=minutes)
        trips.append(
            Trip(
                id=f"{train_number}.{leg}",
                train=train_number,
                line=f"L{service.line + 1}",
                origin=origin,
                destination=destination,
                departure=departure,
                arrival=arrival,
                km=round(KM_PER_MINUTE * minutes, 1),
                demand=round(service.load_factor * seats),
                max_carriages=12,
                units=tuple(unit.id for unit in train),
            )
        )
        departure = arrival + timedelta(minutes=1)
    return trips

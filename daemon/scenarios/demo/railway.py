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
FIRST_HOUR, LAST_HOUR = 6, 22
PEAK_HOURS = (7, 8, 16, 17)
TURN_MINUTES, YARD_MINUTES = 6, 30
ROOTS = ("Alder", "Berken", "Dorn", "Elzen", "Haver", "Linden", "Molen", "Oster", "Riet", "Veen", "Wilgen")
ENDINGS = ("dam", "hoven", "broek", "voort", "wijk", "meer", "horst")


def at(hour: int, minute: float = 0) -> datetime:
    return datetime(DAY.year, DAY.month, DAY.day, tzinfo=ZoneInfo(TIMEZONE)) + timedelta(hours=hour, minutes=minute)


def station_name(number: int) -> str:
    round_, name = (
        number // (len(ROOTS) * len(ENDINGS)),
        ROOTS[number % len(ROOTS)] + ENDINGS[number % len(ENDINGS)],
    )
    return f"{name} {round_ + 1}" if round_ else name


@dataclass
class _Service:
    """One run from hub to hub."""

    line: int
    stops: list[str]
    minutes: list[int]
    departure: datetime
    load: float

    @property
    def arrival(self) -> datetime:
        return self.departure + timedelta(minutes=sum(self.minutes) + len(self.minutes) - 1)


@dataclass
class _Fleet:
    """Hands out units from the yards, and buys one where a yard has none."""

    units: list[Unit] = field(default_factory=list)
    parked: dict[str, list[tuple[datetime, Unit]]] = field(default_factory=dict)

    def take(self, kind: UnitType, station: str, when: datetime) -> Unit:
        for entry in self.parked.get(station, []):
            if entry[0] <= when and entry[1].type == kind.id:
                self.parked[station].remove(entry)
                return entry[1]
        return self.buy(kind, station)

    def buy(self, kind: UnitType, station: str) -> Unit:
        self.units.append(Unit(id=str(kind.carriages * 10_000 + len(self.units) + 1), type=kind.id, start=station))
        return self.units[-1]

    def park(self, unit: Unit, station: str, when: datetime) -> None:
        self.parked.setdefault(station, []).append((when + timedelta(minutes=YARD_MINUTES), unit))


def generate(lines: int = 4, seed: int = 1, network: str = "demo") -> Plan:
    """About 100 trips for each line. The same arguments give the same plan."""
    random = Random(seed)
    hubs = [station_name(number) for number in range(max(2, (3 * lines + 3) // 4))]
    halts = map(station_name, count(len(hubs)))
    services: list[_Service] = []
    for line in range(lines):
        first = line % len(hubs)
        last = (first + (1 if line < len(hubs) else random.randrange(1, min(len(hubs), 5)))) % len(hubs)
        services += _line(line, [hubs[first], next(halts), next(halts), hubs[last]], random)
    fleet = _Fleet()
    trips, transitions = _circulate(sorted(services, key=lambda service: service.departure), fleet)
    for hub in hubs[::3]:
        fleet.buy(SHORT, hub)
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


def _line(line: int, stops: list[str], random: Random) -> list[_Service]:
    minutes, load = [random.randint(11, 24) for _ in stops[1:]], random.uniform(0.8, 1)
    out = random.randrange(60)
    back = (out + sum(minutes) + len(minutes) + random.randint(TURN_MINUTES, 20)) % 60
    return [
        _Service(line, stops[::way], minutes[::way], at(hour, minute), load)
        for hour in range(FIRST_HOUR, LAST_HOUR + 1)
        for way, minute in ((1, out), (-1, back))
    ]


def _circulate(services: list[_Service], fleet: _Fleet) -> tuple[list[Trip], list[Transition]]:
    trips: list[Trip] = []
    transitions: list[Transition] = []
    turns = _turns(services)
    arriving: dict[int, tuple[Trip, list[Unit]]] = {}
    for number, service in enumerate(services):
        previous, train = arriving.pop(number, (None, []))
        kinds = [LONG if service.line % 2 else SHORT] + [SHORT] * (service.departure.hour in PEAK_HOURS)
        if len(train) > len(kinds) and previous is not None:
            spare = next(unit for unit in train if unit.type == SHORT.id)
            train.remove(spare)
            fleet.park(spare, previous.destination, previous.arrival)
        train += [fleet.take(kind, service.stops[0], service.departure) for kind in kinds[len(train) :]]
        run = _trips(service, train, sum(kind.seats for kind in kinds))
        if previous is not None:
            transitions.append(
                Transition(arriving=(previous.id,), departing=(run[0].id,), turning=True, reverses=True)
            )
        transitions += [Transition(arriving=(a.id,), departing=(b.id,)) for a, b in pairwise(run)]
        trips += run
        if number in turns:
            arriving[turns[number]] = run[-1], train[::-1]
        else:
            for unit in train:
                fleet.park(unit, service.stops[-1], service.arrival)
    return trips, transitions


def _turns(services: list[_Service]) -> dict[int, int]:
    """Each service goes on as the first one back along its line."""
    leaving: dict[tuple[int, str], list[int]] = {}
    for number, service in enumerate(services):
        leaving.setdefault((service.line, service.stops[0]), []).append(number)
    turns = {}
    for number, service in enumerate(services):
        earliest = service.arrival + timedelta(minutes=TURN_MINUTES)
        if later := [n for n in leaving[service.line, service.stops[-1]] if services[n].departure >= earliest]:
            turns[number] = later[0]
    return turns


def _trips(service: _Service, train: list[Unit], seats: int) -> list[Trip]:
    number = f"{service.line + 1}{2 * service.departure.hour + (service.stops[0] < service.stops[-1]):02}"
    trips, departure = [], service.departure
    for leg, ((origin, destination), minutes) in enumerate(
        zip(pairwise(service.stops), service.minutes, strict=True)
    ):
        arrival = departure + timedelta(minutes=minutes)
        trips.append(
            Trip(
                id=f"{number}.{leg + 1}",
                train=number,
                line=f"L{service.line + 1}",
                origin=origin,
                destination=destination,
                departure=departure,
                arrival=arrival,
                km=round(1.4 * minutes, 1),
                demand=round(service.load * seats),
                max_carriages=12,
                units=tuple(unit.id for unit in train),
            )
        )
        departure = arrival + timedelta(minutes=1)
    return trips

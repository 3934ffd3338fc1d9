"""A network's own cases, with a tenth of its units booked for maintenance or restricted."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from statistics import median
from typing import Any

from msgspec.structs import replace

from omloop.daemon.engine import Engine
from omloop.daemon.scenarios.simulation.scene import Scene
from omloop.domain.model.circulation import Circulation
from omloop.schemas.control import BookingNews, MaintenanceBooked, UnitRestricted
from omloop.schemas.events import Change
from omloop.schemas.options import Options
from omloop.schemas.report import Report

from .networks import Network

SHARE = 0.1
WORKSHOPS_PER_FAMILY = 3
WINDOW = timedelta(hours=2)


def measure(network: Network, options: Options, every: int) -> Iterator[tuple[str, dict[str, object]]]:
    """The news comes before the first train, one event for each unit. Each case then applies to the result."""
    engine, news = Engine(options), list(_news(Scene(network.plan, options.seed)))
    booked, reports = [event.data for event in news if isinstance(event, MaintenanceBooked)], []
    bookings = len(booked), sum(_is_within_reach(network.plan.circulation, booking) for booking in booked)
    engine.put_in_force(network.plan)
    for number, event in enumerate(news):
        if revised := engine.answer(replace(event, id=f"news-{number}")):
            engine.put_in_force(revised.plan)
            reports.append(revised.report)
    yield network.name, _row("the news, after the last", reports, reports[-1:], bookings)
    reports = [revised.report for event in network.events[::every] if (revised := engine.answer(event))]
    known = network.best_known()
    best = sum(int(known[event.id]["cancellations"]) for event in network.events[::every] if event.id in known)
    yield network.name, _row(f"the cases ({best} uncovered without the rules)", reports, reports, bookings)


def _row(part: str, reports: list[Report], outcomes: list[Report], bookings: tuple[int, int]) -> dict[str, object]:
    made, within_reach = bookings
    return {
        "part": part,
        "events": len(reports),
        "bookings": made * len(outcomes),
        "within reach": within_reach * len(outcomes),
        "met": sum(made - len(report.missed_bookings) for report in outcomes),
        "uncovered": sum(int(report.amounts.cancellation) for report in outcomes),
        "search failed": sum(report.fallback for report in reports),
        "median s": round(median(report.seconds for report in reports), 2),
        "most s": round(max(report.seconds for report in reports), 3),
    }


def _is_within_reach(circulation: Circulation, booking: BookingNews) -> bool:
    """Whether the unit could be there with every trip covered, if all trains had room for it at the right end."""
    railway, timetable = circulation.railway, circulation.timetable
    family, aboard = railway.type_of(booking.unit).family, set()
    in_yard = {railway.units[booking.unit].start: -math.inf}
    for trip in map(timetable.trips.__getitem__, timetable.order):
        came = set(timetable.previous_trips(trip.id))
        ready = in_yard.get(trip.origin, math.inf) + railway.reallocation_seconds(trip.origin)
        can_join = ready <= timetable.departure[trip.id] and (not came or railway.coupling_end(trip) != "none")
        if family in (trip.families or [family]) and (can_join or came & aboard):
            aboard.add(trip.id)
            if timetable.after(trip.id) is None or railway.uncoupling_end(trip) != "none":
                in_yard[trip.destination] = min(in_yard.get(trip.destination, math.inf), timetable.arrival[trip.id])
    return in_yard.get(booking.station, math.inf) <= booking.since.timestamp()


def _news(scene: Scene) -> Iterator[Change]:
    """Half are bookings, by day, at one of the yards where most of the family start. No regard is had to duties."""
    random, railway, first = scene.random, scene.railway, scene.trips[0].departure
    time, duties = first - timedelta(hours=1), scene.plan.circulation.trips_of(railway.units)
    working = [unit for unit, trips in duties.items() if trips]
    for number, unit in enumerate(random.sample(working, min(len(working), round(SHARE * len(duties)) or 1))):
        if number % 2 == 0:
            family = railway.type_of(unit).family
            starts = Counter(railway.units[u].start for u in working if railway.type_of(u).family == family)
            station, _ = random.choice(starts.most_common(WORKSHOPS_PER_FAMILY))
            since = first.replace(hour=random.randint(10, 20), minute=random.randrange(60))
            yield scene.event(
                MaintenanceBooked, time, unit=unit, station=station, since=since, until=since + WINDOW
            )
        else:
            line = scene.timetable.trips[random.choice(duties[unit])].line or ""
            limits: list[dict[str, Any]] = [{"cab": random.choice([1, 2])}, {"not_alone": True}, {"lines": (line,)}]
            yield scene.event(UnitRestricted, time, unit=unit, **limits[number // 2 % 3])

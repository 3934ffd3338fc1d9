"""A network's own cases, with a tenth of its units booked for maintenance or restricted."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from statistics import median
from typing import Any

from msgspec.structs import replace

from omloop.daemon.engine import Engine
from omloop.daemon.scenarios.simulation.sampler import DaySampler
from omloop.domain.model.circulation import Circulation
from omloop.schemas.control import BookingNews, MaintenanceBooked, UnitRestricted
from omloop.schemas.events import Change
from omloop.schemas.options import Options
from omloop.schemas.report import Report

from .networks import Network

AFFECTED_SHARE = 0.1
WORKSHOPS_PER_FAMILY = 3
BOOKING_DURATION = timedelta(hours=2)


def measure(network: Network, options: Options, every: int) -> Iterator[tuple[str, dict[str, object]]]:
    """Yield a row for the bookings and restrictions, and one for the network's cases under them.

    They come before the first train, one event for each unit. Each case then applies to the result.
    """
    engine = Engine(options)
    unit_events = list(_unit_events(DaySampler(network.plan, options.seed)))
    bookings = [event.data for event in unit_events if isinstance(event, MaintenanceBooked)]
    within_reach = sum(_is_within_reach(network.plan.circulation, booking) for booking in bookings)
    engine.put_in_force(network.plan)
    reports = []
    for number, event in enumerate(unit_events):
        if revised := engine.answer(replace(event, id=f"news-{number}")):
            engine.put_in_force(revised.plan)
            reports.append(revised.report)
    yield network.name, _row("the news, after the last", reports, reports[-1:], len(bookings), within_reach)

    cases = network.events[::every]
    reports = [revised.report for event in cases if (revised := engine.answer(event))]
    best_known = network.best_known()
    uncovered = sum(int(best_known[event.id]["cancellations"]) for event in cases if event.id in best_known)
    label = f"the cases ({uncovered} uncovered without the rules)"
    yield network.name, _row(label, reports, reports, len(bookings), within_reach)


def _row(
    label: str, reports: list[Report], outcomes: list[Report], bookings: int, within_reach: int
) -> dict[str, object]:
    """Return a row whose times are over `reports`, and whose bookings and trips are summed over `outcomes`."""
    return {
        "part": label,
        "events": len(reports),
        "bookings": bookings * len(outcomes),
        "within reach": within_reach * len(outcomes),
        "met": sum(bookings - len(report.missed_bookings) for report in outcomes),
        "uncovered": sum(int(report.amounts.cancellation) for report in outcomes),
        "search failed": sum(report.fallback for report in reports),
        "median s": round(median(report.seconds for report in reports), 2),
        "most s": round(max(report.seconds for report in reports), 3),
    }


def _is_within_reach(circulation: Circulation, booking: BookingNews) -> bool:
    """Return whether the unit could be there with every trip covered, if all trains had room at the right end."""
    railway = circulation.railway
    timetable = circulation.timetable
    family = railway.type_of(booking.unit).family
    reachable_trips: set[str] = set()
    earliest_in_yard = {railway.units[booking.unit].start: -math.inf}
    for name in timetable.order:
        trip = timetable.trips[name]
        if trip.families and family not in trip.families:
            continue
        previous_trips = set(timetable.previous_trips(name))
        ready = earliest_in_yard.get(trip.origin, math.inf) + railway.reallocation_seconds(trip.origin)
        can_couple = not previous_trips or railway.coupling_end(trip) != "none"
        if (can_couple and ready <= timetable.departure[name]) or previous_trips & reachable_trips:
            reachable_trips.add(name)
            if timetable.next_transition(name) is None or railway.uncoupling_end(trip) != "none":
                earliest = earliest_in_yard.get(trip.destination, math.inf)
                earliest_in_yard[trip.destination] = min(earliest, timetable.arrival[name])
    return earliest_in_yard.get(booking.station, math.inf) <= booking.since.timestamp()


def _unit_events(scene: DaySampler) -> Iterator[Change]:
    """Yield bookings and restrictions by turns, for random units that have a duty.

    A booking is by day, at one of the yards where most of the family start, whatever the unit's duty is.
    """
    random = scene.random
    railway = scene.railway
    first_departure = scene.trips[0].departure
    time = first_departure - timedelta(hours=1)
    duties = scene.plan.circulation.trips_of(railway.units)
    on_duty = [unit for unit, trips in duties.items() if trips]
    count = min(len(on_duty), max(1, round(AFFECTED_SHARE * len(duties))))
    for number, unit in enumerate(random.sample(on_duty, count)):
        if number % 2 == 0:
            family = railway.type_of(unit).family
            same_family = [other for other in on_duty if railway.type_of(other).family == family]
            starts = Counter(railway.units[other].start for other in same_family)
            station, _ = random.choice(starts.most_common(WORKSHOPS_PER_FAMILY))
            since = first_departure.replace(hour=random.randint(10, 20), minute=random.randrange(60))
            until = since + BOOKING_DURATION
            yield scene.new_event(MaintenanceBooked, time, unit=unit, station=station, since=since, until=until)
        else:
            line = scene.timetable.trips[random.choice(duties[unit])].line or ""
            restrictions: list[dict[str, Any]] = [
                {"cab": random.choice([1, 2])},
                {"not_alone": True},
                {"lines": (line,)},
            ]
            yield scene.new_event(UnitRestricted, time, unit=unit, **restrictions[number // 2 % len(restrictions)])

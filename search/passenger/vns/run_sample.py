"""A sample of the empty runs on offer, as trips for the VNS when it runs alone. Its moves cannot make new trips.

Each is timed to arrive just in time for a departure or a booking at its destination, and one runs after the last
train, for the targets.
"""

import math
from collections.abc import Sequence

from ....domain.events.problem import Problem
from ....domain.rules import yard_stays
from ....schemas.trips import EmptyRun

MAX_SAMPLE_SIZE = 400
"""The number of runs to choose from, shared out among the routes."""
MIN_RUNS_PER_ROUTE = 2


def with_sampled_runs(problem: Problem) -> Problem:
    """Return the problem with the sample in place of its offer. Urgent runs get up to half of a route's share."""
    offer = problem.run_offer
    if offer is None:
        return problem
    routes = offer.routes
    per_route = max(MIN_RUNS_PER_ROUTE, MAX_SAMPLE_SIZE // len(routes))
    runs = []
    for number, route in enumerate(routes[:MAX_SAMPLE_SIZE]):
        urgency = _useful_departures(problem, route)
        departures = sorted(departure for departure in urgency if offer.is_open(number, departure))
        urgent = _sample_evenly(list(filter(urgency.get, departures)), math.ceil(per_route / 2))
        others = _sample_evenly(sorted(set(departures).difference(urgent)), per_route - len(urgent))
        runs += [(number, departure) for departure in sorted((*urgent, *others))]
    return problem.with_runs(offer.trips(runs))


def _useful_departures(problem: Problem, route: EmptyRun) -> dict[float, bool]:
    """Return the whole minutes at which a run could be of use, and whether each is urgent.

    A run is urgent if it is for an uncovered trip, a booking or the targets.
    """
    fallback = problem.fallback
    timetable = fallback.timetable
    railway = fallback.railway
    urgency: dict[float, bool] = {}
    lead_seconds = 60 * route.minutes + railway.reallocation_seconds(route.destination)
    for trip_id, trip in timetable.trips.items():
        if trip.origin == route.destination and not trip.empty:
            departure = 60 * math.floor((timetable.departure[trip_id] - lead_seconds) / 60)
            urgency[departure] = urgency.get(departure, False) or not fallback.compositions[trip_id]
    for booking in problem.amendment.maintenance:
        if booking.station == route.destination:
            urgency[60 * math.floor(booking.since.timestamp() / 60 - route.minutes)] = True
    last_arrival = yard_stays.closing_time(fallback) - yard_stays.CLOSING_MARGIN_SECONDS
    after_last_train = max(problem.amendment.now, last_arrival + railway.reallocation_seconds(route.origin))
    urgency[60 * math.ceil(after_last_train / 60)] = True
    return urgency


def _sample_evenly(times: Sequence[float], count: int) -> list[float]:
    """Return at most `count` of the times, at even steps from the first to the last."""
    if len(times) <= count:
        return list(times)
    return [times[round(step * (len(times) - 1) / max(1, count - 1))] for step in range(count)]

"""Finds the stations at which a timetable shows that trains can turn back."""

from collections import defaultdict
from collections.abc import Container

from ...schemas.plan import Plan


def terminal_stations(plan: Plan, passing_ends: Container[tuple[str, str]] = ()) -> set[str]:
    """Return the stations where a train begins, ends or reverses.

    A train that runs on as another trip does none of those. `passing_ends` are trips with a station at which they
    enter or leave the timetable without calling, as at a border.
    """
    runs_on: set[str] = set()
    came_through: set[str] = set()
    reversals = set()
    trips = {trip.id: trip for trip in plan.trips}
    for transition in plan.transitions:
        if transition.reverses or transition.reversing:
            reversals.add(trips[transition.departing[0]].origin)
        if not transition.turning:
            runs_on.update(transition.arriving)
            came_through.update(transition.departing)
    # A train that changes all its units on the way has no transition there.
    arrivals = defaultdict(list)
    for trip in plan.trips:
        if trip.train:
            arrivals[trip.train, trip.destination].append(trip)
    for trip in plan.trips:
        for earlier in arrivals.get((trip.train or "", trip.origin), ()):
            wait_minutes = (trip.departure.timestamp() - earlier.arrival.timestamp()) / 60
            if 0 <= wait_minutes <= plan.rules.max_turn_minutes and earlier.origin != trip.destination:
                runs_on.add(earlier.id)
                came_through.add(trip.id)
    ends = [(trip.id, trip.origin) for trip in plan.trips if trip.id not in came_through]
    ends += [(trip.id, trip.destination) for trip in plan.trips if trip.id not in runs_on]
    return reversals | {station for trip_id, station in ends if (trip_id, station) not in passing_ends}

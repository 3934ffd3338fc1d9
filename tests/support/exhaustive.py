"""The optimum of a tiny problem, by trying every train of units on every trip. It knows only the domain's rules."""

import math
from dataclasses import replace
from itertools import combinations, permutations

from omloop.domain.model.holds import hold_seconds, with_hold
from omloop.domain.model.timetable import Timetable
from omloop.domain.rules import feasibility, turnings


def optimum(problem):
    """Infinite if the pins cannot be kept."""
    circulations = _circulations if problem.hold_limits is None else _circulations_with_holds
    answers = (answer for timetable in _timetables(problem) for answer in circulations(problem, timetable))
    best = math.inf
    for answer in answers:
        cost = problem.cost(answer)
        if cost < best and problem.keeps_pins(answer) and not any(problem.faults(answer)):
            best = cost
    return best


def _timetables(problem):
    """Yield the timetable with each set of transitions that is open to choice, whatever their times."""
    planned = problem.planned.timetable
    railway = problem.planned.railway
    choices = problem.turning_choices
    slack = 2 * 60 * railway.rules.max_hold_minutes
    old = list(planned.transition_after.values())
    kept = [link for link in old if not choices.may_drop(link) or link.departing[0] in problem.locked]
    new = [
        turnings.new_turning(railway, a, b)
        for a, b in permutations(planned.trips.values(), 2)
        if a.destination == b.origin
        and planned.arrival[a.id] <= planned.departure[b.id] + slack
        and choices.may_make(a.id, b.id)
        and planned.successor.get(a.id) != b.id
    ]
    links = [link for link in (*old, *new, *choices.restorable.values()) if link not in kept]
    for size in range(len(planned.trips) + 1):
        for some in combinations(links, size):
            chosen = [*kept, *some]
            timetable = Timetable(
                planned.trips, {link.arriving[0]: link for link in chosen}, None, planned.junctions
            )
            if len(timetable.successor) == len(timetable.predecessor) == len(chosen):
                revised = replace(problem.planned, timetable=timetable)
                if slack or not any(turnings.faults(problem.planned, revised, problem.locked, choices)):
                    yield timetable


def _trains(problem, trip, fleet):
    if trip in problem.unmet_pins:
        return [problem.unmet_pins[trip]]
    if trip in problem.locked:
        return [problem.fallback.compositions[trip]]
    return [train for size in range(len(fleet) + 1) for train in permutations(fleet, size)]


def _circulations(problem, timetable):
    fleet = list(problem.fallback.railway.units)
    found = [replace(problem.fallback, timetable=timetable, compositions=dict.fromkeys(timetable.order, ()))]
    for trip in timetable.order:
        options = _trains(problem, trip, fleet)
        longer = (
            replace(start, compositions=start.compositions | {trip: train}) for start in found for train in options
        )
        found = [circulation for circulation in longer if not any(feasibility.faults(circulation))]
    return found


def _circulations_with_holds(problem, timetable):
    """Cover the trips in every order in which they could leave, each as soon as its units are there."""
    fleet = list(problem.fallback.railway.units)
    required = [trip for trip in problem.locked if problem.fallback.compositions[trip]]

    def extended(start, last):
        times = start.timetable.departure
        if any(not start.compositions[trip] and (times[trip], trip) < last for trip in required):
            return
        if all(start.compositions[trip] for trip in required):
            yield start
        for name in (trip for trip, units in start.compositions.items() if not units):
            for train in filter(None, _trains(problem, name, fleet)):
                for trip in _soonest(problem, start, name, train):
                    departure = (trip.departure.timestamp(), name)
                    if departure > last:
                        trips = start.timetable.trips
                        retimed = start.timetable.with_changes(
                            trips if trip is trips[name] else trips | {name: trip}
                        )
                        longer = replace(start, timetable=retimed, compositions=start.compositions | {name: train})
                        if not any(feasibility.faults(longer)):
                            yield from extended(longer, departure)

    empty = replace(problem.fallback, timetable=timetable, compositions=dict.fromkeys(timetable.order, ()))
    return extended(empty, (-math.inf, ""))


def _soonest(problem, circulation, name, train):
    """Yield a trip with the hold that these units need, and with one for each booking or start that they await."""
    timetable = circulation.timetable
    railway = circulation.railway
    trip = timetable.trips[name]
    if name in problem.locked:
        yield trip
        return
    limits = problem.hold_limits
    unheld = timetable.departure[name] - hold_seconds(trip)
    shortest, longest = limits.range_of(name)
    needed = unheld + shortest
    optional = [booking.until.timestamp() for booking in problem.amendment.maintenance if booking.unit in train]
    for unit, duty in circulation.trips_of(train).items():
        optional += [window.ready for window in railway.availability[unit]]
        if duty and duty[-1] in timetable.previous_trips(name):
            wait = limits.connection_seconds(problem.fallback, timetable.previous_transition(name), duty[-1], name)
            needed = max(needed, timetable.arrival[duty[-1]] + wait)
        elif duty and len(railway.availability[unit]) == 1:
            needed = max(needed, timetable.arrival[duty[-1]] + railway.reallocation_seconds(trip.origin))
        elif duty:
            optional.append(timetable.arrival[duty[-1]] + railway.reallocation_seconds(trip.origin))
    for time in {needed, *(time for time in optional if time > needed)}:
        if time - unheld <= longest:
            yield with_hold(trip, math.ceil(time - unheld))

"""The optimum of a tiny problem, by trying every train of units on every trip. It knows only the domain's rules."""

import math
from dataclasses import replace
from itertools import combinations, permutations

from omloop.domain.model.timetable import Timetable
from omloop.domain.rules import feasibility, turnings
from omloop.schemas.plan import Transition


def optimum(problem):
    """Infinite if the pins cannot be kept."""
    answers = (answer for timetable in _timetables(problem) for answer in _circulations(problem, timetable))
    return min((problem.cost(answer) for answer in answers if not any(problem.faults(answer))), default=math.inf)


def _timetables(problem):
    planned = problem.planned.timetable
    if not problem.fallback.railway.rules.flexible_turning:
        return [planned]

    def legal(links):
        timetable = Timetable(planned.trips, {link.arriving[0]: link for link in links}, None, planned.junctions)
        faults = turnings.faults(problem.planned, replace(problem.planned, timetable=timetable), problem.locked)
        return len(timetable.successor) == len(links) and not any(faults) and timetable

    old = list(planned.transition_after.values())
    new = [
        Transition(arriving=(a.id,), departing=(b.id,), turning=True, reverses=turnings.reverses(a, b))
        for a, b in permutations(planned.trips.values(), 2)
        if a.destination == b.origin and a.arrival < b.departure and planned.successor.get(a.id) != b.id
    ]
    links = old + new
    return filter(
        None, (legal(some) for size in range(len(planned.trips) + 1) for some in combinations(links, size))
    )


def _circulations(problem, timetable):
    fleet = list(problem.fallback.railway.units)
    trains = [train for size in range(len(fleet) + 1) for train in permutations(fleet, size)]
    found = [replace(problem.fallback, timetable=timetable, compositions=dict.fromkeys(timetable.order, ()))]
    for trip in timetable.order:
        options = [problem.fallback.compositions[trip]] if trip in problem.locked else trains
        options = [problem.unmet_pins[trip]] if trip in problem.unmet_pins else options
        longer = (
            replace(start, compositions=start.compositions | {trip: train}) for start in found for train in options
        )
        found = [circulation for circulation in longer if not any(feasibility.faults(circulation))]
    return found

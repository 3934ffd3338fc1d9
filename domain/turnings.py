"""Flexible turning: which turnings a revision may drop, and which it may make."""

from collections.abc import Iterator, Set

from ..schemas.plan import Transition, Trip
from .circulation import Circulation
from .errors import Fault, quoted
from .timetable import Timetable


def reverses(arriving: Trip, departing: Trip) -> bool:
    """A new turning reverses the train, unless it is known to leave at the station's other end."""
    came, goes = arriving.arrival_side, departing.departure_side
    return came is None or goes is None or came == goes


def made(planned: Timetable, revised: Timetable) -> list[Transition]:
    """The transitions of `revised` that `planned` does not have."""
    if revised is planned:
        return []
    return [link for trip, link in revised.transition_after.items() if planned.transition_after.get(trip) != link]


def faults(planned: Circulation, revised: Circulation, locked: Set[str]) -> Iterator[Fault]:
    old, new, railway = planned.timetable, revised.timetable, planned.railway
    for link in (*made(old, new), *made(new, old)):
        if not (railway.rules.flexible_turning and link.turning) or link.departing[0] in locked:
            yield Fault(_place(link), "may not be made or dropped")
    for link in made(old, new):
        first, second = old.trips[link.arriving[0]], old.trips[link.departing[0]]
        wait = (old.departure[second.id] - old.arrival[first.id]) / 60
        if first.destination != second.origin or new.predecessor[second.id] != first.id:
            yield Fault(_place(link), "does not join two free trip ends at one station")
        elif not railway.stations[second.origin].min_turn_minutes <= wait <= railway.rules.max_turn_minutes:
            yield Fault(_place(link), f"a wait of {wait:g} minutes is too short or too long")
        elif link.reverses != reverses(first, second) or old.successor.get(first.id) == second.id:
            yield Fault(_place(link), "has the wrong direction")
    if len(new.predecessor) < len(new.successor):
        yield Fault("transitions", "a trip has two predecessors")


def _place(link: Transition) -> str:
    return f"the turning from trip {quoted(link.arriving[0])} to trip {quoted(link.departing[0])}"

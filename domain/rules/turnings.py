"""Flexible turning: which turnings a revision may drop, and which it may make."""

from collections.abc import Iterator, Set

from ...schemas.plan import Transition, Trip
from ..errors import Fault, quoted
from ..model.circulation import Circulation
from ..model.timetable import Timetable


def reverses(arriving: Trip, departing: Trip) -> bool:
    """A new turning reverses the train, unless it is known to leave at the station's other end."""
    came, goes = arriving.arrival_side, departing.departure_side
    return came is None or goes is None or came == goes


def share_a_family(one: Trip, other: Trip) -> bool:
    return not (one.families and other.families and set(one.families).isdisjoint(other.families))


def new_turnings(planned: Timetable, revised: Timetable) -> list[Transition]:
    """The transitions of `revised` that `planned` does not have."""
    if revised is planned:
        return []
    return [link for trip, link in revised.transition_after.items() if planned.transition_after.get(trip) != link]


def faults(planned: Circulation, revised: Circulation, locked: Set[str]) -> Iterator[Fault]:
    old, new, railway = planned.timetable, revised.timetable, planned.railway
    for link in (*new_turnings(old, new), *new_turnings(new, old)):
        if not (railway.rules.flexible_turning and link.turning) or link.departing[0] in locked:
            yield Fault(_place(link), "may not be made or dropped")
    for link in new_turnings(old, new):
        first, second = old.trips[link.arriving[0]], old.trips[link.departing[0]]
        wait = (old.departure[second.id] - old.arrival[first.id]) / 60
        at_junction = first.id in old.junction_after or second.id in old.junction_before
        if first.destination != second.origin or new.predecessor[second.id] != first.id or at_junction:
            yield Fault(_place(link), "does not join two free trip ends at one station")
        elif first.empty or second.empty:
            yield Fault(_place(link), "an empty run comes from the yard and goes to the yard")
        elif not railway.stations[second.origin].min_turn_minutes <= wait <= railway.rules.max_turn_minutes:
            yield Fault(_place(link), f"a wait of {wait:g} minutes is too short or too long")
        elif link.reverses != reverses(first, second) or old.successor.get(first.id) == second.id:
            yield Fault(_place(link), "has the wrong direction")
    if len(new.predecessor) < len(new.successor):
        yield Fault("transitions", "a trip has two predecessors")
    if new.junctions != old.junctions:
        yield Fault("transitions", "trains must split and combine as the timetable says")


def _place(link: Transition) -> str:
    return f"the turning from trip {quoted(link.arriving[0])} to trip {quoted(link.departing[0])}"

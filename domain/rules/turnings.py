"""Flexible turning: which turnings a revision may drop, and which it may make."""

from collections.abc import Iterator, Set

from ...schemas.plan import Transition, Trip
from ..errors import Fault, quoted
from ..model.circulation import Circulation
from ..model.railway import Railway
from ..model.timetable import Timetable


def reverses(arriving: Trip, departing: Trip) -> bool:
    """Return whether a new turning reverses the train. It does, unless it is known to leave at the other side."""
    side_in, side_out = arriving.arrival_side, departing.departure_side
    return side_in is None or side_out is None or side_in == side_out


def share_a_family(first: Trip, second: Trip) -> bool:
    """Return whether some family of units is allowed on both trips."""
    if not first.families or not second.families:
        return True
    return not set(first.families).isdisjoint(second.families)


def new_turnings(planned: Timetable, revised: Timetable) -> list[Transition]:
    """Return the transitions of `revised` that `planned` does not have, junctions aside."""
    if revised is planned:
        return []
    planned_after = planned.transition_after.get
    return [turning for trip, turning in revised.transition_after.items() if planned_after(trip) != turning]


def faults(planned: Circulation, revised: Circulation, locked: Set[str]) -> Iterator[Fault]:
    """Yield a fault for each transition that `revised` makes or drops against the rules of flexible turning."""
    old, new = planned.timetable, revised.timetable
    made = new_turnings(old, new)
    dropped = new_turnings(new, old)
    for turning in (*made, *dropped):
        is_flexible = planned.railway.rules.flexible_turning and turning.turning
        if not is_flexible or turning.departing[0] in locked:
            yield Fault(_place(turning), "may not be made or dropped")
    for turning in made:
        if cause := _new_turning_fault(planned.railway, old, new, turning):
            yield Fault(_place(turning), cause)
    if len(new.predecessor) < len(new.successor):
        yield Fault("transitions", "a trip has two predecessors")
    if new.junctions != old.junctions:
        yield Fault("transitions", "trains must split and combine as the timetable says")


def _new_turning_fault(railway: Railway, old: Timetable, new: Timetable, turning: Transition) -> str | None:
    arriving = old.trips[turning.arriving[0]]
    departing = old.trips[turning.departing[0]]
    at_junction = arriving.id in old.junction_after or departing.id in old.junction_before
    if arriving.destination != departing.origin or new.predecessor[departing.id] != arriving.id or at_junction:
        return "does not join two free trip ends at one station"
    if arriving.empty or departing.empty:
        return "an empty run comes from the yard and goes to the yard"
    wait_minutes = (old.departure[departing.id] - old.arrival[arriving.id]) / 60
    if not railway.stations[departing.origin].min_turn_minutes <= wait_minutes <= railway.rules.max_turn_minutes:
        return f"a wait of {wait_minutes:g} minutes is too short or too long"
    if turning.reverses != reverses(arriving, departing) or old.successor.get(arriving.id) == departing.id:
        return "has the wrong direction"
    return None


def _place(turning: Transition) -> str:
    return f"the turning from trip {quoted(turning.arriving[0])} to trip {quoted(turning.departing[0])}"

"""Whether units make a train that a trip allows, and whether one train can become the next."""

from collections.abc import Mapping

from ...schemas.trips import Transition, Trip
from ..errors import listed, quoted
from ..model import junctions
from ..model.circulation import Composition
from ..model.railway import Railway
from ..model.timetable import is_junction


def coupling_fault(railway: Railway, units: Composition) -> str | None:
    """Why these units can be no train at all."""
    if not units or railway.size_of(units).family is not None:
        return None
    families = sorted({railway.type_of(unit).family for unit in units})
    if len(families) > 1:
        return f"units of the families {listed(families)} cannot be coupled"
    return f"a unit stands twice in {listed(units)}"


def composition_fault(railway: Railway, trip: Trip, units: Composition) -> str | None:
    family, carriages, _ = railway.size_of(units)
    if family is None:
        return coupling_fault(railway, units)
    if trip.families and family not in trip.families:
        return f"family {quoted(family)} is not among those allowed, {listed(trip.families)}"
    if not trip.min_carriages <= carriages <= trip.max_carriages:
        return f"{carriages} carriages, where {trip.min_carriages} to {trip.max_carriages} are allowed"
    return None


def transition_fault(
    railway: Railway, trips: Mapping[str, Trip], link: Transition, trains: Mapping[str, Composition]
) -> str | None:
    """Why the transition cannot have these `trains` on its trips."""
    if is_junction(link):
        return None if junctions.portions_match(link, trains) else _bad_portions(link, trains)
    previous, trip = link.arriving[0], link.departing[0]
    before, after = trains[previous], trains[trip]
    if not before or not after or after == (before[::-1] if link.reverses else before):
        return None
    if len(after) < len(before):
        action, longer, shorter = "uncouple", before, after
        end = railway.uncoupling_end(trips[previous])
    else:
        action, longer, shorter = "couple", after, before
        end = railway.coupling_end(trips[trip])
    staying = shorter[::-1] if link.reverses else shorter
    if end in ("rear", "both") and longer[: len(staying)] == staying:
        return None
    if end in ("front", "both") and longer[-len(staying) :] == staying:
        return None
    why = "units can only join or leave" if len(after) == len(before) else f"{action} is {end!r} here"
    return (
        f"the train arrives on trip {quoted(previous)} as {listed(before)}"
        f"{', reverses,' if link.reverses else ''} and cannot leave as {listed(after)}: {why}"
    )


def _bad_portions(junction: Transition, trains: Mapping[str, Composition]) -> str:
    train, front, rear = (
        f"{listed(trains[trip])} on trip {quoted(trip)}"
        for trip in (junctions.whole_trip(junction), *junctions.portions(junction))
    )
    verb = "split into" if len(junction.departing) > 1 else "be combined from"
    return f"{train} cannot {verb} {front} at the front and {rear} at the rear"

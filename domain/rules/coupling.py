"""Checks whether units make a train that a trip allows, and whether one train can become the next."""

from collections.abc import Mapping

from ...schemas.trips import Transition, Trip
from ..model import junctions
from ..model.circulation import Composition
from ..model.railway import Railway
from ..model.timetable import is_junction
from .vocabulary import IDS, Vocabulary


def coupling_fault(railway: Railway, units: Composition, names: Vocabulary = IDS) -> str | None:
    """Return why these units cannot be coupled into any train, or None if they can."""
    if not units or railway.size_of(units).family is not None:
        return None
    families = sorted({railway.type_of(unit).family for unit in units})
    if len(families) > 1:
        return f"units of the families {names.families(families)} cannot be coupled"
    return f"a unit stands twice in {names.composition(units)}"


def composition_fault(railway: Railway, trip: Trip, units: Composition, names: Vocabulary = IDS) -> str | None:
    """Return why the trip does not allow this composition, or None if it does."""
    family, carriages, _ = railway.size_of(units)
    if family is None:
        return coupling_fault(railway, units, names)
    if trip.families and family not in trip.families:
        return f"family {names.family(family)} is not among those allowed, {names.families(trip.families)}"
    if not trip.min_carriages <= carriages <= trip.max_carriages:
        return f"{carriages} carriages, where {trip.min_carriages} to {trip.max_carriages} are allowed"
    return None


def transition_fault(
    railway: Railway,
    trips: Mapping[str, Trip],
    transition: Transition,
    compositions: Mapping[str, Composition],
    names: Vocabulary = IDS,
) -> str | None:
    """Return why the arriving composition cannot become the departing one, or None if it can."""
    if is_junction(transition):
        if junctions.portions_match(transition, compositions):
            return None
        return _describe_mismatched_portions(transition, compositions, names)
    arriving_trip = transition.arriving[0]
    departing_trip = transition.departing[0]
    arriving = compositions[arriving_trip]
    departing = compositions[departing_trip]
    if not arriving or not departing or departing == (arriving[::-1] if transition.reverses else arriving):
        return None
    if len(departing) < len(arriving):
        action = "uncouple"
        longer, shorter = arriving, departing
        end = railway.uncoupling_end(trips[arriving_trip])
    else:
        action = "couple"
        longer, shorter = departing, arriving
        end = railway.coupling_end(trips[departing_trip])
    staying = shorter[::-1] if transition.reverses else shorter
    if end in ("rear", "both") and longer[: len(staying)] == staying:
        return None
    if end in ("front", "both") and longer[-len(staying) :] == staying:
        return None
    is_same_length = len(departing) == len(arriving)
    reason = "units can only join or leave" if is_same_length else names.shunting_limit(action, end)
    reversal = ", reverses," if transition.reverses else ""
    return (
        f"{names.trip(arriving_trip)} arrives with {names.composition(arriving)}{reversal} "
        f"and cannot leave with {names.composition(departing)}: {reason}"
    )


def _describe_mismatched_portions(
    junction: Transition, compositions: Mapping[str, Composition], names: Vocabulary
) -> str:
    whole, front, rear = (
        f"{names.composition(compositions[trip])} on {names.trip(trip)}"
        for trip in (junctions.whole_trip(junction), *junctions.portions(junction))
    )
    verb = "split into" if len(junction.departing) > 1 else "be combined from"
    return f"{whole} cannot {verb} {front} at the front and {rear} at the rear"

"""Checks that the parts of a plan or a change name things that exist, and fit together."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product

from ...schemas.plan import Plan, Target, Transition, Trip
from ..errors import Fault, quoted
from ..model.junctions import portions
from ..model.railway import Railway
from ..model.timetable import is_junction

MAX_TRIPS_PER_TRANSITION = 3
"""A whole train and its two portions."""
ROUNDING_TOLERANCE = 0.1
"""The minutes or km by which the last of `via` may lie beyond the destination."""


def plan_faults(plan: Plan, railway: Railway) -> Iterator[Fault]:
    """Yield all that is wrong with the main parts of `plan`, short of whether its units can run their trips."""
    for field in ("unit_types", "stations", "units", "trips"):
        yield from _repeated_ids(field, [item.id for item in getattr(plan, field)])
    for index, unit in enumerate(plan.units):
        place = f"units[{index}] ({quoted(unit.id)})"
        yield from unknown_references(place, "type", [unit.type], railway.unit_types, "unit_types")
        yield from unknown_references(place, "start", [unit.start], railway.stations, "stations")
    for index, trip in enumerate(plan.trips):
        yield from trip_faults("trips", index, trip, railway)
    yield from transition_list_faults("transitions", plan.transitions, {trip.id: trip for trip in plan.trips})
    yield from target_faults("targets", plan.targets or (), railway)


def trip_faults(field: str, index: int, trip: Trip, railway: Railway) -> Iterator[Fault]:
    """Yield all that is wrong with a trip, which stands at `index` in the list `field`."""
    place = f"{field}[{index}] ({quoted(trip.id)})"
    yield from unknown_references(place, "origin", [trip.origin], railway.stations, "stations")
    yield from unknown_references(place, "destination", [trip.destination], railway.stations, "stations")
    yield from unknown_references(place, "unit", trip.units, railway.units, "units")
    if trip.arrival <= trip.departure:
        yield Fault(place, f"arrival {trip.arrival.isoformat()} is not after its departure")
    if trip.min_carriages > trip.max_carriages:
        yield Fault(place, f"min_carriages {trip.min_carriages} is above max_carriages {trip.max_carriages}")
    if trip.via_minutes:
        minutes = (trip.arrival.timestamp() - trip.departure.timestamp()) / 60
        yield from _progress_faults(f"{place}.via_minutes", trip.via_minutes, len(trip.via), minutes)
    if trip.via_km:
        yield from _progress_faults(f"{place}.via_km", trip.via_km, len(trip.via), trip.km)
    if trip.passes and (unknown := set(trip.passes).difference(trip.via)):
        yield Fault(f"{place}.passes", f"{quoted(min(unknown))} is not in `via`")


def _progress_faults(place: str, values: Sequence[float], count: int, total: float) -> Iterator[Fault]:
    """Yield a fault unless there is a value for each of `via`, and they rise to no more than the trip's total."""
    if len(values) != count:
        yield Fault(place, f"has {len(values)} values for the {count} stations of `via`")
    elif list(values) != sorted(values):
        yield Fault(place, "must not decrease, since each value counts from the origin")
    elif values[-1] > total + ROUNDING_TOLERANCE:
        yield Fault(place, f"{values[-1]:g} is more than the {total:g} of the whole trip")


def transition_faults(place: str, transition: Transition, trips: Mapping[str, Trip]) -> Iterator[Fault]:
    """Yield what is wrong with a transition's shape, trips and station. Its times are not checked."""
    trip_ids = (*transition.arriving, *transition.departing)
    if len(trip_ids) > MAX_TRIPS_PER_TRANSITION:
        yield Fault(place, "a train splits in two at most, or combines from two, and never both at once")
    elif not all(trip in trips for trip in trip_ids):
        yield from unknown_references(place, "trip", trip_ids, trips, "trips")
    elif is_junction(transition) and len(set(trip_ids)) < len(trip_ids):
        yield Fault(place, "names a trip twice")
    elif not set(transition.reversing).issubset(portions(transition) if is_junction(transition) else ()):
        yield Fault(place, "`reversing` may name only the portions of a train that splits or combines")
    else:
        for arriving, departing in product(transition.arriving, transition.departing):
            if trips[arriving].destination != trips[departing].origin:
                yield Fault(
                    place,
                    f"trip {quoted(arriving)} arrives at {quoted(trips[arriving].destination)}, "
                    f"but trip {quoted(departing)} departs from {quoted(trips[departing].origin)}",
                )


def arrives_before_departure(transition: Transition, trips: Mapping[str, Trip]) -> bool:
    """Return whether every arriving trip of the transition is in by the time that any departing one leaves."""
    return not any(_late_arrivals(transition, trips))


def is_valid_transition(transition: Transition, trips: Mapping[str, Trip]) -> bool:
    """Return whether a transition joins known trips at one station, and in time."""
    return not any(transition_faults("", transition, trips)) and arrives_before_departure(transition, trips)


def _late_arrivals(transition: Transition, trips: Mapping[str, Trip]) -> Iterator[tuple[str, str]]:
    """Yield each arriving trip with a departing one that leaves before it is in."""
    for arriving, departing in product(transition.arriving, transition.departing):
        if trips[arriving].arrival > trips[departing].departure:
            yield arriving, departing


def transition_list_faults(
    field: str, transitions: Sequence[Transition], trips: Mapping[str, Trip]
) -> Iterator[Fault]:
    """Yield all that is wrong with the transitions in the list `field`, each by itself and together."""
    for index, transition in enumerate(transitions):
        place = f"{field}[{index}]"
        if faults := list(transition_faults(place, transition, trips)):
            yield from faults
            continue
        for arriving, departing in _late_arrivals(transition, trips):
            yield Fault(place, f"trip {quoted(departing)} departs before trip {quoted(arriving)} arrives")
    yield from shared_end_faults(field, enumerate(transitions))


def shared_end_faults(field: str, transitions: Iterable[tuple[int, Transition]]) -> Iterator[Fault]:
    """Yield a fault for each trip end that is in more than one of these indexed transitions."""
    first_index: dict[tuple[str, str], int] = {}
    for index, transition in transitions:
        for role, trips in (("successor", transition.arriving), ("predecessor", transition.departing)):
            for trip in trips:
                first = first_index.setdefault((role, trip), index)
                if first != index:
                    cause = f"trip {quoted(trip)} already has a {role}, in {field}[{first}]"
                    yield Fault(f"{field}[{index}]", cause)


def target_faults(field: str, targets: Sequence[Target], railway: Railway) -> Iterator[Fault]:
    """Yield a fault for each target that names an unknown station or type, or repeats another."""
    first_index: dict[tuple[str, str], int] = {}
    for index, target in enumerate(targets):
        place = f"{field}[{index}]"
        yield from unknown_references(place, "station", [target.station], railway.stations, "stations")
        yield from unknown_references(place, "type", [target.type], railway.unit_types, "unit_types")
        first = first_index.setdefault((target.station, target.type), index)
        if first != index:
            yield Fault(place, f"{field}[{first}] is for the same station and type")


def _repeated_ids(field: str, ids: Sequence[str]) -> Iterator[Fault]:
    first_index: dict[str, int] = {}
    for index, item_id in enumerate(ids):
        first = first_index.setdefault(item_id, index)
        if first != index:
            yield Fault(f"{field}[{index}]", f"id {quoted(item_id)} is already used by {field}[{first}]")


def unknown_references(
    place: str, role: str, ids: Iterable[str], known: Mapping[str, object], field: str
) -> Iterator[Fault]:
    """Yield a fault for each id that is not `known`. The message calls it a `role`, and the plan's list `field`."""
    for item_id in ids:
        if item_id not in known:
            yield Fault(place, f"{role} {quoted(item_id)} is not among the plan's {field}")

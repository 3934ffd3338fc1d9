"""Checks that the parts of a plan or a change name things that exist, and fit together."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product

from ...schemas.plan import Plan, Target, Transition, Trip
from ..errors import Fault, quoted
from ..model.junctions import portions
from ..model.railway import Railway
from ..model.timetable import is_junction


def plan_faults(plan: Plan, railway: Railway) -> Iterator[Fault]:
    """All that is wrong with `plan`, short of whether its units can run their trips."""
    for field in ("unit_types", "stations", "units", "trips"):
        yield from _repeated_ids(field, [item.id for item in getattr(plan, field)])
    for index, unit in enumerate(plan.units):
        place = f"units[{index}] ({quoted(unit.id)})"
        yield from unknown_references(place, "type", [unit.type], railway.unit_types, "unit_types")
        yield from unknown_references(place, "start", [unit.start], railway.stations, "stations")
    for index, trip in enumerate(plan.trips):
        yield from trip_faults("trips", index, trip, railway)
    yield from transitions_faults("transitions", plan.transitions, {trip.id: trip for trip in plan.trips})
    yield from target_faults("targets", plan.targets or (), railway)


def trip_faults(field: str, index: int, trip: Trip, railway: Railway) -> Iterator[Fault]:
    place = f"{field}[{index}] ({quoted(trip.id)})"
    yield from unknown_references(place, "origin", [trip.origin], railway.stations, "stations")
    yield from unknown_references(place, "destination", [trip.destination], railway.stations, "stations")
    yield from unknown_references(place, "unit", trip.units, railway.units, "units")
    if trip.arrival <= trip.departure:
        yield Fault(place, f"arrival {trip.arrival.isoformat()} is not after its departure")
    if trip.min_carriages > trip.max_carriages:
        yield Fault(place, f"min_carriages {trip.min_carriages} is above max_carriages {trip.max_carriages}")


def transition_faults(place: str, transition: Transition, trips: Mapping[str, Trip]) -> Iterator[Fault]:
    named = (*transition.arriving, *transition.departing)
    if len(named) > 3:
        yield Fault(place, "a train splits in two at most, or combines from two, and never both at once")
    elif not all(name in trips for name in named):
        yield from unknown_references(place, "trip", named, trips, "trips")
    elif is_junction(transition) and len(set(named)) < len(named):
        yield Fault(place, "names a trip twice")
    elif not set(transition.reversing) <= set(portions(transition) if is_junction(transition) else ()):
        yield Fault(place, "`reversing` may name only the portions of a train that splits or combines")
    else:
        for first, second in product(transition.arriving, transition.departing):
            if trips[first].destination != trips[second].origin:
                yield Fault(
                    place,
                    f"trip {quoted(first)} arrives at {quoted(trips[first].destination)}, "
                    f"but trip {quoted(second)} departs from {quoted(trips[second].origin)}",
                )


def arrives_before_departure(transition: Transition, trips: Mapping[str, Trip]) -> bool:
    return not any(_too_early(transition, trips))


def _too_early(transition: Transition, trips: Mapping[str, Trip]) -> Iterator[tuple[str, str]]:
    pairs = product(transition.arriving, transition.departing)
    return ((first, second) for first, second in pairs if trips[first].arrival > trips[second].departure)


def transitions_faults(field: str, transitions: Sequence[Transition], trips: Mapping[str, Trip]) -> Iterator[Fault]:
    for index, transition in enumerate(transitions):
        place = f"{field}[{index}]"
        faults = list(transition_faults(place, transition, trips))
        yield from faults
        for first, second in () if faults else _too_early(transition, trips):
            yield Fault(place, f"trip {quoted(second)} departs before trip {quoted(first)} arrives")
    yield from shared_end_faults(field, enumerate(transitions))


def shared_end_faults(field: str, transitions: Iterable[tuple[int, Transition]]) -> Iterator[Fault]:
    """Each end of a trip is in one transition at most."""
    seen: dict[tuple[str, str], int] = {}
    for index, transition in transitions:
        for role, trips in (("successor", transition.arriving), ("predecessor", transition.departing)):
            for trip in trips:
                if (other := seen.setdefault((role, trip), index)) != index:
                    cause = f"trip {quoted(trip)} already has a {role}, in {field}[{other}]"
                    yield Fault(f"{field}[{index}]", cause)


def target_faults(field: str, targets: Sequence[Target], railway: Railway) -> Iterator[Fault]:
    seen: dict[tuple[str, str], int] = {}
    for index, target in enumerate(targets):
        place = f"{field}[{index}]"
        yield from unknown_references(place, "station", [target.station], railway.stations, "stations")
        yield from unknown_references(place, "type", [target.type], railway.unit_types, "unit_types")
        if (other := seen.setdefault((target.station, target.type), index)) != index:
            yield Fault(place, f"{field}[{other}] is for the same station and type")


def _repeated_ids(field: str, ids: Sequence[str]) -> Iterator[Fault]:
    seen: dict[str, int] = {}
    for index, name in enumerate(ids):
        if (other := seen.setdefault(name, index)) != index:
            yield Fault(f"{field}[{index}]", f"id {quoted(name)} is already used by {field}[{other}]")


def unknown_references(
    place: str, role: str, names: Iterable[str], known: Mapping[str, object], field: str
) -> Iterator[Fault]:
    for name in names:
        if name not in known:
            yield Fault(place, f"{role} {quoted(name)} is not among the plan's {field}")

"""Checks that the parts of a plan or a change name things that exist, and fit together."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from ..schemas.plan import Plan, Transition, Trip
from .errors import Fault, quoted
from .railway import Railway


def plan_faults(plan: Plan, railway: Railway) -> Iterator[Fault]:
    """All that is wrong with `plan`, short of whether its units can run their trips."""
    for field in ("unit_types", "stations", "units", "trips"):
        yield from _repeated_ids(field, [item.id for item in getattr(plan, field)])
    for index, unit in enumerate(plan.units):
        place = f"units[{index}] ({quoted(unit.id)})"
        yield from _unknown(place, "type", [unit.type], railway.unit_types, "unit_types")
        yield from _unknown(place, "start", [unit.start], railway.stations, "stations")
    for index, trip in enumerate(plan.trips):
        yield from trip_faults("trips", index, trip, railway)
    trips = {trip.id: trip for trip in plan.trips}
    for index, transition in enumerate(plan.transitions):
        place = f"transitions[{index}]"
        faults = list(transition_faults(place, transition, trips))
        yield from faults
        if not faults and not in_time(transition, trips):
            first, second = quoted(transition.arriving[0]), quoted(transition.departing[0])
            yield Fault(place, f"trip {second} departs before trip {first} arrives")
    yield from shared_ends("transitions", enumerate(plan.transitions))
    yield from _target_faults(plan, railway)


def trip_faults(field: str, index: int, trip: Trip, railway: Railway) -> Iterator[Fault]:
    place = f"{field}[{index}] ({quoted(trip.id)})"
    yield from _unknown(place, "origin", [trip.origin], railway.stations, "stations")
    yield from _unknown(place, "destination", [trip.destination], railway.stations, "stations")
    yield from _unknown(place, "unit", trip.units, railway.units, "units")
    if trip.arrival <= trip.departure:
        yield Fault(place, f"arrival {trip.arrival.isoformat()} is not after its departure")
    if trip.min_carriages > trip.max_carriages:
        yield Fault(place, f"min_carriages {trip.min_carriages} is above max_carriages {trip.max_carriages}")


def transition_faults(place: str, transition: Transition, trips: Mapping[str, Trip]) -> Iterator[Fault]:
    if len(transition.arriving) > 1 or len(transition.departing) > 1:
        yield Fault(place, "trains that split or combine are not supported: name one trip on each side")
        return
    first, second = transition.arriving[0], transition.departing[0]
    if first not in trips or second not in trips:
        yield from _unknown(place, "trip", [first, second], trips, "trips")
    elif trips[first].destination != trips[second].origin:
        yield Fault(
            place,
            f"trip {quoted(first)} arrives at {quoted(trips[first].destination)}, "
            f"but trip {quoted(second)} departs from {quoted(trips[second].origin)}",
        )


def in_time(transition: Transition, trips: Mapping[str, Trip]) -> bool:
    return trips[transition.arriving[0]].arrival <= trips[transition.departing[0]].departure


def shared_ends(field: str, transitions: Iterable[tuple[int, Transition]]) -> Iterator[Fault]:
    """A trip has one successor and one predecessor at most."""
    seen: dict[tuple[str, str], int] = {}
    for index, transition in transitions:
        for role, trip in (("successor", transition.arriving[0]), ("predecessor", transition.departing[0])):
            if (other := seen.setdefault((role, trip), index)) != index:
                yield Fault(f"{field}[{index}]", f"trip {quoted(trip)} already has a {role}, in {field}[{other}]")


def _target_faults(plan: Plan, railway: Railway) -> Iterator[Fault]:
    seen: dict[tuple[str, str], int] = {}
    for index, target in enumerate(plan.targets or ()):
        place = f"targets[{index}]"
        yield from _unknown(place, "station", [target.station], railway.stations, "stations")
        yield from _unknown(place, "type", [target.type], railway.unit_types, "unit_types")
        if (other := seen.setdefault((target.station, target.type), index)) != index:
            yield Fault(place, f"targets[{other}] is for the same station and type")


def _repeated_ids(field: str, ids: Sequence[str]) -> Iterator[Fault]:
    seen: dict[str, int] = {}
    for index, name in enumerate(ids):
        if (other := seen.setdefault(name, index)) != index:
            yield Fault(f"{field}[{index}]", f"id {quoted(name)} is already used by {field}[{other}]")


def _unknown(
    place: str, role: str, names: Iterable[str], known: Mapping[str, object], field: str
) -> Iterator[Fault]:
    for name in names:
        if name not in known:
            yield Fault(place, f"{role} {quoted(name)} is not among the plan's {field}")

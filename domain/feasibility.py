"""Whether units can run the trips that they are given."""

from collections.abc import Iterator

from ..schemas.plan import Trip
from .circulation import Circulation, Composition
from .errors import Fault, listed, quoted
from .railway import Railway


def faults(circulation: Circulation) -> Iterator[Fault]:
    """Each trip that its units cannot run, in order of departure."""
    for trip, cause in _walk(circulation):
        yield Fault(f"trip {quoted(trip)}", cause)


def fallback(circulation: Circulation) -> Circulation:
    """The circulation with each such trip uncovered, which is always feasible."""
    emptied: dict[str, Composition] = {trip: () for trip, _ in _walk(circulation)}
    return Circulation(circulation.railway, circulation.timetable, circulation.compositions | emptied)


def _walk(circulation: Circulation) -> Iterator[tuple[str, str]]:
    """Go through the day. A trip that fails runs without units, and so they stay where they are."""
    railway, timetable = circulation.railway, circulation.timetable
    last_trip: dict[str, str] = {}
    ran: dict[str | None, Composition] = {}
    sizes: dict[Composition, tuple[set[str], int]] = {}
    for name in timetable.order:
        if not (units := circulation.compositions[name]):
            continue
        trip, previous = timetable.trips[name], timetable.predecessor.get(name)
        before = ran.get(previous, ())
        if units not in sizes:
            sizes[units] = _size(railway, units)
        cause = _misfit(trip, units, *sizes[units])
        if not cause and previous and before:
            cause = _bad_change(circulation, previous, trip, before, units)
        for unit in units:
            came = last_trip.get(unit)
            if unit not in before:
                cause = cause or _not_in_yard(circulation, unit, came, trip)
            elif came != previous:
                cause = cause or f"unit {quoted(unit)} has left on trip {quoted(came or '')}"
        if cause:
            yield name, cause
        else:
            ran[name] = units
            for unit in units:
                last_trip[unit] = name


def _size(railway: Railway, units: Composition) -> tuple[set[str], int]:
    types = [railway.type_of(unit) for unit in units]
    return {kind.family for kind in types}, sum(kind.carriages for kind in types)


def _misfit(trip: Trip, units: Composition, families: set[str], carriages: int) -> str | None:
    if len(units) > 1 and len(set(units)) < len(units):
        return f"a unit stands twice in {listed(units)}"
    if len(families) > 1:
        return f"units of the families {listed(sorted(families))} cannot be coupled"
    if trip.families and families.isdisjoint(trip.families):
        return f"family {quoted(min(families))} is not among those allowed, {listed(trip.families)}"
    if not trip.min_carriages <= carriages <= trip.max_carriages:
        return f"{carriages} carriages, where {trip.min_carriages} to {trip.max_carriages} are allowed"
    return None


def _bad_change(
    circulation: Circulation, previous: str, trip: Trip, before: Composition, after: Composition
) -> str | None:
    railway, timetable = circulation.railway, circulation.timetable
    reverses = timetable.transition_after[previous].reverses
    if after == (before[::-1] if reverses else before):
        return None
    if len(after) < len(before):
        action, longer, shorter = "uncouple", before, after
        end = railway.uncoupling_end(timetable.trips[previous])
    else:
        action, longer, shorter = "couple", after, before
        end = railway.coupling_end(trip)
    staying = shorter[::-1] if reverses else shorter
    if end in ("rear", "both") and longer[: len(staying)] == staying:
        return None
    if end in ("front", "both") and longer[-len(staying) :] == staying:
        return None
    why = "units can only join or leave" if len(after) == len(before) else f"{action} is {end!r} here"
    return (
        f"the train arrives on trip {quoted(previous)} as {listed(before)}"
        f"{', reverses,' if reverses else ''} and cannot leave as {listed(after)}: {why}"
    )


def _not_in_yard(circulation: Circulation, unit: str, came: str | None, trip: Trip) -> str | None:
    railway, timetable = circulation.railway, circulation.timetable
    station = railway.units[unit].start if came is None else timetable.trips[came].destination
    if station != trip.origin:
        whereabouts = "starts" if came is None else f"ends trip {quoted(came)}"
        return f"unit {quoted(unit)} is not at {quoted(trip.origin)}: it {whereabouts} at {quoted(station)}"
    if came is None:
        return None
    late = timetable.arrival[came] + railway.reallocation_seconds(station) - timetable.departure[trip.id]
    if late > 0:
        return (
            f"unit {quoted(unit)} arrives on trip {quoted(came)} and is ready to leave the yard "
            f"{late / 60:g} minutes too late"
        )
    return None

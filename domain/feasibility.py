"""Whether units can run the trips that they are given."""

from collections.abc import Iterator

from ..schemas.plan import Trip
from .circulation import Circulation, Composition
from .errors import Fault, listed, quoted
from .railway import Railway


def faults(circulation: Circulation, feasible: Circulation | None = None) -> Iterator[Fault]:
    """Each trip that its units cannot run, in order of departure. A similar `feasible` one saves time."""
    for trip, cause in _walk(circulation, feasible):
        yield Fault(f"trip {quoted(trip)}", cause)


def fallback(circulation: Circulation, feasible: Circulation | None = None) -> Circulation:
    """The circulation with each such trip uncovered, which is always feasible."""
    emptied: dict[str, Composition] = {trip: () for trip, _ in _walk(circulation, feasible)}
    return Circulation(circulation.railway, circulation.timetable, circulation.compositions | emptied)


def _suspects(circulation: Circulation, feasible: Circulation | None) -> set[str]:
    """The units on trips that differ, and on the trips that those go on as. Other units run as they did."""
    if feasible is None:
        return set(circulation.railway.units)
    old, new, was = feasible.timetable, circulation.timetable, feasible.compositions.get
    trips = {trip for trip, units in circulation.compositions.items() if was(trip) != units}
    if new is not old:
        trips.update(*new.differences_from(old), new.relinked_from(old))
    trips |= {timetable.successor.get(trip, trip) for trip in trips for timetable in (old, new)}
    return {unit for trip in trips for unit in (*was(trip, ()), *circulation.compositions.get(trip, ()))}


def _walk(circulation: Circulation, feasible: Circulation | None) -> Iterator[tuple[str, str]]:
    """Go through the day. A trip that fails runs without units, and so they stay where they are."""
    suspects = _suspects(circulation, feasible)
    timetable, compositions = circulation.timetable, circulation.compositions
    last_trip: dict[str, str] = {}
    failed: set[str] = set()
    # Most trains simply go on. Each is kept here by its next trip, until another trip takes a unit from it.
    intact: dict[str | None, tuple[Composition, Trip]] = {}
    for name in timetable.order:
        if suspects.isdisjoint(units := compositions[name]):
            for unit in units:
                last_trip[unit] = name
            continue
        trip = timetable.trips[name]
        arrived, came = intact.pop(name, ((), trip))
        if (
            arrived != units
            or came.max_carriages > trip.max_carriages
            or came.min_carriages < trip.min_carriages
            or came.families != trip.families
        ):
            previous = timetable.predecessor.get(name)
            cause = _misfit(circulation.railway, trip, units) or _bad_shunting(
                circulation, None if previous in failed else previous, trip, last_trip
            )
            if cause:
                failed.add(name)
                suspects.update(units, compositions.get(timetable.successor.get(name, ""), ()))
                yield name, cause
                continue
            for unit in units:
                intact.pop(timetable.successor.get(last_trip.get(unit, "")), None)
        for unit in units:
            last_trip[unit] = name
        if (transition := timetable.transition_after.get(name)) is not None:
            intact[transition.departing[0]] = (units[::-1] if transition.reverses else units), trip


def _misfit(railway: Railway, trip: Trip, units: Composition) -> str | None:
    family, carriages, _ = railway.size_of(units)
    if family is None:
        families = sorted({railway.type_of(unit).family for unit in units})
        if len(families) > 1:
            return f"units of the families {listed(families)} cannot be coupled"
        return f"a unit stands twice in {listed(units)}"
    if trip.families and family not in trip.families:
        return f"family {quoted(family)} is not among those allowed, {listed(trip.families)}"
    if not trip.min_carriages <= carriages <= trip.max_carriages:
        return f"{carriages} carriages, where {trip.min_carriages} to {trip.max_carriages} are allowed"
    return None


def _bad_shunting(
    circulation: Circulation, previous: str | None, trip: Trip, last_trip: dict[str, str]
) -> str | None:
    units, before = circulation.compositions[trip.id], circulation.compositions[previous] if previous else ()
    cause = _bad_change(circulation, previous, trip, before, units) if previous and before else None
    for unit in units:
        came = last_trip.get(unit)
        if unit not in before:
            cause = cause or _not_in_yard(circulation, unit, came, trip)
        elif came != previous:
            cause = cause or f"unit {quoted(unit)} has left on trip {quoted(came or '')}"
    return cause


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

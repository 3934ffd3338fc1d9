"""Applies a timetable change."""

from collections.abc import Iterator, Set
from typing import NamedTuple

from msgspec.structs import replace

from ...schemas import limits
from ...schemas.events import TimetableChange
from ...schemas.plan import Transition, Trip
from ..errors import Fault, InputError, quoted, raise_if_any
from ..model.circulation import Circulation
from ..model.timetable import without_units
from ..rules.validation import arrives_before_departure, shared_end_faults, transition_faults, trip_faults


class Changed(NamedTuple):
    """The planned units on the changed timetable, where they may no longer fit."""

    circulation: Circulation
    cancelled: frozenset[str]


def apply_change(circulation: Circulation, cancelled: frozenset[str], change: TimetableChange) -> Changed:
    """Raises `InputError` unless all of `change` applies. `cancelled` holds what earlier changes took out."""
    old = circulation.timetable
    raise_if_any(_trip_faults(circulation, cancelled, change))
    trips, compositions = dict(old.trips), dict(circulation.compositions)
    for name in change.cancel:
        trips.pop(name, None)
        compositions.pop(name, None)
    for trip in change.add:
        trips[trip.id], compositions[trip.id] = without_units(trip), trip.units
    if len(trips) > limits.TRIPS:
        raise InputError(Fault("data.add", f"a plan holds at most {limits.TRIPS:,} trips"))
    for times in change.retime:
        if times.trip in trips:
            trips[times.trip] = replace(trips[times.trip], departure=times.departure, arrival=times.arrival)
    cancelled = frozenset(name for name in cancelled.union(change.cancel) if name not in trips)
    dropped = [link(name) for name in change.cancel for link in (old.after, old.before)]
    retimed = (link(times.trip) for times in change.retime for link in (old.after, old.before))
    dropped += [link for link in {*retimed} - {*dropped} if link and not arrives_before_departure(link, trips)]
    timetable = old.changed(trips, dropped, _new_transitions(trips, cancelled, change))
    return Changed(Circulation(circulation.railway, timetable, compositions), cancelled)


def _trip_faults(circulation: Circulation, cancelled: Set[str], change: TimetableChange) -> Iterator[Fault]:
    running = set(circulation.timetable.trips)
    known = running | cancelled
    for index, name in enumerate(change.cancel):
        if name not in known:
            yield Fault(f"data.cancel[{index}]", f"the plan has no trip {quoted(name)}")
        running.discard(name)
    for index, trip in enumerate(change.add):
        if trip.id in running:
            yield Fault(f"data.add[{index}]", f"the trip id {quoted(trip.id)} is in use")
        yield from trip_faults("data.add", index, trip, circulation.railway)
        running.add(trip.id)
        known.add(trip.id)
    for index, times in enumerate(change.retime):
        if times.trip not in known:
            yield Fault(f"data.retime[{index}]", f"the plan has no trip {quoted(times.trip)}")
        elif times.arrival <= times.departure:
            yield Fault(f"data.retime[{index}]", f"trip {quoted(times.trip)} must arrive after it departs")


def _new_transitions(trips: dict[str, Trip], cancelled: Set[str], change: TimetableChange) -> list[Transition]:
    new, faults = [], []
    for index, transition in enumerate(change.transitions):
        named = (*transition.arriving, *transition.departing)
        if not cancelled.isdisjoint(named) and all(name in trips or name in cancelled for name in named):
            continue
        if found := list(transition_faults(f"data.transitions[{index}]", transition, trips)):
            faults += found
        elif arrives_before_departure(transition, trips):
            new.append((index, transition))
    raise_if_any([*faults, *shared_end_faults("data.transitions", new)])
    return [transition for _, transition in new]

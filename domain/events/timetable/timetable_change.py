"""Applies the cancellations, additions, new times and new transitions of a timetable change."""

from collections.abc import Iterator, Set
from typing import NamedTuple

from ....schemas import limits
from ....schemas.events import TimetableChange
from ....schemas.plan import Transition, Trip
from ...errors import Fault, InputError, quoted, raise_if_any
from ...model.circulation import Circulation
from ...model.stretches import with_times
from ...model.timetable import without_units
from ...rules.validation import arrives_before_departure, shared_end_faults, transition_faults, trip_faults


class AppliedChange(NamedTuple):
    """The planned units on the changed timetable, where they may no longer fit, and all cancelled trips so far."""

    circulation: Circulation
    cancelled: frozenset[str]


def apply_change(circulation: Circulation, cancelled: frozenset[str], change: TimetableChange) -> AppliedChange:
    """Apply a change whole, or raise `InputError`. `cancelled` holds the trips that earlier changes took out."""
    old = circulation.timetable
    raise_if_any(_trip_faults(circulation, cancelled, change))
    trips = dict(old.trips)
    compositions = dict(circulation.compositions)
    for trip_id in change.cancel:
        trips.pop(trip_id, None)
        compositions.pop(trip_id, None)
    for trip in change.add:
        trips[trip.id] = without_units(trip)
        compositions[trip.id] = trip.units
    if len(trips) > limits.TRIPS:
        raise InputError(Fault("data.add", f"a plan holds at most {limits.TRIPS:,} trips"))
    for times in change.retime:
        if times.trip in trips:
            trips[times.trip] = with_times(trips[times.trip], times.departure, times.arrival)
    cancelled = frozenset(trip_id for trip_id in cancelled.union(change.cancel) if trip_id not in trips)
    dropped = set(old.transitions_at(change.cancel))
    for transition in old.transitions_at(times.trip for times in change.retime):
        if transition not in dropped and not arrives_before_departure(transition, trips):
            dropped.add(transition)
    timetable = old.with_changes(trips, dropped, _new_transitions(trips, cancelled, change))
    return AppliedChange(Circulation(circulation.railway, timetable, compositions), cancelled)


def _trip_faults(circulation: Circulation, cancelled: Set[str], change: TimetableChange) -> Iterator[Fault]:
    """Yield what is wrong with the trips that the change cancels, adds and retimes, in that order."""
    in_use = set(circulation.timetable.trips)
    known = in_use | cancelled
    for index, trip_id in enumerate(change.cancel):
        if trip_id not in known:
            yield Fault(f"data.cancel[{index}]", f"the plan has no trip {quoted(trip_id)}")
        in_use.discard(trip_id)
    for index, trip in enumerate(change.add):
        if trip.id in in_use:
            yield Fault(f"data.add[{index}]", f"the trip id {quoted(trip.id)} is in use")
        yield from trip_faults("data.add", index, trip, circulation.railway)
        in_use.add(trip.id)
        known.add(trip.id)
    for index, times in enumerate(change.retime):
        if times.trip not in known:
            yield Fault(f"data.retime[{index}]", f"the plan has no trip {quoted(times.trip)}")
        elif times.arrival <= times.departure:
            yield Fault(f"data.retime[{index}]", f"trip {quoted(times.trip)} must arrive after it departs")


def _new_transitions(trips: dict[str, Trip], cancelled: Set[str], change: TimetableChange) -> list[Transition]:
    """Return the change's transitions, less those at a cancelled trip or back in time. Raises `InputError`."""
    new = []
    faults = []
    for index, transition in enumerate(change.transitions):
        trip_ids = (*transition.arriving, *transition.departing)
        if not cancelled.isdisjoint(trip_ids) and all(
            trip_id in trips or trip_id in cancelled for trip_id in trip_ids
        ):
            continue
        if found := list(transition_faults(f"data.transitions[{index}]", transition, trips)):
            faults += found
        elif arrives_before_departure(transition, trips):
            new.append((index, transition))
    raise_if_any([*faults, *shared_end_faults("data.transitions", new)])
    return [transition for _, transition in new]

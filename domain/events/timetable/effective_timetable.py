"""Converts between the schedule and the effective timetable, which is the one that trains really run.

The situation keeps the scheduled version of each trip and transition that a blockage, delay or shortening has
changed. The effective timetable is recomputed from those after each event, so that blockages may overlap and any
event can be taken back. Only what has departed stays as it is.

A scheduled transition that is out of use is *suspended*. One that stands in for suspended ones, such as a
turn-back, is *temporary*.
"""

from itertools import filterfalse

from msgspec.structs import replace

from ....schemas.situation import Situation
from ....schemas.trips import Transition
from ...model import junctions
from ...model.circulation import Circulation
from ...model.timetable import Timetable, without_units
from ...rules.validation import arrives_before_departure, is_valid_transition, transition_faults
from ..amendment import Amendment
from ..blockages import pieces, traps
from ..naming import names_for
from .blockage_notices import add_blockage_notices
from .delay_propagation import DelayPropagation
from .takeovers import take_over_duties
from .turn_backs import new_turn_backs

MAX_ROUNDS = 20
"""Each round of propagation gives a trip at most one more piece."""


def scheduled_circulation(amendment: Amendment) -> Circulation:
    """Return the circulation as it would be without blockages, delays and shortenings.

    A trip that does not run has the units that it last had.
    """
    circulation = amendment.circulation
    situation = amendment.situation
    if not situation.scheduled_trips and not situation.scheduled_transitions:
        return circulation
    restored = {trip.id: without_units(trip) for trip in situation.scheduled_trips}
    timetable = circulation.timetable.with_changes(
        circulation.timetable.trips | restored, make=situation.scheduled_transitions
    )
    if temporary := _invalid_transitions(timetable.transitions_at(restored), timetable):
        timetable = timetable.with_changes(drop=temporary)
    last_units = {
        trip.id: trip.units for trip in situation.scheduled_trips if trip.id not in circulation.compositions
    }
    return Circulation(circulation.railway, timetable, circulation.compositions | last_units)


def recompute_timetable(amendment: Amendment, schedule: Circulation) -> None:
    """Apply the situation's blockages, delays and shortenings to `schedule`, and store it in the amendment."""
    situation = amendment.situation
    if amendment.affected_trips is None:
        amendment.recomputed_at = amendment.clock
    if _is_undisturbed(situation):
        amendment.circulation = schedule
        return
    previous = amendment.circulation.timetable
    for rounds_left in reversed(range(MAX_ROUNDS)):
        propagation, timetable = _propagate(amendment, schedule)
        if traps.record_restarts(amendment, schedule.timetable, propagation.changed_trips):
            propagation, timetable = _propagate(amendment, schedule)
        with_pieces = (
            pieces.with_needed_pieces(amendment, schedule, propagation.stopped) if rounds_left else schedule
        )
        if with_pieces is schedule:
            break
        schedule = with_pieces
    amendment.list_stations(cut.trip.destination for cut in propagation.stopped.values() if cut.trip)
    if inherited := pieces.inherited_transitions(amendment, schedule.timetable, timetable):
        timetable = timetable.with_changes(make=inherited)
    if turn_backs := new_turn_backs(amendment, schedule.timetable, propagation, timetable):
        timetable = timetable.with_changes(make=turn_backs)

    _store_timetable(amendment, schedule, propagation, timetable)
    if _pieces_differ(amendment, previous):
        take_over_duties(amendment, previous)
    add_blockage_notices(amendment, situation, previous, propagation)
    _record_entered_sections(amendment, propagation)
    _add_broken_turning_notices(amendment, situation, previous, propagation)


def _propagate(amendment: Amendment, schedule: Circulation) -> tuple[DelayPropagation, Timetable]:
    """Return how the schedule's trips run, and their timetable with the temporary transitions that still fit."""
    situation = amendment.situation
    previous = amendment.circulation.timetable
    suspended = [
        transition
        for transition in situation.scheduled_transitions
        if schedule.timetable.next_transition(transition.arriving[0]) == transition
    ]
    temporary = _temporary_transitions(situation, previous, schedule.timetable, set(suspended))
    expired = [
        transition
        for transition in suspended
        if _is_too_late_to_restore(amendment, transition) or _needs_a_hold(schedule, transition)
    ]

    base = schedule.timetable.with_changes(drop=expired)
    propagation = DelayPropagation(amendment, base, schedule.compositions)
    timetable = _effective_timetable(base, propagation, previous)
    if kept := _transitions_that_fit(timetable, temporary):
        # Delays pass through these too, so they are propagated again.
        base = base.with_changes(make=kept)
        propagation = DelayPropagation(amendment, base, schedule.compositions, kept)
        timetable = _effective_timetable(base, propagation, previous)
        if invalid := _invalid_transitions(kept, timetable):
            timetable = timetable.with_changes(drop=invalid)
    return propagation, timetable


def _pieces_differ(amendment: Amendment, previous: Timetable) -> bool:
    """Return whether a piece has come or gone, or now ends elsewhere."""
    trips = amendment.circulation.timetable.trips
    removed, altered = amendment.circulation.timetable.differences_from(previous)
    for trip_id in (*removed, *altered):
        old = previous.trips.get(trip_id)
        new = trips.get(trip_id)
        is_piece = (old and old.part_of) or (new and new.part_of)
        if is_piece and (old is None or new is None or old.destination != new.destination):
            return True
    return False


def _is_undisturbed(situation: Situation) -> bool:
    """Return whether there is nothing to apply to the schedule, and nothing to take back."""
    return not (
        situation.blockages
        or situation.delays
        or situation.shortenings
        or situation.trapped
        or situation.scheduled_trips
        or situation.scheduled_transitions
    )


def _temporary_transitions(
    situation: Situation, previous: Timetable, schedule: Timetable, suspended: set[Transition]
) -> set[Transition]:
    """Return the transitions of `previous`, at changed trips, that displace no scheduled one that is in use."""
    candidates = {
        candidate
        for scheduled in situation.scheduled_transitions
        for candidate in previous.conflicting_transitions(scheduled)
    }
    candidates.update(previous.transitions_at(trip.id for trip in situation.scheduled_trips))
    return {
        candidate
        for candidate in candidates
        if all(trip in schedule.trips for trip in (*candidate.arriving, *candidate.departing))
        and suspended.issuperset(schedule.conflicting_transitions(candidate))
    }


def _is_too_late_to_restore(amendment: Amendment, suspended: Transition) -> bool:
    """Return whether a trip has departed from this suspended transition, or from one that took its place."""
    timetable = amendment.circulation.timetable
    return any(
        trip in timetable.trips and amendment.has_departed(trip)
        for transition in (suspended, *timetable.conflicting_transitions(suspended))
        for trip in transition.departing
    )


def _needs_a_hold(schedule: Circulation, transition: Transition) -> bool:
    """Return whether a turning that a search made is too short without a hold, which only a search may decide."""
    if not transition.needs_min_turn:
        return False
    timetable = schedule.timetable
    departing = timetable.trips[transition.departing[0]]
    wait = timetable.departure[departing.id] - timetable.arrival[transition.arriving[0]]
    return wait < 60 * schedule.railway.stations[departing.origin].min_turn_minutes


def _transitions_that_fit(timetable: Timetable, transitions: set[Transition]) -> list[Transition]:
    """Return the transitions whose trip ends are free and at one station. Their times are not checked."""
    return [
        transition
        for transition in sorted(transitions, key=lambda transition: transition.arriving)
        if not timetable.conflicting_transitions(transition)
        and not any(transition_faults("", transition, timetable.trips))
    ]


def _invalid_transitions(transitions: list[Transition], timetable: Timetable) -> list[Transition]:
    return [transition for transition in transitions if not is_valid_transition(transition, timetable.trips)]


def _effective_timetable(base: Timetable, propagation: DelayPropagation, previous: Timetable) -> Timetable:
    """Return `base` with its trips as they run, and without the transitions that this breaks."""
    changed_trips = propagation.changed_trips
    trips = base.trips.copy()
    lost_departures = set(propagation.broken_departures)
    for trip_id, trip in changed_trips.items():
        if trip is None:
            del trips[trip_id]
            lost_departures.add(trip_id)
        elif previous.trips.get(trip_id) == trip:
            trips[trip_id] = previous.trips[trip_id]  # Timetables are compared by the identity of their trips.
        else:
            trips[trip_id] = trip
    lost_arrivals = propagation.broken_arrivals | set(filter(propagation.misses_transition, changed_trips))
    dropped = []
    remainders = []
    for transition in base.transitions_at([*changed_trips, *lost_departures]):
        remainder = junctions.without_trip_ends(transition, lost_arrivals, lost_departures)
        if remainder is None or not arrives_before_departure(remainder, trips):
            dropped.append(transition)
        elif remainder is not transition:
            dropped.append(transition)
            remainders.append(remainder)
    return base.with_changes(trips, dropped, remainders)


def _store_timetable(
    amendment: Amendment, schedule: Circulation, propagation: DelayPropagation, timetable: Timetable
) -> None:
    """Put the effective timetable in the amendment, and keep the scheduled version of all that differs."""
    previous_trips = amendment.circulation.timetable.trips
    compositions = schedule.compositions.copy()
    for trip_id, trip in propagation.changed_trips.items():
        if trip is None:
            del compositions[trip_id]
    amendment.circulation = Circulation(amendment.circulation.railway, timetable, compositions)
    amendment.unlocked = amendment.unlocked.union(filterfalse(previous_trips.__contains__, timetable.trips))

    scheduled = schedule.timetable
    relinked = sorted(timetable.relinked_from(scheduled))
    displaced = dict.fromkeys(filter(None, map(scheduled.next_transition, relinked)))
    stopped_at = amendment.situation.stopped
    amendment.update_situation(
        stopped={trip: stopped_at.get(trip, amendment.clock) for trip in sorted(propagation.stopped)},
        scheduled_trips=tuple(
            replace(scheduled.trips[trip], units=schedule.compositions[trip]) for trip in propagation.changed_trips
        ),
        scheduled_transitions=tuple(
            transition
            for transition in displaced
            if timetable.next_transition(transition.arriving[0]) != transition
        ),
    )


def _record_entered_sections(amendment: Amendment, propagation: DelayPropagation) -> None:
    """Remember the trips that are in a blocked section and run on, and ask about those that are new."""
    blockages = amendment.situation.blockages
    for blockage_id, entered in propagation.entered.items():
        known = blockages[blockage_id].entered
        blockages = blockages | {blockage_id: replace(blockages[blockage_id], entered=known | entered)}
        amendment.update_situation(blockages=blockages)
        trapped = {trip for trip, trap in amendment.situation.trapped.items() if trap.blockage == blockage_id}
        trapped.update(trip for trip in entered if blockage_id in traps.trapping_blockages(amendment, trip))
        if new := [trip for trip in entered if trip not in known and trip not in trapped]:
            names = names_for(amendment)
            text = (
                f"already inside {names.blockage(blockages[blockage_id])}, and taken to run on: "
                f"{names.trips(new)}. Report any train that cannot get through as trapped"
            )
            amendment.add_notice("runs_on", text, new)


def _add_broken_turning_notices(
    amendment: Amendment, old_situation: Situation, previous: Timetable, propagation: DelayPropagation
) -> None:
    """Name the turnings that were in use, and that a delay now breaks."""
    timetable = amendment.circulation.timetable
    broken = [
        *map(previous.next_transition, sorted(propagation.broken_arrivals)),
        *map(previous.previous_transition, sorted(propagation.broken_departures)),
    ]
    for turning in dict.fromkeys(filter(None, broken)):
        if (
            timetable.next_transition(turning.arriving[0]) != turning
            and turning not in old_situation.scheduled_transitions
            and any(trip in timetable.trips for trip in turning.departing)
        ):
            amendment.add_dropped_transition_notice(turning, "the train comes too late")

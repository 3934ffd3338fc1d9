"""Records in the situation what holds have changed, so that a later event can bring the schedule back."""

from collections.abc import Collection

from msgspec.structs import replace

from ...schemas.situation import Situation
from ...schemas.trips import Transition
from ..model.circulation import Circulation
from ..model.holds import with_hold
from ..model.timetable import Timetable
from ..rules.validation import arrives_before_departure, is_valid_transition


def record_holds(
    circulation: Circulation, before: Circulation, situation: Situation
) -> tuple[Circulation, Situation]:
    """Return a circulation that has other holds than `before`, and the situation that goes with it.

    A transition that now runs back in time, which takes an uncovered trip at one end, is suspended.
    """
    timetable = circulation.timetable
    _, altered = timetable.differences_from(before.timetable)
    retimed = [name for name in altered if name in before.compositions]
    scheduled = {trip.id: trip for trip in situation.scheduled_trips}
    for name in retimed:
        unheld = with_hold(before.timetable.trips[name], 0)
        scheduled.setdefault(name, replace(unheld, units=circulation.compositions[name]))
    late = [
        transition
        for transition in timetable.transitions_at(retimed)
        if not arrives_before_departure(transition, timetable.trips)
    ]
    return suspend(circulation, replace(situation, scheduled_trips=tuple(scheduled.values())), late)


def suspend(
    circulation: Circulation, situation: Situation, transitions: list[Transition]
) -> tuple[Circulation, Situation]:
    """Return the circulation without these transitions, and the situation with those that are scheduled ones."""
    if not transitions:
        return circulation, situation
    timetable = circulation.timetable
    trips = timetable.trips | {trip.id: trip for trip in situation.scheduled_trips}
    suspended = Timetable(trips, {}, timetable).with_changes(make=situation.scheduled_transitions)
    scheduled = [
        transition
        for transition in transitions
        if is_valid_transition(transition, trips) and not suspended.conflicting_transitions(transition)
    ]
    return (
        Circulation(circulation.railway, timetable.with_changes(drop=transitions), circulation.compositions),
        replace(situation, scheduled_transitions=(*situation.scheduled_transitions, *scheduled)),
    )


def without_decided(situation: Situation, answer: Circulation, restorable: Collection[Transition]) -> Situation:
    """Return the situation without the suspended transitions whose two trips both run, joined or not.

    Such a trip has waited for its train or has got another, and that decision stands.
    """
    covered = answer.compositions
    decided = {
        transition
        for transition in restorable
        if covered[transition.arriving[0]] and covered[transition.departing[0]]
    }
    decided.update(
        transition
        for transition in restorable
        if answer.timetable.next_transition(transition.arriving[0]) == transition
    )
    kept = tuple(transition for transition in situation.scheduled_transitions if transition not in decided)
    return replace(situation, scheduled_transitions=kept)

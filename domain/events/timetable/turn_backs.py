"""Turns trains back: one that cannot go on takes over from one of its line that cannot come."""

from collections.abc import Iterator

from msgspec.structs import replace

from ....schemas.trips import Transition, Trip
from ...model.circulation import Circulation
from ...model.timetable import Timetable
from ...rules import turnings
from ..amendment import Amendment
from .delay_propagation import DelayPropagation


def new_turn_backs(
    amendment: Amendment, schedule: Timetable, propagation: DelayPropagation, timetable: Timetable
) -> list[Transition]:
    """Return turnings from stranded trains to departures that have lost theirs, first come, first served.

    Two trip ends that were both without a transition before this event stay so.
    """
    previous = amendment.circulation.timetable
    railway = amendment.circulation.railway
    cut_short = list(filter(propagation.ends_early, propagation.changed_trips))
    stranded = set(cut_short)
    deprived = set(amendment.situation.pieces)
    for trip_id in cut_short:
        deprived.update(schedule.next_trips(trip_id))
        if trip_id not in timetable.trips:
            stranded.update(schedule.previous_trips(trip_id))

    waiting: dict[tuple[str, str | None], list[Trip]] = {}
    for departing in _in_departure_order(timetable, deprived):
        if (
            timetable.previous_transition(departing.id) is None
            and timetable.departure[departing.id] >= amendment.now
        ):
            waiting.setdefault((departing.origin, departing.line), []).append(departing)

    turn_backs = []
    for arriving in sorted(_in_departure_order(timetable, stranded), key=lambda trip: timetable.arrival[trip.id]):
        if timetable.next_transition(arriving.id):
            continue
        min_turn_minutes = railway.stations[arriving.destination].min_turn_minutes
        is_newly_stranded = (
            previous.trips.get(arriving.id) != arriving or previous.next_transition(arriving.id) is not None
        )
        candidates = waiting.get((arriving.destination, arriving.line), [])
        for departing in candidates:
            wait_minutes = (timetable.departure[departing.id] - timetable.arrival[arriving.id]) / 60
            if not min_turn_minutes <= wait_minutes <= railway.rules.max_turn_minutes:
                continue
            is_newly_waiting = (
                departing.id not in previous.trips or previous.previous_transition(departing.id) is not None
            )
            if (is_newly_stranded or is_newly_waiting) and turnings.share_a_family(arriving, departing):
                turning = turnings.new_turning(railway, arriving, departing)
                wait = schedule.departure[departing.id] - schedule.arrival[arriving.id]
                if arriving.id not in cut_short and wait < 60 * min_turn_minutes:
                    turning = replace(turning, needs_min_turn=True)
                turn_backs.append(turning)
                candidates.remove(departing)
                break
    return turn_backs


def with_minimum_turns(amendment: Amendment, answer: Circulation) -> Circulation:
    """Return an answer in which each new turning that fits only by a delay keeps the station's minimum time.

    Later events would otherwise take its short wait in the schedule for a planned one.
    """
    scheduled = {trip.id: trip for trip in amendment.situation.scheduled_trips}
    timetable = answer.timetable
    marked = []
    for turning in turnings.new_turnings(amendment.circulation.timetable, timetable):
        if turning.needs_min_turn or turning in amendment.situation.scheduled_transitions:
            continue
        ends = (*turning.arriving, *turning.departing)
        arriving, departing = (scheduled.get(trip) or timetable.trips[trip] for trip in ends)
        wait = departing.departure.timestamp() - arriving.arrival.timestamp()
        is_short = wait < 60 * answer.railway.stations[departing.origin].min_turn_minutes
        if is_short and arriving.destination == departing.origin:
            marked.append(replace(turning, needs_min_turn=True))
    if not marked:
        return answer
    return Circulation(answer.railway, timetable.with_changes(make=marked), answer.compositions)


def _in_departure_order(timetable: Timetable, trip_ids: set[str]) -> Iterator[Trip]:
    """Yield those of the trips that the timetable has."""
    departures = sorted((timetable.departure[trip], trip) for trip in trip_ids if trip in timetable.trips)
    return (timetable.trips[trip] for _, trip in departures)

"""Turns trains back where timetable changes have replaced trips by pieces, as a live feed reports a blockage."""

from dataclasses import replace

from ....schemas.trips import Trip
from ...model.service import changed_services
from ...rules import turnings
from ..amendment import Amendment


def turn_back_short_workings(amendment: Amendment) -> None:
    """Let trains that end early go on as trips of their line that start short, first come, first served.

    At least one of the two trips replaces a cancelled one, and at least one has changed in this batch. So a
    turning that an earlier search has decided against is not made again.
    """
    circulation = amendment.circulation
    timetable = circulation.timetable
    replaced = {trip.id for trip in amendment.situation.cancelled_trips}
    if not replaced or not any(trip.part_of in replaced for trip in timetable.trips.values() if trip.part_of):
        return
    ending_early = []
    waiting: dict[tuple[str, str | None], list[Trip]] = {}
    for whole, running in changed_services(timetable, amendment.situation, frozenset()):
        for trip in running:
            if trip.destination != whole.destination and timetable.next_transition(trip.id) is None:
                ending_early.append(trip)
            starts_short = trip.origin != whole.origin and timetable.previous_transition(trip.id) is None
            if starts_short and not amendment.has_departed(trip.id):
                waiting.setdefault((trip.origin, trip.line), []).append(trip)

    turn_backs = []
    for arriving in sorted(ending_early, key=lambda trip: (timetable.arrival[trip.id], trip.id)):
        candidates = waiting.get((arriving.destination, arriving.line), [])
        for departing in sorted(candidates, key=lambda trip: (timetable.departure[trip.id], trip.id)):
            is_replacement = arriving.part_of in replaced or departing.part_of in replaced
            if is_replacement and _is_news(amendment, arriving, departing) and _fit(amendment, arriving, departing):
                turn_backs.append(turnings.new_turning(circulation.railway, arriving, departing))
                candidates.remove(departing)
                break
    if turn_backs:
        amendment.circulation = replace(circulation, timetable=timetable.with_changes(make=turn_backs))


def _is_news(amendment: Amendment, arriving: Trip, departing: Trip) -> bool:
    """Return whether the plan in force has either of the two trip ends at another place or time, or not at all."""
    in_force = amendment.plan.circulation.timetable.trips
    old_arriving = in_force.get(arriving.id)
    old_departing = in_force.get(departing.id)
    return (
        old_arriving is None
        or old_departing is None
        or (old_arriving.destination, old_arriving.arrival) != (arriving.destination, arriving.arrival)
        or (old_departing.origin, old_departing.departure) != (departing.origin, departing.departure)
    )


def _fit(amendment: Amendment, arriving: Trip, departing: Trip) -> bool:
    """Return whether the wait allows a turning, and the departing trip has no other train."""
    circulation = amendment.circulation
    railway = circulation.railway
    wait_minutes = (departing.departure.timestamp() - arriving.arrival.timestamp()) / 60
    return (
        railway.stations[departing.origin].min_turn_minutes <= wait_minutes <= railway.rules.max_turn_minutes
        and turnings.share_a_family(arriving, departing)
        and set(circulation.compositions[departing.id]).issubset(circulation.compositions[arriving.id])
    )

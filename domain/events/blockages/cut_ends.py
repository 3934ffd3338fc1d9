"""The trip ends at which trains turn short. There the search chooses the turnings, whatever the rules say."""

from ..amendment import Amendment
from .turn_stations import all_turn_stations


def cut_ends(amendment: Amendment) -> tuple[frozenset[str], frozenset[str]]:
    """Return the trips that arrive at such an end, and those that depart from one.

    They are the ends where pieces are cut off, and those at a turn station where a trip ends early or has lost
    its scheduled neighbour to a blockage or a shortening. A timetable change may add pieces too.
    """
    situation = amendment.situation
    trips = amendment.circulation.timetable.trips
    stations = all_turn_stations(amendment)
    departures = {piece for piece in situation.pieces if piece in trips}
    arrivals = set()
    lost_arrivals = set()
    for scheduled in situation.scheduled_trips:
        trip = trips.get(scheduled.id)
        if trip is None or trip.destination != scheduled.destination:
            lost_arrivals.add(scheduled.id)
            if trip is not None and (trip.part_of or trip.destination in stations):
                arrivals.add(trip.id)
    for transition in situation.scheduled_transitions if stations else ():
        arriving = [trip for trip in transition.arriving if trip not in lost_arrivals]
        departing = [trip for trip in transition.departing if trip in trips]
        if not departing:
            arrivals.update(trip for trip in arriving if trips[trip].destination in stations)
        if not arriving:
            departures.update(trip for trip in departing if trips[trip].origin in stations)
    replaced = {trip.id: trip for trip in situation.cancelled_trips}
    for piece in [trip for trip in trips.values() if trip.part_of] if replaced else ():
        if (whole := replaced.get(piece.part_of or "")) is None:
            continue
        if piece.destination != whole.destination:
            arrivals.add(piece.id)
        if piece.origin != whole.origin:
            departures.add(piece.id)
    return frozenset(arrivals), frozenset(departures)

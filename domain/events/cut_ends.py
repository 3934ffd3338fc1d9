"""The trip ends at which trains turn short. There the search chooses the turnings, whatever the rules say."""

from .amendment import Amendment


def cut_ends(amendment: Amendment) -> tuple[frozenset[str], frozenset[str]]:
    """Return the trips that arrive at such an end, and those that depart from one."""
    timetable = amendment.circulation.timetable
    scheduled = {trip.id: trip for trip in amendment.situation.scheduled_trips}
    pieces = [(trip, scheduled[trip.part_of]) for trip in timetable.trips.values() if trip.part_of in scheduled]
    return (
        frozenset(piece.id for piece, whole in pieces if piece.destination != whole.destination),
        frozenset(piece.id for piece, whole in pieces if piece.origin != whole.origin),
    )

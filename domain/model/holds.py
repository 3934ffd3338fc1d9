"""Holds: the part of a trip's lateness that is a decision to wait. A hold is a whole number of seconds."""

from msgspec.structs import replace

from ...schemas.trips import Transition, Trip
from .railway import Railway
from .times import add_seconds


def hold_seconds(trip: Trip) -> int:
    """Return how long a trip is held."""
    return round(60 * trip.hold_minutes)


def with_hold(trip: Trip, seconds: float) -> Trip:
    """Return the trip with this hold in place of its own. Its running time stays the same."""
    shift = round(seconds) - hold_seconds(trip)
    if not shift:
        return trip
    return replace(
        trip,
        departure=add_seconds(trip.departure, shift),
        arrival=add_seconds(trip.arrival, shift),
        hold_minutes=round(seconds) / 60,
    )


def connection_seconds(railway: Railway, transition: Transition, arriving: Trip, departing: Trip) -> float:
    """Return how long a late train needs at a transition between two trips, which are as scheduled.

    A turning takes the station's minimum, or the scheduled wait if that is shorter. Any other stop can be cut to
    nothing.
    """
    if not transition.turning:
        return 0.0
    min_turn = 60 * railway.stations[departing.origin].min_turn_minutes
    if transition.needs_min_turn:
        return min_turn
    return min(min_turn, departing.departure.timestamp() - arriving.arrival.timestamp())

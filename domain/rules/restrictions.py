"""What a restricted unit may not do, and which of a unit's two cabs leads.

In a yard one cab faces end A of the station. A trip that names no side uses end A, so that a unit then
leaves a yard the way it came, as in a new turning.
"""

from ...schemas.fields import Cab
from ...schemas.fleet import Unit
from ...schemas.trips import Trip
from ..model import junctions
from ..model.availability import timestamp_or_past
from ..model.circulation import Composition
from ..model.timetable import Timetable


def other_cab(cab: Cab) -> Cab:
    """Return the cab at the unit's other end."""
    return 2 if cab == 1 else 1


def leading_cab_from_yard(facing: Cab, trip: Trip) -> Cab:
    """Return the cab that leads on `trip`, for a unit that comes from the yard with `facing` towards end A."""
    return other_cab(facing) if trip.departure_side == "B" else facing


def facing_after(leading_cab: Cab, trip: Trip) -> Cab:
    """Return the cab that faces end A in the yard, for a unit that arrives on `trip`."""
    return leading_cab if trip.arrival_side == "B" else other_cab(leading_cab)


def leading_cab_on(timetable: Timetable, last_trip: str, last_cab: Cab, trip: str) -> Cab:
    """Return the cab that leads on `trip`, for a unit whose `last_cab` led on its `last_trip`."""
    transition = timetable.next_transition(last_trip)
    if transition is not None and trip in transition.departing:
        return other_cab(last_cab) if junctions.reverses(transition, last_trip, trip) else last_cab
    facing = facing_after(last_cab, timetable.trips[last_trip])
    return leading_cab_from_yard(facing, timetable.trips[trip])


def restriction_fault(unit: Unit, trip: Trip, composition: Composition, leading_cab: Cab | None) -> str | None:
    """Return why the unit may not run `trip` in that composition, or None if it may.

    Without `leading_cab`, the cabs are not checked.
    """
    restriction = unit.restriction
    if restriction is None or trip.departure.timestamp() < timestamp_or_past(restriction.since):
        return None
    if trip.line in restriction.lines:
        return f"unit {unit.id} may not run on line {trip.line}"
    if trip.id in restriction.trips:
        return f"unit {unit.id} cannot be taken from the yard for it"
    if restriction.not_alone and len(composition) == 1:
        return f"unit {unit.id} may not run alone"
    if leading_cab is not None and restriction.cab == leading_cab and composition[0] == unit.id:
        return f"cab {leading_cab} of unit {unit.id} may not lead"
    return None

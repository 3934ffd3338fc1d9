"""What a restricted unit may not do, and which of a unit's two cabs is ahead.

In a yard one cab faces end A of the station. A trip that names no side uses end A, so that a unit then
leaves a yard the way it came, as in a new turning.
"""

from ...schemas.fields import Cab
from ...schemas.fleet import Unit
from ...schemas.trips import Trip
from ..errors import quoted
from ..model import junctions
from ..model.availability import timestamp_or_past
from ..model.circulation import Composition
from ..model.timetable import Timetable


def other_cab(cab: Cab) -> Cab:
    return 2 if cab == 1 else 1


def leading_cab_from_yard(facing: Cab, trip: Trip) -> Cab:
    return other_cab(facing) if trip.departure_side == "B" else facing


def facing_after(ahead: Cab, trip: Trip) -> Cab:
    return ahead if trip.arrival_side == "B" else other_cab(ahead)


def leading_cab_on(timetable: Timetable, came: str, ahead: Cab, trip: str) -> Cab:
    """The cab that is ahead on `trip`, for a unit that had `ahead` on its last trip, `came`."""
    link = timetable.after(came)
    if link is not None and trip in link.departing:
        return other_cab(ahead) if junctions.reverses(link, came, trip) else ahead
    return leading_cab_from_yard(facing_after(ahead, timetable.trips[came]), timetable.trips[trip])


def restriction_fault(unit: Unit, trip: Trip, train: Composition, ahead: Cab | None) -> str | None:
    """Why the unit may not run `trip` in that train."""
    limit = unit.restriction
    if limit is None or trip.departure.timestamp() < timestamp_or_past(limit.since):
        return None
    if trip.line in limit.lines:
        return f"unit {quoted(unit.id)} may not run on line {quoted(trip.line or '')}"
    if limit.not_alone and len(train) == 1:
        return f"unit {quoted(unit.id)} may not run alone"
    if ahead is not None and limit.cab == ahead and train[0] == unit.id:
        return f"cab {ahead} of unit {quoted(unit.id)} may not lead"
    return None

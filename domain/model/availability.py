"""The windows of time in which a unit is in service. Most units have one, which lasts all day."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from ...schemas.fields import Cab
from ...schemas.fleet import Unit

DISTANT_PAST = -math.inf
DISTANT_FUTURE = math.inf


class AvailabilityWindow(NamedTuple):
    """A period in which a unit is in service.

    It begins in the yard of `station`, and the unit may leave on trips from `ready` to just before `until`.
    """

    station: str
    ready: float
    facing: Cab
    until: float


def availability_windows(unit: Unit) -> Iterator[AvailabilityWindow]:
    """Yield the windows before, between and after the unit's absences."""
    station = unit.start
    ready = timestamp_or_past(unit.ready)
    facing = unit.facing
    for absence in unit.absences:
        yield AvailabilityWindow(station, ready, facing, timestamp_or_past(absence.since))
        if absence.until is None or absence.station is None:
            return
        station = absence.station
        ready = absence.until.timestamp()
        facing = absence.facing
    yield AvailabilityWindow(station, ready, facing, DISTANT_FUTURE)


def window_index(windows: Sequence[AvailabilityWindow], departure: float) -> int | None:
    """Return the index of the window in which a departure falls, or None if the unit is out of service then."""
    for index, window in enumerate(windows):
        if window.ready <= departure < window.until:
            return index
    return None


def timestamp_or_past(time: datetime | None) -> float:
    """Return the time in seconds since the epoch, or `DISTANT_PAST` for None."""
    return DISTANT_PAST if time is None else time.timestamp()

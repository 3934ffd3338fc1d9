"""The spells for which a unit is in service. Most units have one, which lasts all day."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from ...schemas.fields import Cab
from ...schemas.fleet import Unit

DISTANT_PAST, DISTANT_FUTURE = -math.inf, math.inf


class AvailabilityWindow(NamedTuple):
    """The unit stands in the yard of `station`, and may leave on trips from `ready` to just before `until`."""

    station: str
    ready: float
    facing: Cab
    until: float


def availability_windows(unit: Unit) -> Iterator[AvailabilityWindow]:
    start = unit.start, timestamp_or_past(unit.ready), unit.facing
    for absence in unit.absences:
        yield AvailabilityWindow(*start, timestamp_or_past(absence.since))
        if absence.until is None or absence.station is None:
            return
        start = absence.station, absence.until.timestamp(), absence.facing
    yield AvailabilityWindow(*start, DISTANT_FUTURE)


def window_index(spells: Sequence[AvailabilityWindow], departure: float) -> int | None:
    """The number of the spell in which the unit could leave then."""
    return next((n for n, spell in enumerate(spells) if spell.ready <= departure < spell.until), None)


def timestamp_or_past(since: datetime | None) -> float:
    return DISTANT_PAST if since is None else since.timestamp()

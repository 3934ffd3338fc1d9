"""The spells for which a unit is in service. Most units have one, which lasts all day."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from ...schemas.fields import Cab
from ...schemas.fleet import Unit

ALWAYS, FOR_GOOD = -math.inf, math.inf


class Spell(NamedTuple):
    """The unit stands in the yard of `station`, and may leave on trips from `ready` to just before `until`."""

    station: str
    ready: float
    facing: Cab
    until: float


def spells_of(unit: Unit) -> Iterator[Spell]:
    start = unit.start, seconds(unit.ready), unit.facing
    for absence in unit.absences:
        yield Spell(*start, seconds(absence.since))
        if absence.until is None or absence.station is None:
            return
        start = absence.station, absence.until.timestamp(), absence.facing
    yield Spell(*start, FOR_GOOD)


def spell_at(spells: Sequence[Spell], departure: float) -> int | None:
    """The number of the spell in which the unit could leave then."""
    return next((n for n, spell in enumerate(spells) if spell.ready <= departure < spell.until), None)


def seconds(since: datetime | None) -> float:
    return ALWAYS if since is None else since.timestamp()

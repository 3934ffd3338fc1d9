"""A plan's latest revisions, kept beside it so that every replica can show what they changed."""

from collections.abc import Iterable

import msgspec
from msgspec.structs import replace

from ...domain.in_force import PlanInForce
from ...domain.model.circulation import Circulation
from ...schemas.console import Entry
from ...schemas.report import Report
from ...schemas.trips import Trip
from ..records.revisions import abridged
from .state import EntryName

ENTRIES = 100
MOST_TRIPS = 2000
MOST_EXPLANATIONS = 200


class _Numbered(msgspec.Struct):
    revision: int


def name_of(plan: PlanInForce) -> EntryName:
    """In the state. A new entry takes the place of the oldest."""
    return "revision", plan.network, str(plan.day), str(plan.revision % ENTRIES)


def entry_of(
    before: PlanInForce | None, plan: PlanInForce, report: Report, caused_by: tuple[str, ...], whole: bool = False
) -> Entry:
    """Without a plan `before` it is a load. Unless it is to be `whole`, its size is limited."""
    changed, added = _difference(before.circulation, plan.circulation) if before else ([], [])
    fits = whole or len(changed) + len(added) <= MOST_TRIPS
    return Entry(
        revision=plan.revision,
        clock=plan.clock,
        caused_by=caused_by,
        report=report if whole else abridged(report, MOST_EXPLANATIONS),
        uncovered=len(plan.circulation.uncovered),
        before=tuple(changed) if before and fits else None,
        added=tuple(added) if fits else (),
    )


def _difference(old: Circulation, new: Circulation) -> tuple[list[Trip], list[str]]:
    trips, trains = new.timetable.trips.get, new.compositions.get
    changed = [
        replace(trip, units=old.compositions[name])
        for name, trip in old.timetable.trips.items()
        if (trips(name) is not trip and trips(name) != trip) or trains(name) != old.compositions[name]
    ]
    return changed, [name for name in new.compositions if name not in old.compositions]


def entries_after(entries: Iterable[bytes], after: int) -> bytes:
    """A JSON array, oldest first."""
    numbered = sorted((msgspec.json.decode(entry, type=_Numbered).revision, entry) for entry in entries)
    return b"[" + b",".join(entry for revision, entry in numbered if revision > after) + b"]"

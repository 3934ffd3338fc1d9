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

MAX_ENTRIES = 100
MAX_TRIPS = 2000
MAX_EXPLANATIONS = 200


class _RevisionNumber(msgspec.Struct):
    """The one field of an entry that is needed to sort it."""

    revision: int


class _Causes(msgspec.Struct):
    """The one field of an entry that says whether an event caused its revision."""

    caused_by: tuple[str, ...] = ()


def has_cause(entry: bytes) -> bool:
    """Return whether an event caused the revision of an encoded entry."""
    return bool(msgspec.json.decode(entry, type=_Causes).caused_by)


def entry_name(plan: PlanInForce) -> EntryName:
    """Return the name under which the state holds a revision's entry. A new one takes the place of the oldest."""
    return "revision", plan.network, str(plan.day), str(plan.revision % MAX_ENTRIES)


def build_entry(
    before: PlanInForce | None, plan: PlanInForce, report: Report, caused_by: tuple[str, ...], whole: bool = False
) -> Entry:
    """Return the entry for a revision, which is a load if there is no plan `before`.

    Unless it is to be `whole`, its size is limited.
    """
    changed, added = _changed_and_added_trips(before.circulation, plan.circulation) if before else ([], [])
    fits = whole or len(changed) + len(added) <= MAX_TRIPS
    return Entry(
        revision=plan.revision,
        clock=plan.clock,
        caused_by=caused_by,
        report=report if whole else abridged(report, MAX_EXPLANATIONS),
        uncovered=len(plan.circulation.uncovered),
        before=tuple(changed) if before and fits else None,
        added=tuple(added) if fits else (),
    )


def _changed_and_added_trips(old: Circulation, new: Circulation) -> tuple[list[Trip], list[str]]:
    """Return the changed or removed trips as they were, with their units, and the ids of the added ones."""
    new_trips = new.timetable.trips
    changed = []
    for name, trip in old.timetable.trips.items():
        new_trip = new_trips.get(name)
        # Most trips are the same object in both, which spares comparing their fields.
        is_trip_changed = new_trip is not trip and new_trip != trip
        if is_trip_changed or new.compositions.get(name) != old.compositions[name]:
            changed.append(replace(trip, units=old.compositions[name]))
    return changed, [name for name in new.compositions if name not in old.compositions]


def entries_after(entries: Iterable[bytes], after: int) -> bytes:
    """Return a JSON array of the entries for the revisions after that number, oldest first."""
    numbered = sorted((msgspec.json.decode(entry, type=_RevisionNumber).revision, entry) for entry in entries)
    return b"[" + b",".join(entry for revision, entry in numbered if revision > after) + b"]"

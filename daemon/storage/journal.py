"""A plan's revisions, kept beside it so that every replica can show what they changed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import msgspec
from msgspec.structs import replace

from ...domain.in_force import PlanInForce
from ...domain.model.circulation import Circulation
from ...schemas import limits
from ...schemas.console import BriefEntry, Entry
from ...schemas.fields import Time
from ...schemas.report import Report
from ...schemas.trips import Trip
from ..log.interface import OutgoingRecord
from ..records.revisions import abridged
from . import state
from .state import EntryName, StateStore

MAX_ENTRIES = 2000
MAX_BYTES = 32 * limits.MIB
"""Of one plan's entries, compressed. That is how they are held in memory, and what a successor has to read."""
MAX_TRIPS = 2000
MAX_EXPLANATIONS = 200

NUMBERED = "journal"
"""The kind of an entry whose name ends with its revision."""
SLOTTED = "revision"
"""The kind that earlier releases wrote. Its name ends with the revision modulo 100."""
KINDS = (NUMBERED, SLOTTED)


class _ReportHeadline(msgspec.Struct):
    """The fields of a report that a brief entry has."""

    news: tuple[str, ...] = ()
    decided_by: str | None = None


class _Headline(msgspec.Struct):
    """The small fields of an entry, which are far quicker to decode than the whole."""

    revision: int
    report: _ReportHeadline
    uncovered: int
    clock: Time | None = None
    caused_by: tuple[str, ...] = ()


class StoredEntry(NamedTuple):
    """An entry as the state holds it."""

    name: EntryName
    compressed: bytes


@dataclass(frozen=True)
class Journal:
    """The entries of one plan, by revision and oldest first. It is immutable, so any thread may read it."""

    entries: Mapping[int, StoredEntry] = field(default_factory=dict)

    @classmethod
    def of(cls, stored: Iterable[StoredEntry]) -> Self:
        """Return the journal with these entries, which may be of both `KINDS` and in any order."""
        return cls(dict(sorted((_revision_of(entry), entry) for entry in stored)))

    @classmethod
    def read(cls, records: dict[bytes, bytes], network: str, day: str) -> Self:
        """Return a plan's journal out of the state of its partition."""
        own_records: dict[bytes, bytes] = {}
        for kind in KINDS:
            own_records |= state.records_under(records, (kind, network, day))
        return cls.of(StoredEntry(*entry) for entry in StateStore().restore_compressed(own_records))

    def with_entry(self, plan: PlanInForce, entry: Entry, store: StateStore) -> tuple[Self, list[OutgoingRecord]]:
        """Return the journal with one more entry, and the records that store it. The oldest make room."""
        name = (NUMBERED, plan.network, str(plan.day), str(entry.revision))
        added = StoredEntry(name, state.compress(msgspec.json.encode(entry)))
        entries = {**self.entries, entry.revision: added}
        records = store.put_compressed(*added)
        size = sum(len(stored.compressed) for stored in entries.values())
        while len(entries) > MAX_ENTRIES or (size > MAX_BYTES and len(entries) > 1):
            oldest = entries.pop(next(iter(entries)))
            size -= len(oldest.compressed)
            records += store.delete(oldest.name)
        return type(self)(entries), records

    def has_cause(self, revision: int) -> bool:
        """Return whether an event is known to have caused a revision."""
        return revision in self.entries and bool(_headline(self.entries[revision]).caused_by)

    def encode(self, revisions: Iterable[int]) -> bytes:
        """Return a JSON array of the entries for these revisions."""
        return b"[" + b",".join(state.decompress(self.entries[number].compressed) for number in revisions) + b"]"

    def brief_entries(self, revisions: Iterable[int]) -> list[BriefEntry]:
        """Return the brief entries for these revisions."""
        headlines = (_headline(self.entries[number]) for number in revisions)
        return [
            BriefEntry(
                revision=headline.revision,
                clock=headline.clock,
                news=headline.report.news,
                decided_by=headline.report.decided_by,
                uncovered=headline.uncovered,
            )
            for headline in headlines
        ]


def _revision_of(entry: StoredEntry) -> int:
    return int(entry.name[-1]) if entry.name[0] == NUMBERED else _headline(entry).revision


def _headline(entry: StoredEntry) -> _Headline:
    try:
        return msgspec.json.decode(state.decompress(entry.compressed), type=_Headline)
    except msgspec.DecodeError as error:
        raise state.damaged_state_error(f"{entry.name}: {error}") from error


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

"""The journal as the state holds it."""

from dataclasses import replace

import msgspec

from omloop.daemon.rescheduling.reports import loading_report
from omloop.daemon.storage import journal
from omloop.daemon.storage.journal import Journal
from omloop.daemon.storage.state import StateStore
from tests.support.builders import DAY, in_force, shuttle

PLAN = in_force(shuttle())


def entry(revision):
    return journal.build_entry(None, replace(PLAN, revision=revision), loading_report(PLAN), (f"e{revision}",))


def compacted(records):
    latest = {record.key: record.value for record in records}
    return {key: value for key, value in latest.items() if value is not None}


def extended(start, revisions, store):
    """Return the journal with entries for these revisions, and the records that they take."""
    records = []
    for revision in revisions:
        start, stored = start.with_entry(PLAN, entry(revision), store)
        records += stored
    return start, records


def test_a_journal_stored_in_100_slots_goes_on_in_order_and_its_slots_are_freed(monkeypatch):
    monkeypatch.setattr(journal, "MAX_ENTRIES", 120)
    store = StateStore()
    records = []
    for revision in range(250):
        records += store.put(("revision", "test", DAY, str(revision % 100)), msgspec.json.encode(entry(revision)))
    slotted = Journal.read(compacted(records), "test", DAY)
    assert list(slotted.entries) == list(range(150, 250))

    kept, added = extended(slotted, range(250, 300), store)
    stored = compacted(records + added)
    assert (Journal.read(stored, "test", DAY), len(stored)) == (kept, 120)
    assert [each["revision"] for each in msgspec.json.decode(kept.encode(kept.entries))] == list(range(180, 300))


def test_large_entries_push_out_the_oldest_but_never_the_latest(monkeypatch):
    one, _ = extended(Journal(), [10], StateStore())
    for max_bytes, expected in ((3.5 * len(one.entries[10].compressed), [17, 18, 19]), (1, [19])):
        monkeypatch.setattr(journal, "MAX_BYTES", max_bytes)
        kept, records = extended(Journal(), range(10, 20), StateStore())
        assert list(kept.entries) == list(Journal.read(compacted(records), "test", DAY).entries) == expected

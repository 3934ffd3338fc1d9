"""The records that tell the world of a revision or a rejection."""

from collections.abc import Iterator
from datetime import UTC, datetime
from urllib.parse import quote

import msgspec
from msgspec.structs import asdict, replace

from ...domain.errors import Fault, InputError, quoted
from ...schemas import limits
from ...schemas.report import Report
from ...schemas.revisions import CurrentDuty, Duty, PlanRevised, Revision
from ..engine import Revised
from ..log.interface import OutgoingRecord, Record, Topic

LONGEST_CUT_LIST = 200
LONGEST_KEY = 10_000
LONGEST_REASON = 8000


def revision_records(revised: Revised, caused_by: tuple[str, ...]) -> list[OutgoingRecord]:
    """The revision, and each duty that differs from the revision before."""
    plan, circulation = revised.plan, revised.plan.circulation
    before = revised.before
    changed = plan.fleet_kind.changed_duties(before, plan)
    had = before.circulation.railway.units.values() if before else ()
    gone = [unit for unit in had if unit.id not in circulation.railway.units]
    revision = Revision(
        day=plan.day,
        revision=plan.revision,
        caused_by=caused_by,
        report=revised.report,
        uncovered=circulation.uncovered,
        duties=(*changed, *(Duty(unit=unit.id, type=unit.type, tasks=()) for unit in gone)),
    )
    records = [OutgoingRecord(Topic.REVISIONS, plan.network.encode(), _fitted(plan.network, revision))]
    for duty in changed:
        current = CurrentDuty(**asdict(duty), network=plan.network, day=plan.day, revision=plan.revision)
        if len(value := msgspec.json.encode(current)) > limits.RECORD_BYTES:
            raise InputError(Fault(f"unit {quoted(duty.unit)}", "its duty is too long for one record"))
        records.append(OutgoingRecord(Topic.DUTIES, f"{plan.network}/{plan.day}/{duty.unit}".encode(), value))
    return records + [
        OutgoingRecord(Topic.DUTIES, f"{plan.network}/{plan.day}/{u.id}".encode(), None) for u in gone
    ]


def _fitted(network: str, revision: Revision) -> bytes:
    encoded = (_envelope(network, shorter) for shorter in _ever_shorter(revision))
    return next(value for value in encoded if len(value) <= limits.RECORD_BYTES)


def _ever_shorter(revision: Revision) -> Iterator[Revision]:
    """The explanations give way first, since programs act on the duties."""
    yield revision
    for duties_given in (revision.duties, None):
        for most in (LONGEST_CUT_LIST, 0):
            yield replace(revision, duties=duties_given, report=abridged(revision.report, most))
    report = replace(
        abridged(revision.report, 0),
        changed_units=revision.report.changed_units[:LONGEST_CUT_LIST],
        unexplained_trips=revision.report.unexplained_trips[:LONGEST_CUT_LIST],
    )
    yield replace(revision, duties=None, report=report, uncovered=revision.uncovered[:LONGEST_CUT_LIST], cut=True)


def abridged(report: Report, most: int) -> Report:
    lists = {name: getattr(report, name) for name in ("notices", "instructions", "causes", "missed_bookings")}
    is_cut = any(len(items) > most for items in lists.values())
    return replace(
        report, abridged=report.abridged or is_cut, **{name: items[:most] for name, items in lists.items()}
    )


def _envelope(network: str, revision: Revision) -> bytes:
    event = PlanRevised(
        specversion="1.0",
        id=f"{revision.day}/{revision.revision}",
        source=f"/omloop/{quote(network, safe='')}"[: limits.TEXT_LENGTH],
        subject=network,
        time=datetime.now(UTC),
        data=revision,
    )
    return msgspec.json.encode(event)


def rejection_record(record: Record, reason: str) -> OutgoingRecord:
    headers = {"reason": reason[:LONGEST_REASON], "partition": record.partition, "offset": record.offset}
    key, value = record.key and record.key[:LONGEST_KEY], record.value and record.value[: limits.RECORD_BYTES]
    if (key, value) != (record.key, record.value):
        headers["truncated"] = len(record.key or b"") + len(record.value or b"")
    encoded = tuple((name, str(text).encode(errors="replace")) for name, text in headers.items())
    return OutgoingRecord(Topic.REJECTED, key, value, encoded)

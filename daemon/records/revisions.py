"""The records that publish a revision."""

from collections.abc import Iterator
from datetime import UTC, datetime
from urllib.parse import quote

import msgspec
from msgspec.structs import asdict, replace

from ...domain.errors import Fault, InputError, quoted
from ...domain.in_force import PlanInForce
from ...schemas import limits
from ...schemas.report import Report
from ...schemas.revisions import BriefProposal, CurrentDuty, Duty, PlanRevised, Revision
from ..engine import Revised
from ..log.interface import OutgoingRecord, Topic

MAX_ABRIDGED_ITEMS = 200


def revision_records(revised: Revised, caused_by: tuple[str, ...]) -> list[OutgoingRecord]:
    """Return the records for a revision, and for each duty that differs from the revision before."""
    plan = revised.plan
    circulation = plan.circulation
    before = revised.before
    changed = plan.fleet_kind.changed_duties(before, plan)
    units_before = before.circulation.railway.units.values() if before else ()
    removed_units = [unit for unit in units_before if unit.id not in circulation.railway.units]
    revision = Revision(
        day=plan.day,
        revision=plan.revision,
        caused_by=caused_by,
        report=revised.report,
        uncovered=circulation.uncovered,
        duties=(*changed, *(Duty(unit=unit.id, type=unit.type, tasks=()) for unit in removed_units)),
        proposal=BriefProposal.of(plan.proposal) if plan.proposal else msgspec.UNSET,
    )
    records = [OutgoingRecord(Topic.REVISIONS, plan.network.encode(), _encode_to_fit(plan.network, revision))]
    for duty in changed:
        current = CurrentDuty(**asdict(duty), network=plan.network, day=plan.day, revision=plan.revision)
        value = msgspec.json.encode(current)
        if len(value) > limits.RECORD_BYTES:
            raise InputError(Fault(f"unit {quoted(duty.unit)}", "its duty is too long for one record"))
        records.append(_duty_record(plan, duty.unit, value))
    tombstones = [_duty_record(plan, unit.id, None) for unit in removed_units]
    return records + tombstones


def _duty_record(plan: PlanInForce, unit: str, value: bytes | None) -> OutgoingRecord:
    return OutgoingRecord(Topic.DUTIES, f"{plan.network}/{plan.day}/{unit}".encode(), value)


def _encode_to_fit(network: str, revision: Revision) -> bytes:
    """Encode the fullest version of a revision that fits in one record."""
    encoded = (_encode_event(network, shorter) for shorter in _shorter_versions(revision))
    return next(value for value in encoded if len(value) <= limits.RECORD_BYTES)


def _shorter_versions(revision: Revision) -> Iterator[Revision]:
    """Yield a revision, and then ever shorter versions. Explanations go first, since programs act on the duties."""
    yield revision
    for duties in (revision.duties, None):
        for max_items in (MAX_ABRIDGED_ITEMS, 0):
            yield replace(revision, duties=duties, report=abridged(revision.report, max_items))
    report = replace(
        abridged(revision.report, 0),
        changed_units=revision.report.changed_units[:MAX_ABRIDGED_ITEMS],
        unexplained_trips=revision.report.unexplained_trips[:MAX_ABRIDGED_ITEMS],
    )
    yield replace(revision, duties=None, report=report, uncovered=revision.uncovered[:MAX_ABRIDGED_ITEMS], cut=True)


def abridged(report: Report, max_items: int) -> Report:
    """Return a report with at most `max_items` in each list of explanations."""
    lists = {name: getattr(report, name) for name in ("notices", "instructions", "causes", "missed_bookings")}
    is_cut = any(len(items) > max_items for items in lists.values())
    shortened = {name: items[:max_items] for name, items in lists.items()}
    return replace(report, abridged=report.abridged or is_cut, **shortened)


def _encode_event(network: str, revision: Revision) -> bytes:
    event = PlanRevised(
        specversion="1.0",
        id=f"{revision.day}/{revision.revision}",
        source=f"/omloop/{quote(network, safe='')}"[: limits.TEXT_LENGTH],
        subject=network,
        time=datetime.now(UTC),
        data=revision,
    )
    return msgspec.json.encode(event)

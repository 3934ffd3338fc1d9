"""A revision, an order or a rejection as lines for people or programs."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Literal

import msgspec

from ...schemas import limits
from ...schemas.orders import CurrentOrder
from ...schemas.revisions import PlanRevised
from .. import files, wording
from ..log.interface import Record, Topic
from ..observability.logging_setup import escape_controls

RecordFormat = Literal["text", "json", "raw"]

MAX_IDS_LISTED = 3
ORDER_KEY = re.compile(rb"(.*)/\d{4}-\d\d-\d\d/.+", re.DOTALL)


class _EventId(msgspec.Struct):
    """The only field that is read from a rejected record."""

    id: str


def network_of_record(topic: Topic, record: Record) -> bytes | None:
    """Return the network that a record's key names."""
    if topic is Topic.ORDERS and (match := ORDER_KEY.fullmatch(record.key or b"")):
        return match[1]
    return record.key


def record_lines(topic: Topic, record: Record, form: RecordFormat, explain: bool = False) -> list[bytes]:
    """Return the lines to print for a revision, an order or a rejection, whatever bytes it holds."""
    if form == "raw":
        return [files.as_one_line(record.value)] if record.value else []
    time = datetime.fromtimestamp(record.timestamp, UTC)
    key = _as_text(record.key)
    headers = {name: _as_text(value) for name, value in record.headers}
    is_tombstone = topic.compacted and record.value is None
    if form == "json":
        fields = {
            "topic": topic,
            "time": time,
            "key": key,
            "headers": headers,
            "value": None if is_tombstone else _json_or_text(record.value),
        }
        return [msgspec.json.encode(fields)]
    if topic is Topic.REVISIONS:
        summary, *details = _revision_lines(record, explain)
    elif topic is Topic.ORDERS:
        summary = "no longer open" if is_tombstone else _order_line(record)
        details = []
    else:
        summary = _rejection_line(record, headers)
        details = []
    lines = [f"{time.astimezone():%Y-%m-%d %H:%M:%S}  {key or '(no key)'}  {summary}"]
    lines += [f"  {detail}" for detail in details]
    return [escape_controls(line).encode() for line in lines]


def _revision_lines(record: Record, explain: bool) -> Iterator[str]:
    try:
        revision = msgspec.json.decode(record.value or b"", type=PlanRevised).data
    except (ValueError, RecursionError):
        yield f"not a revision, at offset {record.offset} of partition {record.partition}"
        return
    report = revision.report
    name = f"{revision.day} revision {revision.revision}"
    is_load = report.cost_of_fallback is None
    if is_load:
        yield f"{name}, loaded: {wording.counted(len(revision.uncovered), 'trip')} uncovered"
    else:
        ids = revision.caused_by
        events = ", ".join(ids) if len(ids) <= MAX_IDS_LISTED else f"{ids[0]} and {len(ids) - 1} more"
        cause = f"after {events}" if ids else "from a longer search, without an event"
        if revision.proposal and not ids:
            cause = "with a new proposal, without an event"
        if report.decided_by:
            cause += f", decided by {report.decided_by}"
        yield f"{name}, {cause}: {wording.revision_summary(report, len(revision.uncovered))}"
    if revision.proposal:
        yield from wording.proposal_lines(revision.proposal)
    if explain:
        yield from wording.explanation_lines(report)


def _order_line(record: Record) -> str:
    try:
        return wording.order_line(msgspec.json.decode(record.value or b"", type=CurrentOrder))
    except (ValueError, RecursionError):
        return f"not an order, at offset {record.offset} of partition {record.partition}"


def _rejection_line(record: Record, headers: dict[str, str]) -> str:
    try:
        name = msgspec.json.decode(record.value or b"", type=_EventId).id[: limits.ID_LENGTH]
    except (ValueError, RecursionError):
        name = "a record"
    place = f"partition {headers.get('partition')}, offset {headers.get('offset')}"
    return f"rejected {name} ({place}): {headers.get('reason')}"


def _json_or_text(raw: bytes | None) -> object:
    try:
        return msgspec.json.decode(raw or b"")
    except (ValueError, RecursionError):
        return _as_text(raw)


def _as_text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="backslashreplace")

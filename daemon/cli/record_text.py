"""A revision or a rejection as lines for people or programs."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Literal

import msgspec

from ...schemas.revisions import PlanRevised
from .. import files, wording
from ..log.interface import Record, Topic
from ..observability.logging_setup import escape_controls

Form = Literal["text", "json", "raw"]

MOST_IDS = 3


class _Named(msgspec.Struct):
    id: str


def lines(topic: Topic, record: Record, form: Form, explain: bool = False) -> list[bytes]:
    if form == "raw":
        return [files.one_line(record.value)] if record.value else []
    at = datetime.fromtimestamp(record.timestamp, UTC)
    headers = {name: _text(value) for name, value in record.headers}
    if form == "json":
        about = {"topic": topic, "time": at, "key": _text(record.key), "headers": headers}
        return [msgspec.json.encode(about | {"value": _value(record.value)})]
    first, *more = _revision(record, explain) if topic is Topic.REVISIONS else [_rejection(record, headers)]
    start = f"{at.astimezone():%Y-%m-%d %H:%M:%S}  {_text(record.key) or '(no key)'}  {first}"
    return [escape_controls(line).encode() for line in (start, *(f"  {line}" for line in more))]


def _revision(record: Record, explain: bool) -> Iterator[str]:
    try:
        revision = msgspec.json.decode(record.value or b"", type=PlanRevised).data
    except (ValueError, RecursionError):
        yield f"not a revision, at offset {record.offset} of partition {record.partition}"
        return
    report, ids, start = revision.report, revision.caused_by, f"{revision.day} revision {revision.revision}"
    if report.method == "none" and not report.fallback:
        yield f"{start}, loaded: {wording.counted(len(revision.uncovered), 'trip')} uncovered"
    else:
        causes = ", ".join(ids) if len(ids) <= MOST_IDS else f"{ids[0]} and {len(ids) - 1} more"
        yield f"{start}, after {causes}: {wording.revision_summary(report, len(revision.uncovered))}"
    yield from wording.explanation_lines(report) if explain else ()


def _rejection(record: Record, headers: dict[str, str]) -> str:
    try:
        name = msgspec.json.decode(record.value or b"", type=_Named).id[:200]
    except (ValueError, RecursionError):
        name = "a record"
    place = f"partition {headers.get('partition')}, offset {headers.get('offset')}"
    return f"rejected {name} ({place}): {headers.get('reason')}"


def _value(raw: bytes | None) -> object:
    try:
        return msgspec.json.decode(raw or b"")
    except (ValueError, RecursionError):
        return _text(raw)


def _text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="backslashreplace")

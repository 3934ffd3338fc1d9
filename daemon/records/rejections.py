"""What is published and kept of a rejected record."""

import contextlib
from collections.abc import Container
from datetime import UTC, date, datetime
from typing import Any

from ...domain.errors import InputError
from ...schemas import limits
from ...schemas.console import Rejection
from ..decoding import parse_json
from ..log.interface import OutgoingRecord, Record, Topic

MAX_KEY_BYTES = 10_000
MAX_REASON_LENGTH = 8000


def rejection_record(record: Record, reason: str) -> OutgoingRecord:
    """Return the copy of a record for the rejected topic. It is truncated, and says so, if it would not fit."""
    headers = {"reason": reason[:MAX_REASON_LENGTH], "partition": record.partition, "offset": record.offset}
    key = record.key and record.key[:MAX_KEY_BYTES]
    value = record.value and record.value[: limits.RECORD_BYTES]
    if (key, value) != (record.key, record.value):
        headers["truncated"] = len(record.key or b"") + len(record.value or b"")
    encoded = tuple((name, str(text).encode(errors="replace")) for name, text in headers.items())
    return OutgoingRecord(Topic.REJECTED, key, value, encoded)


def describe_rejection(record: Record, reason: str, known_plans: Container[tuple[str, date]]) -> Rejection | None:
    """Return what dispatchers are shown of a rejected record, or None if it belongs to no network.

    It belongs to the network in its `subject`, and if that cannot be read, to the one in its key.
    """
    fields = _json_object(record.value)
    network = _text(fields.get("subject")) or _text((record.key or b"").decode(errors="replace"))
    if network is None:
        return None
    network = network[: limits.ID_LENGTH]
    day = _named_day(fields)
    return Rejection(
        network=network,
        day=day if (network, day) in known_plans else None,
        time=datetime.now(UTC),
        event_id=_text(fields.get("id")),
        source=_text(fields.get("source")),
        type=_text(fields.get("type")),
        by=_text(fields.get("authid")),
        reason=_text(reason) or "",
        partition=record.partition,
        offset=record.offset,
    )


def _json_object(raw: bytes | None) -> dict[str, Any]:
    """Return the fields of a JSON object, and none for anything else."""
    with contextlib.suppress(InputError):
        if isinstance(value := parse_json(raw or b""), dict):
            return value
    return {}


def _named_day(fields: dict[str, Any]) -> date | None:
    try:
        return date.fromisoformat(fields["data"]["day"])
    except (KeyError, TypeError, ValueError):
        return None


def _text(value: object) -> str | None:
    """Return a value as text of limited length that JSON can hold, or None if it is empty or not text."""
    if not isinstance(value, str):
        return None
    return value[: limits.TEXT_LENGTH].encode(errors="replace").decode() or None

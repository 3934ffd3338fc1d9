"""Carries a plan that is too large for one record: gzipped, and cut into `omloop.plan.part` events."""

import gzip
import hashlib

import msgspec

from ...domain.errors import Fault, InputError, quoted
from ...schemas import limits
from ...schemas.events import Part, PlanLoaded, PlanPart
from ..decoding import decode_event
from ..files import gunzip

PART_BYTES = 640_000  # 853,336 in base64
MAX_WAITING_BYTES = 64 * limits.MIB
MAX_WAITING_PARTS = 4 * limits.PLAN_PARTS

PartKey = tuple[str, str, int]
"""A network, the digest of the whole plan, and the index of the part."""


def encode_in_parts(event: PlanLoaded) -> list[bytes]:
    """Return the record values that carry an event: its own JSON if that fits in one, and otherwise its parts."""
    encoded = msgspec.json.encode(event)
    if len(encoded) <= limits.RECORD_BYTES:
        return [encoded]
    compressed = gzip.compress(encoded, compresslevel=6, mtime=0)
    starts = range(0, len(compressed), PART_BYTES)
    if len(starts) > limits.PLAN_PARTS or len(encoded) > limits.PLAN_BYTES:
        raise InputError(Fault("", f"too large: the limit is {limits.PLAN_PARTS} parts of {PART_BYTES:,} bytes"))
    digest = hashlib.sha256(compressed).hexdigest()
    return [
        msgspec.json.encode(
            PlanPart(
                specversion="1.0",
                id=f"{digest[:16]}-{index}",
                source=event.source,
                subject=event.subject,
                time=event.time,
                data=Part(
                    sha256=digest, index=index, count=len(starts), content=compressed[start : start + PART_BYTES]
                ),
            )
        )
        for index, start in enumerate(starts)
    ]


class PlanAssembler:
    """Joins the parts of plans. It keeps those that wait for the rest of their plan, oldest first."""

    def __init__(self) -> None:
        self.waiting_parts: dict[PartKey, PlanPart] = {}

    def add(self, part: PlanPart) -> PlanLoaded | None:
        """Keep a part, and return the whole event if no other is missing. Raises `InputError` for bad parts."""
        data = part.data
        if data.index >= data.count:
            raise InputError(Fault("data.index", f"{data.index} is not below the count, {data.count}"))
        self.waiting_parts[part.subject, data.sha256, data.index] = part
        keys = [(part.subject, data.sha256, index) for index in range(data.count)]
        if not all(key in self.waiting_parts for key in keys):
            return None
        compressed = b"".join(self.waiting_parts.pop(key).data.content for key in keys)
        if hashlib.sha256(compressed).hexdigest() != data.sha256:
            raise InputError(Fault("data.sha256", "does not match the joined parts; publish the plan again"))
        try:
            event = decode_event(gunzip(compressed))
        except InputError as error:
            raise error.within("the joined parts") from None
        if not isinstance(event, PlanLoaded) or event.subject != part.subject:
            raise InputError(Fault("the joined parts", f"not an omloop.plan.loaded for {quoted(part.subject)}"))
        return event

    def evict(self) -> list[PlanPart]:
        """Remove the oldest parts as long as too much is waiting, and return them."""
        evicted = []
        while (
            len(self.waiting_parts) > MAX_WAITING_PARTS
            or sum(len(part.data.content) for part in self.waiting_parts.values()) > MAX_WAITING_BYTES
        ):
            oldest = next(iter(self.waiting_parts))
            evicted.append(self.waiting_parts.pop(oldest))
        return evicted

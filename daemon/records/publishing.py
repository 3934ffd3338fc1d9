"""Makes plans and events into records for the events topic."""

import uuid
from datetime import UTC, datetime

from ...domain.errors import Fault, InputError
from ...domain.in_force import PlanInForce
from ...schemas import limits
from ...schemas.events import PlanLoaded
from ...schemas.plan import Plan
from ..decoding import decode_event
from ..log.interface import OutgoingRecord, Topic
from . import plan_parts


def plan_records(plan: Plan) -> list[OutgoingRecord]:
    """Return the records that load a plan, under a new event id. Raises `InputError` unless it is feasible."""
    PlanInForce.of(plan)
    event = PlanLoaded(
        specversion="1.0",
        id=str(uuid.uuid4()),
        source="omloop-publish",
        subject=plan.network,
        time=datetime.now(UTC),
        data=plan,
    )
    return _keyed_records(plan.network, plan_parts.encode_in_parts(event))


def event_records(raw: bytes) -> list[OutgoingRecord]:
    """Return the records that carry an event.

    Raises `InputError` unless `raw` has the form of an event. Only the daemon knows whether it applies.
    """
    event = decode_event(raw)
    if len(raw) <= limits.RECORD_BYTES:
        return _keyed_records(event.subject, [raw])
    if isinstance(event, PlanLoaded):
        return _keyed_records(event.subject, plan_parts.encode_in_parts(event))
    raise InputError(Fault("", f"too large: a record holds {limits.RECORD_BYTES:,} bytes; split the change"))


def _keyed_records(network: str, values: list[bytes]) -> list[OutgoingRecord]:
    headers = (("content-type", b"application/cloudevents+json"),)
    return [OutgoingRecord(Topic.EVENTS, network.encode(), value, headers) for value in values]

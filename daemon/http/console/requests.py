"""Reads a proposed event from a request, if that came from the console's own site."""

import uuid
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from urllib.parse import urlsplit

import msgspec
from starlette.requests import Request

from ....domain.errors import Fault, InputError
from ....schemas import limits
from ....schemas.console import Proposal
from ....schemas.events import Change, PlanLoaded, PlanPart
from ...decoding import convert, decode_event, parse_json
from ...security.loopback import is_loopback

SOURCE = "omloop-console"
DEFAULT_LEAD_TIME = timedelta(hours=1)
"""If neither the proposal nor a clock gives an event's time, it is this long before the first departure."""


class RequestRefused(Exception):
    """A request that is not served, with the HTTP status to answer with."""

    def __init__(self, status_code: int, message: str) -> None:
        super().__init__(message)
        self.status_code = status_code


def check_same_origin(request: Request, only_local: bool) -> None:
    """Raise `RequestRefused` unless this is a JSON request that no other site has made a browser send.

    With `only_local` the host must be a loopback name too. That stops DNS rebinding, in which a site makes its own
    name stand for this machine.
    """
    headers = request.headers
    try:
        host = urlsplit(f"//{headers.get('host', '')}")
        origin = urlsplit(headers.get("origin", ""))
    except ValueError:
        raise RequestRefused(403, "the request's host or origin cannot be read") from None
    if "sec-fetch-site" in headers:
        # A browser that says where a request comes from is right also behind a proxy that changes the host.
        is_same_origin = headers["sec-fetch-site"] == "same-origin"
    else:
        is_same_origin = "origin" not in headers or origin.netloc == host.netloc
    if not is_same_origin:
        raise RequestRefused(403, "a request from another site is not taken")
    if only_local and not is_loopback(host.hostname or ""):
        raise RequestRefused(403, "without a token, reach the daemon as localhost or 127.0.0.1")
    media_type, _, _ = headers.get("content-type", "").partition(";")
    if media_type.strip().lower() != "application/json":
        raise RequestRefused(415, "send the header `Content-Type: application/json`")


async def read_proposal(request: Request) -> Proposal:
    """Decode the request's body, and stop reading as soon as it is too large for a record."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limits.RECORD_BYTES:
            raise RequestRefused(413, f"too large: the limit is {limits.RECORD_BYTES:,} bytes")
    return convert(parse_json(bytes(body)), Proposal)


class ProposedEvent(NamedTuple):
    """A proposal that has been made into a whole event."""

    event: Change
    json: bytes


class _Departure(msgspec.Struct, gc=False):
    """A trip, of which only the departure is decoded."""

    departure: datetime


class PlanHeader(msgspec.Struct):
    """The fields of a plan that are needed to make an event for it."""

    network: str
    day: str
    trips: list[_Departure]
    revision: int = 0
    clock: datetime | None = None

    def build_event(self, proposal: Proposal, wall_clock: datetime | None) -> ProposedEvent:
        """Complete a proposal to an event for this plan.

        Raises `RequestRefused` if it is based on another revision, and `InputError` unless it has the form of an
        event that changes this plan.
        """
        if proposal.based_on not in (None, self.revision):
            raise RequestRefused(409, f"the plan has moved on from revision {proposal.based_on} to {self.revision}")
        first_departure = min((trip.departure for trip in self.trips), default=datetime.now(UTC))
        event_json = msgspec.json.encode(
            {
                "specversion": "1.0",
                "id": proposal.id or str(uuid.uuid4()),
                "source": SOURCE,
                "type": f"omloop.{proposal.type.removeprefix('omloop.')}",
                "subject": self.network,
                "time": proposal.time or wall_clock or self.clock or first_departure - DEFAULT_LEAD_TIME,
                "authid": proposal.by,
                "data": {"day": self.day} | proposal.data,
            }
        )
        event = decode_event(event_json)
        if isinstance(event, PlanLoaded | PlanPart):
            raise InputError(Fault("type", "load a plan with omloop publish"))
        if str(event.data.day) != self.day:
            raise InputError(Fault("data.day", f"differs from the address, which is for {self.day}"))
        return ProposedEvent(event, event_json)

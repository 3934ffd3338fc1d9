"""Reads a proposed event from a request, if that came from the console's own site."""

import uuid
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import msgspec
from starlette.requests import Request

from ....domain.errors import Fault, InputError
from ....schemas import limits
from ....schemas.console import Proposal
from ....schemas.events import PlanLoaded, PlanPart
from ...decoding import convert, decode_event, parse
from ...security.loopback import is_loopback

SOURCE = "omloop-console"
BEFORE_THE_DAY = timedelta(hours=1)


class Refused(Exception):
    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


def check_site(request: Request, only_local: bool) -> None:
    """`only_local` stops a site that has made its own name stand for this machine."""
    headers = request.headers
    try:
        host, origin = urlsplit(f"//{headers.get('host', '')}"), urlsplit(headers.get("origin", ""))
    except ValueError:
        raise Refused(403, "the request's host or origin cannot be read") from None
    # A browser that says where a request comes from is right also behind a proxy that changes the host.
    is_own = "origin" not in headers or origin.netloc == host.netloc
    if headers.get("sec-fetch-site", "same-origin" if is_own else "") != "same-origin":
        raise Refused(403, "a request from another site is not taken")
    if only_local and not is_loopback(host.hostname or ""):
        raise Refused(403, "without a token, reach the daemon as localhost or 127.0.0.1")
    if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise Refused(415, "send the header `Content-Type: application/json`")


async def proposal_in(request: Request) -> Proposal:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limits.RECORD_BYTES:
            raise Refused(413, f"too large: the limit is {limits.RECORD_BYTES:,} bytes")
    return convert(parse(bytes(body)), Proposal)


class _Departure(msgspec.Struct, gc=False):
    departure: datetime


class PlanHeader(msgspec.Struct):
    """As much of a plan as an event for it needs."""

    network: str
    day: str
    trips: list[_Departure]
    revision: int = 0
    clock: datetime | None = None

    def event(self, proposal: Proposal, wall: datetime | None) -> tuple[str, bytes]:
        """Its id and its JSON. Raises `InputError` unless it has the form of an event that changes this plan."""
        if proposal.based_on not in (None, self.revision):
            raise Refused(409, f"the plan has moved on from revision {proposal.based_on} to {self.revision}")
        first = min((trip.departure for trip in self.trips), default=datetime.now(UTC))
        name = proposal.id or str(uuid.uuid4())
        raw = msgspec.json.encode(
            {
                "specversion": "1.0",
                "id": name,
                "source": SOURCE,
                "type": f"omloop.{proposal.type.removeprefix('omloop.')}",
                "subject": self.network,
                "time": proposal.time or wall or self.clock or first - BEFORE_THE_DAY,
                "data": {"day": self.day} | proposal.data,
            }
        )
        if isinstance(event := decode_event(raw), PlanLoaded | PlanPart):
            raise InputError(Fault("type", "load a plan with omloop publish"))
        if str(event.data.day) != self.day:
            raise InputError(Fault("data.day", f"differs from the address, which is for {self.day}"))
        return name, raw

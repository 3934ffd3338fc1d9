"""Pushes the overview and the rejections to consoles, as server-sent events."""

import contextlib
from collections.abc import Awaitable, Callable, Mapping
from datetime import UTC, datetime, timedelta

import anyio
import msgspec
from msgspec.structs import replace
from starlette.responses import JSONResponse, Response
from starlette.types import Receive, Scope, Send

from ....schemas.console import Overview, Rejection
from ...observability.status import DaemonStatus
from ...storage.rejections import RejectionsByNetwork
from .overview import REFRESH_SECONDS, OverviewCache

MAX_STREAMS = 200
HEARTBEAT_SECONDS = 3
HEARTBEAT = b": alive\n\n"
CLOCK_TOLERANCE = timedelta(seconds=5)
"""By how much the clocks of two replicas may differ, without a rejection being missed as a stream opens."""
HEADERS = {
    "content-type": "text/event-stream; charset=utf-8",
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
    "x-accel-buffering": "no",  # Or nginx would hold the events back.
}

Write = Callable[[bytes], Awaitable[None]]


class EventStreams:
    """Serves the open streams of one replica. A slow client holds up nobody, and skips to the latest overview."""

    def __init__(self, status: DaemonStatus, cache: OverviewCache) -> None:
        self._status = status
        self._cache = cache
        self._open: set[anyio.CancelScope] = set()
        self._is_closed = False

    def __len__(self) -> int:
        return len(self._open)

    def close(self) -> None:
        """End every stream, so that its client turns to another replica."""
        self._is_closed = True
        for cancel_scope in self._open:
            cancel_scope.cancel()

    def response(self, is_allowed: Callable[[], bool]) -> Response:
        """Return a response that streams until its client goes, `close` is called, or `is_allowed` fails."""
        return _StreamResponse(self, is_allowed)

    async def serve(self, receive: Receive, write: Write, is_allowed: Callable[[], bool]) -> None:
        """Write the events of one stream until it ends."""
        if self._is_closed:
            return
        async with anyio.create_task_group() as tasks:
            self._open.add(tasks.cancel_scope)
            try:
                tasks.start_soon(self._write_changes, write)
                tasks.start_soon(_write_heartbeats, write, is_allowed, tasks.cancel_scope)
                while (await receive())["type"] != "http.disconnect":
                    pass
            finally:
                self._open.remove(tasks.cancel_scope)
                tasks.cancel_scope.cancel()

    async def _write_changes(self, write: Write) -> None:
        """Write the overview, and then each change. This replica's own changes are announced, not polled for."""
        sent: Overview | None = None
        cursor: _RejectionCursor | None = None
        while True:
            next_change = self._status.next_change()
            await self._cache.refresh()
            overview = self._cache.overview()
            rejections = self._cache.rejections_by_partition()
            cursor = cursor or _RejectionCursor(rejections)
            for rejection in cursor.advance(rejections):
                await write(_encode_event("rejection", rejection))
            if sent is None or _is_news(overview, sent):
                await write(_encode_event("overview", overview))
                sent = overview
            # Other replicas, readiness and the wall clock change unannounced.
            with anyio.move_on_after(REFRESH_SECONDS if self._cache.remote_partitions else HEARTBEAT_SECONDS):
                await next_change.wait()


class _StreamResponse(Response):
    """The response for one stream, or the refusal if too many are open."""

    def __init__(self, streams: EventStreams, is_allowed: Callable[[], bool]) -> None:
        self._streams = streams
        self._is_allowed = is_allowed
        self.status_code = 200
        self.init_headers(HEADERS)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if len(self._streams) >= MAX_STREAMS:
            error = {"error": f"{MAX_STREAMS} streams are open, which is the limit; poll /api/networks instead"}
            await JSONResponse(error, 429, {"retry-after": str(HEARTBEAT_SECONDS)})(scope, receive, send)
            return

        async def write(content: bytes) -> None:
            with contextlib.suppress(OSError):  # The client has gone, which `receive` tells next.
                await send({"type": "http.response.body", "body": content, "more_body": True})

        await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
        if scope["method"] == "GET":
            await self._streams.serve(receive, write, self._is_allowed)
        with contextlib.suppress(OSError):
            await send({"type": "http.response.body", "body": b""})


class _RejectionCursor:
    """Tells the rejections that a stream has yet to send, by the time of the last one seen on each partition."""

    def __init__(self, known: Mapping[int, RejectionsByNetwork]) -> None:
        self._start = datetime.now(UTC) - CLOCK_TOLERANCE
        self._seen_until: dict[int, datetime] = {}
        self.advance(known)

    def advance(self, current: Mapping[int, RejectionsByNetwork]) -> list[Rejection]:
        """Return the rejections that have not been seen, oldest first."""
        unseen = [
            rejection
            for partition, by_network in current.items()
            for rejections in by_network.values()
            for rejection in rejections
            if rejection.time > self._seen_until.get(partition, self._start)
        ]
        unseen.sort(key=lambda rejection: rejection.time)
        self._seen_until |= {rejection.partition: rejection.time for rejection in unseen}
        return unseen


async def _write_heartbeats(write: Write, is_allowed: Callable[[], bool], stream: anyio.CancelScope) -> None:
    """Write a comment every few seconds, and end the stream once its token has been replaced."""
    while is_allowed():
        await anyio.sleep(HEARTBEAT_SECONDS)
        await write(HEARTBEAT)
    stream.cancel()


def _is_news(overview: Overview, sent: Overview) -> bool:
    """Return whether an overview is worth sending. The wall clock alone makes it so once in a heartbeat."""
    if overview.now and sent.now and (overview.now - sent.now).total_seconds() >= HEARTBEAT_SECONDS:
        return True
    return replace(overview, now=sent.now) != sent


def _encode_event(name: str, data: msgspec.Struct) -> bytes:
    """Return one server-sent event. JSON escapes line breaks, so the data is one line."""
    return b"event: " + name.encode() + b"\ndata: " + msgspec.json.encode(data) + b"\n\n"

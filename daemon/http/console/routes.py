"""The routes under `/api`, which `schemas/openapi.py` describes."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

import anyio.to_thread
import msgspec
import structlog
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from ....domain.errors import InputError, quoted
from ....schemas.console import Proposal, Receipt
from ....schemas.openapi import openapi
from ....schemas.options import Options
from ...log.interface import LogUnavailable, LogUnusable, first_cause
from ...observability.status import DaemonStatus
from ...records import publishing
from ...records.open_orders import OrderBook
from ..auth import BearerToken
from .overview import OverviewCache
from .previews import PreviewMemory
from .queries import JournalPage, order_filter
from .requests import SOURCE, PlanHeader, RequestRefused, check_same_origin, read_proposal
from .stream import EventStreams
from .what_if import WhatIfFailed, WhatIfQueueFull, WhatIfRunner

PLAN_PATH = "{network:any_text}/{day}"
HEADERS = {"cache-control": "no-store", "x-content-type-options": "nosniff"}
RETRY_HEADERS = HEADERS | {"retry-after": "1"}

Endpoint = Callable[[Request], Awaitable[Response]]

logger = structlog.get_logger()


@dataclass(frozen=True, kw_only=True)
class ApiAccess:
    """What the API lets its clients do."""

    writes: bool = False
    """Whether they may publish events."""
    only_local: bool = True
    """Whether the daemon listens on loopback without a token, so that a POST must name a loopback host."""
    token: BearerToken | None = None
    """The token that an open stream must go on matching."""


class ConsoleApi:
    """Serves the plans in force with their orders and journals, evaluates what-ifs, and publishes events."""

    def __init__(self, status: DaemonStatus, options: Options, access: ApiAccess) -> None:
        self._status = status
        self._access = access
        self._cache = OverviewCache(status, options, access.writes)
        self._previews = PreviewMemory()
        self.streams = EventStreams(status, self._cache)
        self.what_if = WhatIfRunner(options, status)

    def routes(self) -> list[Route]:
        """Return the routes, for the server to mount."""
        return [
            Route("/api/openapi.json", self._openapi),
            Route("/api/networks", self._overview),
            Route(f"/api/plans/{PLAN_PATH}", self._handling_errors(self._plan)),
            Route(f"/api/revisions/{PLAN_PATH}", self._handling_errors(self._revisions)),
            Route(f"/api/orders/{PLAN_PATH}", self._handling_errors(self._orders)),
            Route(f"/api/rejections/{PLAN_PATH}", self._handling_errors(self._rejections)),
            Route("/api/stream", self._stream),
            Route(f"/api/what-if/{PLAN_PATH}", self._handling_errors(self._what_if), methods=["POST"]),
            Route(f"/api/events/{PLAN_PATH}", self._handling_errors(self._publish), methods=["POST"]),
        ]

    async def _openapi(self, _: Request) -> Response:
        return _json(openapi())

    async def _overview(self, _: Request) -> Response:
        await self._cache.refresh()
        return _json(self._cache.overview())

    async def _stream(self, request: Request) -> Response:
        token = self._access.token
        authorization = request.headers.get("authorization", "")
        return self.streams.response(is_allowed=lambda: token is None or token.accepts(authorization))

    async def _plan(self, request: Request) -> Response:
        return _json(await self._plan_json(request))

    async def _revisions(self, request: Request) -> Response:
        page = JournalPage.of(request.query_params)
        journal = await self._status.fetch_journal(request.path_params["network"], request.path_params["day"])
        if not journal.entries:
            await self._plan_json(request)  # Answers 404 if there is no such plan either.
        revisions = page.select(journal.entries)
        if page.is_brief:
            return _json(await anyio.to_thread.run_sync(journal.brief_entries, revisions))
        return _json(await anyio.to_thread.run_sync(journal.encode, revisions))

    async def _orders(self, request: Request) -> Response:
        wanted = order_filter(request.query_params)
        plan_json = await self._plan_json(request)
        book = await anyio.to_thread.run_sync(lambda: msgspec.json.decode(plan_json, type=OrderBook))
        return _json(await anyio.to_thread.run_sync(book.select, wanted, self._cache.wall_clock))

    async def _rejections(self, request: Request) -> Response:
        await self._cache.refresh()
        rejections = self._cache.rejections_of(request.path_params["network"], request.path_params["day"])
        if not rejections:
            await self._plan_json(request)  # Answers 404 if there is no such plan either.
        return _json(rejections)

    async def _what_if(self, request: Request) -> Response:
        proposal, plan_json, header = await self._read_post(request)
        proposed = header.build_event(proposal, self._cache.wall_clock)
        if self._status.log is None:  # Until then the search may not have been compiled.
            raise LogUnavailable("the log is not open")
        outlook_json = await self.what_if.evaluate(plan_json, proposed)
        self._previews.remember(proposal, proposed.event, outlook_json)
        return _json(outlook_json)

    async def _publish(self, request: Request) -> Response:
        if not self._access.writes:
            raise RequestRefused(403, "writing is off; start the daemon with --http-write")
        proposal, _, header = await self._read_post(request)
        event, event_json = header.build_event(proposal, self._cache.wall_clock)
        if previewed := self._previews.with_repair(proposal, event):
            event, event_json = header.build_event(previewed, self._cache.wall_clock)
        if (log := self._status.log) is None:
            raise LogUnavailable("the log is not open")
        await log.append(publishing.event_records(event_json))
        logger.info("event published over HTTP", event_id=event.id, network=event.subject)
        return _json(Receipt(id=event.id, source=SOURCE, previewed=event.data.preview is not None), 202)

    async def _read_post(self, request: Request) -> tuple[Proposal, bytes, PlanHeader]:
        """Return what a POST proposes, and the JSON and the header of the plan that it is for."""
        check_same_origin(request, self._access.only_local)
        proposal = await read_proposal(request)
        plan_json = await self._plan_json(request)
        header = await anyio.to_thread.run_sync(lambda: msgspec.json.decode(plan_json, type=PlanHeader))
        return proposal, plan_json, header

    async def _plan_json(self, request: Request) -> bytes:
        """Return the JSON of the plan that the route names."""
        network = request.path_params["network"]
        day = request.path_params["day"]
        if (plan_json := await self._status.fetch_document(network, day)) is None:
            raise RequestRefused(404, f"no plan for network {quoted(network)} on {quoted(day)}")
        return plan_json

    def _handling_errors(self, endpoint: Endpoint) -> Endpoint:
        """Wrap an endpoint so that the errors that are to be expected become JSON responses."""

        async def guarded(request: Request) -> Response:
            try:
                return await endpoint(request)
            except Exception as error:
                return self._error_response(first_cause(error))

        return guarded

    def _error_response(self, error: BaseException) -> Response:
        """Return the response for an expected error, and raise any other."""
        match error:
            case RequestRefused():
                return JSONResponse({"error": str(error)}, error.status_code, HEADERS)
            case InputError() | ClientDisconnect():
                return JSONResponse({"error": str(error)}, 400, HEADERS)
            case WhatIfQueueFull():
                return JSONResponse(
                    {"error": "other what-ifs are waiting; try again in a moment"}, 429, RETRY_HEADERS
                )
            case WhatIfFailed() | LogUnusable():
                return JSONResponse({"error": str(error)}, 503, RETRY_HEADERS)
            case LogUnavailable():
                waiting_for = self._status.waiting_for or {"log": str(error)}
                return JSONResponse({"error": "not ready", "waiting_for": waiting_for}, 503, RETRY_HEADERS)
        raise error


def _json(content: object, status_code: int = 200) -> Response:
    """Return a JSON response. Bytes are taken to be JSON already."""
    body = content if isinstance(content, bytes) else msgspec.json.encode(content)
    return Response(body, status_code, HEADERS, "application/json")

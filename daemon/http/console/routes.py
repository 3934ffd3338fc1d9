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
from ....schemas.console import Overview, Receipt
from ....schemas.openapi import openapi
from ....schemas.options import Options
from ...log.interface import LogUnavailable, LogUnusable, first_cause
from ...observability.status import Status
from ...records import publishing
from ...storage import journal
from .requests import SOURCE, PlanHeader, Refused, check_site, proposal_in
from .summaries import PlanSummaryCache
from .what_if import TooMany, Unfinished, WhatIf

ONE_PLAN = "{network:any_text}/{day}"
HEADERS = {"cache-control": "no-store", "x-content-type-options": "nosniff"}

Endpoint = Callable[[Request], Awaitable[Response]]

logger = structlog.get_logger()


@dataclass(frozen=True, kw_only=True)
class Access:
    writes: bool = False
    only_local: bool = True
    """It listens on loopback, and has no token."""


class Api:
    def __init__(self, status: Status, options: Options, access: Access) -> None:
        self._status, self._access = status, access
        self._shelf, self.what_if = PlanSummaryCache(status, options.clock == "wall"), WhatIf(options, status)

    def routes(self) -> list[Route]:
        return [
            Route("/api/openapi.json", self._openapi),
            Route("/api/networks", self._overview),
            Route(f"/api/plans/{ONE_PLAN}", self._refusing(self._plan)),
            Route(f"/api/revisions/{ONE_PLAN}", self._refusing(self._revisions)),
            Route(f"/api/what-if/{ONE_PLAN}", self._refusing(self._what_if), methods=["POST"]),
            Route(f"/api/events/{ONE_PLAN}", self._refusing(self._publish), methods=["POST"]),
        ]

    async def _openapi(self, _: Request) -> Response:
        return _json(openapi())

    async def _overview(self, _: Request) -> Response:
        networks, waiting_for = await self._shelf.summaries()
        writes = self._access.writes
        return _json(
            Overview(networks=tuple(networks), now=self._shelf.now, writes=writes, waiting_for=waiting_for)
        )

    async def _plan(self, request: Request) -> Response:
        return _json(await self._document(request))

    async def _revisions(self, request: Request) -> Response:
        try:
            after = int(request.query_params.get("after", "-1"))
        except ValueError:
            raise Refused(400, "after: give a revision's number") from None
        if not (entries := await self._shelf.journal(request.path_params["network"], request.path_params["day"])):
            await self._document(request)
        return _json(await anyio.to_thread.run_sync(journal.entries_after, entries, after))

    async def _what_if(self, request: Request) -> Response:
        document, _, event = await self._proposed(request)
        if self._status.log is None:  # Until then the search may not have been compiled.
            raise LogUnavailable("the log is not open")
        return _json(await self.what_if.answer(document, event))

    async def _publish(self, request: Request) -> Response:
        if not self._access.writes:
            raise Refused(403, "writing is off; start the daemon with --http-write")
        _, name, event = await self._proposed(request)
        if (log := self._status.log) is None:
            raise LogUnavailable("the log is not open")
        await log.append(publishing.event_records(event))
        logger.info("event published over HTTP", event_id=name, network=request.path_params["network"])
        return _json(Receipt(id=name, source=SOURCE), 202)

    async def _proposed(self, request: Request) -> tuple[bytes, str, bytes]:
        """The plan, and the event's id and JSON."""
        check_site(request, self._access.only_local)
        proposal, document = await proposal_in(request), await self._document(request)
        standing = await anyio.to_thread.run_sync(lambda: msgspec.json.decode(document, type=PlanHeader))
        return document, *standing.event(proposal, self._shelf.now)

    async def _document(self, request: Request) -> bytes:
        network, day = request.path_params["network"], request.path_params["day"]
        if (document := await self._status.plan(network, day)) is None:
            raise Refused(404, f"no plan for network {quoted(network)} on {quoted(day)}")
        return document

    def _refusing(self, endpoint: Endpoint) -> Endpoint:
        async def guarded(request: Request) -> Response:
            try:
                return await endpoint(request)
            except Exception as error:
                return self._refusal(first_cause(error))

        return guarded

    def _refusal(self, error: BaseException) -> Response:
        later = HEADERS | {"retry-after": "1"}
        match error:
            case Refused() | InputError() | ClientDisconnect():
                return JSONResponse({"error": str(error)}, getattr(error, "status", 400), HEADERS)
            case TooMany():
                return JSONResponse({"error": "other what-ifs are waiting; try again in a moment"}, 429, later)
            case Unfinished() | LogUnusable():
                return JSONResponse({"error": str(error)}, 503, later)
            case LogUnavailable():
                waiting_for = self._status.waiting_for or {"log": str(error)}
                return JSONResponse({"error": "not ready", "waiting_for": waiting_for}, 503, later)
        raise error


def _json(content: object, status: int = 200) -> Response:
    body = content if isinstance(content, bytes) else msgspec.json.encode(content)
    return Response(body, status, HEADERS, "application/json")

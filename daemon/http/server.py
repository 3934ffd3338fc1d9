"""The HTTP routes, and the server that runs them."""

import contextlib
import socket
from collections.abc import Iterator

import uvicorn
from prometheus_client.exposition import choose_encoder
from starlette.applications import Starlette
from starlette.convertors import PathConvertor, register_url_convertor
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from ..observability.metrics import DaemonMetrics
from ..observability.status import DaemonStatus
from .auth import BearerToken, TokenMiddleware
from .console.pages import console_page, content_security_policy
from .console.routes import ConsoleApi

SHUTDOWN_SECONDS = 2
OPEN_ROUTES = ("/healthz", "/readyz", "/metrics")


class AnyTextConvertor(PathConvertor):
    """Matches any text in a route, even with slashes and line breaks, as a network's name may have."""

    regex = "(?s:.*)"


register_url_convertor("any_text", AnyTextConvertor())


def create_app(
    status: DaemonStatus, metrics: DaemonMetrics, api: ConsoleApi, token: BearerToken | None = None
) -> Starlette:
    """Return the application: probes, metrics, console and API. A `token` guards all but `OPEN_ROUTES`."""

    async def healthz(_: Request) -> Response:
        if stuck := status.stuck_parts:
            return JSONResponse({"alive": False, "stuck": stuck}, 503)
        return JSONResponse({"alive": True})

    async def readyz(_: Request) -> Response:
        ready = not status.waiting_for
        return JSONResponse({"ready": ready, "waiting_for": status.waiting_for}, 200 if ready else 503)

    async def exposition(request: Request) -> Response:
        encode, content_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encode(metrics.registry), headers={"content-type": content_type})

    async def console(_: Request) -> Response:
        return _console_response(200)

    middleware = []
    if token:
        middleware.append(Middleware(TokenMiddleware, token, OPEN_ROUTES, _console_response(401)))
    return Starlette(
        routes=[
            Route("/healthz", healthz),
            Route("/readyz", readyz),
            Route("/metrics", exposition),
            Route("/", console),
            *api.routes(),
        ],
        middleware=middleware,
    )


def _console_response(status_code: int) -> Response:
    """Return the console's page. It holds no data, so it can come with a 401 too, and then asks for the token."""
    headers = {
        "content-security-policy": f"{content_security_policy(is_live=True)}; frame-ancestors 'none'",
        "cache-control": "no-cache",
        "referrer-policy": "no-referrer",
    }
    if status_code == 401:
        headers["www-authenticate"] = "Bearer"
    return HTMLResponse(console_page(), status_code, headers)


def listen(host: str, port: int) -> socket.socket:
    """Return a listening socket on an IPv4 or IPv6 address. Port 0 takes any that is free."""
    return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)


class HttpServer(uvicorn.Server):
    """A quiet Uvicorn server that runs as one of the daemon's tasks."""

    def __init__(self, app: Starlette) -> None:
        config = uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="warning",
            access_log=False,
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        )
        super().__init__(config)

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Install no signal handlers, since the daemon has its own."""
        yield

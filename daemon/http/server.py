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

from ..observability.metrics import Metrics
from ..observability.status import Status
from .auth import BearerToken, TokenMiddleware
from .console.pages import console_page, policy
from .console.routes import Api

CLOSE_SECONDS = 2
OPEN_ROUTES = ("/healthz", "/readyz", "/metrics")


class AnyText(PathConvertor):
    regex = "(?s:.*)"


register_url_convertor("any_text", AnyText())


def routes(status: Status, metrics: Metrics, api: Api, token: BearerToken | None = None) -> Starlette:
    async def healthz(_: Request) -> Response:
        if stuck := status.stuck:
            return JSONResponse({"alive": False, "stuck": stuck}, 503)
        return JSONResponse({"alive": True})

    async def readyz(_: Request) -> Response:
        ready = not status.waiting_for
        return JSONResponse({"ready": ready, "waiting_for": status.waiting_for}, 200 if ready else 503)

    async def exposition(request: Request) -> Response:
        encode, content_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encode(metrics.registry), headers={"content-type": content_type})

    async def console(_: Request) -> Response:
        return page(200)

    return Starlette(
        routes=[
            Route("/healthz", healthz),
            Route("/readyz", readyz),
            Route("/metrics", exposition),
            Route("/", console),
            *api.routes(),
        ],
        middleware=[Middleware(TokenMiddleware, token, OPEN_ROUTES, page(401))] if token else [],
    )


def page(status: int) -> Response:
    """It holds no data. Without the token it comes with a refusal, and then asks for that."""
    headers = {
        "content-security-policy": f"{policy(True)}; frame-ancestors 'none'",
        "cache-control": "no-cache",
        "referrer-policy": "no-referrer",
    }
    return HTMLResponse(console_page(), status, headers | ({"www-authenticate": "Bearer"} if status == 401 else {}))


def listen(host: str, port: int) -> socket.socket:
    return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)


class Server(uvicorn.Server):
    def __init__(self, app: Starlette) -> None:
        config = uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="warning",
            access_log=False,
            timeout_graceful_shutdown=CLOSE_SECONDS,
        )
        super().__init__(config)

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are the daemon's own business."""
        yield

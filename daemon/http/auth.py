"""The bearer token that guards the HTTP routes."""

import contextlib
import hmac
from collections.abc import Container
from pathlib import Path

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from ...domain.errors import Fault, InputError
from ..security.secret_files import read_secret

SHORTEST = 16


class BearerToken:
    """Follows its file, so that it can be replaced without a restart."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._secret = self._read()

    def _read(self) -> bytes:
        secret = read_secret(self._path).strip()
        if len(secret) < SHORTEST or not secret.isascii():
            raise InputError(Fault(str(self._path), f"a token needs at least {SHORTEST} characters, all of ASCII"))
        return secret.encode()

    def admits(self, authorization: str) -> bool:
        with contextlib.suppress(InputError):  # Half way through being replaced, the last one holds.
            self._secret = self._read()
        scheme, _, given = authorization.partition(" ")
        return hmac.compare_digest(given.strip().encode(), self._secret) and scheme.lower() == "bearer"


class TokenMiddleware:
    """Lists the routes that are open, so that a new one is guarded from the start."""

    def __init__(self, app: ASGIApp, token: BearerToken, open_routes: Container[str], front_page: ASGIApp) -> None:
        self._app, self._token, self._open_routes = app, token, open_routes
        self._front_page = front_page

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["path"] not in self._open_routes and not self._token.admits(
            Headers(scope=scope).get("authorization", "")
        ):
            error = {"error": "send the token as the header `Authorization: Bearer TOKEN`"}
            refusal = JSONResponse(error, 401, {"www-authenticate": "Bearer"})
            app = self._front_page if scope["path"] == "/" else refusal
        await app(scope, receive, send)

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

MIN_TOKEN_LENGTH = 16


class BearerToken:
    """The token in a file. It is read at each check, so that it can be replaced without a restart."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._secret = self._read()

    def _read(self) -> bytes:
        secret = read_secret(self._path).strip()
        if len(secret) < MIN_TOKEN_LENGTH or not secret.isascii():
            cause = f"a token needs at least {MIN_TOKEN_LENGTH} characters, all of ASCII"
            raise InputError(Fault(str(self._path), cause))
        return secret.encode()

    def accepts(self, authorization: str) -> bool:
        """Return whether the value of an `Authorization` header holds the token."""
        with contextlib.suppress(InputError):  # While the file is being replaced, the last valid token holds.
            self._secret = self._read()
        scheme, _, given = authorization.partition(" ")
        return hmac.compare_digest(given.strip().encode(), self._secret) and scheme.lower() == "bearer"


class TokenMiddleware:
    """Refuses requests without the token.

    It is told which routes are open, so that a new route is guarded from the start. A request for `/` is refused
    with the `login_page`, which asks for the token.
    """

    def __init__(self, app: ASGIApp, token: BearerToken, open_routes: Container[str], login_page: ASGIApp) -> None:
        self._app = app
        self._token = token
        self._open_routes = open_routes
        self._login_page = login_page

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._responder(scope)(scope, receive, send)

    def _responder(self, scope: Scope) -> ASGIApp:
        path = scope["path"]
        if path in self._open_routes or self._token.accepts(Headers(scope=scope).get("authorization", "")):
            return self._app
        if path == "/":
            return self._login_page
        error = {"error": "send the token as the header `Authorization: Bearer TOKEN`"}
        return JSONResponse(error, 401, {"www-authenticate": "Bearer"})

"""Where the token for OAUTHBEARER comes from. aiokafka asks for it at each new connection."""

import base64
import http.client
import ssl
import time
from contextlib import closing
from pathlib import Path
from urllib.parse import quote_plus, urlencode, urlsplit

import anyio.to_thread
import msgspec
from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaConnectionError

from ....domain.errors import InputError
from ...security.loopback import is_loopback
from ...security.secret_files import LONGEST_BYTES, read_secret

PATIENCE_SECONDS = 10
USABLE_SHARE = 0.8


class NoToken(KafkaConnectionError):  # type: ignore[misc]
    """To aiokafka this is a connection that failed, which it will try again."""


class TokenFile(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, path: Path) -> None:
        self._path = path

    async def token(self) -> str:
        try:
            return read_secret(self._path).strip()
        except InputError as error:
            raise NoToken(str(error)) from None


class _Grant(msgspec.Struct):
    access_token: str
    expires_in: float = 60


class TokenEndpoint(AbstractTokenProvider):  # type: ignore[misc]
    """OAuth's client credentials grant. No redirect is followed, so the secret goes to this address only."""

    def __init__(self, url: str, client: str, secret_file: Path, scope: str | None, ca_file: Path | None) -> None:
        self._url, self._client, self._secret_file = urlsplit(url), client, secret_file
        self._scope, self._ca_file = scope, ca_file
        self._token, self._usable_until = "", 0.0

    @staticmethod
    def mistake(url: str) -> str | None:
        try:
            parts = urlsplit(url)
            is_safe = parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname or ""))
            if is_safe and parts.hostname and parts.port != 0 and parts.username is None:
                return None
        except ValueError:
            pass
        return "--kafka-token-url needs an https:// address, without a user or password in it"

    async def token(self) -> str:
        if time.monotonic() >= self._usable_until:
            try:
                grant = await anyio.to_thread.run_sync(self._ask, abandon_on_cancel=True)
            except (OSError, http.client.HTTPException, InputError) as error:
                raise NoToken(f"no token from {self._url.hostname}: {error}") from None
            except msgspec.DecodeError:
                raise NoToken(f"the answer of {self._url.hostname} holds no access token") from None
            self._token, self._usable_until = grant.access_token, time.monotonic() + USABLE_SHARE * grant.expires_in
        return self._token

    def _ask(self) -> _Grant:
        pair = ":".join(map(quote_plus, (self._client, read_secret(self._secret_file))))
        headers = {
            "authorization": f"Basic {base64.b64encode(pair.encode()).decode()}",
            "content-type": "application/x-www-form-urlencoded",
        }
        form = {"grant_type": "client_credentials"} | ({"scope": self._scope} if self._scope else {})
        with closing(self._connection()) as connection:
            target = self._url._replace(scheme="", netloc="").geturl() or "/"
            connection.request("POST", target, urlencode(form), headers)
            with connection.getresponse() as response:
                if response.status != 200:
                    remedy = "Check --kafka-token-url, --kafka-username and --kafka-password-file"
                    raise OSError(f"it answers with status {response.status}. {remedy}")
                return msgspec.json.decode(response.read(LONGEST_BYTES), type=_Grant, strict=False)

    def _connection(self) -> http.client.HTTPConnection:
        if self._url.scheme == "http":
            return http.client.HTTPConnection(self._url.netloc, timeout=PATIENCE_SECONDS)
        context = ssl.create_default_context()
        if self._ca_file:
            context.load_verify_locations(self._ca_file)
        return http.client.HTTPSConnection(self._url.netloc, timeout=PATIENCE_SECONDS, context=context)

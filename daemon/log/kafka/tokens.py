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
from ...security.secret_files import MAX_SECRET_BYTES, read_secret

TIMEOUT_SECONDS = 10
USABLE_LIFETIME_SHARE = 0.8


class TokenUnavailable(KafkaConnectionError):  # type: ignore[misc]
    """No token can be had, or the broker refuses it. To aiokafka this is a failed connection, to try again."""


class TokenFile(AbstractTokenProvider):  # type: ignore[misc]
    """Provides the token that another program keeps fresh in a file."""

    def __init__(self, path: Path) -> None:
        self._path = path

    async def token(self) -> str:
        """Read the file anew."""
        try:
            return read_secret(self._path).strip()
        except InputError as error:
            raise TokenUnavailable(str(error)) from None


class _TokenResponse(msgspec.Struct):
    """The fields that are used of a token endpoint's answer."""

    access_token: str
    expires_in: float = 60


class TokenEndpoint(AbstractTokenProvider):  # type: ignore[misc]
    """Provides tokens by OAuth's client credentials grant.

    No redirect is followed, so the secret goes to this address only.
    """

    def __init__(
        self, url: str, client_id: str, secret_file: Path, scope: str | None, ca_file: Path | None
    ) -> None:
        self._url = urlsplit(url)
        self._client_id = client_id
        self._secret_file = secret_file
        self._scope = scope
        self._ca_file = ca_file
        self._token = ""
        self._usable_until = 0.0

    @staticmethod
    def url_error(url: str) -> str | None:
        """Return why the secret may not be sent to a URL, or None if it may."""
        try:
            parts = urlsplit(url)
            is_safe = parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname or ""))
            if is_safe and parts.hostname and parts.port != 0 and parts.username is None:
                return None
        except ValueError:
            pass
        return "--kafka-token-url needs an https:// address, without a user or password in it"

    async def token(self) -> str:
        """Return the cached token, or fetch a new one once most of its lifetime has passed."""
        if time.monotonic() >= self._usable_until:
            try:
                grant = await anyio.to_thread.run_sync(self._request_token, abandon_on_cancel=True)
            except (OSError, http.client.HTTPException, InputError) as error:
                raise TokenUnavailable(f"no token from {self._url.hostname}: {error}") from None
            except msgspec.DecodeError:
                raise TokenUnavailable(f"the answer of {self._url.hostname} holds no access token") from None
            self._token = grant.access_token
            self._usable_until = time.monotonic() + USABLE_LIFETIME_SHARE * grant.expires_in
        return self._token

    def _request_token(self) -> _TokenResponse:
        id_and_secret = ":".join(map(quote_plus, (self._client_id, read_secret(self._secret_file))))
        headers = {
            "authorization": f"Basic {base64.b64encode(id_and_secret.encode()).decode()}",
            "content-type": "application/x-www-form-urlencoded",
        }
        form = {"grant_type": "client_credentials"}
        if self._scope:
            form["scope"] = self._scope
        with closing(self._connection()) as connection:
            target = self._url._replace(scheme="", netloc="").geturl() or "/"
            connection.request("POST", target, urlencode(form), headers)
            with connection.getresponse() as response:
                if response.status != 200:
                    remedy = "Check --kafka-token-url, --kafka-username and --kafka-password-file"
                    raise OSError(f"it answers with status {response.status}. {remedy}")
                return msgspec.json.decode(response.read(MAX_SECRET_BYTES), type=_TokenResponse, strict=False)

    def _connection(self) -> http.client.HTTPConnection:
        if self._url.scheme == "http":
            return http.client.HTTPConnection(self._url.netloc, timeout=TIMEOUT_SECONDS)
        context = ssl.create_default_context()
        if self._ca_file:
            context.load_verify_locations(self._ca_file)
        return http.client.HTTPSConnection(self._url.netloc, timeout=TIMEOUT_SECONDS, context=context)

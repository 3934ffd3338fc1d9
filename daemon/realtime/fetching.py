"""Gets a feed over HTTP."""

import re
from pathlib import Path

import anyio
import httpx

from ...domain.errors import Fault, InputError
from ...schemas import limits
from ..security.secret_files import read_secret

LONGEST_PAUSE_SECONDS = 600


class FeedUnavailable(Exception):
    """`pause` is how long the server asks to be left alone."""

    def __init__(self, cause: str, pause: float = 0) -> None:
        super().__init__(cause)
        self.pause = pause


class FeedAddress:
    """Its query and its user may hold a key, so messages name the host only."""

    def __init__(self, url: str, header_file: Path | None, timeout: float) -> None:
        try:
            self._url = httpx.URL(url)
        except httpx.InvalidURL:
            self._url = httpx.URL()
        if not self._url.host or not 0 < (self._url.port or 1) < 2**16:
            raise InputError(Fault("", "the feed's address should look like https://host/path"))
        self._header_file, self._timeout = header_file, timeout
        self._headers()

    def __str__(self) -> str:
        return self._url.host

    async def fetch(self) -> bytes:
        """Perhaps gzipped. With a header of the user's it follows no redirect, which would take that along."""
        try:
            with anyio.fail_after(self._timeout):
                async with (
                    httpx.AsyncClient(follow_redirects=not self._header_file, timeout=None) as client,
                    client.stream("GET", self._url, headers=self._headers()) as response,
                ):
                    return await _body(response)
        except TimeoutError:
            raise FeedUnavailable(f"no whole answer within {self._timeout:g} s") from None
        except (httpx.HTTPError, httpx.InvalidURL, InputError) as error:
            is_safe = isinstance(error, httpx.NetworkError | InputError)
            raise FeedUnavailable(str(error) if is_safe and str(error) else type(error).__name__) from None

    def _headers(self) -> dict[str, str]:
        headers = {"accept": "application/x-protobuf, */*;q=0.5", "accept-encoding": "gzip", "user-agent": "omloop"}
        if self._header_file is None:
            return headers
        if not (found := re.fullmatch(r"\s*([\w-]+): *([!-~][ -~]*)", read_secret(self._header_file), re.ASCII)):
            raise InputError(Fault(str(self._header_file), "should hold one header, like `X-Api-Key: secret`"))
        return headers | {found[1].lower(): found[2].strip()}


async def _body(response: httpx.Response) -> bytes:
    if response.status_code != httpx.codes.OK:
        advice = "; check the key in --header-file" if response.status_code in (401, 403) else ""
        advice = "; give the address that it leads to" if response.is_redirect else advice
        pause = response.headers.get("retry-after", "")
        seconds = min(LONGEST_PAUSE_SECONDS, int(pause[:6])) if pause.isdecimal() else 0
        raise FeedUnavailable(f"it answers with status {response.status_code}{advice}", seconds)
    body = bytearray()
    async for chunk in response.aiter_raw():
        body += chunk
        if len(body) > limits.LIVE_FEED_BYTES:
            raise FeedUnavailable(f"too large: the limit is {limits.LIVE_FEED_BYTES // limits.MIB} MiB")
    return bytes(body)

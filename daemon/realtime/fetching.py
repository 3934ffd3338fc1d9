"""Fetches a feed's message over HTTP."""

import re
from pathlib import Path

import anyio
import httpx

from ...domain.errors import Fault, InputError
from ...schemas import limits
from ..security.secret_files import read_secret

MAX_RETRY_AFTER_SECONDS = 600
MAX_RETRY_AFTER_DIGITS = 6
MAX_PORT = 2**16 - 1
HEADER_LINE = re.compile(r"\s*([\w-]+): *([!-~][ -~]*)", re.ASCII)


class FeedUnavailable(Exception):
    """A poll gave no usable message. `retry_after` is how many seconds the server asks to be left alone."""

    def __init__(self, cause: str, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class FeedAddress:
    """The URL of a live feed. Its query and its user may hold a key, so as text it is only the host."""

    def __init__(self, url: str, header_file: Path | None, timeout: float) -> None:
        try:
            self._url = httpx.URL(url)
        except httpx.InvalidURL:
            self._url = httpx.URL()
        if not self._url.host or not 0 < (self._url.port or 1) <= MAX_PORT:
            raise InputError(Fault("", "the feed's address should look like https://host/path"))
        self._header_file = header_file
        self._timeout = timeout
        self._headers()  # A bad header file is refused now, and not at the first poll.

    def __str__(self) -> str:
        return self._url.host

    async def fetch(self) -> bytes:
        """Return the response's body, which may be gzipped, or raise `FeedUnavailable`.

        With a header of the user's this follows no redirect, which would take that header along.
        """
        try:
            with anyio.fail_after(self._timeout):
                async with (
                    httpx.AsyncClient(follow_redirects=not self._header_file, timeout=None) as client,
                    client.stream("GET", self._url, headers=self._headers()) as response,
                ):
                    return await _read_body(response)
        except TimeoutError:
            raise FeedUnavailable(f"no whole answer within {self._timeout:g} s") from None
        except (httpx.HTTPError, httpx.InvalidURL, InputError) as error:
            # The text of any other error may hold the URL or the header.
            is_safe = isinstance(error, httpx.NetworkError | InputError)
            raise FeedUnavailable(str(error) if is_safe and str(error) else type(error).__name__) from None

    def _headers(self) -> dict[str, str]:
        """Return the request's headers. The file is read each time, so that its key can be replaced."""
        headers = {"accept": "application/x-protobuf, */*;q=0.5", "accept-encoding": "gzip", "user-agent": "omloop"}
        if self._header_file is None:
            return headers
        match = HEADER_LINE.fullmatch(read_secret(self._header_file))
        if not match:
            raise InputError(Fault(str(self._header_file), "should hold one header, like `X-Api-Key: secret`"))
        name, value = match.groups()
        return headers | {name.lower(): value.strip()}


async def _read_body(response: httpx.Response) -> bytes:
    if response.status_code != httpx.codes.OK:
        raise _status_error(response)
    body = bytearray()
    async for chunk in response.aiter_raw():
        body += chunk
        if len(body) > limits.LIVE_FEED_BYTES:
            raise FeedUnavailable(f"too large: the limit is {limits.LIVE_FEED_BYTES // limits.MIB} MiB")
    return bytes(body)


def _status_error(response: httpx.Response) -> FeedUnavailable:
    cause = f"it answers with status {response.status_code}"
    if response.is_redirect:
        cause += "; give the address that it leads to"
    elif response.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
        cause += "; check the key in --header-file"
    retry_after = response.headers.get("retry-after", "")
    seconds = int(retry_after[:MAX_RETRY_AFTER_DIGITS]) if retry_after.isdecimal() else 0
    return FeedUnavailable(cause, min(MAX_RETRY_AFTER_SECONDS, seconds))

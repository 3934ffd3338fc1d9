"""Reads one record ahead, so that a long search can tell that another event is waiting."""

import anyio
from prometheus_client import Gauge

from .log.interface import Claim, Record


class Inbox:
    def __init__(self, claim: Claim, lag: Gauge) -> None:
        self._claim, self._lag = claim, lag
        self._next: Record | None = None
        self._filled, self._emptied = anyio.Event(), anyio.Event()
        self._unread, self._answering = 0, False

    def has_more(self) -> bool:
        """May be called from any thread."""
        return self._next is not None

    async def fill(self) -> None:
        """Until cancelled."""
        while True:
            if self._next is None and (record := await self._claim.poll()) is not None:
                self._next, self._emptied = record, anyio.Event()
                self._filled.set()
            self._unread = await self._claim.lag()
            self._show_lag()
            if self._next is not None:
                await self._emptied.wait()

    async def take(self) -> Record:
        """The record before it counts as answered."""
        self._answering = False
        self._show_lag()
        while (record := self._next) is None:
            self._filled = anyio.Event()
            await self._filled.wait()
        self._next, self._answering = None, True
        self._emptied.set()
        self._show_lag()
        return record

    def _show_lag(self) -> None:
        self._lag.set(self._unread + self.has_more() + self._answering)

"""Reads ahead while an answer is being worked out, as far as the backlog has room."""

import anyio
import anyio.to_thread

from ..log.interface import PartitionClaim
from .backlog import Backlog, RecordBatch, network_of


class Inbox:
    def __init__(self, claim: PartitionClaim, backlog: Backlog) -> None:
        self._claim, self.backlog = claim, backlog
        self._filled, self._drained = anyio.Event(), anyio.Event()
        self._unread = 0

    @property
    def lag(self) -> int:
        return len(self.backlog) + self._unread

    def has_more(self) -> bool:
        """Whether another record waits behind the one being answered. May be called from any thread."""
        return len(self.backlog) > 1 or self.backlog.is_full

    async def fill(self) -> None:
        """Until cancelled."""
        while True:
            if self.backlog.is_full:
                self._drained = anyio.Event()
                await self._drained.wait()
            elif records := await self._claim.read():
                networks = await anyio.to_thread.run_sync(list, map(network_of, records))
                for network, record in zip(networks, records, strict=True):
                    self.backlog.add(network, record)
                self._filled.set()
            self._unread = await self._claim.lag()

    async def turn(self, most: int) -> RecordBatch:
        self._drained.set()
        while not self.backlog:
            self._filled = anyio.Event()
            await self._filled.wait()
        return self.backlog.turn(most)

"""Reads a partition ahead while a batch is being processed, as far as the backlog has room."""

import anyio
import anyio.to_thread

from ..log.interface import PartitionClaim, Record
from .backlog import Backlog, RecordBatch, network_of


class Inbox:
    """Fills a partition's backlog in one task, and hands its batches to another."""

    def __init__(self, claim: PartitionClaim, backlog: Backlog) -> None:
        self.backlog = backlog
        self._claim = claim
        self._records_added = anyio.Event()
        self._batch_requested = anyio.Event()
        self._unread_count = 0

    @property
    def lag(self) -> int:
        """The number of records that have not been processed, whether read or not."""
        return len(self.backlog) + self._unread_count

    @property
    def oldest_record(self) -> Record | None:
        """The first record that has been read and not processed."""
        return self.backlog.oldest_record

    def is_another_record_waiting(self) -> bool:
        """Return whether a record waits behind the one being processed. Any thread may call this."""
        return len(self.backlog) > 1 or self.backlog.is_full

    async def read_ahead(self) -> None:
        """Move records from the log into the backlog, until cancelled."""
        while True:
            if self.backlog.is_full:
                self._batch_requested = anyio.Event()
                await self._batch_requested.wait()
            elif records := await self._claim.read():
                networks = await anyio.to_thread.run_sync(list, map(network_of, records))
                for network, record in zip(networks, records, strict=True):
                    self.backlog.add(network, record)
                self._records_added.set()
            self._unread_count = await self._claim.lag()

    async def next_batch(self, max_records: int) -> RecordBatch:
        """Wait until the backlog has records, and return its next batch."""
        self._batch_requested.set()
        while not self.backlog:
            self._records_added = anyio.Event()
            await self._records_added.wait()
        return self.backlog.next_batch(max_records)

"""Reads a partition of the state topic, for its owner or for anyone else."""

import time
from dataclasses import dataclass, field
from typing import Any

import anyio
from aiokafka import TopicPartition

from .clients import START_SECONDS, Cluster

# Far less than the day for which compaction keeps a tombstone, which a copy must not miss.
COPY_SECONDS = 600


@dataclass
class StateCopy:
    cluster: Cluster
    place: TopicPartition
    records: dict[bytes, bytes] = field(default_factory=dict)
    _position: int | None = None
    _read_at: float = 0.0
    _lock: anyio.Lock = field(default_factory=anyio.Lock)

    async def read_to(self, consumer: Any, end: int) -> None:
        """Markers move the position without giving a record, so it is the position that tells the end."""
        consumer.assign([self.place])
        if self._position is not None:
            consumer.seek(self.place, self._position)
        while True:
            with self.cluster.errors(START_SECONDS):
                self._position = position = await consumer.position(self.place)
                if position >= end:
                    return
                while await consumer.position(self.place) == position:
                    for message in (await consumer.getmany(timeout_ms=50)).get(self.place, ()):
                        self.records.pop(message.key, None)
                        if message.value is not None:
                            self.records[message.key] = message.value

    async def refreshed(self) -> dict[bytes, bytes]:
        """While its owner writes. Only at the committed end is the copy sure to hold whole transactions."""
        async with self._lock, self.cluster.consumer() as consumer:
            if time.monotonic() - self._read_at > COPY_SECONDS:
                self.records, self._position = {}, None
            self._read_at = time.monotonic()
            while True:
                with self.cluster.errors(START_SECONDS):
                    end = (await consumer.end_offsets([self.place]))[self.place]
                if self._position is not None and self._position >= end:
                    return dict(self.records)
                await self.read_to(consumer, end)

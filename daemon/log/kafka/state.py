"""Reads a partition of the state topic, for its owner or for anyone else."""

import time
from dataclasses import dataclass, field
from typing import Any

import anyio
from aiokafka import TopicPartition

from .clients import REQUEST_TIMEOUT_SECONDS, KafkaCluster

# Far less than the day for which compaction keeps a tombstone, which a copy must not miss.
MAX_COPY_AGE_SECONDS = 600
POLL_MS = 50


@dataclass
class StateCopy:
    """The latest value of each key in a partition of the state topic, as far as it has been read."""

    cluster: KafkaCluster
    topic_partition: TopicPartition
    records: dict[bytes, bytes] = field(default_factory=dict)
    _position: int | None = None
    _read_at: float = 0.0
    _lock: anyio.Lock = field(default_factory=anyio.Lock)

    async def read_to(self, consumer: Any, end: int) -> None:
        """Read on to the offset `end`.

        Transaction markers move the position without giving a record, so it is the position that tells the end.
        """
        consumer.assign([self.topic_partition])
        if self._position is not None:
            consumer.seek(self.topic_partition, self._position)
        while True:
            with self.cluster.translate_errors(REQUEST_TIMEOUT_SECONDS):
                position = await consumer.position(self.topic_partition)
                self._position = position
                if position >= end:
                    return
                while await consumer.position(self.topic_partition) == position:
                    batches = await consumer.getmany(timeout_ms=POLL_MS)
                    for message in batches.get(self.topic_partition, ()):
                        self.records.pop(message.key, None)  # A key that is written again moves to the end.
                        if message.value is not None:
                            self.records[message.key] = message.value

    async def refresh(self) -> dict[bytes, bytes]:
        """Catch up while the partition's owner writes, and return the records.

        Only at the committed end is the copy sure to hold whole transactions.
        """
        async with self._lock, self.cluster.consumer() as consumer:
            if time.monotonic() - self._read_at > MAX_COPY_AGE_SECONDS:
                self.records = {}
                self._position = None
            self._read_at = time.monotonic()
            while True:
                with self.cluster.translate_errors(REQUEST_TIMEOUT_SECONDS):
                    end = (await consumer.end_offsets([self.topic_partition]))[self.topic_partition]
                if self._position is not None and self._position >= end:
                    return dict(self.records)
                await self.read_to(consumer, end)

"""One partition on Kafka: its state, its events and its transactions."""

import time
from collections.abc import Sequence
from typing import Any

from aiokafka import TopicPartition

from ..interface import MAX_READ_RECORDS, LogUnavailable, LogUnusable, OutgoingRecord, Record, Topic
from .clients import COMMIT_TIMEOUT_SECONDS, POLL_MS, REQUEST_TIMEOUT_SECONDS, KafkaCluster, record_of
from .state import StateCopy

CHECK_EVERY_SECONDS = 2
CHECK_TIMEOUT_SECONDS = 8
MAX_SILENT_SECONDS = 15


class KafkaClaim:
    """The `PartitionClaim` on Kafka. Its producer has the partition's transactional id."""

    def __init__(self, cluster: KafkaCluster, partition: int, producer: Any, consumer: Any) -> None:
        self._cluster = cluster
        self._producer = producer
        self._consumer = consumer
        self._events = TopicPartition(cluster.name(Topic.EVENTS), partition)
        self._state = TopicPartition(cluster.name(Topic.STATE), partition)
        self._checked_at = self._progressed_at = time.monotonic()
        self._checked_position = 0

    async def state(self) -> dict[bytes, bytes]:
        """Return the latest committed value of each key, oldest first."""
        # The committed end would stop short at a predecessor's transaction that is still being aborted.
        copy = StateCopy(self._cluster, self._state)
        await copy.read_to(self._consumer, await self._uncommitted_end(self._state))
        return copy.records

    async def _uncommitted_end(self, topic_partition: TopicPartition) -> int:
        async with self._cluster.consumer(isolation_level="read_uncommitted") as consumer:
            with self._cluster.translate_errors(REQUEST_TIMEOUT_SECONDS):
                return int((await consumer.end_offsets([topic_partition]))[topic_partition])

    async def seek(self, offset: int | None) -> int:
        """Read on from `offset`, or else from the group's offset or the oldest event.

        Return how many records retention has deleted unread.
        """
        self._consumer.assign([self._events])
        end = await self._uncommitted_end(self._events)
        if offset is not None and offset > end:
            raise LogUnusable(
                f"the state is at offset {offset} of {self._events.topic}, which ends at {end}: that topic has "
                "been made anew. Move to a new --prefix with omloop backup"
            )
        if offset is None and end:
            offset = await self._group_offset(end)
        with self._cluster.translate_errors(REQUEST_TIMEOUT_SECONDS):
            oldest: int = (await self._consumer.beginning_offsets([self._events]))[self._events]
        self._consumer.seek(self._events, max(oldest, offset or 0))
        self._progressed_at = time.monotonic()
        return 0 if offset is None else max(0, oldest - offset)

    async def _group_offset(self, end: int) -> int | None:
        """Return the group's committed offset, if it has one within the topic.

        Should the state have been deleted, the group still knows what must not be processed twice.
        """
        async with self._cluster.admin() as admin:
            with self._cluster.translate_errors(REQUEST_TIMEOUT_SECONDS):
                offsets = await admin.list_consumer_group_offsets(self._cluster.prefix, partitions=[self._events])
        offset = offsets[self._events].offset if self._events in offsets else -1
        return offset if 0 <= offset <= end else None

    async def read(self) -> list[Record]:
        """Return the next events, or none after a short wait."""
        with self._cluster.translate_errors():
            batches = await self._consumer.getmany(timeout_ms=POLL_MS, max_records=MAX_READ_RECORDS)
        if messages := batches.get(self._events):
            return list(map(record_of, messages))
        if time.monotonic() - self._checked_at > CHECK_EVERY_SECONDS:
            await self._check_progress()
        return []

    async def _check_progress(self) -> None:
        """Raise `LogUnavailable` if the broker does not answer, or has records that do not come.

        A quiet topic, a broker that has gone and a client that has gone silent all read the same.
        """
        with self._cluster.translate_errors(CHECK_TIMEOUT_SECONDS):
            end = (await self._consumer.end_offsets([self._events]))[self._events]
            position = await self._consumer.position(self._events)
        self._checked_at = time.monotonic()
        if position >= end or position != self._checked_position:
            self._checked_position = position
            self._progressed_at = self._checked_at
        elif self._checked_at - self._progressed_at > MAX_SILENT_SECONDS:
            raise LogUnavailable(
                f"{self._events.topic} has new records, but none has come for {MAX_SILENT_SECONDS} s"
            )

    async def lag(self) -> int:
        """Return how many records come after the last one read."""
        with self._cluster.translate_errors(REQUEST_TIMEOUT_SECONDS):
            position: int = await self._consumer.position(self._events)
        return max(0, int(self._consumer.highwater(self._events) or 0) - position)

    async def commit(self, records: Sequence[OutgoingRecord], next_offset: int) -> None:
        """Write `records` and the group's offset in one transaction."""
        # Nothing aborts on failure: that raises once fenced, and the next claim's producer does it anyway.
        with self._cluster.translate_errors(COMMIT_TIMEOUT_SECONDS):
            await self._producer.begin_transaction()
            # The state holds the offset that counts. This one is for tools that watch a group's lag.
            await self._producer.send_offsets_to_transaction({self._events: next_offset}, self._cluster.prefix)
            await self._cluster.send(self._producer, records, self._state.partition)
            await self._producer.commit_transaction()

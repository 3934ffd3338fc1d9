"""One partition on Kafka: its state, its events and its transactions."""

import time
from collections.abc import Sequence
from typing import Any

from aiokafka import TopicPartition

from ..interface import MOST_READ, LogUnavailable, LogUnusable, OutgoingRecord, Record, Topic
from .clients import COMMIT_SECONDS, POLL_MS, START_SECONDS, Cluster, record_of
from .state import StateCopy

CHECK_EVERY_SECONDS = 2
CHECK_SECONDS = 8
SILENT_SECONDS = 15


class KafkaClaim:
    def __init__(self, cluster: Cluster, partition: int, producer: Any, consumer: Any) -> None:
        self._cluster, self._producer, self._consumer = cluster, producer, consumer
        self._events = TopicPartition(cluster.name(Topic.EVENTS), partition)
        self._state = TopicPartition(cluster.name(Topic.STATE), partition)
        self._checked = self._progressed = time.monotonic()
        self._position = 0

    async def state(self) -> dict[bytes, bytes]:
        # The committed end would stop short at a predecessor's transaction that is still being aborted.
        copy = StateCopy(self._cluster, self._state)
        await copy.read_to(self._consumer, await self._uncommitted_end(self._state))
        return copy.records

    async def _uncommitted_end(self, place: TopicPartition) -> int:
        async with self._cluster.consumer(isolation_level="read_uncommitted") as consumer:
            with self._cluster.errors(START_SECONDS):
                return int((await consumer.end_offsets([place]))[place])

    async def seek(self, offset: int | None) -> int:
        self._consumer.assign([self._events])
        end = await self._uncommitted_end(self._events)
        if offset is not None and offset > end:
            raise LogUnusable(
                f"the state is at offset {offset} of {self._events.topic}, which ends at {end}: that topic has "
                "been made anew. Move to a new --prefix with omloop backup"
            )
        if offset is None and end:
            offset = await self._answered_before(end)
        with self._cluster.errors(START_SECONDS):
            oldest: int = (await self._consumer.beginning_offsets([self._events]))[self._events]
        self._consumer.seek(self._events, max(oldest, offset or 0))
        self._progressed = time.monotonic()
        return 0 if offset is None else max(0, oldest - offset)

    async def _answered_before(self, end: int) -> int | None:
        """Should the state have been deleted, the group still knows what must not be answered twice."""
        async with self._cluster.admin() as admin:
            with self._cluster.errors(START_SECONDS):
                offsets = await admin.list_consumer_group_offsets(self._cluster.prefix, partitions=[self._events])
        offset = offsets[self._events].offset if self._events in offsets else -1
        return offset if 0 <= offset <= end else None

    async def read(self) -> list[Record]:
        with self._cluster.errors():
            batches = await self._consumer.getmany(timeout_ms=POLL_MS, max_records=MOST_READ)
        if messages := batches.get(self._events):
            return list(map(record_of, messages))
        if time.monotonic() - self._checked > CHECK_EVERY_SECONDS:
            await self._check()
        return []

    async def _check(self) -> None:
        """A quiet topic, a broker that has gone and a client that has gone silent all read the same."""
        with self._cluster.errors(CHECK_SECONDS):
            end = (await self._consumer.end_offsets([self._events]))[self._events]
            position = await self._consumer.position(self._events)
        self._checked = time.monotonic()
        if position >= end or position != self._position:
            self._position, self._progressed = position, self._checked
        elif self._checked - self._progressed > SILENT_SECONDS:
            raise LogUnavailable(f"{self._events.topic} has new records, but none has come for {SILENT_SECONDS} s")

    async def lag(self) -> int:
        with self._cluster.errors(START_SECONDS):
            position: int = await self._consumer.position(self._events)
        return max(0, int(self._consumer.highwater(self._events) or 0) - position)

    async def commit(self, records: Sequence[OutgoingRecord], next_offset: int) -> None:
        # Nothing aborts on failure: that raises once fenced, and the next claim's producer does it anyway.
        with self._cluster.errors(COMMIT_SECONDS):
            await self._producer.begin_transaction()
            # The state holds the offset that counts. This one is for tools that watch a group's lag.
            await self._producer.send_offsets_to_transaction({self._events: next_offset}, self._cluster.prefix)
            await self._cluster.send(self._producer, records, self._state.partition)
            await self._producer.commit_transaction()

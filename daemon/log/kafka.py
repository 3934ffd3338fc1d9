"""The log on Apache Kafka."""

import uuid
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import aclosing, asynccontextmanager
from typing import Any

from aiokafka import TopicPartition
from aiokafka.partitioner import murmur2

from .interface import Claim, Log, LogUnusable, Outgoing, Record, Topic
from .kafka_clients import COMMIT_SECONDS, START_SECONDS, Cluster
from .kafka_topics import ensure_topics

POLL_MS = 250


@asynccontextmanager
async def open_kafka(cluster: Cluster) -> AsyncIterator[Log]:
    yield KafkaLog(cluster, await ensure_topics(cluster))


class KafkaLog:
    def __init__(self, cluster: Cluster, partitions: dict[Topic, int]) -> None:
        self._cluster, self._partitions = cluster, partitions
        self.partitions = partitions[Topic.EVENTS]

    def partition_of(self, key: bytes) -> int:
        return int(murmur2(key) & 0x7FFFFFFF) % self.partitions

    async def append(self, records: Sequence[Outgoing]) -> None:
        cluster = self._cluster
        async with cluster.producer(f"{cluster.prefix}.publish.{uuid.uuid4()}") as producer:
            with cluster.errors(COMMIT_SECONDS + len(records) / 100):
                async with producer.transaction():
                    await cluster.send(producer, records, None)

    @asynccontextmanager
    async def claim(self, partition: int) -> AsyncIterator[Claim]:
        # Only the transactional id fences a stale worker, so each partition has its own, for good.
        cluster = self._cluster
        async with (
            cluster.producer(f"{cluster.prefix}.worker.{partition}") as producer,
            cluster.consumer() as reader,
        ):
            yield KafkaClaim(cluster, partition, producer, reader)

    @asynccontextmanager
    async def follow(self, topic: Topic) -> AsyncIterator[AsyncIterator[Record]]:
        async with self._cluster.consumer() as consumer, aclosing(self._follow(consumer)) as records:
            consumer.assign([TopicPartition(self._cluster.name(topic), n) for n in range(self._partitions[topic])])
            yield records

    async def _follow(self, consumer: Any) -> AsyncGenerator[Record]:
        while True:
            with self._cluster.errors():
                batches = await consumer.getmany(timeout_ms=POLL_MS)
            for batch in batches.values():
                for message in batch:
                    yield _record(message)


class KafkaClaim:
    def __init__(self, cluster: Cluster, partition: int, producer: Any, consumer: Any) -> None:
        self._cluster, self._producer, self._consumer = cluster, producer, consumer
        self._events = TopicPartition(cluster.name(Topic.EVENTS), partition)
        self._state = TopicPartition(cluster.name(Topic.STATE), partition)

    async def state(self) -> dict[bytes, bytes]:
        # The committed end would stop short at a predecessor's transaction that is still being aborted.
        async with self._cluster.consumer("read_uncommitted") as uncommitted:
            with self._cluster.errors(START_SECONDS):
                end = (await uncommitted.end_offsets([self._state]))[self._state]
        self._consumer.assign([self._state])
        state: dict[bytes, bytes] = {}
        while True:
            with self._cluster.errors(START_SECONDS):
                position = await self._consumer.position(self._state)
                if position >= end:
                    return state
                while await self._consumer.position(self._state) == position:
                    for message in (await self._consumer.getmany(timeout_ms=50)).get(self._state, ()):
                        state.pop(message.key, None)
                        if message.value is not None:
                            state[message.key] = message.value

    async def seek(self, offset: int | None) -> int:
        self._consumer.assign([self._events])
        with self._cluster.errors(START_SECONDS):
            oldest: int = (await self._consumer.beginning_offsets([self._events]))[self._events]
            async with self._cluster.consumer("read_uncommitted") as uncommitted:
                end = (await uncommitted.end_offsets([self._events]))[self._events]
        if offset is not None and offset > end:
            raise LogUnusable(
                f"the state is at offset {offset} of {self._events.topic}, which ends at {end}: that topic has "
                "been made anew. Start under a new --prefix, and load the plans there"
            )
        self._consumer.seek(self._events, max(oldest, offset or 0))
        return 0 if offset is None else max(0, oldest - offset)

    async def poll(self) -> Record | None:
        with self._cluster.errors():
            batches = await self._consumer.getmany(timeout_ms=POLL_MS, max_records=1)
        return _record(batches[self._events][0]) if batches.get(self._events) else None

    async def lag(self) -> int:
        with self._cluster.errors(START_SECONDS):
            position: int = await self._consumer.position(self._events)
        return max(0, int(self._consumer.highwater(self._events) or 0) - position)

    async def commit(self, records: Sequence[Outgoing], next_offset: int) -> None:
        # Nothing aborts on failure: that raises once fenced, and the next claim's producer does it anyway.
        with self._cluster.errors(COMMIT_SECONDS):
            await self._producer.begin_transaction()
            # The state holds the offset that counts. This one is for tools that watch a group's lag.
            await self._producer.send_offsets_to_transaction({self._events: next_offset}, self._cluster.prefix)
            await self._cluster.send(self._producer, records, self._state.partition)
            await self._producer.commit_transaction()


def _record(message: Any) -> Record:
    headers = tuple((name, value or b"") for name, value in message.headers)
    return Record(message.key, message.value, headers, message.partition, message.offset, message.timestamp / 1000)

"""The log on Apache Kafka."""

import uuid
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import AbstractAsyncContextManager, aclosing, asynccontextmanager
from typing import Any

from aiokafka import TopicPartition
from aiokafka.partitioner import murmur2

from ..interface import Log, Membership, OutgoingRecord, PartitionClaim, Record, Role, Topic
from . import group
from .claim import KafkaClaim
from .clients import COMMIT_SECONDS, POLL_MS, START_SECONDS, Cluster, record_of
from .state import StateCopy
from .topics import ensure_topics


@asynccontextmanager
async def open_kafka(cluster: Cluster, role: Role) -> AsyncIterator[Log]:
    yield KafkaLog(cluster, await ensure_topics(cluster, role))


class KafkaLog:
    def __init__(self, cluster: Cluster, partitions: dict[Topic, int]) -> None:
        self._cluster, self._partitions = cluster, partitions
        self._copies: dict[int, StateCopy] = {}
        self.partitions, self.state_partitions = partitions.get(Topic.EVENTS, 0), partitions.get(Topic.STATE, 0)

    def partition_of(self, key: bytes) -> int:
        return int(murmur2(key) & 0x7FFFFFFF) % self.partitions

    async def append(self, records: Sequence[OutgoingRecord]) -> None:
        cluster = self._cluster
        async with cluster.producer(cluster.publisher(str(uuid.uuid4()))) as producer:
            with cluster.errors(COMMIT_SECONDS + len(records) / 100):
                async with producer.transaction():
                    await cluster.send(producer, records, None)

    def join(self, session_seconds: float) -> AbstractAsyncContextManager[Membership]:
        return group.join(self._cluster, session_seconds)

    @asynccontextmanager
    async def claim(self, partition: int) -> AsyncIterator[PartitionClaim]:
        # Only the transactional id fences a stale worker, so each partition has its own, for good.
        cluster = self._cluster
        async with cluster.producer(cluster.worker(partition)) as producer, cluster.consumer() as reader:
            yield KafkaClaim(cluster, partition, producer, reader)

    async def state(self, partition: int) -> dict[bytes, bytes]:
        place = TopicPartition(self._cluster.name(Topic.STATE), partition)
        return await self._copies.setdefault(partition, StateCopy(self._cluster, place)).refreshed()

    @asynccontextmanager
    async def follow(
        self, topic: Topic, past: bool = True, future: bool = True
    ) -> AsyncIterator[AsyncIterator[Record]]:
        places = [TopicPartition(self._cluster.name(topic), n) for n in range(self._partitions[topic])]
        async with self._cluster.consumer() as consumer:
            consumer.assign(places)
            with self._cluster.errors(START_SECONDS):
                ends = {} if past and future else await consumer.end_offsets(places)
            for place in () if past else places:
                consumer.seek(place, ends[place])
            async with aclosing(self._follow(consumer, None if future else ends)) as records:
                yield records

    async def _follow(self, consumer: Any, ends: dict[TopicPartition, int] | None) -> AsyncGenerator[Record]:
        while True:
            with self._cluster.errors(None if ends is None else START_SECONDS):
                if ends is not None and all([await consumer.position(at) >= end for at, end in ends.items()]):
                    return
                batches = await consumer.getmany(timeout_ms=POLL_MS)
            for message in (message for batch in batches.values() for message in batch):
                yield record_of(message)

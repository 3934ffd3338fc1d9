"""Implements the log's interface on Apache Kafka."""

import uuid
from collections.abc import AsyncGenerator, AsyncIterator, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, aclosing, asynccontextmanager
from typing import Any

from aiokafka import TopicPartition
from aiokafka.partitioner import murmur2

from ..interface import ClientRole, GroupMembership, Log, OutgoingRecord, PartitionClaim, Record, Topic
from . import group
from .claim import KafkaClaim
from .clients import COMMIT_TIMEOUT_SECONDS, POLL_MS, REQUEST_TIMEOUT_SECONDS, KafkaCluster, record_of
from .state import StateCopy
from .topics import ensure_topics

MIN_RECORDS_PER_SECOND = 100
"""The timeout of an append grows with its size, at this rate."""


@asynccontextmanager
async def open_kafka(cluster: KafkaCluster, role: ClientRole) -> AsyncIterator[Log]:
    """Open the log once the topics that `role` needs are there."""
    yield KafkaLog(cluster, *await ensure_topics(cluster, role))


class KafkaLog:
    """The `Log` on Kafka. It holds no connection: each operation runs clients of its own."""

    def __init__(
        self,
        cluster: KafkaCluster,
        partition_counts: dict[Topic, int],
        unwritable: Mapping[Topic, str] | None = None,
    ) -> None:
        self.unwritable = unwritable or {}
        self._cluster = cluster
        self._partition_counts = partition_counts
        self._state_copies: dict[int, StateCopy] = {}
        self.partitions = partition_counts.get(Topic.EVENTS, 0)
        self.state_partitions = partition_counts.get(Topic.STATE, 0)

    def partition_of(self, key: bytes) -> int:
        """Return the partition that a key hashes to, by murmur2 as in the Java client."""
        return int(murmur2(key) & 0x7FFFFFFF) % self.partitions

    async def append(self, records: Sequence[OutgoingRecord]) -> None:
        """Write all of `records` or none."""
        cluster = self._cluster
        async with cluster.producer(cluster.publisher_transactional_id(str(uuid.uuid4()))) as producer:
            with cluster.translate_errors(COMMIT_TIMEOUT_SECONDS + len(records) / MIN_RECORDS_PER_SECOND):
                async with producer.transaction():
                    await cluster.send(producer, records, None)

    def join(self, session_seconds: float) -> AbstractAsyncContextManager[GroupMembership]:
        """Become one of the daemons that share the partitions."""
        return group.join(self._cluster, session_seconds)

    @asynccontextmanager
    async def claim(self, partition: int) -> AsyncIterator[PartitionClaim]:
        """Take a partition, and fence every earlier claim on it."""
        # Only the transactional id fences a stale worker, so each partition has its own, for good.
        cluster = self._cluster
        async with (
            cluster.producer(cluster.worker_transactional_id(partition)) as producer,
            cluster.consumer() as consumer,
        ):
            yield KafkaClaim(cluster, partition, producer, consumer)

    async def state(self, partition: int) -> dict[bytes, bytes]:
        """Return a partition's committed state, without disturbing its owner."""
        topic_partition = TopicPartition(self._cluster.name(Topic.STATE), partition)
        copy = self._state_copies.setdefault(partition, StateCopy(self._cluster, topic_partition))
        return await copy.refresh()

    @asynccontextmanager
    async def follow(
        self, topic: Topic, past: bool = True, future: bool = True
    ) -> AsyncIterator[AsyncIterator[Record]]:
        """Read a topic's committed records: with `past` the existing ones, and with `future` those to come."""
        topic_partitions = [
            TopicPartition(self._cluster.name(topic), number) for number in range(self._partition_counts[topic])
        ]
        async with self._cluster.consumer() as consumer:
            consumer.assign(topic_partitions)
            with self._cluster.translate_errors(REQUEST_TIMEOUT_SECONDS):
                ends = {} if past and future else await consumer.end_offsets(topic_partitions)
            if not past:
                for topic_partition in topic_partitions:
                    consumer.seek(topic_partition, ends[topic_partition])
            async with aclosing(self._follow(consumer, None if future else ends)) as records:
                yield records

    async def _follow(self, consumer: Any, ends: dict[TopicPartition, int] | None) -> AsyncGenerator[Record]:
        """Yield records up to the offsets `ends`, or with None for ever."""
        while True:
            with self._cluster.translate_errors(None if ends is None else REQUEST_TIMEOUT_SECONDS):
                if ends is not None and await _has_reached(consumer, ends):
                    return
                batches = await consumer.getmany(timeout_ms=POLL_MS)
            for messages in batches.values():
                for message in messages:
                    yield record_of(message)


async def _has_reached(consumer: Any, ends: dict[TopicPartition, int]) -> bool:
    return all([await consumer.position(topic_partition) >= end for topic_partition, end in ends.items()])

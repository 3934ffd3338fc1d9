"""Shares the partitions among replicas, through a consumer group whose consumer reads nothing.

The group only says who should work on a partition. That no two do is up to the transactional id.
"""

import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import ConsumerRebalanceListener, TopicPartition
from aiokafka.coordinator.assignors.sticky.sticky_assignor import StickyPartitionAssignor

from ..interface import GroupMembership, LogUnavailable, Topic
from .clients import REQUEST_TIMEOUT_SECONDS, KafkaCluster

HEARTBEAT_SECONDS = 0.5
REBALANCE_TIMEOUT_SECONDS = 30
MAX_REBALANCE_SECONDS = 3 * REBALANCE_TIMEOUT_SECONDS
CHECK_EVERY_SECONDS = 10
POLL_MS = 50


@asynccontextmanager
async def join(cluster: KafkaCluster, session_seconds: float) -> AsyncIterator[GroupMembership]:
    """Join the consumer group that is named after the prefix, and leave it at the end."""
    # The assignor remembers a member's partitions in its class, so each member gets a class of its own.
    assignor = type("Sticky", (StickyPartitionAssignor,), {})
    async with cluster.consumer(
        group_id=cluster.prefix,
        partition_assignment_strategy=(assignor,),
        session_timeout_ms=round(1000 * session_seconds),
        heartbeat_interval_ms=round(1000 * HEARTBEAT_SECONDS),
        rebalance_timeout_ms=1000 * REBALANCE_TIMEOUT_SECONDS,
        max_poll_interval_ms=1000 * MAX_REBALANCE_SECONDS,
        metadata_max_age_ms=1000 * CHECK_EVERY_SECONDS,
    ) as consumer:
        member = _KafkaMembership(cluster, consumer)
        consumer.subscribe([cluster.name(Topic.EVENTS)], listener=member)
        yield member


class _KafkaMembership(ConsumerRebalanceListener):  # type: ignore[misc]
    """The `GroupMembership` on Kafka.

    Its callbacks only take notes: heartbeats stop while they run, and their errors would be swallowed.
    """

    revocation_delay_seconds: float | None = 3 * HEARTBEAT_SECONDS

    def __init__(self, cluster: KafkaCluster, consumer: Any) -> None:
        self._cluster = cluster
        self._consumer = consumer
        self.partitions: frozenset[int] | None = None
        self._has_new_assignment = False
        self._rebalance_started_at = self._checked_at = time.monotonic()

    def on_partitions_revoked(self, revoked: Iterable[TopicPartition]) -> None:
        """Note that a rebalance has begun."""
        self.partitions = None
        self._rebalance_started_at = time.monotonic()

    def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        """Note the new assignment, and pause it, since each claim reads with a consumer of its own."""
        self._consumer.pause(*assigned)
        self.partitions = frozenset(topic_partition.partition for topic_partition in assigned)
        self._has_new_assignment = True

    async def next_assignment(self) -> frozenset[int]:
        """Poll until a rebalance has ended, and return this member's partitions."""
        while not self._has_new_assignment or self.partitions is None:
            if self.partitions is None and time.monotonic() - self._rebalance_started_at > MAX_REBALANCE_SECONDS:
                raise LogUnavailable(f"the group {self._cluster.prefix} does not settle")
            with self._cluster.translate_errors(MAX_REBALANCE_SECONDS):
                await self._consumer.getmany(timeout_ms=POLL_MS)
            if not self.partitions and time.monotonic() - self._checked_at > CHECK_EVERY_SECONDS:
                await self._check_brokers()
        self._has_new_assignment = False
        return self.partitions

    async def _check_brokers(self) -> None:
        """Raise `LogUnavailable` if the brokers have gone. Without a partition, nothing else would notice."""
        with self._cluster.translate_errors(REQUEST_TIMEOUT_SECONDS):
            await self._consumer.end_offsets([TopicPartition(self._cluster.name(Topic.EVENTS), 0)])
        self._checked_at = time.monotonic()

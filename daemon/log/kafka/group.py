"""Shares the partitions among replicas, through a consumer group whose consumer reads nothing.

The group only says who should work on a partition. That no two do is up to the transactional id.
"""

import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import ConsumerRebalanceListener, TopicPartition
from aiokafka.coordinator.assignors.sticky.sticky_assignor import StickyPartitionAssignor

from ..interface import LogUnavailable, Membership, Topic
from .clients import START_SECONDS, Cluster

HEARTBEAT_SECONDS = 0.5
REBALANCE_SECONDS = 30
LONGEST_REBALANCE_SECONDS = 3 * REBALANCE_SECONDS
CHECK_EVERY_SECONDS = 10
POLL_MS = 50


@asynccontextmanager
async def join(cluster: Cluster, session_seconds: float) -> AsyncIterator[Membership]:
    # The assignor remembers a member's partitions in its class, so each member gets a class of its own.
    assignor = type("Sticky", (StickyPartitionAssignor,), {})
    async with cluster.consumer(
        group_id=cluster.prefix,
        partition_assignment_strategy=(assignor,),
        session_timeout_ms=round(1000 * session_seconds),
        heartbeat_interval_ms=round(1000 * HEARTBEAT_SECONDS),
        rebalance_timeout_ms=1000 * REBALANCE_SECONDS,
        max_poll_interval_ms=1000 * LONGEST_REBALANCE_SECONDS,
        metadata_max_age_ms=1000 * CHECK_EVERY_SECONDS,
    ) as consumer:
        member = _Member(cluster, consumer)
        consumer.subscribe([cluster.name(Topic.EVENTS)], listener=member)
        yield member


class _Member(ConsumerRebalanceListener):  # type: ignore[misc]
    """Its callbacks only take notes: heartbeats stop while they run, and their errors would be swallowed."""

    news_seconds: float | None = 3 * HEARTBEAT_SECONDS

    def __init__(self, cluster: Cluster, consumer: Any) -> None:
        self._cluster, self._consumer = cluster, consumer
        self.partitions: frozenset[int] | None = None
        self._is_news = False
        self._since = self._checked = time.monotonic()

    def on_partitions_revoked(self, revoked: Iterable[TopicPartition]) -> None:
        self.partitions, self._since = None, time.monotonic()

    def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        self._consumer.pause(*assigned)
        self.partitions, self._is_news = frozenset(place.partition for place in assigned), True

    async def next_share(self) -> frozenset[int]:
        while not self._is_news or self.partitions is None:
            if self.partitions is None and time.monotonic() - self._since > LONGEST_REBALANCE_SECONDS:
                raise LogUnavailable(f"the group {self._cluster.prefix} does not settle")
            with self._cluster.errors(LONGEST_REBALANCE_SECONDS):
                await self._consumer.getmany(timeout_ms=POLL_MS)
            if not self.partitions and time.monotonic() - self._checked > CHECK_EVERY_SECONDS:
                await self._check()
        self._is_news = False
        return self.partitions

    async def _check(self) -> None:
        """Without a partition, nothing else would notice that the brokers have gone."""
        with self._cluster.errors(START_SECONDS):
            await self._consumer.end_offsets([TopicPartition(self._cluster.name(Topic.EVENTS), 0)])
        self._checked = time.monotonic()

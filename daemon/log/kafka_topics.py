"""Creates the topics that are missing, and checks those that are there."""

from typing import Any

import anyio
from aiokafka.admin import NewTopic
from aiokafka.errors import TopicAlreadyExistsError, for_code

from ...schemas import limits
from .interface import LogUnusable, Topic
from .kafka_clients import START_SECONDS, Cluster

MOST_REPLICAS = 3
# Compaction leaves the active segment alone, and a restore reads all of it.
COMPACTED = {"cleanup.policy": "compact", "segment.bytes": str(32 * limits.MIB), "segment.ms": "3600000"}


async def ensure_topics(cluster: Cluster) -> dict[Topic, int]:
    """Returns each topic's number of partitions."""
    async with cluster.admin() as admin:
        with cluster.errors(START_SECONDS):
            found = await _partitions(cluster, admin)
            if missing := [topic for topic in Topic if topic not in found]:
                await _create(cluster, admin, missing, found.get(Topic.EVENTS, cluster.partitions))
            while len(found) < len(Topic):
                await anyio.sleep(0.05)
                found = await _partitions(cluster, admin)
    if found[Topic.STATE] < found[Topic.EVENTS]:
        raise LogUnusable(
            f"{cluster.name(Topic.EVENTS)} has {found[Topic.EVENTS]} partitions and {cluster.name(Topic.STATE)} "
            f"only {found[Topic.STATE]}. Start under a new --prefix, and load the plans there"
        )
    return found


async def _partitions(cluster: Cluster, admin: Any) -> dict[Topic, int]:
    # Asking for topics by name would have some brokers create them, with the wrong settings.
    described = {entry["topic"]: entry["partitions"] for entry in await admin.describe_topics()}
    return {topic: len(described[name]) for topic in Topic if described.get(name := cluster.name(topic))}


async def _create(cluster: Cluster, admin: Any, topics: list[Topic], partitions: int) -> None:
    replicas = min(MOST_REPLICAS, len((await admin.describe_cluster())["brokers"]))
    answer = await admin.create_topics(
        [
            NewTopic(cluster.name(topic), partitions, replicas, topic_configs=COMPACTED if topic.compacted else {})
            for topic in topics
        ]
    )
    for name, code, *message in answer.topic_errors:
        if code and for_code(code) is not TopicAlreadyExistsError:
            cause = next(iter(message), None) or for_code(code).__name__
            raise LogUnusable(f"cannot create the topic {name}: {cause}. Create it, or choose another --prefix")

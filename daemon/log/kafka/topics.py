"""Creates the topics that are missing, and checks those that are there."""

from collections.abc import Mapping
from typing import Any

import anyio
from aiokafka.admin import NewTopic
from aiokafka.errors import TopicAlreadyExistsError, for_code

from ....schemas import limits
from ..interface import DAEMON, ClientRole, LogUnusable, Topic, repartitioned_error
from .clients import REQUEST_TIMEOUT_SECONDS, KafkaCluster

MAX_REPLICAS = 3
POLL_SECONDS = 0.05
# Compaction leaves the active segment alone, and a restore reads all of it.
COMPACTED_TOPIC_CONFIG = {
    "cleanup.policy": "compact",
    "segment.bytes": str(32 * limits.MIB),
    "segment.ms": "3600000",
}


async def ensure_topics(cluster: KafkaCluster, role: ClientRole) -> dict[Topic, int]:
    """Create the missing topics if `role` writes, and wait for those that it needs.

    Return the number of partitions of each topic that this user may see.
    """
    async with cluster.admin() as admin:
        with cluster.translate_errors(REQUEST_TIMEOUT_SECONDS):
            found = await _partition_counts(cluster, admin)
            if missing := [topic for topic in role.topics if topic not in found]:
                if role.writes:
                    refusals = await create_missing_topics(cluster, admin, found)
                else:
                    refusals = dict.fromkeys(missing, "")
                if refused := next((topic for topic in missing if topic in refusals), None):
                    raise LogUnusable(
                        f"there is no topic {cluster.name(refused)} that this user may see{refusals[refused]}. "
                        "Check --prefix, or run omloop doctor"
                    )
            while not all(topic in found for topic in role.topics):
                await anyio.sleep(POLL_SECONDS)
                found = await _partition_counts(cluster, admin)
    if role == DAEMON and found[Topic.STATE] < found[Topic.EVENTS]:
        raise repartitioned_error(found[Topic.STATE], found[Topic.EVENTS])
    return found


async def describe_topics(cluster: KafkaCluster, admin: Any) -> dict[Topic, list[dict[str, Any]]]:
    """Return the partitions of each of the log's topics that exists and that this user may see."""
    # Asking for topics by name would have some brokers create them, with the wrong settings.
    partitions_by_name = {entry["topic"]: entry["partitions"] for entry in await admin.describe_topics()}
    found = {topic: partitions_by_name.get(cluster.name(topic)) for topic in Topic}
    return {topic: partitions for topic, partitions in found.items() if partitions}


async def _partition_counts(cluster: KafkaCluster, admin: Any) -> dict[Topic, int]:
    return {topic: len(partitions) for topic, partitions in (await describe_topics(cluster, admin)).items()}


async def create_missing_topics(
    cluster: KafkaCluster, admin: Any, found: Mapping[Topic, int], validate_only: bool = False
) -> dict[Topic, str]:
    """Create the topics that were not `found`.

    Return those that the broker refuses, each with the end of a sentence on why.
    """
    replicas = min(MAX_REPLICAS, len((await admin.describe_cluster())["brokers"]))
    partitions = found.get(Topic.EVENTS, cluster.partitions)
    wanted = {cluster.name(topic): topic for topic in Topic if topic not in found}
    response = await admin.create_topics(
        [
            NewTopic(name, partitions, replicas, topic_configs=COMPACTED_TOPIC_CONFIG if topic.compacted else {})
            for name, topic in wanted.items()
        ],
        validate_only=validate_only,
    )
    refusals = {}
    for name, code, *message in response.topic_errors:
        if code and for_code(code) is not TopicAlreadyExistsError:
            cause = next(iter(message), None) or for_code(code).__name__
            refusals[wanted[name]] = f", and it cannot be created ({cause.rstrip('.')})"
    return refusals

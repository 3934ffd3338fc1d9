"""Creates the topics that are missing, and checks those that are there."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import anyio
from aiokafka.admin import NewTopic
from aiokafka.errors import TopicAlreadyExistsError, for_code

from ....schemas import limits
from ..interface import DAEMON, ClientRole, LogUnusable, Topic, repartitioned_error
from .clients import REQUEST_TIMEOUT_SECONDS, KafkaCluster
from .permissions import TOPIC_DENIED, TRANSACTION_DENIED, try_writing

MAX_REPLICAS = 3
POLL_SECONDS = 0.05
# Compaction leaves the active segment alone, and a restore reads all of it.
COMPACTED_TOPIC_CONFIG = {
    "cleanup.policy": "compact",
    "segment.bytes": str(32 * limits.MIB),
    "segment.ms": "3600000",
}


class FoundTopics(NamedTuple):
    """The topics that a role has to work with."""

    partition_counts: dict[Topic, int]
    """Of each topic that this user may see."""
    unwritable: dict[Topic, str]
    """The optional topics that it must do without, each with the cause."""


async def ensure_topics(cluster: KafkaCluster, role: ClientRole) -> FoundTopics:
    """Create the missing topics if `role` writes, and wait for those that it needs."""
    async with cluster.admin() as admin:
        with cluster.translate_errors(REQUEST_TIMEOUT_SECONDS):
            found = await _partition_counts(cluster, admin)
            refusals = await _create_for_role(cluster, admin, role, found)
            if refused := next((topic for topic in refusals if topic not in role.optional), None):
                raise LogUnusable(
                    f"there is no topic {cluster.name(refused)} that this user may see{refusals[refused]}. "
                    "Check --prefix, or run omloop doctor"
                )
            unwritable = {topic: f"it is missing or hidden{cause}" for topic, cause in refusals.items()}
            unwritable = await _denied_optional_topics(cluster, admin, role) | unwritable
            while not all(topic in found or topic in unwritable for topic in role.topics):
                await anyio.sleep(POLL_SECONDS)
                found = await _partition_counts(cluster, admin)
    if role == DAEMON and found[Topic.STATE] < found[Topic.EVENTS]:
        raise repartitioned_error(found[Topic.STATE], found[Topic.EVENTS])
    return FoundTopics(found, unwritable)


async def _create_for_role(
    cluster: KafkaCluster, admin: Any, role: ClientRole, found: Mapping[Topic, int]
) -> dict[Topic, str]:
    """Create what is missing if `role` writes. Return its topics that stay missing, with the end of a sentence."""
    missing = [topic for topic in role.topics if topic not in found]
    if not (missing and role.writes):
        return dict.fromkeys(missing, "")
    refusals = await create_missing_topics(cluster, admin, found)
    return {topic: refusals[topic] for topic in missing if topic in refusals}


async def _denied_optional_topics(cluster: KafkaCluster, admin: Any, role: ClientRole) -> dict[Topic, str]:
    """Return the optional topics that this user may not write. One denied record would fail a whole transaction."""
    codes = await try_writing(cluster, admin, role, role.optional) if role.optional else {}
    denied = [topic for topic, code in codes.items() if code in (TOPIC_DENIED, TRANSACTION_DENIED)]
    return dict.fromkeys(denied, "this user may not write it")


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

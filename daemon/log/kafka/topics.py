"""Creates the topics that are missing, and checks those that are there."""

from collections.abc import Mapping
from typing import Any

import anyio
from aiokafka.admin import NewTopic
from aiokafka.errors import TopicAlreadyExistsError, for_code

from ....schemas import limits
from ..interface import DAEMON, LogUnusable, Role, Topic, repartitioned_error
from .clients import START_SECONDS, Cluster

MOST_REPLICAS = 3
# Compaction leaves the active segment alone, and a restore reads all of it.
COMPACTED = {"cleanup.policy": "compact", "segment.bytes": str(32 * limits.MIB), "segment.ms": "3600000"}


async def ensure_topics(cluster: Cluster, role: Role) -> dict[Topic, int]:
    """Returns the number of partitions of each topic that this user may see."""
    async with cluster.admin() as admin:
        with cluster.errors(START_SECONDS):
            found = await _partitions(cluster, admin)
            if missing := [topic for topic in role.topics if topic not in found]:
                refusals = await create(cluster, admin, found) if role.writes else dict.fromkeys(missing, "")
                if refused := next((topic for topic in missing if topic in refusals), None):
                    raise LogUnusable(
                        f"there is no topic {cluster.name(refused)} that this user may see{refusals[refused]}. "
                        "Check --prefix, or run omloop doctor"
                    )
            while not all(topic in found for topic in role.topics):
                await anyio.sleep(0.05)
                found = await _partitions(cluster, admin)
    if role == DAEMON and found[Topic.STATE] < found[Topic.EVENTS]:
        raise repartitioned_error(found[Topic.STATE], found[Topic.EVENTS])
    return found


async def described(cluster: Cluster, admin: Any) -> dict[Topic, list[dict[str, Any]]]:
    """Each topic's partitions."""
    # Asking for topics by name would have some brokers create them, with the wrong settings.
    everything = {entry["topic"]: entry["partitions"] for entry in await admin.describe_topics()}
    return {topic: everything[name] for topic in Topic if everything.get(name := cluster.name(topic))}


async def _partitions(cluster: Cluster, admin: Any) -> dict[Topic, int]:
    return {topic: len(partitions) for topic, partitions in (await described(cluster, admin)).items()}


async def create(
    cluster: Cluster, admin: Any, found: Mapping[Topic, int], only_ask: bool = False
) -> dict[Topic, str]:
    """All that were not `found`. Returns those that the broker refuses, with the end of a sentence on why."""
    replicas = min(MOST_REPLICAS, len((await admin.describe_cluster())["brokers"]))
    partitions = found.get(Topic.EVENTS, cluster.partitions)
    wanted = {cluster.name(topic): topic for topic in Topic if topic not in found}
    answer = await admin.create_topics(
        [
            NewTopic(name, partitions, replicas, topic_configs=COMPACTED if t.compacted else {})
            for name, t in wanted.items()
        ],
        validate_only=only_ask,
    )
    refusals = {}
    for name, code, *message in answer.topic_errors:
        if code and for_code(code) is not TopicAlreadyExistsError:
            cause = next(iter(message), None) or for_code(code).__name__
            refusals[wanted[name]] = f", and it cannot be created ({cause.rstrip('.')})"
    return refusals

"""Checks that the topics are there, and set so that nothing is lost."""

from collections.abc import Iterator
from typing import Any

from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from ...log.interface import ClientRole, Topic, repartitioned_error
from ...log.kafka.clients import KafkaCluster
from ...log.kafka.state import MAX_COPY_AGE_SECONDS
from ...log.kafka.topics import create_missing_topics
from ...wording import counted
from .findings import Finding, Level, fault_from_error, for_optional_topic
from .permissions import acl_command

Partitions = list[dict[str, Any]]

MIN_MESSAGE_BYTES = 1_000_000
DEFAULT_MESSAGE_BYTES = 1_048_588
DAY_MS = 86_400_000
MIN_TOMBSTONE_RETENTION_MS = 2 * 1000 * MAX_COPY_AGE_SECONDS


async def run_checks(
    cluster: KafkaCluster, admin: Any, role: ClientRole, found: dict[Topic, Partitions]
) -> list[Finding]:
    """Check each topic that `role` needs: its settings if it was `found`, and otherwise that it can be created."""
    counts = {topic: len(partitions) for topic, partitions in found.items()}
    findings = []
    missing = [topic for topic in role.topics if topic not in found]
    refusals = (
        await create_missing_topics(cluster, admin, counts, validate_only=True) if missing and role.writes else {}
    )
    for topic in role.topics:
        name = cluster.name(topic)
        if topic in found:
            findings += await _check_topic(cluster, admin, topic, found[topic])
        elif topic in refusals or not role.writes:
            text = f"missing, or hidden from this user{refusals.get(topic, '')}"
            policy = _cleanup_policy(topic)
            remedy = f"Check --prefix. Create it with cleanup.policy={policy}, or grant the permissions below"
            fault = Finding("fault", name, text, remedy)
            findings.append(for_optional_topic(fault) if topic in role.optional else fault)
        else:
            findings.append(Finding("ok", name, "will be created"))
    if counts.keys() >= {Topic.STATE, Topic.EVENTS} and counts[Topic.STATE] < counts[Topic.EVENTS]:
        findings.append(
            fault_from_error(
                cluster.name(Topic.STATE), repartitioned_error(counts[Topic.STATE], counts[Topic.EVENTS])
            )
        )
    return findings


async def _check_topic(cluster: KafkaCluster, admin: Any, topic: Topic, partitions: Partitions) -> list[Finding]:
    name = cluster.name(topic)
    copies = min(len(partition["replicas"]) for partition in partitions)
    findings = list(_check_placement(name, partitions, copies))
    [response] = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)])
    error_code, *_, entries = response.resources[0]
    if error_code:
        remedy = acl_command(cluster, f"DescribeConfigs --topic {name}")
        findings.append(Finding("warning", name, "this user may not see its settings", remedy))
    else:
        alter_command = f"kafka-configs.sh --alter --topic {name} --add-config"
        settings = {setting: value for setting, value, *_ in entries}
        findings += [
            Finding(
                level, name, f"{setting} is {settings[setting]}, so {harm}", f"{alter_command} {setting}={value}"
            )
            for level, setting, value, harm in _harmful_settings(topic, settings, copies)
        ]
    return findings or [
        Finding("ok", name, f"{counted(len(partitions), 'partition')}, {counted(copies, 'copy', 'copies')} of each")
    ]


def _check_placement(name: str, partitions: Partitions, copies: int) -> Iterator[Finding]:
    """Yield the findings on partitions that have no leader, a copy that is behind, or one copy only."""
    leaderless = [partition["partition"] for partition in partitions if partition["leader"] < 0]
    behind = [entry["partition"] for entry in partitions if len(entry["isr"]) < len(entry["replicas"])]
    if leaderless:
        yield Finding("fault", name, f"partition {leaderless[0]} has no leader", "Start the brokers that are down")
    elif behind:
        yield Finding("warning", name, f"a copy of partition {behind[0]} is behind", "Check the brokers")
    if copies == 1 and len({partition["leader"] for partition in partitions}) > 1:
        remedy = "Add replicas with kafka-reassign-partitions.sh"
        yield Finding("warning", name, "each partition is on one broker only, and is lost with it", remedy)


def _harmful_settings(
    topic: Topic, settings: dict[str, str], copies: int
) -> Iterator[tuple[Level, str, object, str]]:
    """Yield the level, the name, the right value and the harm of each setting that is wrong."""
    if settings["cleanup.policy"] != _cleanup_policy(topic):
        harm = (
            "retention deletes what is in force" if topic.compacted else "only each network's last record is kept"
        )
        yield "fault", "cleanup.policy", _cleanup_policy(topic), harm
    if int(settings["max.message.bytes"]) < MIN_MESSAGE_BYTES:
        yield (
            "fault",
            "max.message.bytes",
            DEFAULT_MESSAGE_BYTES,
            "a large record is refused, and its partition stops",
        )
    if not topic.compacted and 0 <= int(settings["retention.ms"]) < DAY_MS:
        yield "warning", "retention.ms", 7 * DAY_MS, "an outage of under a day loses records"
    if topic is Topic.STATE and int(settings["delete.retention.ms"]) < MIN_TOMBSTONE_RETENTION_MS:
        yield "warning", "delete.retention.ms", DAY_MS, "a replica may go on serving a plan that was removed"
    if int(settings["min.insync.replicas"]) > copies:
        yield "fault", "min.insync.replicas", max(1, copies - 1), "no write can be acknowledged"
    elif copies > 2 and int(settings["min.insync.replicas"]) < 2:
        yield "warning", "min.insync.replicas", 2, "an acknowledged write may be on one disk only"
    if settings["unclean.leader.election.enable"] == "true":
        yield "warning", "unclean.leader.election.enable", "false", "a change of leader can undo a commit"


def _cleanup_policy(topic: Topic) -> str:
    return "compact" if topic.compacted else "delete"

"""Whether the topics are there, and set so that nothing is lost."""

from collections.abc import Iterator
from typing import Any

from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from ...log.interface import Role, Topic, repartitioned_error
from ...log.kafka.clients import Cluster
from ...log.kafka.state import COPY_SECONDS
from ...log.kafka.topics import create
from ...wording import counted
from .findings import Finding, Level, fault
from .permissions import acl

Partitions = list[dict[str, Any]]

LEAST_MESSAGE_BYTES = 1_000_000
DAY_MS = 86_400_000


async def examine(cluster: Cluster, admin: Any, role: Role, found: dict[Topic, Partitions]) -> list[Finding]:
    counts, findings = {topic: len(partitions) for topic, partitions in found.items()}, []
    missing = [topic for topic in role.topics if topic not in found]
    refusals = await create(cluster, admin, counts, only_ask=True) if missing and role.writes else {}
    for topic in role.topics:
        name = cluster.name(topic)
        if topic in found:
            findings += await _present(cluster, admin, topic, found[topic])
        elif topic in refusals or not role.writes:
            text = f"missing, or hidden from this user{refusals.get(topic, '')}"
            remedy = (
                f"Check --prefix. Create it with cleanup.policy={_policy(topic)}, or grant the permissions below"
            )
            findings.append(Finding("fault", name, text, remedy))
        else:
            findings.append(Finding("ok", name, "will be created"))
    if counts.keys() >= {Topic.STATE, Topic.EVENTS} and counts[Topic.STATE] < counts[Topic.EVENTS]:
        findings.append(
            fault(cluster.name(Topic.STATE), repartitioned_error(counts[Topic.STATE], counts[Topic.EVENTS]))
        )
    return findings


async def _present(cluster: Cluster, admin: Any, topic: Topic, partitions: Partitions) -> list[Finding]:
    name, copies = cluster.name(topic), min(len(partition["replicas"]) for partition in partitions)
    findings = list(_placement(name, partitions, copies))
    [answer] = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)])
    code, *_, entries = answer.resources[0]
    if code:
        remedy = acl(cluster, f"DescribeConfigs --topic {name}")
        findings.append(Finding("warning", name, "this user may not see its settings", remedy))
    else:
        change = f"kafka-configs.sh --alter --topic {name} --add-config"
        settings = {setting: value for setting, value, *_ in entries}
        findings += [
            Finding(level, name, f"{setting} is {settings[setting]}, so {harm}", f"{change} {setting}={value}")
            for level, setting, value, harm in _mistakes(topic, settings, copies)
        ]
    return findings or [
        Finding("ok", name, f"{counted(len(partitions), 'partition')}, {counted(copies, 'copy', 'copies')} of each")
    ]


def _placement(name: str, partitions: Partitions, copies: int) -> Iterator[Finding]:
    if leaderless := [partition["partition"] for partition in partitions if partition["leader"] < 0]:
        yield Finding("fault", name, f"partition {leaderless[0]} has no leader", "Start the brokers that are down")
    elif behind := [p["partition"] for p in partitions if len(p["isr"]) < len(p["replicas"])]:
        yield Finding("warning", name, f"a copy of partition {behind[0]} is behind", "Check the brokers")
    if copies == 1 and len({partition["leader"] for partition in partitions}) > 1:
        remedy = "Add replicas with kafka-reassign-partitions.sh"
        yield Finding("warning", name, "each partition is on one broker only, and is lost with it", remedy)


def _mistakes(topic: Topic, settings: dict[str, str], copies: int) -> Iterator[tuple[Level, str, object, str]]:
    """Each with the setting, the value that it should have, and the harm."""
    if settings["cleanup.policy"] != _policy(topic):
        harm = (
            "retention deletes what is in force" if topic.compacted else "only each network's last record is kept"
        )
        yield "fault", "cleanup.policy", _policy(topic), harm
    if int(settings["max.message.bytes"]) < LEAST_MESSAGE_BYTES:
        yield "fault", "max.message.bytes", 1_048_588, "a large record is refused, and its partition stops"
    if not topic.compacted and 0 <= int(settings["retention.ms"]) < DAY_MS:
        yield "warning", "retention.ms", 7 * DAY_MS, "an outage of under a day loses records"
    if topic is Topic.STATE and int(settings["delete.retention.ms"]) < 2000 * COPY_SECONDS:
        yield "warning", "delete.retention.ms", DAY_MS, "a replica may go on serving a plan that was removed"
    if int(settings["min.insync.replicas"]) > copies:
        yield "fault", "min.insync.replicas", max(1, copies - 1), "no write can be acknowledged"
    elif copies > 2 and int(settings["min.insync.replicas"]) < 2:
        yield "warning", "min.insync.replicas", 2, "an acknowledged write may be on one disk only"
    if settings["unclean.leader.election.enable"] == "true":
        yield "warning", "unclean.leader.election.enable", "false", "a change of leader can undo a commit"


def _policy(topic: Topic) -> str:
    return "compact" if topic.compacted else "delete"

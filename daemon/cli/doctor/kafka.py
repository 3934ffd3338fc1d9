"""The checks for Kafka, in the order in which they depend on each other."""

from collections.abc import AsyncIterator
from typing import Any

import anyio
from aiokafka import TopicPartition
from aiokafka.client import CoordinationType
from aiokafka.conn import collect_hosts
from aiokafka.errors import CoordinatorNotAvailableError

from ...log.interface import DAEMON, Role, Topic
from ...log.kafka.clients import START_SECONDS, Cluster
from ...log.kafka.diagnosis import diagnose_connection
from ...log.kafka.log import KafkaLog
from ...log.kafka.topics import described
from ...security.loopback import is_loopback
from ...wording import counted
from . import permissions, stored, topics
from .findings import Finding, fault

COORDINATOR_SECONDS = 10


async def examine(cluster: Cluster, role: Role) -> AsyncIterator[Finding]:
    given = sorted((host, port) for host, port, _ in collect_hosts(cluster.bootstrap))
    obstacles = {(host, port): await diagnose_connection(host, port, cluster.credentials) for host, port in given}
    is_reached = not all(obstacles.values())
    for (host, port), cause in obstacles.items():
        if cause:
            yield fault(f"{host}:{port}", cause)._replace(level="warning" if is_reached else "fault")
    if not is_reached:
        return
    async with cluster.admin() as admin:
        for finding in (findings := await _brokers(cluster, admin)):
            yield finding
        if any(finding.level == "fault" for finding in findings):
            return
        with cluster.errors(START_SECONDS + 2 * COORDINATOR_SECONDS):
            found = await described(cluster, admin)
            findings = await topics.examine(cluster, admin, role, found)
            findings += (denied := await permissions.examine(cluster, admin, role))
            is_allowed = all(finding.level == "ok" for finding in denied)
            if is_allowed and role.writes:
                findings += await _coordinators(cluster, admin, role)
        for finding in findings:
            yield finding
        if Topic.STATE in role.reads and is_allowed and Topic.STATE in found and Topic.EVENTS in found:
            log = KafkaLog(cluster, {topic: len(partitions) for topic, partitions in found.items()})
            yield await stored.examine(log)
            if role == DAEMON and all(finding.level != "fault" for finding in findings):
                yield await _group(cluster, admin, log.partitions)


async def _brokers(cluster: Cluster, admin: Any) -> list[Finding]:
    """The bootstrap address only leads to the addresses that the brokers advertise."""
    brokers, credentials = admin._client.cluster.brokers(), cluster.credentials
    findings = [
        Finding(
            "fault",
            f"broker {broker.nodeId}",
            f"it advertises {broker.host}:{broker.port}, but {fault('', cause).text}",
            "Set its advertised.listeners to an address that can be reached from here",
        )
        for broker in brokers
        if (cause := await diagnose_connection(broker.host, broker.port, credentials))
    ]
    if credentials.sasl in ("plain", "oauthbearer") and not credentials.uses_tls:
        is_local = all(is_loopback(broker.host) for broker in brokers)
        findings += [Finding("warning", "login", "the secret travels unencrypted", "Use --kafka-tls")] * (
            not is_local
        )
    way = ["with TLS" if credentials.uses_tls else "without TLS", *filter(None, [credentials.sasl])]
    return findings or [Finding("ok", "brokers", f"{len(brokers)} reached, {', '.join(way)}")]


async def _coordinators(cluster: Cluster, admin: Any, role: Role) -> list[Finding]:
    """A broker makes these two topics on first use, unless they ask for more replicas than there are brokers."""
    transaction = permissions.transactional_id(cluster, role)
    wanted = [("transactions", transaction, CoordinationType.TRANSACTION, "transaction.state.log")]
    wanted += [("groups", cluster.prefix, CoordinationType.GROUP, "offsets.topic")] * (role == DAEMON)
    findings = []
    for subject, key, kind, setting in wanted:
        finding = Finding(
            "fault",
            subject,
            "no broker coordinates them",
            f"Start the brokers that are down, or lower {setting}.replication.factor to the number of brokers",
        )
        with anyio.move_on_after(COORDINATOR_SECONDS):
            while finding.level == "fault":
                try:
                    finding = Finding(
                        "ok", subject, f"coordinated by broker {await admin.find_coordinator(key, kind)}"
                    )
                except CoordinatorNotAvailableError:
                    await anyio.sleep(0.1)
        findings.append(finding)
    return findings


async def _group(cluster: Cluster, admin: Any, partitions: int) -> Finding:
    places = [TopicPartition(cluster.name(Topic.EVENTS), number) for number in range(partitions)]
    async with cluster.consumer() as consumer:
        with cluster.errors(START_SECONDS):
            [answer] = await admin.describe_consumer_groups([cluster.prefix])
            done = await admin.list_consumer_group_offsets(cluster.prefix, partitions=places)
            starts, ends = await consumer.beginning_offsets(places), await consumer.end_offsets(places)
    subject, members = f"group {cluster.prefix}", answer.groups[0][5]
    if strangers := [f"{client} at {host.lstrip('/')}" for _, client, host, *_ in members if client != "omloop"]:
        text = f"{strangers[0]} is a member, and the partitions that it gets are not served"
        return Finding("fault", subject, text, "Give that consumer a group of its own")
    # A transaction's marker follows its last record, and is never answered.
    behind = (ends[at] - max(starts[at], done[at].offset if at in done else 0) for at in places)
    waiting = sum(max(0, count - 1) for count in behind)
    text = f"{counted(len(members), 'replica')}, about {counted(waiting, 'record')} waiting"
    return (
        Finding("warning", subject, text, "Start the daemon")
        if waiting and not members
        else Finding("ok", subject, text)
    )

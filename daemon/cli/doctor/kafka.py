"""The checks for Kafka, in the order in which they depend on each other."""

from collections.abc import AsyncIterator
from typing import Any

import anyio
from aiokafka import TopicPartition
from aiokafka.client import CoordinationType
from aiokafka.conn import collect_hosts
from aiokafka.errors import CoordinatorNotAvailableError

from ...log.interface import DAEMON, ClientRole, Topic
from ...log.kafka.clients import REQUEST_TIMEOUT_SECONDS, KafkaCluster
from ...log.kafka.diagnosis import diagnose_connection
from ...log.kafka.log import KafkaLog
from ...log.kafka.permissions import transactional_id
from ...log.kafka.topics import describe_topics
from ...security.loopback import is_loopback
from ...wording import counted
from . import permissions, stored, topics
from .findings import Finding, fault_from_error

COORDINATOR_TIMEOUT_SECONDS = 10
COORDINATOR_POLL_SECONDS = 0.1


async def run_checks(cluster: KafkaCluster, role: ClientRole) -> AsyncIterator[Finding]:
    """Check the brokers, topics, permissions, coordinators, state and group, as far as faults allow."""
    bootstrap_hosts = sorted((host, port) for host, port, _ in collect_hosts(cluster.bootstrap))
    failures = {
        (host, port): await diagnose_connection(host, port, cluster.credentials) for host, port in bootstrap_hosts
    }
    is_reached = not all(failures.values())
    for (host, port), cause in failures.items():
        if cause:
            yield fault_from_error(f"{host}:{port}", cause)._replace(level="warning" if is_reached else "fault")
    if not is_reached:
        return
    async with cluster.admin() as admin:
        findings = await _check_brokers(cluster, admin)
        for finding in findings:
            yield finding
        if any(finding.level == "fault" for finding in findings):
            return
        with cluster.translate_errors(REQUEST_TIMEOUT_SECONDS + 2 * COORDINATOR_TIMEOUT_SECONDS):
            found = await describe_topics(cluster, admin)
            findings = await topics.run_checks(cluster, admin, role, found)
            permission_findings = await permissions.run_checks(cluster, admin, role)
            findings += permission_findings
            is_allowed = all(finding.level != "fault" for finding in permission_findings)
            if is_allowed and role.writes:
                findings += await _check_coordinators(cluster, admin, role)
        for finding in findings:
            yield finding
        if Topic.STATE in role.reads and is_allowed and Topic.STATE in found and Topic.EVENTS in found:
            log = KafkaLog(cluster, {topic: len(partitions) for topic, partitions in found.items()})
            yield await stored.run_checks(log)
            if role == DAEMON and all(finding.level != "fault" for finding in findings):
                yield await _check_group(cluster, admin, log.partitions)


async def _check_brokers(cluster: KafkaCluster, admin: Any) -> list[Finding]:
    """Connect to each broker. The bootstrap address only leads to the addresses that they advertise."""
    brokers = admin._client.cluster.brokers()
    credentials = cluster.credentials
    findings = []
    for broker in brokers:
        if cause := await diagnose_connection(broker.host, broker.port, credentials):
            text = f"it advertises {broker.host}:{broker.port}, but {fault_from_error('', cause).text}"
            remedy = "Set its advertised.listeners to an address that can be reached from here"
            findings.append(Finding("fault", f"broker {broker.nodeId}", text, remedy))
    sends_plain_secret = credentials.sasl in ("plain", "oauthbearer") and not credentials.uses_tls
    if sends_plain_secret and not all(is_loopback(broker.host) for broker in brokers):
        findings.append(Finding("warning", "login", "the secret travels unencrypted", "Use --kafka-tls"))
    security = "with TLS" if credentials.uses_tls else "without TLS"
    if credentials.sasl:
        security += f", {credentials.sasl}"
    return findings or [Finding("ok", "brokers", f"{len(brokers)} reached, {security}")]


async def _check_coordinators(cluster: KafkaCluster, admin: Any, role: ClientRole) -> list[Finding]:
    """Check that brokers coordinate the transactions, and the daemon's group.

    A broker creates the topic for each on first use, unless that asks for more replicas than there are brokers.
    """
    needed = [
        ("transactions", transactional_id(cluster, role), CoordinationType.TRANSACTION, "transaction.state.log")
    ]
    if role == DAEMON:
        needed.append(("groups", cluster.prefix, CoordinationType.GROUP, "offsets.topic"))
    findings = []
    for subject, key, kind, setting in needed:
        broker = await _wait_for_coordinator(admin, key, kind)
        if broker is None:
            remedy = (
                f"Start the brokers that are down, or lower {setting}.replication.factor to the number of brokers"
            )
            findings.append(Finding("fault", subject, "no broker coordinates them", remedy))
        else:
            findings.append(Finding("ok", subject, f"coordinated by broker {broker}"))
    return findings


async def _wait_for_coordinator(admin: Any, key: str, kind: CoordinationType) -> int | None:
    """Return the id of the broker that coordinates `key`, or None if none does in time."""
    with anyio.move_on_after(COORDINATOR_TIMEOUT_SECONDS):
        while True:
            try:
                return int(await admin.find_coordinator(key, kind))
            except CoordinatorNotAvailableError:
                await anyio.sleep(COORDINATOR_POLL_SECONDS)
    return None


async def _check_group(cluster: KafkaCluster, admin: Any, partitions: int) -> Finding:
    """Check that only replicas are in the consumer group, and that one runs if records are waiting."""
    topic_partitions = [TopicPartition(cluster.name(Topic.EVENTS), number) for number in range(partitions)]
    async with cluster.consumer() as consumer:
        with cluster.translate_errors(REQUEST_TIMEOUT_SECONDS):
            [response] = await admin.describe_consumer_groups([cluster.prefix])
            committed = await admin.list_consumer_group_offsets(cluster.prefix, partitions=topic_partitions)
            starts = await consumer.beginning_offsets(topic_partitions)
            ends = await consumer.end_offsets(topic_partitions)
    subject = f"group {cluster.prefix}"
    _error, _name, _state, _protocol_type, _protocol, members, *_ = response.groups[0]
    for _, client_id, host, *_ in members:
        if client_id != "omloop":
            text = f"{client_id} at {host.lstrip('/')} is a member, and the partitions that it gets are not served"
            return Finding("fault", subject, text, "Give that consumer a group of its own")
    waiting = 0
    for partition in topic_partitions:
        next_offset = max(starts[partition], committed[partition].offset if partition in committed else 0)
        # A transaction's marker follows its last record, and is never processed.
        waiting += max(0, ends[partition] - next_offset - 1)
    text = f"{counted(len(members), 'replica')}, about {counted(waiting, 'record')} waiting"
    if waiting and not members:
        return Finding("warning", subject, text, "Start the daemon")
    return Finding("ok", subject, text)

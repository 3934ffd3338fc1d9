"""Tries each permission that a role needs, without writing a record or fencing a daemon."""

from typing import Any

from aiokafka import errors
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.transaction import AddOffsetsToTxnRequest

from ...log.interface import DAEMON, ClientRole
from ...log.kafka.clients import KafkaCluster
from ...log.kafka.permissions import NO_PRODUCER, TOPIC_DENIED, TRANSACTION_DENIED, transactional_id, try_writing
from .findings import Finding, for_optional_topic

GROUP_DENIED = errors.GroupAuthorizationFailedError.errno


async def run_checks(cluster: KafkaCluster, admin: Any, role: ClientRole) -> list[Finding]:
    """Return a finding for each permission that is denied, or one that all are there."""
    denied = []
    for name in map(cluster.name, role.reads):
        response = await admin._send_request(FetchRequest(0, 0, 1, 0, [(name, [(0, 0, 1)])]))
        _, partitions = response.topics[0]
        _, error_code, *_ = partitions[0]
        if error_code == TOPIC_DENIED:
            denied.append(_denial(cluster, f"read {name}", f"Read --topic {name}"))
    if role.writes:
        denied += await _check_writing(cluster, admin, role)
    return denied or [Finding("ok", "permissions", "all that are needed")]


async def _check_writing(cluster: KafkaCluster, admin: Any, role: ClientRole) -> list[Finding]:
    transaction = transactional_id(cluster, role)
    codes = await try_writing(cluster, admin, role, role.writes)
    if TRANSACTION_DENIED in codes.values():
        grant = f"Write --transactional-id {transaction.rpartition('.')[0]}. --resource-pattern-type prefixed"
        return [_denial(cluster, "begin a transaction, so writing could not be tried", grant)]
    denied = []
    for topic in role.writes:
        if codes[topic] == TOPIC_DENIED:
            finding = _denial(cluster, f"write {cluster.name(topic)}", f"Write --topic {cluster.name(topic)}")
            denied.append(for_optional_topic(finding) if topic in role.optional else finding)
    if role == DAEMON:
        response = await admin._send_request(AddOffsetsToTxnRequest(transaction, *NO_PRODUCER, cluster.prefix))
        if response.error_code == GROUP_DENIED:
            denied.append(_denial(cluster, f"join the group {cluster.prefix}", f"Read --group {cluster.prefix}"))
    return denied


def _denial(cluster: KafkaCluster, action: str, grant: str) -> Finding:
    return Finding("fault", "permissions", f"this user may not {action}", acl_command(cluster, grant))


def acl_command(cluster: KafkaCluster, grant: str) -> str:
    """Return the command that grants a permission.

    A token or a certificate names its user in a way that only the broker knows, so that name is left open.
    """
    credentials = cluster.credentials
    user = credentials.username if credentials.sasl != "oauthbearer" else None
    return f"kafka-acls.sh --add --allow-principal User:{user or 'NAME'} --operation {grant}"

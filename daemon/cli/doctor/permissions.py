"""Tries each permission that a role needs.

A broker checks permissions before anything else. So a request for a producer that does not exist tells whether it
would have been allowed, and neither writes a record nor fences a daemon.
"""

from typing import Any

from aiokafka import errors
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.transaction import AddOffsetsToTxnRequest, AddPartitionsToTxnRequest

from ...log.interface import DAEMON, ClientRole
from ...log.kafka.clients import KafkaCluster
from .findings import Finding

NO_PRODUCER = (-1, -1)
"""An id and an epoch that no producer has."""
TOPIC_DENIED = errors.TopicAuthorizationFailedError.errno
GROUP_DENIED = errors.GroupAuthorizationFailedError.errno
TRANSACTION_DENIED = errors.TransactionalIdAuthorizationFailed.errno


def transactional_id(cluster: KafkaCluster, role: ClientRole) -> str:
    """Return a transactional id like those that `role` uses."""
    return cluster.worker_transactional_id(0) if role == DAEMON else cluster.publisher_transactional_id("doctor")


async def run_checks(cluster: KafkaCluster, admin: Any, role: ClientRole) -> list[Finding]:
    """Return a fault for each permission that is denied, or one finding that all are there."""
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
    topic_partitions = [(cluster.name(topic), [0]) for topic in role.writes]
    response = await admin._send_request(AddPartitionsToTxnRequest(transaction, *NO_PRODUCER, topic_partitions))
    codes = {name: partitions[0][1] for name, partitions in response.errors}
    if TRANSACTION_DENIED in codes.values():
        grant = f"Write --transactional-id {transaction.rpartition('.')[0]}. --resource-pattern-type prefixed"
        return [_denial(cluster, "begin a transaction, so writing could not be tried", grant)]
    denied = [
        _denial(cluster, f"write {name}", f"Write --topic {name}")
        for name, _ in topic_partitions
        if codes[name] == TOPIC_DENIED
    ]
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

"""Tries each permission that a role needs.

A broker checks permissions before anything else. So a request for a producer that does not exist tells whether it
would have been allowed, and neither writes a record nor fences a daemon.
"""

from typing import Any

from aiokafka import errors
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.transaction import AddOffsetsToTxnRequest, AddPartitionsToTxnRequest

from ...log.interface import DAEMON, Role
from ...log.kafka.clients import Cluster
from .findings import Finding

NO_PRODUCER = (-1, -1)
NO_TOPIC = errors.TopicAuthorizationFailedError.errno
NO_GROUP = errors.GroupAuthorizationFailedError.errno
NO_TRANSACTION = errors.TransactionalIdAuthorizationFailed.errno


def transactional_id(cluster: Cluster, role: Role) -> str:
    return cluster.worker(0) if role == DAEMON else cluster.publisher("doctor")


async def examine(cluster: Cluster, admin: Any, role: Role) -> list[Finding]:
    denied = []
    for name in map(cluster.name, role.reads):
        answer = await admin._send_request(FetchRequest(0, 0, 1, 0, [(name, [(0, 0, 1)])]))
        if answer.topics[0][1][0][1] == NO_TOPIC:
            denied.append(_denied(cluster, f"read {name}", f"Read --topic {name}"))
    if role.writes:
        denied += await _writing(cluster, admin, role)
    return denied or [Finding("ok", "permissions", "all that are needed")]


async def _writing(cluster: Cluster, admin: Any, role: Role) -> list[Finding]:
    transaction = transactional_id(cluster, role)
    places = [(cluster.name(topic), [0]) for topic in role.writes]
    answer = await admin._send_request(AddPartitionsToTxnRequest(transaction, *NO_PRODUCER, places))
    codes = {name: partitions[0][1] for name, partitions in answer.errors}
    if NO_TRANSACTION in codes.values():
        grant = f"Write --transactional-id {transaction.rpartition('.')[0]}. --resource-pattern-type prefixed"
        return [_denied(cluster, "begin a transaction, so writing could not be tried", grant)]
    denied = [
        _denied(cluster, f"write {name}", f"Write --topic {name}") for name, _ in places if codes[name] == NO_TOPIC
    ]
    if role == DAEMON:
        answer = await admin._send_request(AddOffsetsToTxnRequest(transaction, *NO_PRODUCER, cluster.prefix))
        if answer.error_code == NO_GROUP:
            denied.append(_denied(cluster, f"join the group {cluster.prefix}", f"Read --group {cluster.prefix}"))
    return denied


def _denied(cluster: Cluster, action: str, grant: str) -> Finding:
    return Finding("fault", "permissions", f"this user may not {action}", acl(cluster, grant))


def acl(cluster: Cluster, grant: str) -> str:
    """A token or a certificate names its user in a way that only the broker knows."""
    credentials = cluster.credentials
    user = credentials.username if credentials.sasl != "oauthbearer" else None
    return f"kafka-acls.sh --add --allow-principal User:{user or 'NAME'} --operation {grant}"

"""Finds out whether this user may write, without writing.

A broker checks permissions before anything else. So a request for a producer that does not exist tells whether it
would have been allowed, and neither writes a record nor fences a daemon.
"""

from collections.abc import Sequence
from typing import Any

from aiokafka import errors
from aiokafka.protocol.transaction import AddPartitionsToTxnRequest

from ..interface import DAEMON, ClientRole, Topic
from .clients import KafkaCluster

NO_PRODUCER = (-1, -1)
"""An id and an epoch that no producer has."""
TOPIC_DENIED = errors.TopicAuthorizationFailedError.errno
TRANSACTION_DENIED = errors.TransactionalIdAuthorizationFailed.errno


def transactional_id(cluster: KafkaCluster, role: ClientRole) -> str:
    """Return a transactional id like those that `role` uses."""
    return cluster.worker_transactional_id(0) if role == DAEMON else cluster.publisher_transactional_id("doctor")


async def try_writing(
    cluster: KafkaCluster, admin: Any, role: ClientRole, topics: Sequence[Topic]
) -> dict[Topic, int]:
    """Return the error code for a write to each topic. Any but the two denials means that it is allowed."""
    topic_partitions = [(cluster.name(topic), [0]) for topic in topics]
    request = AddPartitionsToTxnRequest(transactional_id(cluster, role), *NO_PRODUCER, topic_partitions)
    response = await admin._send_request(request)
    codes = {name: partitions[0][1] for name, partitions in response.errors}
    return {topic: codes[cluster.name(topic)] for topic in topics}

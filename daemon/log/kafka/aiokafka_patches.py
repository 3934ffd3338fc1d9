"""Works around faults of aiokafka 0.14. This relies on its private names, so check each before an upgrade."""

import asyncio
from typing import Any
from weakref import WeakSet

import aiokafka.client
from aiokafka import AIOKafkaProducer
from aiokafka.client import AIOKafkaClient
from aiokafka.conn import OAuthAuthenticator, create_conn
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.errors import KafkaError
from aiokafka.producer.transaction_manager import TransactionState

from .tokens import TokenUnavailable

_original_contains_abort_marker = PartitionRecords._contains_abort_marker
_original_oauth_step = OAuthAuthenticator.step
_original_bootstrap = AIOKafkaClient.bootstrap
_original_get_conn = AIOKafkaClient._get_conn

_bootstrap_connections: dict[asyncio.Task[Any] | None, list[Any]] = {}
"""The connections that each task has opened in the bootstrap that it is running."""
_closed_pools: WeakSet[Any] = WeakSet()
"""A pool is the `AIOKafkaClient` that holds the connections of a producer, a consumer or an admin client."""


def apply() -> None:
    """Patch aiokafka, for the whole process."""
    PartitionRecords._contains_abort_marker = _contains_abort_marker
    OAuthAuthenticator.step = _oauth_step
    AIOKafkaClient.bootstrap = _bootstrap
    AIOKafkaClient._get_conn = _get_conn
    aiokafka.client.create_conn = _create_conn


def raise_transaction_error(producer: Any) -> None:
    """Raise the error that has ended a producer's transaction in the background, if one has.

    aiokafka reports it only at the commit. Sends fail before that with other errors, which hide a missing ACL.
    """
    manager = producer._txn_manager
    if manager is not None and manager.state in (TransactionState.ABORTABLE_ERROR, TransactionState.FATAL_ERROR):
        manager._transaction_waiter.result()


async def force_close(client: Any) -> None:
    """Close a client's connections for good, however far its `stop` has got.

    `stop` closes them last, and not at all if an earlier step raises. A consumer's does that if a fetch has not yet
    begun or waits to retry: it cancels that task, awaits it, and lets the `CancelledError` escape.
    """
    pool = client.client if isinstance(client, AIOKafkaProducer) else client._client
    _closed_pools.add(pool)
    for task in _consumer_tasks(client):
        task.cancel()
    await pool.close()


def _consumer_tasks(client: Any) -> list[asyncio.Task[Any]]:
    """Return the tasks that fetch and send heartbeats, which a failed `stop` leaves to retry for ever."""
    tasks = []
    if fetcher := getattr(client, "_fetcher", None):
        tasks += [fetcher._fetch_task, *fetcher._pending_tasks]
    coordinator = getattr(client, "_coordinator", None)
    if heartbeat := getattr(coordinator, "_heartbeat_task", None):
        tasks.append(heartbeat)
    return tasks


async def _bootstrap(pool: Any) -> None:
    """Bootstrap, and close the connection if that is cancelled.

    While aiokafka waits for the first metadata, only a local variable holds it, so `stop` cannot find it.
    """
    task = asyncio.current_task()
    _bootstrap_connections[task] = []
    try:
        await _original_bootstrap(pool)
    except BaseException:
        for connection in _bootstrap_connections[task]:
            connection.close()
        raise
    finally:
        del _bootstrap_connections[task]


async def _create_conn(*args: Any, **kwargs: Any) -> Any:
    """Open a connection, and note it if this task is in a bootstrap."""
    connection = await create_conn(*args, **kwargs)
    opened = _bootstrap_connections.get(asyncio.current_task())
    if opened is not None:
        opened.append(connection)
    return connection


async def _get_conn(pool: Any, *args: Any, **kwargs: Any) -> Any:
    """Return a connection to a broker, or None if the pool is closed.

    aiokafka lets a request that outlives `stop` open a new connection, which nothing closes.
    """
    if pool in _closed_pools:
        return None
    connection = await _original_get_conn(pool, *args, **kwargs)
    if connection is not None and pool in _closed_pools:
        connection.close()
        return None
    return connection


def _contains_abort_marker(records: Any, batch: Any) -> bool:
    """Return False for a marker that compaction has emptied. aiokafka raises, and never gets past it."""
    try:
        return bool(_original_contains_abort_marker(records, batch))
    except KafkaError:
        return False


async def _oauth_step(authenticator: Any, response: bytes | None) -> Any:
    """Raise if the broker refuses a token.

    A broker answers a good token with nothing. aiokafka takes its complaint about a bad one for a welcome.
    """
    if response:
        raise TokenUnavailable("it refuses the token. Check its expiry, issuer, audience and scope")
    return await _original_oauth_step(authenticator, response)

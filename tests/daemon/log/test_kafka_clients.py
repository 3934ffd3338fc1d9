"""A client leaves no connection open, at whichever moment it is stopped."""

import asyncio

import anyio
import pytest
from aiokafka import TopicPartition
from aiokafka.client import AIOKafkaClient
from aiokafka.conn import AIOKafkaConnection
from aiokafka.errors import KafkaConnectionError
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.metadata import MetadataRequest

from omloop.daemon.log.interface import Topic


@pytest.fixture
def connections(monkeypatch):
    """Every connection that is opened. Holding them keeps the garbage collector from closing one."""
    opened = []
    connect = AIOKafkaConnection.connect

    async def connect_and_note(connection):
        opened.append(connection)
        return await connect(connection)

    monkeypatch.setattr(AIOKafkaConnection, "connect", connect_and_note)
    return opened


def assert_all_closed(connections):
    assert connections
    assert [connection for connection in connections if connection.connected()] == []


@pytest.mark.parametrize(("kind", "arguments"), [("admin", ()), ("consumer", ()), ("producer", ("an-id",))])
async def test_a_start_that_is_cancelled_while_it_waits_for_metadata(
    on_kafka, connections, monkeypatch, kind, arguments
):
    send = AIOKafkaConnection.send

    def cancel_at_metadata(connection, request, **options):
        if isinstance(request, MetadataRequest):
            scope.cancel()
            return anyio.sleep_forever()
        return send(connection, request, **options)

    monkeypatch.setattr(AIOKafkaConnection, "send", cancel_at_metadata)
    with anyio.CancelScope() as scope:
        async with getattr(on_kafka.cluster, kind)(*arguments):
            pytest.fail("the client has started")
    assert_all_closed(connections)


async def test_a_consumer_that_is_stopped_while_a_fetch_waits_to_retry(on_kafka, connections, monkeypatch):
    fetch_failed = anyio.Event()
    send = AIOKafkaClient.send

    async def fail_to_fetch(pool, node, request, **options):
        if isinstance(request, FetchRequest):
            consumer._fetcher._retry_backoff = 3600
            fetch_failed.set()
            raise KafkaConnectionError
        return await send(pool, node, request, **options)

    monkeypatch.setattr(AIOKafkaClient, "send", fail_to_fetch)
    async with on_kafka.open(), on_kafka.cluster.consumer() as consumer:
        consumer.assign([TopicPartition(on_kafka.cluster.name(Topic.EVENTS), 0)])
        with anyio.fail_after(60):
            await fetch_failed.wait()
    assert_all_closed(connections)


async def test_a_connection_that_is_made_only_after_the_stop(on_kafka, connections, monkeypatch):
    connecting = anyio.Event()
    stopped = anyio.Event()
    connect = AIOKafkaConnection.connect

    async def connect_late(connection):
        connecting.set()
        await stopped.wait()
        return await connect(connection)

    async with on_kafka.cluster.admin() as admin:
        monkeypatch.setattr(AIOKafkaConnection, "connect", connect_late)
        pool = admin._client
        request = asyncio.create_task(pool.ready(pool.get_random_node()))
        await connecting.wait()
    stopped.set()
    assert not await request
    assert not await pool.ready(pool.get_random_node())
    assert_all_closed(connections)

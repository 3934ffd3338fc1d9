"""Runs the real daemon in a test, and talks to it through its log and its routes."""

from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import fields

import anyio
import httpx
import jsonschema
import msgspec
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from omloop.daemon.cli import main
from omloop.daemon.http import server
from omloop.daemon.log.credentials import Credentials
from omloop.daemon.log.interface import OutgoingRecord, Topic
from omloop.daemon.service import Daemon
from omloop.schemas.openapi import openapi
from omloop.schemas.options import Options
from tests.support.builders import encode

TIMEOUT_SECONDS = 120


def flags(address):
    """Return the command line for a log."""
    if not address.bootstrap:
        return ["--data-dir", str(address.data_dir)]
    settings = {"bootstrap": address.bootstrap, "prefix": address.prefix, "partitions": address.partitions}
    settings |= {f"kafka-{part.name}": getattr(address.credentials, part.name) for part in fields(Credentials)}
    return [f"--{name.replace('_', '-')}={value}" for name, value in settings.items() if value]


async def eventually(condition):
    """Poll until an async condition returns something true, and return that."""
    with anyio.fail_after(TIMEOUT_SECONDS):
        while True:
            with suppress(httpx.TransportError):  # A daemon that gives up says why itself.
                if found := await condition():
                    return found
            await anyio.sleep(0.02)


class LogClient:
    """Writes events to a log and reads what comes out."""

    def __init__(self, log, readers):
        self.log = log
        self._readers = readers

    async def send(self, *events, key=b"test"):
        values = [encode(event) if isinstance(event, dict) else event for event in events]
        await self.log.append([OutgoingRecord(Topic.EVENTS, key, value) for value in values])

    async def send_keyed(self, *events):
        await self.log.append([OutgoingRecord(Topic.EVENTS, e["subject"].encode(), encode(e)) for e in events])

    async def next(self, topic):
        with anyio.fail_after(TIMEOUT_SECONDS):
            return await anext(self._readers[topic])

    async def revision(self):
        return msgspec.json.decode((await self.next(Topic.REVISIONS)).value)["data"]

    async def rejection(self):
        record = await self.next(Topic.REJECTED)
        return record, {name: value.decode() for name, value in record.headers}


@asynccontextmanager
async def client_of(address):
    """Yield a `LogClient` that reads each output topic from its start."""
    async with address.open() as log, AsyncExitStack() as stack:
        topics = (Topic.REVISIONS, Topic.DUTIES, Topic.REJECTED)
        yield LogClient(log, {topic: await stack.enter_async_context(log.follow(topic)) for topic in topics})


@asynccontextmanager
async def serving(address, token=None, writes=False, **options):
    """Run the real daemon in this process, and yield a client of its HTTP routes.

    By default it has no batches and no idle search, so that events and revisions go one to one.
    """
    defaults = {"iterations": 5, "batch": 1, "idle_budget": 0}
    with server.listen("127.0.0.1", 0) as listener:
        daemon = Daemon(address, Options(**defaults | options), listener, token, writes)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        http = httpx.AsyncClient(base_url=url, trust_env=False, verify=False, timeout=TIMEOUT_SECONDS)
        http.daemon = daemon

        async def ready():
            return (await http.get("/readyz")).is_success

        async with http, anyio.create_task_group() as tasks:
            tasks.start_soon(daemon.run)
            try:
                await eventually(ready)
                yield http
            finally:
                daemon.stop()


async def command(capsys, *arguments):
    """Run a command, and return its exit status and all that it printed."""
    status = await anyio.to_thread.run_sync(main, list(map(str, arguments)))
    return status, "".join(capsys.readouterr())


def networks_by_partition(log):
    """Return, for each partition, the name of a network that hashes to it."""
    names = {log.partition_of(f"n{number}".encode()): f"n{number}" for number in range(99, -1, -1)}
    return [names[partition] for partition in range(log.partitions)]


async def plan_at(http, revision, path="test/2026-03-10"):
    """Wait until a revision is served, which is a moment after it is in the log, and return its plan."""

    async def served():
        plan = (await http.get(f"/api/plans/{path}")).json()
        return plan.get("revision") == revision and plan

    return await eventually(served)


def validated_body(response, route, method="get"):
    """Return the response's body, after checking it against the OpenAPI document."""
    document = openapi()
    content = document["paths"][route][method]["responses"][str(response.status_code)]["content"]
    jsonschema.validate(
        response.json(), content["application/json"]["schema"] | {"components": document["components"]}
    )
    return response.json()


async def orders_on_topic(log):
    """Return the orders that a consumer of the orders topic would hold, by key."""
    async with log.follow(Topic.ORDERS, future=False) as records:
        latest = {record.key.decode(): record.value async for record in records}
    return {key: msgspec.json.decode(value) for key, value in latest.items() if value is not None}


async def metrics_of(http):
    """Return the value of each series."""
    lines = (await http.get("/metrics")).text.splitlines()
    return {name: float(value) for name, _, value in (line.rpartition(" ") for line in lines if line[0] != "#")}


async def set_topic(admin, name, settings):
    """Replace all of a topic's settings, and wait until the broker has them."""
    await admin.alter_configs([ConfigResource(ConfigResourceType.TOPIC, name, settings)])

    async def heard():
        [answer] = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)])
        return settings.items() <= {entry[:2] for entry in answer.resources[0][4]}

    await eventually(heard)

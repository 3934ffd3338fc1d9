"""aiokafka's clients with safe settings, deadlines on all that can hang, and errors in the log's own terms."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass, field
from typing import Any

import anyio
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.conn import collect_hosts
from aiokafka.errors import KafkaConnectionError, KafkaError, ProducerFenced

from ....domain.errors import InputError
from ....schemas import limits
from ..credentials import Credentials
from ..interface import MOST_READ_BYTES, Fenced, LogUnavailable, LogUnusable, OutgoingRecord, Record, Topic
from . import aiokafka_patches
from .diagnosis import diagnose_connection

START_SECONDS = 30
STOP_SECONDS = 3
COMMIT_SECONDS = 20
LINGER_SECONDS = 60
POLL_MS = 250

_closing: set[asyncio.Task[None]] = set()

aiokafka_patches.apply()


@dataclass(frozen=True, kw_only=True)
class Cluster:
    bootstrap: str
    prefix: str = "omloop"
    partitions: int = 4
    credentials: Credentials = field(default_factory=Credentials)

    def name(self, topic: Topic) -> str:
        return f"{self.prefix}.{topic}"

    def worker(self, partition: int) -> str:
        """A transactional id."""
        return f"{self.prefix}.worker.{partition}"

    def publisher(self, name: str) -> str:
        """A transactional id."""
        return f"{self.prefix}.publish.{name}"

    @contextmanager
    def errors(self, seconds: float | None = None) -> Iterator[None]:
        try:
            with anyio.fail_after(seconds):
                yield
        except ProducerFenced as error:
            raise Fenced("another replica has claimed the partition") from error
        except TimeoutError as error:
            raise LogUnavailable(f"Kafka at {self.bootstrap} did not answer in time") from error
        except (KafkaError, OSError, AssertionError) as error:  # aiokafka asserts its transaction's state
            if "Authorization" in type(error).__name__:
                raise LogUnusable(f"Kafka at {self.bootstrap}: {error}. omloop doctor names the ACL") from error
            raise LogUnavailable(f"Kafka at {self.bootstrap}: {error}") from error

    def admin(self) -> Any:
        return self._running(AIOKafkaAdminClient)

    def producer(self, transactional_id: str) -> Any:
        """Starting it fences any other producer with that id, and aborts what that one left open."""
        return self._running(
            AIOKafkaProducer, transactional_id=transactional_id, max_batch_size=limits.MIB // 4, retry_backoff_ms=10
        )

    def consumer(self, isolation_level: str = "read_committed", **more: object) -> Any:
        return self._running(
            AIOKafkaConsumer,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            isolation_level=isolation_level,
            max_partition_fetch_bytes=MOST_READ_BYTES,
            fetch_max_wait_ms=POLL_MS,
            **more,
        )

    @asynccontextmanager
    async def _running(self, kind: Any, **settings: object) -> AsyncIterator[Any]:
        try:
            settings |= self.credentials.settings()
        except InputError as error:
            raise LogUnusable(str(error)) from None
        client = kind(bootstrap_servers=self.bootstrap, client_id="omloop", **settings)
        try:
            with self.errors(START_SECONDS):
                await self._start(client)
            yield client
        finally:
            # A `stop` that is cancelled leaves the client's tasks running, heartbeats and all.
            _closing.add(closing := asyncio.create_task(_close(client)))
            closing.add_done_callback(_closing.discard)
            with anyio.CancelScope(shield=True):
                await asyncio.wait([closing], timeout=STOP_SECONDS)

    async def _start(self, client: Any) -> None:
        try:
            await client.start()
        except KafkaConnectionError as error:
            host, port, _ = collect_hosts(self.bootstrap)[0]
            cause = await diagnose_connection(host, port, self.credentials) or error
            raise LogUnavailable(f"Kafka at {host}:{port}: {cause}") from error

    async def send(self, producer: Any, records: Sequence[OutgoingRecord], state_partition: int | None) -> None:
        """Waits for every record, since a commit succeeds even when the broker has refused one."""
        sent = []
        for record in records:
            partition = state_partition if record.topic is Topic.STATE else None
            name, headers = self.name(record.topic), list(record.headers)
            sent.append(await producer.send(name, record.value, record.key, partition, headers=headers))
        for outcome in await asyncio.gather(*sent, return_exceptions=True):
            if isinstance(outcome, BaseException):
                raise outcome


async def _close(client: Any) -> None:
    # Whatever the client still has to complain of, its user has moved on.
    with anyio.move_on_after(LINGER_SECONDS), contextlib.suppress(Exception):
        await (client.close() if isinstance(client, AIOKafkaAdminClient) else client.stop())


def record_of(message: Any) -> Record:
    headers = tuple((name, value or b"") for name, value in message.headers)
    return Record(message.key, message.value, headers, message.partition, message.offset, message.timestamp / 1000)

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
from aiokafka.errors import IllegalOperation, KafkaConnectionError, KafkaError, ProducerFenced

from ....domain.errors import InputError
from ....schemas import limits
from ..credentials import Credentials
from ..interface import MAX_READ_BYTES, Fenced, LogUnavailable, LogUnusable, OutgoingRecord, Record, Topic
from . import aiokafka_patches
from .diagnosis import diagnose_connection

REQUEST_TIMEOUT_SECONDS = 30
STOP_WAIT_SECONDS = 3
"""A client that takes longer to stop goes on stopping in the background."""
COMMIT_TIMEOUT_SECONDS = 20
STOP_TIMEOUT_SECONDS = 60
POLL_MS = 250

_stopping_tasks: set[asyncio.Task[None]] = set()
"""Keeps the tasks alive, since the event loop refers to them only weakly."""

aiokafka_patches.apply()


@dataclass(frozen=True, kw_only=True)
class KafkaCluster:
    """The address of the brokers and the prefix of the names there. It makes the clients."""

    bootstrap: str
    prefix: str = "omloop"
    partitions: int = 4
    credentials: Credentials = field(default_factory=Credentials)

    def name(self, topic: Topic) -> str:
        """Return a topic's name with the prefix."""
        return f"{self.prefix}.{topic}"

    def worker_transactional_id(self, partition: int) -> str:
        """Return the transactional id that every owner of a partition uses."""
        return f"{self.prefix}.worker.{partition}"

    def publisher_transactional_id(self, name: str) -> str:
        """Return the transactional id for a publisher of events."""
        return f"{self.prefix}.publish.{name}"

    @contextmanager
    def translate_errors(self, seconds: float | None = None) -> Iterator[None]:
        """Give a block `seconds` to end, and raise the log's errors in place of aiokafka's."""
        try:
            with anyio.fail_after(seconds):
                yield
        except ProducerFenced as error:
            raise Fenced("another replica has claimed the partition") from error
        except TimeoutError as error:
            raise LogUnavailable(f"Kafka at {self.bootstrap} did not answer in time") from error
        # After a transaction has failed in the background, aiokafka raises one of the last two on its next use.
        except (KafkaError, OSError, AssertionError, IllegalOperation) as error:
            if "Authorization" in type(error).__name__:
                raise LogUnusable(f"Kafka at {self.bootstrap}: {error}. omloop doctor names the ACL") from error
            raise LogUnavailable(f"Kafka at {self.bootstrap}: {error}") from error

    def admin(self) -> Any:
        """Return a context manager that runs an admin client."""
        return self._running_client(AIOKafkaAdminClient)

    def producer(self, transactional_id: str) -> Any:
        """Return a context manager that runs a transactional producer.

        Starting it fences any other producer with that id, and aborts what that one left open.
        """
        return self._running_client(
            AIOKafkaProducer, transactional_id=transactional_id, max_batch_size=limits.MIB // 4, retry_backoff_ms=10
        )

    def consumer(self, isolation_level: str = "read_committed", **settings: object) -> Any:
        """Return a context manager that runs a consumer, which commits no offsets by itself."""
        return self._running_client(
            AIOKafkaConsumer,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            isolation_level=isolation_level,
            max_partition_fetch_bytes=MAX_READ_BYTES,
            fetch_max_wait_ms=POLL_MS,
            **settings,
        )

    @asynccontextmanager
    async def _running_client(self, client_class: Any, **settings: object) -> AsyncIterator[Any]:
        try:
            settings |= self.credentials.settings()
        except InputError as error:
            raise LogUnusable(str(error)) from None
        client = client_class(bootstrap_servers=self.bootstrap, client_id="omloop", **settings)
        try:
            with self.translate_errors(REQUEST_TIMEOUT_SECONDS):
                await self._start(client)
            yield client
        finally:
            # A `stop` that is cancelled leaves the client's tasks running, heartbeats and all.
            stopping = asyncio.create_task(_stop(client))
            _stopping_tasks.add(stopping)
            stopping.add_done_callback(_stopping_tasks.discard)
            with anyio.CancelScope(shield=True):
                await asyncio.wait([stopping], timeout=STOP_WAIT_SECONDS)

    async def _start(self, client: Any) -> None:
        try:
            await client.start()
        except KafkaConnectionError as error:
            host, port, _ = collect_hosts(self.bootstrap)[0]
            cause = await diagnose_connection(host, port, self.credentials) or error
            raise LogUnavailable(f"Kafka at {host}:{port}: {cause}") from error

    async def send(self, producer: Any, records: Sequence[OutgoingRecord], state_partition: int | None) -> None:
        """Send records and wait for each, since a commit succeeds even when the broker has refused one."""
        deliveries = []
        for record in records:
            partition = state_partition if record.topic is Topic.STATE else None
            topic = self.name(record.topic)
            aiokafka_patches.raise_transaction_error(producer)
            delivery = await producer.send(topic, record.value, record.key, partition, headers=list(record.headers))
            deliveries.append(delivery)
        for outcome in await asyncio.gather(*deliveries, return_exceptions=True):
            if isinstance(outcome, BaseException):
                aiokafka_patches.raise_transaction_error(producer)
                raise outcome


async def _stop(client: Any) -> None:
    """Stop a client in good order if that works, and close its connections in any case."""
    # Whatever the client still has to complain of, its user has moved on.
    try:
        with anyio.move_on_after(STOP_TIMEOUT_SECONDS), contextlib.suppress(Exception):
            await (client.close() if isinstance(client, AIOKafkaAdminClient) else client.stop())
    finally:
        with anyio.move_on_after(STOP_WAIT_SECONDS), contextlib.suppress(Exception):
            await aiokafka_patches.force_close(client)


def record_of(message: Any) -> Record:
    """Convert one of aiokafka's records to the log's own type."""
    headers = tuple((name, value or b"") for name, value in message.headers)
    return Record(message.key, message.value, headers, message.partition, message.offset, message.timestamp / 1000)

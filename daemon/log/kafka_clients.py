"""aiokafka's clients with safe settings, deadlines on all that can hang, and errors in the log's own terms."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from typing import Any

import anyio
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.errors import KafkaError, ProducerFenced

from ...schemas import limits
from .interface import Fenced, LogUnavailable, LogUnusable, Outgoing, Topic

START_SECONDS = 30
STOP_SECONDS = 3
COMMIT_SECONDS = 20


def _is_abort_marker(records: Any, batch: Any, original: Any = PartitionRecords._contains_abort_marker) -> bool:
    """Compaction can leave a transaction marker empty. aiokafka 0.14 then raises, and never gets past it."""
    try:
        return bool(original(records, batch))
    except KafkaError:
        return False


PartitionRecords._contains_abort_marker = _is_abort_marker


@dataclass(frozen=True, kw_only=True)
class Cluster:
    bootstrap: str
    prefix: str = "omloop"
    partitions: int = 4

    def name(self, topic: Topic) -> str:
        return f"{self.prefix}.{topic}"

    @contextmanager
    def errors(self, seconds: float | None = None) -> Iterator[None]:
        try:
            with anyio.fail_after(seconds):
                yield
        except ProducerFenced as error:
            raise Fenced(
                f"another daemon has taken over {self.name(Topic.EVENTS)}. Run one for each prefix"
            ) from error
        except TimeoutError as error:
            raise LogUnavailable(f"Kafka at {self.bootstrap} did not answer in time") from error
        except (KafkaError, OSError, AssertionError) as error:  # aiokafka asserts its transaction's state
            kind = LogUnusable if "Authorization" in type(error).__name__ else LogUnavailable
            raise kind(f"Kafka at {self.bootstrap}: {error}") from error

    def admin(self) -> Any:
        return self._running(AIOKafkaAdminClient(bootstrap_servers=self.bootstrap, client_id="omloop"))

    def producer(self, transactional_id: str) -> Any:
        """Starting it fences any other producer with that id, and aborts what that one left open."""
        return self._running(
            AIOKafkaProducer(
                bootstrap_servers=self.bootstrap,
                client_id="omloop",
                transactional_id=transactional_id,
                max_batch_size=limits.MIB // 4,
                retry_backoff_ms=10,
            )
        )

    def consumer(self, isolation_level: str = "read_committed") -> Any:
        return self._running(
            AIOKafkaConsumer(
                bootstrap_servers=self.bootstrap,
                client_id="omloop",
                enable_auto_commit=False,
                auto_offset_reset="earliest",
                isolation_level=isolation_level,
                max_partition_fetch_bytes=4 * limits.MIB,
                fetch_max_wait_ms=250,
            )
        )

    @asynccontextmanager
    async def _running(self, client: Any) -> AsyncIterator[Any]:
        try:
            with self.errors(START_SECONDS):
                await client.start()
            yield client
        finally:
            # Unshielded, a cancelled `stop` leaves the client's tasks running.
            with anyio.move_on_after(STOP_SECONDS, shield=True), contextlib.suppress(KafkaError):
                await (client.close() if isinstance(client, AIOKafkaAdminClient) else client.stop())

    async def send(self, producer: Any, records: Sequence[Outgoing], state_partition: int | None) -> None:
        """Waits for every record, since a commit succeeds even when the broker has refused one."""
        sent = []
        for record in records:
            partition = state_partition if record.topic is Topic.STATE else None
            name, headers = self.name(record.topic), list(record.headers)
            sent.append(await producer.send(name, record.value, record.key, partition, headers=headers))
        for outcome in await asyncio.gather(*sent, return_exceptions=True):
            if isinstance(outcome, BaseException):
                raise outcome

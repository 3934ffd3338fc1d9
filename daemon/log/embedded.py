"""A log in one SQLite file, with one partition. Several processes may have it open."""

import sqlite3
import time
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterator, Mapping, Sequence
from contextlib import aclosing, asynccontextmanager, closing
from pathlib import Path
from typing import NamedTuple, TypeVar

import anyio
import anyio.to_thread
import msgspec

from .interface import (
    MAX_READ_BYTES,
    MAX_READ_RECORDS,
    ClientRole,
    Fenced,
    GroupMembership,
    Headers,
    Log,
    LogUnavailable,
    LogUnusable,
    OutgoingRecord,
    PartitionClaim,
    Record,
    Topic,
)

T = TypeVar("T")

FILE_NAME = "log.sqlite"
FORMAT_VERSION = 1
TABLES = (
    """CREATE TABLE records (topic TEXT NOT NULL, offset INTEGER NOT NULL, timestamp REAL NOT NULL,
       key BLOB, headers BLOB NOT NULL, value BLOB, PRIMARY KEY (topic, offset))""",
    "CREATE INDEX records_by_key ON records (topic, key)",
    "CREATE TABLE topics (name TEXT PRIMARY KEY, next_offset INTEGER NOT NULL, claims INTEGER NOT NULL)",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)
# SQLite cannot wake another process, so readers look again after a moment.
POLL_SECONDS = 0.02
BUSY_TIMEOUT_SECONDS = 10


class _TopicCounters(NamedTuple):
    """A row of the table `topics`."""

    next_offset: int
    latest_claim: int


@asynccontextmanager
async def open_embedded(folder: Path, prefix: str, role: ClientRole) -> AsyncIterator[Log]:
    """Open the log in a folder. A role that writes creates it if it is not there."""
    if not role.writes and not (folder / FILE_NAME).exists():
        raise LogUnusable(f"{folder} holds no log. Give the daemon's --data-dir, or --bootstrap")
    log = EmbeddedLog(folder / FILE_NAME, prefix)
    try:
        await log.run_in_thread(log.connect)
        yield log
    finally:
        log.close()


class EmbeddedLog:
    """The `Log` in SQLite. Each claim gets the next number, and only the latest may commit."""

    partitions = state_partitions = 1

    def __init__(self, path: Path, prefix: str) -> None:
        self.unwritable: Mapping[Topic, str] = {}
        self._path = path
        self._prefix = prefix
        self._one_at_a_time = anyio.CapacityLimiter(1)
        self._db = sqlite3.connect(":memory:", check_same_thread=False)

    def partition_of(self, key: bytes) -> int:
        """Return the only partition."""
        return 0

    async def append(self, records: Sequence[OutgoingRecord]) -> None:
        """Write all of `records` or none."""
        await self.run_in_thread(lambda: self.write(records, claim_number=None))

    @asynccontextmanager
    async def join(self, session_seconds: float) -> AsyncIterator[GroupMembership]:
        """Form a group of one, since there is one partition."""
        yield _OnlyMember()

    async def state(self, partition: int) -> dict[bytes, bytes]:
        """Return a partition's committed state, without disturbing its owner."""
        query = "SELECT key, value FROM records WHERE topic = ? AND value IS NOT NULL ORDER BY offset"
        return await self.run_in_thread(lambda: dict(self._db.execute(query, (self._topic_name(Topic.STATE),))))

    @asynccontextmanager
    async def claim(self, partition: int) -> AsyncIterator[PartitionClaim]:
        """Take a partition, and fence every earlier claim on it."""
        yield EmbeddedClaim(self, await self.run_in_thread(self._register_claim))

    @asynccontextmanager
    async def follow(
        self, topic: Topic, past: bool = True, future: bool = True
    ) -> AsyncIterator[AsyncIterator[Record]]:
        """Read a topic's committed records: with `past` the existing ones, and with `future` those to come."""
        end = await self.end_offset(topic)
        async with aclosing(self._follow(topic, 0 if past else end, future)) as records:
            yield records

    async def _follow(self, topic: Topic, offset: int, future: bool) -> AsyncGenerator[Record]:
        while (records := await self.read(topic, offset)) or future:
            for record in records:
                offset = record.offset + 1
                yield record
            if not records:
                await anyio.sleep(POLL_SECONDS)

    async def run_in_thread(self, work: Callable[[], T]) -> T:
        """Run one piece of database work at a time, and turn its errors into those of the log."""
        try:
            return await anyio.to_thread.run_sync(work, limiter=self._one_at_a_time)
        except sqlite3.OperationalError as error:
            if _primary_code(error) in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
                raise LogUnusable(f"{self._path}: {error}. Choose a writable folder with --data-dir") from error
            is_disk_fault = _primary_code(error) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
            remedy = ". Make room on its disk; all that was acknowledged is safe" if is_disk_fault else ""
            raise LogUnavailable(f"{self._path}: {error}{remedy}") from error
        except sqlite3.DatabaseError as error:
            raise LogUnusable(f"{self._path}: {error}. Restore it, or choose another --data-dir") from error
        except OSError as error:
            raise LogUnusable(f"{self._path}: {error.strerror}. Choose a folder with --data-dir") from error

    async def end_offset(self, topic: Topic) -> int:
        """Return the offset that the topic's next record will get."""
        counters = await self.run_in_thread(lambda: self._counters(topic))
        return counters.next_offset

    async def read(self, topic: Topic, offset: int) -> list[Record]:
        """Return the records from `offset` on, up to about `MAX_READ_RECORDS` and `MAX_READ_BYTES`."""
        return await self.run_in_thread(lambda: list(self._select_records(topic, offset)))

    def _select_records(self, topic: Topic, start: int) -> Iterator[Record]:
        query = (
            "SELECT key, value, headers, offset, timestamp FROM records WHERE topic = ? AND offset >= ? "
            "ORDER BY offset LIMIT ?"
        )
        size = 0
        with closing(self._db.execute(query, (self._topic_name(topic), start, MAX_READ_RECORDS))) as rows:
            for key, value, headers, offset, timestamp in rows:
                yield Record(key, value, msgspec.msgpack.decode(headers, type=Headers), 0, offset, timestamp)
                size += len(value or b"")
                if size >= MAX_READ_BYTES:
                    return

    def connect(self) -> None:
        """Open the file, and create its tables if it is new. This blocks."""
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._db.close()
        self._db = sqlite3.connect(
            self._path, timeout=BUSY_TIMEOUT_SECONDS, isolation_level=None, check_same_thread=False
        )
        self._use_write_ahead_log()
        self._db.execute("PRAGMA synchronous = FULL")
        with self._transaction():
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT_VERSION:
                raise LogUnusable(f"{self._path} has format {version}, from a later Omloop. Upgrade this one")
            if version == 0:
                for statement in TABLES:
                    self._db.execute(statement)
            names = [(self._topic_name(topic),) for topic in Topic]
            self._db.executemany("INSERT OR IGNORE INTO topics VALUES (?, 0, 0)", names)

    def _use_write_ahead_log(self) -> None:
        """Switch to WAL mode, with retries.

        SQLite does not wait for its lock here, which two processes that start together would trip over.
        """
        deadline = time.monotonic() + BUSY_TIMEOUT_SECONDS
        while True:
            try:
                self._db.execute("PRAGMA journal_mode = WAL")
            except sqlite3.OperationalError as error:
                if _primary_code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(POLL_SECONDS)
            else:
                return

    def close(self) -> None:
        """Close the file."""
        self._db.close()

    def write(self, records: Sequence[OutgoingRecord], claim_number: int | None) -> None:
        """Write records in one transaction. This blocks, and raises `Fenced` for a claim that is not the latest."""
        with self._transaction():
            if claim_number is not None:
                self._check_claim(claim_number)
            for record in records:
                name = self._topic_name(record.topic)
                if record.topic.compacted:
                    self._db.execute("DELETE FROM records WHERE topic = ? AND key = ?", (name, record.key))
                headers = msgspec.msgpack.encode(record.headers)
                row = (
                    name,
                    self._counters(record.topic).next_offset,
                    time.time(),
                    record.key,
                    headers,
                    record.value,
                )
                self._db.execute("INSERT INTO records VALUES (?, ?, ?, ?, ?, ?)", row)
                self._db.execute("UPDATE topics SET next_offset = next_offset + 1 WHERE name = ?", (name,))

    def _counters(self, topic: Topic) -> _TopicCounters:
        """Return a topic's next offset, and the number of the latest claim on it."""
        query = "SELECT next_offset, claims FROM topics WHERE name = ?"
        return _TopicCounters(*self._db.execute(query, (self._topic_name(topic),)).fetchone())

    def _check_claim(self, claim_number: int) -> None:
        if self._counters(Topic.EVENTS).latest_claim != claim_number:
            raise Fenced(f"another daemon has taken over {self._path}. Run one daemon for each --data-dir")

    def _register_claim(self) -> int:
        with self._transaction():
            self._db.execute(
                "UPDATE topics SET claims = claims + 1 WHERE name = ?", (self._topic_name(Topic.EVENTS),)
            )
            return self._counters(Topic.EVENTS).latest_claim

    def _transaction(self) -> sqlite3.Connection:
        """Begin a transaction. Return the connection, which commits or rolls back as a context manager."""
        self._db.execute("BEGIN IMMEDIATE")
        return self._db

    def _topic_name(self, topic: Topic) -> str:
        return f"{self._prefix}.{topic}"


def _primary_code(error: sqlite3.Error) -> int:
    """Return SQLite's result code without the bits that extend it."""
    return error.sqlite_errorcode & 0xFF


class _OnlyMember:
    """The `GroupMembership` of the embedded log, which has no rebalances."""

    partitions: frozenset[int] | None = None
    revocation_delay_seconds: float | None = None

    async def next_assignment(self) -> frozenset[int]:
        """Return the one partition at the first call, and wait for ever at the next."""
        if self.partitions:
            await anyio.sleep_forever()
        self.partitions = frozenset([0])
        return self.partitions


class EmbeddedClaim:
    """The `PartitionClaim` on the embedded log."""

    def __init__(self, log: EmbeddedLog, claim_number: int) -> None:
        self._log = log
        self._claim_number = claim_number
        self._offset = 0

    async def state(self) -> dict[bytes, bytes]:
        """Return the latest committed value of each key, oldest first."""
        return await self._log.state(0)

    async def seek(self, offset: int | None) -> int:
        """Read on from `offset`, or from the start. Return 0, since no event is ever deleted."""
        self._offset = offset or 0
        return 0

    async def read(self) -> list[Record]:
        """Return the next events, or none after a short wait."""
        if records := await self._log.read(Topic.EVENTS, self._offset):
            self._offset = records[-1].offset + 1
        else:
            await anyio.sleep(POLL_SECONDS)
        return records

    async def lag(self) -> int:
        """Return how many records come after the last one read."""
        return await self._log.end_offset(Topic.EVENTS) - self._offset

    async def commit(self, records: Sequence[OutgoingRecord], next_offset: int) -> None:
        """Write all of `records` or none. The offset is stored only as part of the state."""
        await self._log.run_in_thread(lambda: self._log.write(records, self._claim_number))

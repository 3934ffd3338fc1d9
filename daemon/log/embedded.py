"""A log in one SQLite file, with one partition. Several processes may have it open."""

import sqlite3
import time
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterator, Sequence
from contextlib import aclosing, asynccontextmanager, closing
from pathlib import Path
from typing import TypeVar

import anyio
import anyio.to_thread
import msgspec

from .interface import (
    MOST_READ,
    MOST_READ_BYTES,
    Fenced,
    Headers,
    Log,
    LogUnavailable,
    LogUnusable,
    Membership,
    OutgoingRecord,
    PartitionClaim,
    Record,
    Role,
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
LOOK_AGAIN_SECONDS = 0.02
BUSY_SECONDS = 10


@asynccontextmanager
async def open_embedded(folder: Path, prefix: str, role: Role) -> AsyncIterator[Log]:
    if not role.writes and not (folder / FILE_NAME).exists():
        raise LogUnusable(f"{folder} holds no log. Give the daemon's --data-dir, or --bootstrap")
    log = EmbeddedLog(folder / FILE_NAME, prefix)
    try:
        await log.run(log.connect)
        yield log
    finally:
        log.close()


class EmbeddedLog:
    partitions = state_partitions = 1

    def __init__(self, path: Path, prefix: str) -> None:
        self._path, self._prefix = path, prefix
        self._one_at_a_time = anyio.CapacityLimiter(1)
        self._db = sqlite3.connect(":memory:", check_same_thread=False)

    def partition_of(self, key: bytes) -> int:
        return 0

    async def append(self, records: Sequence[OutgoingRecord]) -> None:
        await self.run(lambda: self.write(records, claim=None))

    @asynccontextmanager
    async def join(self, session_seconds: float) -> AsyncIterator[Membership]:
        yield _OnlyMember()

    async def state(self, partition: int) -> dict[bytes, bytes]:
        query = "SELECT key, value FROM records WHERE topic = ? AND value IS NOT NULL ORDER BY offset"
        return await self.run(lambda: dict(self._db.execute(query, (self._name(Topic.STATE),))))

    @asynccontextmanager
    async def claim(self, partition: int) -> AsyncIterator[PartitionClaim]:
        yield EmbeddedClaim(self, await self.run(self._next_claim))

    @asynccontextmanager
    async def follow(
        self, topic: Topic, past: bool = True, future: bool = True
    ) -> AsyncIterator[AsyncIterator[Record]]:
        end = await self.end(topic)
        async with aclosing(self._follow(topic, 0 if past else end, future)) as records:
            yield records

    async def _follow(self, topic: Topic, offset: int, future: bool) -> AsyncGenerator[Record]:
        while (records := await self.read(topic, offset)) or future:
            for record in records:
                offset = record.offset + 1
                yield record
            if not records:
                await anyio.sleep(LOOK_AGAIN_SECONDS)

    async def run(self, work: Callable[[], T]) -> T:
        try:
            return await anyio.to_thread.run_sync(work, limiter=self._one_at_a_time)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
                raise LogUnusable(f"{self._path}: {error}. Choose a writable folder with --data-dir") from error
            is_disk = error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
            remedy = ". Make room on its disk; all that was acknowledged is safe" * is_disk
            raise LogUnavailable(f"{self._path}: {error}{remedy}") from error
        except sqlite3.DatabaseError as error:
            raise LogUnusable(f"{self._path}: {error}. Restore it, or choose another --data-dir") from error
        except OSError as error:
            raise LogUnusable(f"{self._path}: {error.strerror}. Choose a folder with --data-dir") from error

    async def end(self, topic: Topic) -> int:
        return (await self.run(lambda: self.counters(topic)))[0]

    async def read(self, topic: Topic, offset: int) -> list[Record]:
        return await self.run(lambda: list(self._from(topic, offset)))

    def _from(self, topic: Topic, start: int) -> Iterator[Record]:
        query = "SELECT key, value, headers, offset, timestamp FROM records WHERE topic = ? AND offset >= ?"
        size = 0
        with closing(
            self._db.execute(f"{query} ORDER BY offset LIMIT ?", (self._name(topic), start, MOST_READ))
        ) as rows:
            for key, value, headers, offset, timestamp in rows:
                yield Record(key, value, msgspec.msgpack.decode(headers, type=Headers), 0, offset, timestamp)
                if (size := size + len(value or b"")) >= MOST_READ_BYTES:
                    return

    def connect(self) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._db.close()
        self._db = sqlite3.connect(self._path, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False)
        self._use_write_ahead_log()
        self._db.execute("PRAGMA synchronous = FULL")
        with self._transaction():
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT_VERSION:
                raise LogUnusable(f"{self._path} has format {version}, from a later Omloop. Upgrade this one")
            for statement in TABLES if version == 0 else ():
                self._db.execute(statement)
            names = [(self._name(topic),) for topic in Topic]
            self._db.executemany("INSERT OR IGNORE INTO topics VALUES (?, 0, 0)", names)

    def _use_write_ahead_log(self) -> None:
        """SQLite does not wait for its lock here, which two processes that start together would trip over."""
        deadline = time.monotonic() + BUSY_SECONDS
        while True:
            try:
                self._db.execute("PRAGMA journal_mode = WAL")
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(LOOK_AGAIN_SECONDS)
            else:
                return

    def close(self) -> None:
        self._db.close()

    def write(self, records: Sequence[OutgoingRecord], claim: int | None) -> None:
        with self._transaction():
            if claim is not None:
                self.check(claim)
            for record in records:
                name = self._name(record.topic)
                if record.topic.compacted:
                    self._db.execute("DELETE FROM records WHERE topic = ? AND key = ?", (name, record.key))
                headers = msgspec.msgpack.encode(record.headers)
                row = (name, self.counters(record.topic)[0], time.time(), record.key, headers, record.value)
                self._db.execute("INSERT INTO records VALUES (?, ?, ?, ?, ?, ?)", row)
                self._db.execute("UPDATE topics SET next_offset = next_offset + 1 WHERE name = ?", (name,))

    def counters(self, topic: Topic) -> tuple[int, int]:
        """The next offset, and the number of the latest claim."""
        query = "SELECT next_offset, claims FROM topics WHERE name = ?"
        next_offset, claims = self._db.execute(query, (self._name(topic),)).fetchone()
        return next_offset, claims

    def check(self, claim: int) -> None:
        if self.counters(Topic.EVENTS)[1] != claim:
            raise Fenced(f"another daemon has taken over {self._path}. Run one daemon for each --data-dir")

    def _next_claim(self) -> int:
        with self._transaction():
            self._db.execute("UPDATE topics SET claims = claims + 1 WHERE name = ?", (self._name(Topic.EVENTS),))
            return self.counters(Topic.EVENTS)[1]

    def _transaction(self) -> sqlite3.Connection:
        self._db.execute("BEGIN IMMEDIATE")
        return self._db

    def _name(self, topic: Topic) -> str:
        return f"{self._prefix}.{topic}"


class _OnlyMember:
    partitions: frozenset[int] | None = None
    news_seconds: float | None = None

    async def next_share(self) -> frozenset[int]:
        if self.partitions:
            await anyio.sleep_forever()
        self.partitions = frozenset([0])
        return self.partitions


class EmbeddedClaim:
    def __init__(self, log: EmbeddedLog, number: int) -> None:
        self._log, self._number, self._offset = log, number, 0

    async def state(self) -> dict[bytes, bytes]:
        return await self._log.state(0)

    async def seek(self, offset: int | None) -> int:
        self._offset = offset or 0
        return 0

    async def read(self) -> list[Record]:
        if records := await self._log.read(Topic.EVENTS, self._offset):
            self._offset = records[-1].offset + 1
        else:
            await anyio.sleep(LOOK_AGAIN_SECONDS)
        return records

    async def lag(self) -> int:
        return await self._log.end(Topic.EVENTS) - self._offset

    async def commit(self, records: Sequence[OutgoingRecord], next_offset: int) -> None:
        await self._log.run(lambda: self._log.write(records, self._number))

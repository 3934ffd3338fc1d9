"""What the daemon needs of a log, whichever it is."""

from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Protocol

Headers = tuple[tuple[str, bytes], ...]

MOST_READ = 1000
MOST_READ_BYTES = 4 * 1024 * 1024


class Topic(StrEnum):
    """Without the prefix."""

    EVENTS = "events"
    REVISIONS = "revisions"
    DUTIES = "duties"
    REJECTED = "rejected"
    STATE = "state"

    @property
    def compacted(self) -> bool:
        return self in (Topic.DUTIES, Topic.STATE)


class Role(NamedTuple):
    """The topics that a command needs. One that writes may make the log, if it is not there."""

    reads: tuple[Topic, ...]
    writes: tuple[Topic, ...] = ()

    @property
    def topics(self) -> tuple[Topic, ...]:
        return tuple(topic for topic in Topic if topic in self.reads + self.writes)


DAEMON = Role((Topic.EVENTS, Topic.STATE), tuple(Topic))
PUBLISHER = Role((), (Topic.EVENTS,))
TAIL = Role((Topic.REVISIONS, Topic.REJECTED))
BACKUP = Role(DAEMON.reads)


@dataclass(frozen=True)
class OutgoingRecord:
    """Goes to the partition that its key hashes to; state goes to the claim's own."""

    topic: Topic
    key: bytes | None
    value: bytes | None
    headers: Headers = ()


@dataclass(frozen=True)
class Record:
    key: bytes | None
    value: bytes | None
    headers: Headers
    partition: int
    offset: int
    timestamp: float


class LogUnavailable(Exception):
    """The log cannot be reached or written now. A write may or may not have landed."""


class LogUnusable(Exception):
    """Trying again will not help. The message names the remedy."""


class Fenced(LogUnusable):
    """A later claim has taken the partition."""


def repartitioned_error(before: int, now: int) -> LogUnusable:
    return LogUnusable(
        f"the events topic went from {before} to {now} partitions, which moves networks away from their state. "
        "Move to a new --prefix with omloop backup"
    )


def first_cause(error: BaseException) -> BaseException:
    """The error itself, out of the groups that task groups wrap it in."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error


class PartitionClaim(Protocol):
    """The sole right to answer one partition's events. After any error, drop it and claim again."""

    async def state(self) -> dict[bytes, bytes]:
        """The latest committed value of each key, oldest first."""

    async def seek(self, offset: int | None) -> int:
        """Read on from `offset`, or from the oldest event. Returns how many retention has deleted unread."""

    async def read(self) -> list[Record]:
        """The next events, up to about `MOST_READ` and `MOST_READ_BYTES`, or none after a short wait."""

    async def lag(self) -> int:
        """How many records come after the last one read."""

    async def commit(self, records: Sequence[OutgoingRecord], next_offset: int) -> None:
        """Write all of `records` or none."""


class Membership(Protocol):
    partitions: frozenset[int] | None
    """This member's share. None while the partitions are being shared out."""
    news_seconds: float | None
    """Within this time a member hears that it has lost a partition. None if the log has room for one only."""

    async def next_share(self) -> frozenset[int]:
        """Waits until the partitions have been shared out anew. Call it again at once."""


class Log(Protocol):
    partitions: int
    state_partitions: int

    def partition_of(self, key: bytes) -> int: ...

    async def append(self, records: Sequence[OutgoingRecord]) -> None:
        """Write all of `records` or none."""

    def join(self, session_seconds: float) -> AbstractAsyncContextManager[Membership]:
        """Become one of the daemons that share the partitions."""

    async def state(self, partition: int) -> dict[bytes, bytes]:
        """As `Claim.state`, without disturbing the partition's owner."""

    def claim(self, partition: int) -> AbstractAsyncContextManager[PartitionClaim]:
        """Fences every earlier claim on the partition."""

    def follow(
        self, topic: Topic, past: bool = True, future: bool = True
    ) -> AbstractAsyncContextManager[AsyncIterator[Record]]:
        """Committed records: those that are there now, and those that come later."""

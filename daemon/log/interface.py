"""What the daemon needs of a log, whichever it is."""

from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Protocol

Headers = tuple[tuple[str, bytes], ...]

MAX_READ_RECORDS = 1000
MAX_READ_BYTES = 4 * 1024 * 1024


class Topic(StrEnum):
    """The topics of a log, named without the prefix."""

    EVENTS = "events"
    REVISIONS = "revisions"
    DUTIES = "duties"
    ORDERS = "orders"
    REJECTED = "rejected"
    STATE = "state"

    @property
    def compacted(self) -> bool:
        """Whether the topic keeps only the latest record for each key."""
        return self in (Topic.DUTIES, Topic.ORDERS, Topic.STATE)


class ClientRole(NamedTuple):
    """The topics that a command needs. One that writes may create the log, if it is not there."""

    reads: tuple[Topic, ...]
    writes: tuple[Topic, ...] = ()
    optional: tuple[Topic, ...] = ()
    """Those of `writes` that it can do without, since a cluster set up for an earlier release lacks them."""

    @property
    def topics(self) -> tuple[Topic, ...]:
        """The topics that it reads or writes."""
        return tuple(topic for topic in Topic if topic in self.reads + self.writes)


DAEMON = ClientRole((Topic.EVENTS, Topic.STATE), tuple(Topic), optional=(Topic.ORDERS,))
PUBLISHER = ClientRole((), (Topic.EVENTS,))
TAIL = ClientRole((Topic.REVISIONS, Topic.REJECTED))
BACKUP = ClientRole(DAEMON.reads)


@dataclass(frozen=True)
class OutgoingRecord:
    """A record to write. It goes to the partition that its key hashes to; state goes to the claim's own."""

    topic: Topic
    key: bytes | None
    value: bytes | None
    headers: Headers = ()


@dataclass(frozen=True)
class Record:
    """A record that has been read. Its timestamp is in seconds since the epoch."""

    key: bytes | None
    value: bytes | None
    headers: Headers
    partition: int
    offset: int
    timestamp: float


class LogUnavailable(Exception):
    """The log cannot be reached or written now. A write may or may not have landed."""


class LogUnusable(Exception):
    """The log cannot be used, and trying again will not help. The message names the remedy."""


class Fenced(LogUnusable):
    """A later claim has taken the partition."""


def repartitioned_error(before: int, now: int) -> LogUnusable:
    """Return the error, with its remedy, for an events topic whose number of partitions has changed."""
    return LogUnusable(
        f"the events topic went from {before} to {now} partitions, which moves networks away from their state. "
        "Move to a new --prefix with omloop backup"
    )


def first_cause(error: BaseException) -> BaseException:
    """Return the first error itself, out of the groups that task groups wrap it in."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error


class PartitionClaim(Protocol):
    """The sole right to process one partition's events. After any error, drop it and claim again."""

    async def state(self) -> dict[bytes, bytes]:
        """Return the latest committed value of each key of the partition's state, oldest first."""

    async def seek(self, offset: int | None) -> int:
        """Read on from `offset`, or from the oldest event. Return how many retention has deleted unread."""

    async def read(self) -> list[Record]:
        """Return the next events, up to about `MAX_READ_RECORDS` and `MAX_READ_BYTES`.

        If there are none, return an empty list after a short wait.
        """

    async def lag(self) -> int:
        """Return how many records come after the last one read."""

    async def commit(self, records: Sequence[OutgoingRecord], next_offset: int) -> None:
        """Write all of `records` or none. Raises `Fenced` if a later claim has taken the partition."""


class GroupMembership(Protocol):
    """A replica's place in the group that shares the partitions."""

    partitions: frozenset[int] | None
    """The partitions that are assigned to this member. None during a rebalance."""
    revocation_delay_seconds: float | None
    """Within this time a member hears that it has lost a partition. None if the log has room for one only."""

    async def next_assignment(self) -> frozenset[int]:
        """Wait for the end of the next rebalance, and return this member's partitions. Call it again at once."""


class Log(Protocol):
    """A set of partitioned topics with transactions."""

    partitions: int
    """The number of partitions of the events topic."""
    state_partitions: int
    unwritable: Mapping[Topic, str]
    """The role's optional topics that could not be written when the log was opened, each with the cause."""

    def partition_of(self, key: bytes) -> int:
        """Return the partition of the events topic that a key hashes to."""

    async def append(self, records: Sequence[OutgoingRecord]) -> None:
        """Write all of `records` or none."""

    def join(self, session_seconds: float) -> AbstractAsyncContextManager[GroupMembership]:
        """Become one of the daemons that share the partitions."""

    async def state(self, partition: int) -> dict[bytes, bytes]:
        """Return the same as `PartitionClaim.state`, without disturbing the partition's owner."""

    def claim(self, partition: int) -> AbstractAsyncContextManager[PartitionClaim]:
        """Take a partition, and fence every earlier claim on it."""

    def follow(
        self, topic: Topic, past: bool = True, future: bool = True
    ) -> AbstractAsyncContextManager[AsyncIterator[Record]]:
        """Read a topic's committed records: with `past` the existing ones, and with `future` those to come."""

"""What the daemon needs of a log, whichever it is."""

from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

Headers = tuple[tuple[str, bytes], ...]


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


@dataclass(frozen=True)
class Outgoing:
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


def first_cause(error: BaseException) -> BaseException:
    """The error itself, out of the groups that task groups wrap it in."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error


class Claim(Protocol):
    """The sole right to answer one partition's events. After any error, drop it and claim again."""

    async def state(self) -> dict[bytes, bytes]:
        """The latest committed value of each key, oldest first."""

    async def seek(self, offset: int | None) -> int:
        """Read on from `offset`, or from the oldest event. Returns how many retention has deleted unread."""

    async def poll(self) -> Record | None:
        """The next event, or None after a short wait."""

    async def lag(self) -> int:
        """How many records come after the last one polled."""

    async def commit(self, records: Sequence[Outgoing], next_offset: int) -> None:
        """Write all of `records` or none."""


class Log(Protocol):
    partitions: int

    def partition_of(self, key: bytes) -> int: ...

    async def append(self, records: Sequence[Outgoing]) -> None:
        """Write all of `records` or none."""

    def claim(self, partition: int) -> AbstractAsyncContextManager[Claim]:
        """Fences every earlier claim on the partition."""

    def follow(self, topic: Topic) -> AbstractAsyncContextManager[AsyncIterator[Record]]:
        """Committed records from the oldest on, without end."""

"""The records of a partition that are read and not yet answered. Its networks take turns."""

import contextlib
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from ...schemas import limits
from ..decoding import decode_event
from ..log.interface import Record

MOST_RECORDS = 10_000
MOST_BYTES = 8 * limits.MIB
REVISIONS_FOR_A_BURST = 20


class RecordBatch(NamedTuple):
    """One network's oldest records. As many as `quota` should share a revision, however far apart in time."""

    records: tuple[Record, ...]
    quota: int = 1
    waiting: int = 1
    """All the records of the partition, these too."""


@dataclass
class _Queue:
    records: deque[Record] = field(default_factory=deque)
    longest: int = 0


def network_of(record: Record) -> bytes:
    """A record that cannot be read keeps its place among those with its key."""
    with contextlib.suppress(Exception):  # The desk rejects it, with the cause.
        return decode_event(record.value).subject.encode()
    return record.key or b""


class Backlog:
    def __init__(self, offset: int, answered: Iterable[int] = ()) -> None:
        """`answered` are the offsets past `offset` that have had their turn."""
        self._queues: dict[bytes, _Queue] = {}
        self._next, self._answered = offset, set(answered)
        self._count = self._bytes = 0

    def __len__(self) -> int:
        return self._count

    @property
    def is_full(self) -> bool:
        is_long = self._count + len(self._answered) >= MOST_RECORDS
        return self._count > 0 and (is_long or self._bytes >= MOST_BYTES)

    @property
    def oldest(self) -> Record | None:
        return min((queue.records[0] for queue in self._queues.values()), key=lambda r: r.offset, default=None)

    def add(self, network: bytes, record: Record) -> None:
        self._next = record.offset + 1
        if record.offset not in self._answered:
            queue = self._queues.setdefault(network, _Queue())
            queue.records.append(record)
            queue.longest = max(queue.longest, len(queue.records))
            self._count, self._bytes = self._count + 1, self._bytes + _size(record)

    def turn(self, most: int) -> RecordBatch:
        queue = next(iter(self._queues.values()))
        return RecordBatch(tuple(islice(queue.records, most)), queue.longest // REVISIONS_FOR_A_BURST, self._count)

    def end_turn(self, answered: int) -> tuple[int, tuple[int, ...]]:
        """So many records are done. Returns the offset to go on from, and the later ones that are done too."""
        queue = self._queues.pop(network := next(iter(self._queues)))
        for record in (queue.records.popleft() for _ in range(answered)):
            self._answered.add(record.offset)
            self._count, self._bytes = self._count - 1, self._bytes - _size(record)
        if queue.records:
            self._queues[network] = queue
        offset = oldest.offset if (oldest := self.oldest) else self._next
        self._answered = {later for later in self._answered if later >= offset}
        return offset, tuple(sorted(self._answered))


def _size(record: Record) -> int:
    return len(record.key or b"") + len(record.value or b"") + sum(len(value) for _, value in record.headers)

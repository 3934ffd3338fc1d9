"""The records of a partition that have been read and not yet processed. Its networks are served round-robin."""

import contextlib
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from ...schemas import limits
from ..decoding import decode_event
from ..log.interface import Record

MAX_RECORDS = 10_000
MAX_BYTES = 8 * limits.MIB
REVISIONS_PER_BURST = 20
"""A network's long queue is worked off in about this many revisions, if its events can share them."""


class RecordBatch(NamedTuple):
    """The oldest records of one network."""

    records: tuple[Record, ...]
    target_size: int = 1
    """So many events should share a revision, however far apart in time they are."""
    backlog_size: int = 1
    """The number of records that wait in the whole partition, these included."""


class PartitionProgress(NamedTuple):
    """Which records of a partition have been processed."""

    next_offset: int
    """Every record before this one has been processed, so a restart reads from here."""
    processed_ahead: tuple[int, ...]
    """The later offsets that have been processed too, because their network was served sooner."""


@dataclass
class _NetworkQueue:
    """The waiting records of one network, oldest first."""

    records: deque[Record] = field(default_factory=deque)
    peak_length: int = 0
    """The most records that have waited since the queue was last empty."""


class Backlog:
    """Holds a queue for each network. The first queue gives the next batch, and then goes to the back."""

    def __init__(self, next_offset: int, processed_ahead: Iterable[int] = ()) -> None:
        self._queues: dict[bytes, _NetworkQueue] = {}
        self._end_offset = next_offset
        self._processed_ahead = set(processed_ahead)
        self._record_count = 0
        self._byte_count = 0

    def __len__(self) -> int:
        return self._record_count

    @property
    def is_full(self) -> bool:
        """Whether reading must pause. Offsets processed ahead count too, since each commit stores them."""
        if self._record_count == 0:
            return False
        return self._record_count + len(self._processed_ahead) >= MAX_RECORDS or self._byte_count >= MAX_BYTES

    @property
    def oldest_record(self) -> Record | None:
        """The waiting record with the lowest offset."""
        heads = (queue.records[0] for queue in self._queues.values())
        return min(heads, key=lambda record: record.offset, default=None)

    def has_records_for(self, network: bytes) -> bool:
        """Return whether a record of this network waits."""
        return network in self._queues

    def add(self, network: bytes, record: Record) -> None:
        """Queue a record, unless it was processed before a restart."""
        self._end_offset = record.offset + 1
        if record.offset in self._processed_ahead:
            return
        queue = self._queues.setdefault(network, _NetworkQueue())
        queue.records.append(record)
        queue.peak_length = max(queue.peak_length, len(queue.records))
        self._record_count += 1
        self._byte_count += _size_in_bytes(record)

    def next_batch(self, max_records: int) -> RecordBatch:
        """Return the oldest records of the network that is next. They stay queued until `finish_batch`."""
        queue = next(iter(self._queues.values()))
        return RecordBatch(
            records=tuple(islice(queue.records, max_records)),
            target_size=queue.peak_length // REVISIONS_PER_BURST,
            backlog_size=self._record_count,
        )

    def finish_batch(self, processed_count: int) -> PartitionProgress:
        """Remove so many records from the front of the current batch, and move on to the next network."""
        network = next(iter(self._queues))
        queue = self._queues.pop(network)
        for _ in range(processed_count):
            record = queue.records.popleft()
            self._processed_ahead.add(record.offset)
            self._record_count -= 1
            self._byte_count -= _size_in_bytes(record)
        if queue.records:
            self._queues[network] = queue
        oldest = self.oldest_record
        next_offset = self._end_offset if oldest is None else oldest.offset
        self._processed_ahead = {offset for offset in self._processed_ahead if offset >= next_offset}
        return PartitionProgress(next_offset, tuple(sorted(self._processed_ahead)))


def network_of(record: Record) -> bytes:
    """Return the network in whose queue a record waits. One that cannot be decoded goes by its key."""
    with contextlib.suppress(Exception):  # The processor rejects it, with the cause.
        return decode_event(record.value).subject.encode()
    return record.key or b""


def _size_in_bytes(record: Record) -> int:
    return len(record.key or b"") + len(record.value or b"") + sum(len(value) for _, value in record.headers)

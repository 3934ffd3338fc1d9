"""Reads what a log holds that could not be worked out again: the plans in force, and the unprocessed events."""

from dataclasses import dataclass, field

import msgspec

from ...schemas.state import Position
from ..log.interface import Log, Record, Topic
from .state import StateStore, damaged_state_error, decompress


@dataclass
class Backup:
    """The committed state of all partitions, without the journals."""

    plans: dict[tuple[str, str], bytes] = field(default_factory=dict)
    """The JSON of each plan, by network and day."""
    parts: list[bytes] = field(default_factory=list)
    """The events with the parts of plans that are not yet complete."""
    positions: dict[int, Position] = field(default_factory=dict)

    @classmethod
    async def of(cls, log: Log) -> "Backup":
        """Read the state of a log. A daemon may go on meanwhile."""
        backup = cls()
        for partition in range(log.state_partitions):
            for name, compressed in StateStore().restore_compressed(await log.state(partition)):
                match name:
                    case ("plan", network, day):
                        backup.plans[network, day] = decompress(compressed)
                    case ("part", *_):
                        backup.parts.append(decompress(compressed))
                    case ("position",):
                        backup.positions[partition] = _decode_position(decompress(compressed))
        return backup

    async def unprocessed_events(self, log: Log) -> list[bytes]:
        """Return the events that have not been applied to the plans, waiting parts first."""
        records, last_offsets = await _read_unprocessed(log, self.positions)
        # A position past the end is one in an earlier topic of the same name.
        valid_positions = {
            partition: position
            for partition, position in self.positions.items()
            if partition not in last_offsets or position.offset <= last_offsets[partition] + 1
        }
        if valid_positions != self.positions:
            records, _ = await _read_unprocessed(log, valid_positions)
        return self.parts + [record.value for record in records if record.value]


def _decode_position(content: bytes) -> Position:
    try:
        return msgspec.json.decode(content, type=Position)
    except msgspec.DecodeError as error:
        raise damaged_state_error(str(error)) from error


async def _read_unprocessed(log: Log, positions: dict[int, Position]) -> tuple[list[Record], dict[int, int]]:
    """Return the records that `positions` do not cover, and the last offset of each partition.

    After a change of partitions a network is on two, so the records are merged by time.
    Each partition keeps its order.
    """
    timed_records: list[tuple[float, Record]] = []
    last_offsets: dict[int, int] = {}
    latest_times: dict[int, float] = {}
    processed_ahead = {partition: set(position.answered) for partition, position in positions.items()}
    async with log.follow(Topic.EVENTS, future=False) as records:
        async for record in records:
            partition = record.partition
            last_offsets[partition] = record.offset
            latest_times[partition] = max(record.timestamp, latest_times.get(partition, 0))
            is_processed = partition in positions and (
                record.offset < positions[partition].offset or record.offset in processed_ahead[partition]
            )
            if not is_processed:
                timed_records.append((latest_times[partition], record))
    timed_records.sort(key=lambda pair: pair[0])
    return [record for _, record in timed_records], last_offsets

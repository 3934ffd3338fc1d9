"""What a log holds that could not be worked out again: the plans in force, and the events still to be answered."""

from dataclasses import dataclass, field

import msgspec

from ...schemas.state import Position
from ..log.interface import Log, Record, Topic
from .state import StateStore, damaged_state_error


@dataclass
class Backup:
    plans: dict[tuple[str, str], bytes] = field(default_factory=dict)
    """The JSON of each, by network and day."""
    parts: list[bytes] = field(default_factory=list)
    positions: dict[int, Position] = field(default_factory=dict)

    @classmethod
    async def of(cls, log: Log) -> "Backup":
        """A daemon may go on meanwhile."""
        backup = cls()
        for partition in range(log.state_partitions):
            for name, content in StateStore().restore(await log.state(partition)):
                match name:
                    case ("plan", network, day):
                        backup.plans[network, day] = content
                    case ("part", *_):
                        backup.parts.append(content)
                    case ("position",):
                        backup.positions[partition] = _position(content)
        return backup

    async def waiting(self, log: Log) -> list[bytes]:
        """The events that the plans have not had."""
        positions = self.positions
        records, last = await _unanswered(log, positions)
        # A position past the end is one in an earlier topic of the same name.
        if stale := {at for at in last.keys() & positions.keys() if positions[at].offset > last[at] + 1}:
            records, _ = await _unanswered(log, {at: positions[at] for at in positions.keys() - stale})
        return self.parts + [record.value for record in records if record.value]


def _position(content: bytes) -> Position:
    try:
        return msgspec.json.decode(content, type=Position)
    except msgspec.DecodeError as error:
        raise damaged_state_error(str(error)) from error


async def _unanswered(log: Log, positions: dict[int, Position]) -> tuple[list[Record], dict[int, int]]:
    """With each partition's last offset. After a change of partitions a network is on two, so time decides."""
    timed, last, clocks = [], {}, dict[int, float]()
    answered = {partition: set(position.answered) for partition, position in positions.items()}
    async with log.follow(Topic.EVENTS, future=False) as records:
        async for record in records:
            at = record.partition
            last[at], clocks[at] = record.offset, max(record.timestamp, clocks.get(at, 0))
            if at not in positions or (record.offset >= positions[at].offset and record.offset not in answered[at]):
                timed.append((clocks[at], record))
    return [record for _, record in sorted(timed, key=lambda pair: pair[0])], last

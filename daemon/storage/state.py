"""A partition's state as records of a compacted topic, and back."""

from collections.abc import Iterator

import cramjam
import msgspec

from ...schemas import limits
from ...schemas.state import STATE_FORMAT, Chunk, Versioned
from ..log.interface import LogUnusable, OutgoingRecord, Topic

EntryName = tuple[str, ...]


class StateStore:
    """Named JSON entries of any size. It remembers their chunks, to delete those that are left over."""

    def __init__(self) -> None:
        self._chunks: dict[EntryName, int] = {}

    def restore(self, records: dict[bytes, bytes]) -> Iterator[tuple[EntryName, bytes]]:
        try:
            chunks = {tuple(msgspec.json.decode(key)): _chunk(value) for key, value in records.items()}
            for (*name, index), first in chunks.items():
                if index == 0:
                    self._chunks[tuple(name)] = first.count
                    packed = b"".join(chunks[*name, number].content for number in range(first.count))
                    yield tuple(name), bytes(cramjam.zstd.decompress(packed))
        except (msgspec.DecodeError, cramjam.DecompressionError, KeyError, TypeError, ValueError) as error:
            raise damaged_state_error(repr(error)) from error

    def put(self, name: EntryName, content: bytes) -> list[OutgoingRecord]:
        packed = bytes(cramjam.zstd.compress(content, level=1))
        slices = [packed[at : at + limits.RECORD_BYTES] for at in range(0, len(packed), limits.RECORD_BYTES)]
        left_over = self.delete(name)[len(slices) :]
        self._chunks[name] = len(slices)
        values = [msgspec.msgpack.encode(Chunk(STATE_FORMAT, len(slices), content)) for content in slices]
        return [_record(name, index, value) for index, value in enumerate(values)] + left_over

    def delete_under(self, start: EntryName) -> list[OutgoingRecord]:
        return [one for name in list(self._chunks) if name[: len(start)] == start for one in self.delete(name)]

    def delete(self, name: EntryName) -> list[OutgoingRecord]:
        return [_record(name, index, None) for index in range(self._chunks.pop(name, 0))]


def chunks(records: dict[bytes, bytes], name: EntryName) -> dict[bytes, bytes]:
    """The records of the entries whose names begin so."""
    start = msgspec.json.encode(name).removesuffix(b"]") + b","
    return {key: value for key, value in records.items() if key.startswith(start)}


def names(records: dict[bytes, bytes], kind: str) -> set[EntryName]:
    return {tuple(msgspec.json.decode(key)[:-1]) for key in chunks(records, (kind,))}


def entries(records: dict[bytes, bytes], name: EntryName) -> dict[EntryName, bytes]:
    return dict(StateStore().restore(chunks(records, name)))


def entry(records: dict[bytes, bytes], name: EntryName) -> bytes | None:
    return entries(records, name).get(name)


def damaged_state_error(cause: str) -> LogUnusable:
    return LogUnusable(
        f"the stored state is damaged: {cause}. Start under a new --prefix, and load the plans there"
    )


def _record(name: EntryName, index: int, value: bytes | None) -> OutgoingRecord:
    return OutgoingRecord(Topic.STATE, msgspec.json.encode([*name, index]), value)


def _chunk(value: bytes) -> Chunk:
    if (found := msgspec.msgpack.decode(value, type=Versioned).format) != STATE_FORMAT:
        raise LogUnusable(f"the stored state has the format {found!r}, from a later Omloop. Upgrade this one")
    return msgspec.msgpack.decode(value, type=Chunk)

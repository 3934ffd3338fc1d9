"""Encodes a partition's state as records of a compacted topic, and decodes it again."""

from collections.abc import Iterator

import cramjam
import msgspec

from ...schemas import limits
from ...schemas.state import STATE_FORMAT, Chunk, Versioned
from ..log.interface import LogUnusable, OutgoingRecord, Topic

EntryName = tuple[str, ...]
"""The kind of an entry (such as position, plan or journal), and then what tells it from others of that kind."""


class StateStore:
    """Stores named JSON entries of any size, compressed and cut into chunks of one record each.

    It remembers how many chunks each entry has, to delete those that are left over.
    """

    def __init__(self) -> None:
        self._chunk_counts: dict[EntryName, int] = {}

    def restore(self, records: dict[bytes, bytes]) -> Iterator[tuple[EntryName, bytes]]:
        """Yield the name and content of each entry in `records`. Raises `LogUnusable` if they cannot be read."""
        for name, compressed in self.restore_compressed(records):
            yield name, decompress(compressed)

    def restore_compressed(self, records: dict[bytes, bytes]) -> Iterator[tuple[EntryName, bytes]]:
        """Yield what `restore` does, but leave it to the caller to decompress the entries that it needs."""
        try:
            chunk_at = {tuple(msgspec.json.decode(key)): _decode_chunk(value) for key, value in records.items()}
            for (*name, index), first in chunk_at.items():
                if index == 0:
                    self._chunk_counts[tuple(name)] = first.count
                    yield tuple(name), b"".join(chunk_at[*name, number].content for number in range(first.count))
        except (msgspec.DecodeError, KeyError, TypeError, ValueError) as error:
            raise damaged_state_error(repr(error)) from error

    def put(self, name: EntryName, content: bytes) -> list[OutgoingRecord]:
        """Return the records that write an entry, and the tombstones for chunks that it no longer needs."""
        return self.put_compressed(name, compress(content))

    def put_compressed(self, name: EntryName, compressed: bytes) -> list[OutgoingRecord]:
        """Return what `put` does, for content that has been compressed already."""
        starts = range(0, len(compressed), limits.RECORD_BYTES)
        slices = [compressed[start : start + limits.RECORD_BYTES] for start in starts]
        tombstones = self.delete(name)[len(slices) :]
        self._chunk_counts[name] = len(slices)
        values = [msgspec.msgpack.encode(Chunk(STATE_FORMAT, len(slices), piece)) for piece in slices]
        return [_chunk_record(name, index, value) for index, value in enumerate(values)] + tombstones

    def delete_under(self, prefix: EntryName) -> list[OutgoingRecord]:
        """Return the tombstones for all entries whose names begin with `prefix`."""
        matching = [name for name in self._chunk_counts if name[: len(prefix)] == prefix]
        return [tombstone for name in matching for tombstone in self.delete(name)]

    def delete(self, name: EntryName) -> list[OutgoingRecord]:
        """Return the tombstones for an entry."""
        return [_chunk_record(name, index, None) for index in range(self._chunk_counts.pop(name, 0))]


def compress(content: bytes) -> bytes:
    """Return an entry's content as it is stored."""
    return bytes(cramjam.zstd.compress(content, level=1))


def decompress(compressed: bytes) -> bytes:
    """Return the content of a stored entry. Raises `LogUnusable` if it is damaged."""
    try:
        return bytes(cramjam.zstd.decompress(compressed))
    except cramjam.DecompressionError as error:
        raise damaged_state_error(repr(error)) from error


def records_under(records: dict[bytes, bytes], name: EntryName) -> dict[bytes, bytes]:
    """Return the records of the entries whose names begin with `name`."""
    prefix = msgspec.json.encode(name).removesuffix(b"]") + b","
    return {key: value for key, value in records.items() if key.startswith(prefix)}


def entry_names(records: dict[bytes, bytes], kind: str) -> set[EntryName]:
    """Return the names of the entries of one kind, without decoding their content."""
    return {tuple(msgspec.json.decode(key)[:-1]) for key in records_under(records, (kind,))}


def read_entries(records: dict[bytes, bytes], name: EntryName) -> dict[EntryName, bytes]:
    """Decode the entries whose names begin with `name`."""
    return dict(StateStore().restore(records_under(records, name)))


def read_entry(records: dict[bytes, bytes], name: EntryName) -> bytes | None:
    """Decode one entry, or return None if there is none of that name."""
    return read_entries(records, name).get(name)


def damaged_state_error(cause: str) -> LogUnusable:
    """Return the error, with its remedy, for state that cannot be decoded."""
    return LogUnusable(
        f"the stored state is damaged: {cause}. Start under a new --prefix, and load the plans there"
    )


def _chunk_record(name: EntryName, index: int, value: bytes | None) -> OutgoingRecord:
    return OutgoingRecord(Topic.STATE, msgspec.json.encode([*name, index]), value)


def _decode_chunk(value: bytes) -> Chunk:
    found = msgspec.msgpack.decode(value, type=Versioned).format
    if found != STATE_FORMAT:
        raise LogUnusable(f"the stored state has the format {found!r}, from a later Omloop. Upgrade this one")
    return msgspec.msgpack.decode(value, type=Chunk)

"""What the state topic holds. Keys are JSON arrays and values are MessagePack."""

from typing import Final

from msgspec import Struct

STATE_FORMAT: Final = "omloop.state/1"


class Versioned(Struct, frozen=True):
    """Any document that names its format, so that the format can be read before the rest."""

    format: str


class Chunk(Versioned, frozen=True):
    """One of `count` slices of an entry's Zstandard-compressed JSON, under the key `[*name, index]`."""

    count: int
    content: bytes


class Position(Struct, frozen=True):
    """The entry `["position"]`: the next offset to read, and how many partitions the input had."""

    offset: int
    partitions: int
    answered: tuple[int, ...] = ()
    """Later offsets that are done, because their network was served sooner."""

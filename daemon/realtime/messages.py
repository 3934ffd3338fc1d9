"""Decodes a GTFS Realtime message."""

import codecs
from collections.abc import Iterable, Iterator
from pathlib import Path

from google.protobuf import json_format
from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedEntity, FeedMessage

from ...domain.errors import Fault, InputError
from ...schemas import limits
from .. import files
from ..decoding import parse_json, too_large_error

MAX_TIMESTAMP = 2**33
"""The year 2242. A later time is a mistake, most likely in milliseconds."""


def decode_feed(raw: bytes) -> FeedMessage:
    """Decode Protocol Buffers or their JSON form, plain or gzipped, or raise `InputError`."""
    if raw.startswith(files.GZIP_MAGIC):
        raw = files.gunzip(raw)
    if len(raw) > limits.LIVE_FEED_BYTES:
        raise too_large_error(limits.LIVE_FEED_BYTES)
    message = FeedMessage()
    try:
        if raw.removeprefix(codecs.BOM_UTF8).startswith(b"{"):
            json_format.ParseDict(parse_json(raw), message, ignore_unknown_fields=True)
        else:
            message.ParseFromString(raw)
    except (DecodeError, json_format.ParseError):
        message.Clear()
    if not message.HasField("header"):
        raise InputError(Fault("", f"{_describe_content(raw)}, where a GTFS Realtime message was expected"))
    if message.header.timestamp > MAX_TIMESTAMP:
        raise InputError(Fault("header.timestamp", f"{message.header.timestamp} is not in seconds since 1970"))
    return message


def vehicle_positions_of(message: FeedMessage) -> FeedMessage:
    """Return a message with only the vehicle positions of another."""
    positions = [entity for entity in message.entity if entity.HasField("vehicle") and not entity.is_deleted]
    return FeedMessage(
        header=message.header, entity=[FeedEntity(id=one.id, vehicle=one.vehicle) for one in positions]
    )


def _describe_content(raw: bytes) -> str:
    if not raw:
        return "is empty"
    if raw.lstrip().startswith(b"<"):
        return "is a web page"
    return "is cut short or something else"


def saved_message_files(paths: Iterable[Path]) -> Iterator[Path]:
    """Yield the files given, and for a folder its visible files in order of name."""
    for path in paths:
        if path.is_dir():
            yield from sorted(file for file in path.glob("[!.]*") if file.is_file())
        else:
            yield path


def read_message(path: Path) -> FeedMessage:
    """Read a saved message, or raise `InputError` with the file's name."""
    try:
        with path.open("rb") as file:
            return decode_feed(file.read(limits.LIVE_FEED_BYTES + 1))
    except OSError as error:
        raise InputError(Fault(str(path), f"cannot be read: {error.strerror}")) from None
    except InputError as error:
        raise error.within(str(path)) from None

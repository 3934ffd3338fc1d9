"""Decodes a GTFS Realtime message."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from google.protobuf import json_format
from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedMessage

from ...domain.errors import Fault, InputError
from ...schemas import limits
from .. import files
from ..decoding import parse, too_large

LATEST_SECONDS = 2**33
"""The year 2242. A later time is a mistake, most likely in milliseconds."""


def decode_feed(raw: bytes) -> FeedMessage:
    """Protocol Buffers or their JSON form, plain or gzipped."""
    raw = files.gunzip(raw) if raw.startswith(files.GZIP_MAGIC) else raw
    if len(raw) > limits.LIVE_FEED_BYTES:
        raise too_large(limits.LIVE_FEED_BYTES)
    message = FeedMessage()
    try:
        if raw.removeprefix(b"\xef\xbb\xbf").startswith(b"{"):
            json_format.ParseDict(parse(raw), message, ignore_unknown_fields=True)
        else:
            message.ParseFromString(raw)
    except (DecodeError, json_format.ParseError):
        message.Clear()
    if not message.HasField("header"):
        what = (
            "is empty"
            if not raw
            else "is a web page"
            if raw.lstrip().startswith(b"<")
            else "is cut short or something else"
        )
        raise InputError(Fault("", f"{what}, where a GTFS Realtime message was expected"))
    if message.header.timestamp > LATEST_SECONDS:
        raise InputError(Fault("header.timestamp", f"{message.header.timestamp} is not in seconds since 1970"))
    return message


def saved_messages(paths: Iterable[Path]) -> Iterator[Path]:
    """Those in a folder by name."""
    for path in paths:
        yield from sorted(file for file in path.glob("[!.]*") if file.is_file()) if path.is_dir() else [path]


def read_message(path: Path) -> FeedMessage:
    try:
        with path.open("rb") as file:
            return decode_feed(file.read(limits.LIVE_FEED_BYTES + 1))
    except OSError as error:
        raise InputError(Fault(str(path), f"cannot be read: {error.strerror}")) from None
    except InputError as error:
        raise error.within(str(path)) from None

"""Writes several names or numbers in one cell, and splits such a cell."""

import contextlib
import re
from collections.abc import Container, Sequence

import msgspec

from ..tables import numbers

SEPARATORS = "+;|,\n"
LOOSE_SEPARATORS = r"\s*(?:->|[/&>\u2192\s])\s*"


def join(names: Sequence[str]) -> str:
    """Return the names with plus signs between them, or as JSON if `split` would not give them back."""
    text = " + ".join(names)
    return text if split(text) == tuple(names) else msgspec.json.encode(names).decode()


def split(text: str, known: Container[str] = ()) -> tuple[str, ...]:
    """Return the names in a cell. Spaces, slashes, ampersands and arrows separate only names that are `known`."""
    if text.startswith("["):
        with contextlib.suppress(msgspec.DecodeError):
            return msgspec.json.decode(text, type=tuple[str, ...])
    if separator := next((mark for mark in SEPARATORS if mark in text), None):
        parts = tuple(filter(None, map(str.strip, text.split(separator))))
        return (text,) if text in known and not all(part in known for part in parts) else parts
    parts = tuple(filter(None, re.split(LOOSE_SEPARATORS, text)))
    return parts if text not in known and all(part in known for part in parts) else (text,)


def split_numbers(text: str, decimal_mark: str | None) -> tuple[float, ...]:
    """Return the numbers in a cell, or raise `ValueError`. A comma separates them only if a space follows it."""
    if text.startswith("["):
        with contextlib.suppress(msgspec.DecodeError):
            return msgspec.json.decode(text, type=tuple[float, ...])
    parts = [part for part in re.split(r"(?<![eE])\+|[;|\s]|,\s", text) if part]
    mark = numbers.detect_decimal_mark(parts) or decimal_mark
    return tuple(numbers.parse_number(part, mark) for part in parts)

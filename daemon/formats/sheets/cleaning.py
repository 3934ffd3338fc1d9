"""Removes from names what copying and number formats have added, so that one name is always written alike."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from ..tables.rows import FilledRow

INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00\u200b\ufeff]")
"""Terminal colours, padding and spaces without width."""
NO_BREAK_SPACE = re.compile("[\u00a0\u202f]")
WIDE_CHARACTERS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""The full-width forms of the ASCII characters."""
FORMATTED_NUMBER = re.compile(r"\d+\.0|[1-9]\d?(?:,\d{3})+")
"""A whole number with a decimal or with thousands commas. With three digits in front, it could be a list."""
NUMBERED_COLUMNS = ("id", "trip", "train", "unit", "units", "type")
NO_TYPE = ("-", "?", "n/a", "nan", "tbc")


def clean_names(rows: Sequence[FilledRow], columns: Iterable[str]) -> None:
    """Rewrite the text in these columns in its plain form."""
    for column in columns:
        has_decimals = any(re.fullmatch(r"\d+\.\d*[1-9]", row[column]) for row in rows)
        for row in rows:
            text = row.cell(column)
            if not isinstance(text, str):
                continue
            plain = _plain(text)
            if column in NUMBERED_COLUMNS and not has_decimals and FORMATTED_NUMBER.fullmatch(plain):
                plain = plain.removesuffix(".0").replace(",", "")
            if column == "type" and plain.casefold() in NO_TYPE:
                plain = ""
            if plain != text:
                row.fill(column, plain or None, row.line)


def _plain(text: str) -> str:
    if text.isascii() and text.isprintable():
        return text
    visible = NO_BREAK_SPACE.sub(" ", INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", visible).translate(WIDE_CHARACTERS)

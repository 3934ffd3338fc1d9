"""Parses numbers and flags as people write them. A cell that is neither raises `ValueError` with the cause."""

import math
import re
import unicodedata
from collections.abc import Iterable

from ....domain.errors import quoted
from .rows import Cell

MAX_NUMBER_LENGTH = 100
DIGIT_GROUPING = re.compile("[\\s'\u2019\u202f]")
NUMBER = re.compile(r"([+-]?[\d.,]*\d[.,]?(?:e[+-]?\d{1,3})?)(?:km|min)?", re.IGNORECASE)
AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
"""A number like 1,234, whose mark could be for decimals or for thousands."""
OTHER_MARK = {".": ",", ",": "."}

TRUE_WORDS = frozenset(("true", "yes", "y", "1", "x", "ja", "j", "oui", "waar", "wahr", "vrai"))
FALSE_WORDS = frozenset(("false", "no", "n", "0", "nee", "nein", "non", "onwaar", "falsch", "faux"))


def detect_decimal_mark(cells: Iterable[Cell]) -> str | None:
    """Return the decimal mark that a column shows beyond doubt, or None."""
    texts = (_number_text(cell) for cell in cells if isinstance(cell, str))
    marks = {_decimal_mark_in(text) for text in texts if text and not AMBIGUOUS_NUMBER.fullmatch(text)} - {None}
    return marks.pop() if len(marks) == 1 else None


def parse_number(cell: Cell, mark: str | None) -> float:
    """Parse a finite number. `mark` is the decimal mark to assume for an ambiguous one, like 1,234."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return cell
    if not isinstance(cell, str) or not (text := _number_text(cell)):
        raise ValueError(f"{quoted(str(cell))} is not a number")
    ambiguous = AMBIGUOUS_NUMBER.fullmatch(text)
    if not ambiguous:
        mark = _decimal_mark_in(text)
    elif mark is None:
        whole = text.replace(ambiguous[1], "")
        fraction = text.replace(ambiguous[1], ".")
        raise ValueError(f"{quoted(cell)} could be {whole} or {fraction}; write {whole} or {fraction}0")
    thousands_marks = ".," if mark is None else OTHER_MARK[mark]
    ungrouped = re.sub(rf"(?<=\d)[{thousands_marks}](?=\d{{3}}(?!\d))", "", text)
    try:
        value = float(ungrouped.replace(mark or ".", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{quoted(cell)} is not a number")
    return value


def parse_whole_number(cell: Cell) -> int:
    """Parse a whole number. In an ambiguous one, like 1.234, the mark is for thousands."""
    ambiguous = AMBIGUOUS_NUMBER.fullmatch(_number_text(cell)) if isinstance(cell, str) else None
    value = parse_number(cell, OTHER_MARK[ambiguous[1]] if ambiguous else None)
    if value != int(value):
        raise ValueError(f"{quoted(str(cell))} is not a whole number")
    return int(value)


def parse_flag(cell: Cell) -> bool:
    """Parse yes or no, in English, Dutch, German or French."""
    text = str(cell).casefold()
    if text not in TRUE_WORDS | FALSE_WORDS:
        raise ValueError(f"{quoted(str(cell))} is neither true nor false")
    return text in TRUE_WORDS


def _number_text(cell: str) -> str:
    """Return the number in a cell without spaces, apostrophes and unit, or nothing if it holds no number."""
    text = unicodedata.normalize("NFKC", cell[:MAX_NUMBER_LENGTH])
    match = NUMBER.fullmatch(DIGIT_GROUPING.sub("", text).replace("\u2212", "-"))
    return match[1] if match else ""


def _decimal_mark_in(text: str) -> str | None:
    """Return the last mark in a number. If it has one mark several times, that is for thousands."""
    marks: list[str] = re.findall("[.,]", text)
    if len(marks) > 1 and len(set(marks)) == 1:
        return OTHER_MARK[marks[0]]
    return marks[-1] if marks else None

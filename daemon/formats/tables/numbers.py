"""Numbers as people write them. Each function raises `ValueError` with the cause."""

import math
import re
import unicodedata
from collections.abc import Iterable

from ....domain.errors import quoted
from .rows import Cell

SPACES = re.compile("[\\s'\u2019\u202f]")
NUMBER = re.compile(r"([+-]?[\d.,]*\d[.,]?(?:e[+-]?\d{1,3})?)(?:km|min)?", re.IGNORECASE)
EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
"""The mark could be for decimals or for thousands."""

YES = frozenset(("true", "yes", "y", "1", "x", "ja", "j", "oui", "waar", "wahr", "vrai"))
NO = frozenset(("false", "no", "n", "0", "nee", "nein", "non", "onwaar", "falsch", "faux"))


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The one that a column shows beyond doubt."""
    texts = (_bare(cell) for cell in cells if isinstance(cell, str))
    marks = {_mark_in(text) for text in texts if text and not EITHER.fullmatch(text)} - {None}
    return marks.pop() if len(marks) == 1 else None


def number(cell: Cell, mark: str | None) -> float:
    """`mark` is the decimal mark, for a cell that does not show."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return cell
    if not isinstance(cell, str) or not (text := _bare(cell)):
        raise ValueError(f"{quoted(str(cell))} is not a number")
    if (either := EITHER.fullmatch(text)) and mark is None:
        whole, fraction = text.replace(either[1], ""), text.replace(either[1], ".")
        raise ValueError(f"{quoted(cell)} could be {whole} or {fraction}; write {whole} or {fraction}0")
    mark = mark if either else _mark_in(text)
    thousands = "[.,]" if mark is None else "[.]" if mark == "," else ","
    try:
        value = float(re.sub(rf"(?<=\d){thousands}(?=\d{{3}}(?!\d))", "", text).replace(mark or ".", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{quoted(cell)} is not a number")
    return value


def whole_number(cell: Cell) -> int:
    either = EITHER.fullmatch(_bare(cell)) if isinstance(cell, str) else None
    if (value := number(cell, {".": ",", ",": "."}[either[1]] if either else None)) != int(value):
        raise ValueError(f"{quoted(str(cell))} is not a whole number")
    return int(value)


def flag(cell: Cell) -> bool:
    if (text := str(cell).casefold()) not in YES | NO:
        raise ValueError(f"{quoted(str(cell))} is neither true nor false")
    return text in YES


def _bare(cell: str) -> str:
    found = NUMBER.fullmatch(SPACES.sub("", unicodedata.normalize("NFKC", cell[:100])).replace("\u2212", "-"))
    return found[1] if found else ""


def _mark_in(text: str) -> str | None:
    marks = re.findall("[.,]", text)
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return marks[-1] if marks else None

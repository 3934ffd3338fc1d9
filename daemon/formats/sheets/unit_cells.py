"""Reads a cell of units, which may name one, several or none, or give a formation like `2x158`."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import quoted
from ....schemas import limits
from ..tables.rows import Cell, folded
from . import lists
from .entries import NameResolver

JOINER = re.compile(r"\s*(?:->|[+;|,&>\n\u2192]|\s(?:and|und|u\.|en|et|with|mit|met|avec)\s)\s*", re.IGNORECASE)
ANNOTATION = re.compile(r"\s*(?:\([^()]*\)|[?*!]+)$")
COUNT_FIRST = re.compile(
    r"(?P<count>\d\d?) ?[x\u00d7*] ?(?:(?:class|cl\.?|br) ?(?=\d))?(?P<type>\w.*)", re.IGNORECASE
)
COUNT_LAST = re.compile(
    r"(?P<type>\w.*?)(?: [x*]|(?<=\d)[x*]| ?\u00d7) ?(?P<count>\d)|"
    r"(?P<alone>\d) ?(?:x|units?|sets?|rames?|stellen|einheiten)",
    re.IGNORECASE,
)
FRENCH_COUNT = re.compile(r"U(?:S|M(?P<count>[23])?) (?P<type>\w.*)")
"""A single unit (unité simple), or several (unité multiple)."""
LENGTH = re.compile(r"\d+[ -]?(?:cars?|coach(?:es)?|teilig|wagen|bakken|delig|voitures|caisses)", re.IGNORECASE)
PLACEHOLDERS = frozenset(
    [
        "tbc",
        "tba",
        "tbd",
        "none",
        "nil",
        "na",
        "null",
        "unknown",
        "unallocated",
        "unassigned",
        "uncovered",
        "vacant",
        "open",
        "nounit",
        "xx",
        "xxx",
        "0",
        "nn",
        "offen",
        "unbekannt",
        "kein",
        "keine",
        "keins",
        "fehlt",
        "nvt",
        "ntb",
        "nnb",
        "onbekend",
        "geen",
        "adefinir",
        "aconfirmer",
        "adeterminer",
        "inconnu",
        "inconnue",
        "aucun",
        "aucune",
        "nd",
        "nc",
    ]
) | {""}
MIN_LENGTH_BY_SEPARATOR = {"/": 2, " ": 4, "-": 5}
"""These marks also occur within names. They separate names of one pattern that are at least this long."""
SPACED_NUMBER = re.compile(r"\d{3} \d{3}")
"""A German unit number."""
GROUPED_NUMBER = re.compile(r"\d{3},\d{3}")
SHORTENED_NUMBERS = re.compile(r"(\d{5,})((?:/\d{2,3})+)")
"""As in 158901/902."""


class UnitCell(NamedTuple):
    """The units that a cell names, or else the type of each unit. An empty type is any."""

    units: tuple[str, ...] = ()
    formation: tuple[str, ...] = ()


class UnitCellReader:
    """Reads the cells of units in one import. How the other cells are written settles what one leaves open."""

    def __init__(
        self, listed: Collection[str], types: Iterable[str], cells: Collection[str], remarks: ImportRemarks
    ) -> None:
        """`listed` are the units in their own table, `types` the known types, and `cells` all that will be read."""
        self._listed = NameResolver(listed)
        self._has_table = bool(listed)
        self._names = NameResolver(listed)
        self._remarks = remarks
        self._whole_cells = set(cells)
        parts = [part for cell in cells for part in _parts(cell) if folded(part) not in PLACEHOLDERS]
        self._single_names = NameResolver([*listed, *(part for part in parts if not re.search("[/ ]", part))])
        counted = (formation[0] for part in set(parts) if (formation := counted_types(part)))
        self._types = NameResolver([*types, *counted])
        self._names_have_digits = 2 * sum(map(_has_digit, parts)) > len(parts)

    def read(self, text: str) -> UnitCell:
        """Return what a cell says, or raise `ValueError`."""
        if not text:
            return UnitCell()
        names = lists.split(text, self._listed)
        if text.startswith('["') or (names and all(name in self._listed for name in names)):
            return UnitCell(units=tuple(map(self._names.resolve, names)))
        parts = _parts(text)
        if formation := self._formation(parts):
            return UnitCell(formation=formation)
        if GROUPED_NUMBER.fullmatch(text) and not any(part in self._whole_cells for part in parts):
            self._remarks.doubt("whether a comma parts two units, or the thousands of one", text)
        units = [name for part in parts if self._is_unit(part, text) for name in self._split_loosely(part)]
        return UnitCell(units=tuple(map(self._names.resolve, units)))

    def formation_in(self, text: str) -> tuple[str, ...]:
        """Return the formation that a cell of units gives in place of their names, if it does."""
        is_listed = text.startswith('["') or all(name in self._listed for name in lists.split(text, self._listed))
        return () if is_listed else self._formation(_parts(text))

    def read_formation(self, counts: str, unit_type: str) -> tuple[str, ...]:
        """Return the types in a cell that counts units, like `2x158`, or like `2` beside the cell `unit_type`."""
        if re.fullmatch("[1-9]", counts):
            return (unit_type and self._types.resolve(unit_type),) * int(counts)
        parts = [part for part in _parts(counts) if not _is_placeholder(part)]
        return self._counted(parts) or counted_types(unit_type)

    def _formation(self, parts: list[str]) -> tuple[str, ...]:
        """Return the types that the parts of a cell count or name, or nothing if they are units."""
        are_types = all(part in self._types and part not in self._listed for part in parts)
        is_repeated = len(set(parts)) < len(parts) and all(folded(part) not in PLACEHOLDERS for part in parts)
        if not (are_types or (is_repeated and not self._has_table) or any(map(counted_types, parts))):
            return ()
        return self._counted(parts)

    def _counted(self, parts: list[str]) -> tuple[str, ...]:
        formation = tuple(self._types.resolve(name) for part in parts for name in counted_types(part) or (part,))
        if len(formation) > limits.UNITS_PER_TRAIN:
            raise ValueError(f"counts {len(formation)} units, but a train has at most {limits.UNITS_PER_TRAIN}")
        return formation

    def _is_unit(self, part: str, cell: str) -> bool:
        if part in self._listed:
            return True
        if _is_placeholder(part):
            self._remarks.assume("no unit, where a cell has only a placeholder or a length", cell)
            return False
        if self._names_have_digits and not _has_digit(part) and not self._has_table:
            self._remarks.assume(f"that {quoted(part)} is no unit, since the others have numbers")
            return False
        return True

    def _split_loosely(self, part: str) -> list[str]:
        """Return the names in a text that has only slashes, spaces or hyphens between them, if it has several."""
        if part in self._listed:
            return [part]
        names = [part]
        if shortened := SHORTENED_NUMBERS.fullmatch(part):
            first = shortened[1]
            names = [first, *(first[: -len(end)] + end for end in shortened[2].split("/")[1:])]
        if len(spaced := SPACED_NUMBER.findall(part)) > 1 and " ".join(spaced) == part:
            names = spaced
        for separator, min_length in MIN_LENGTH_BY_SEPARATOR.items():
            pieces = [piece.strip() for piece in part.split(separator) if piece.strip()]
            if len(names) > 1 or len(pieces) < 2:
                continue
            are_alike = len(set(map(_pattern, pieces))) == 1 and len(pieces[0]) >= min_length
            are_known = all(piece in self._single_names for piece in pieces)
            is_spaced = separator != " " and f" {separator} " in part
            if are_known or ((are_alike or is_spaced) and all(map(_has_digit, pieces))):
                names = pieces
        if len(names) > 1:
            self._remarks.assume("several units, in cells like", part)
        return names


def _parts(text: str) -> list[str]:
    """Return what stands between the marks and words that join units, without remarks in brackets."""
    return [ANNOTATION.sub("", part) for part in JOINER.split(ANNOTATION.sub("", text))]


def counted_types(part: str) -> tuple[str, ...]:
    """Return a type as often as a text like `2x158` counts it, or nothing if the text is no count."""
    if match := COUNT_FIRST.fullmatch(part) or COUNT_LAST.fullmatch(part):
        return (match["type"] or "",) * int(match["count"] or match["alone"])
    if match := FRENCH_COUNT.fullmatch(part):
        return (match["type"],) * int(match["count"] or (1 if part.startswith("US") else 2))
    return ()


def looks_counted(cell: Cell) -> bool:
    """Return whether a cell counts units by itself, as `2`, `2x158` and `158 + 158` do."""
    parts = _parts(str(cell))
    return len(set(parts)) < len(parts) or any(re.fullmatch("[1-9]", part) or counted_types(part) for part in parts)


def _is_placeholder(part: str) -> bool:
    """Return whether a text stands for a unit that is not known yet, as `TBC`, `4 car` and `158xxx` do."""
    return folded(part) in PLACEHOLDERS or bool(LENGTH.fullmatch(part) or re.fullmatch(r"(?i)\d+ ?x{2,}", part))


def _pattern(name: str) -> str:
    return re.sub(r"\d", "9", re.sub(r"[^\W\d]", "A", name))


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))

"""The parts of a plan as they were read, each with the row that it came from."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple, TypeVar

from msgspec import Struct, structs

from ....domain.errors import Fault, InputError, quoted, raise_if_any
from ...decoding import MAX_FAULTS, convert
from ..tables.rows import Row

T = TypeVar("T")
S = TypeVar("S", bound=Struct)

OTHER_COLUMNS = {"id": ("trip", "unit"), "units": ("unit",), "unit": ("units",), "trip": ("arriving",)}


class Entry(NamedTuple):
    row: Row
    fields: dict[str, Any]

    def fault(self, column: str, cause: str) -> Fault:
        known = (name for name in (column, *OTHER_COLUMNS.get(column, ())) if name in self.row.table.columns)
        return self.row.fault(next(known, ""), cause)

    def as_a(self, struct: type[S]) -> S:
        """A value that is the default is left out, as it was in the plan that was exported."""
        usual = _defaults(struct)
        try:
            return convert({k: v for k, v in self.fields.items() if k not in usual or v != usual[k]}, struct)
        except InputError as error:
            place, cause = error.faults[0]
            if missing := re.fullmatch("object missing required field `(.*)`", cause):
                place = missing[1]
                cause = "is empty" if place in self.row.table.columns else f"needs a column for {place}"
            raise InputError(self.fault(re.split(r"\W", place)[0], cause)) from None


@cache
def _defaults(struct: type[Struct]) -> dict[str, Any]:
    return {part.encode_name: part.default for part in structs.fields(struct)}


class Faults:
    """Gathers those of many rows, so that they can be mended in one go."""

    def __init__(self) -> None:
        self._found: list[Fault] = []

    @contextmanager
    def noted(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._found += error.faults
        if len(self._found) >= MAX_FAULTS:
            self.refuse()

    def refuse(self) -> None:
        raise_if_any(self._found)


def each(items: Iterable[T], work: Callable[[T], Any]) -> list[Any]:
    """Raises `InputError` with the faults of all."""
    faults, done = Faults(), []
    for item in items:
        with faults.noted():
            done.append(work(item))
    faults.refuse()
    return done


class Spellings:
    """Takes a name in another letter case for the one that it knows, unless it knows several like that."""

    def __init__(self, names: Iterable[str] = (), others: Mapping[str, str] | None = None) -> None:
        self._exact = set(names)
        self._loose: dict[str, set[str]] = {}
        for other, name in (*((name, name) for name in self._exact), *(others or {}).items()):
            self._loose.setdefault(_loosely(other), set()).add(name)

    def __contains__(self, text: object) -> bool:
        return isinstance(text, str) and _loosely(text) in self._loose

    def of(self, text: str) -> str:
        """A new name is learnt."""
        alike = self._loose.setdefault(_loosely(text), {text})
        return text if text in self._exact or len(alike) > 1 else next(iter(alike))


def _loosely(text: str) -> str:
    """A number that went through a data frame may have gained a decimal."""
    folded = " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".\0")
    return folded.removesuffix(".0") if folded[:-2].isdecimal() else folded


def placed(error: InputError, entries: Mapping[str, Sequence[Entry]], trains: Mapping[str, Entry]) -> InputError:
    """The faults of a plan, at the rows that they came from. `trains` has the row that gave each trip its units."""
    by_trip = {f"trip {quoted(trip)}": entry for trip, entry in trains.items()}

    def row_of(found: re.Match[str]) -> str:
        rows = entries.get(found[1], ())
        return rows[int(found[2])].row.fault("", "").place if int(found[2]) < len(rows) else found[0]

    faults = []
    for fault in error.faults:
        cause, found = re.sub(r"\b(\w+)\[(\d+)\]$", row_of, fault.cause), re.match(r"(\w+)\[(\d+)\]", fault.place)
        if fault.place in by_trip:
            faults.append(by_trip[fault.place].fault("units", f"on {fault.place}, {cause}"))
        elif found and int(found[2]) < len(rows := entries.get(found[1], ())):
            faults.append(rows[int(found[2])].fault(cause.partition(" ")[0].strip("`"), cause))
        else:
            faults.append(fault)
    return InputError(*faults)

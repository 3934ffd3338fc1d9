"""Keeps each item of a plan with the row that it came from, so that a fault can be reported at that row."""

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

FALLBACK_COLUMNS = {"id": ("trip", "unit"), "units": ("unit",), "unit": ("units",), "trip": ("arriving",)}
"""Where to report a fault in a field if the row's table has no column of that name."""


class OptionNeededError(InputError):
    """The tables leave something open that only an option can settle, so that leaving out rows would not help."""


class SheetEntry(NamedTuple):
    """The fields of a trip, a unit or another item as far as they are known, and the row that gave them."""

    row: Row
    fields: dict[str, Any]

    def fault(self, field: str, cause: str) -> Fault:
        """Return a fault at the cell that gave this field, or else at the row."""
        candidates = (field, *FALLBACK_COLUMNS.get(field, ()))
        column = next((name for name in candidates if name in self.row.table.columns), "")
        return self.row.fault(column, cause)

    def to_struct(self, struct: type[S]) -> S:
        """Convert the fields to a struct, or raise `InputError` at the cell of the first fault.

        A value that is the default is left out, as it was in the plan that was exported.
        """
        defaults = _defaults(struct)
        fields = {
            name: value for name, value in self.fields.items() if name not in defaults or value != defaults[name]
        }
        try:
            return convert(fields, struct)
        except InputError as error:
            place, cause = error.faults[0]
            if missing := re.fullmatch("object missing required field `(.*)`", cause):
                place = missing[1]
                cause = "is empty" if place in self.row.table.columns else f"needs a column for {place}"
            field = re.split(r"\W", place)[0]
            raise InputError(self.fault(field, cause)) from None


@cache
def _defaults(struct: type[Struct]) -> dict[str, Any]:
    return {field.encode_name: field.default for field in structs.fields(struct)}


class FaultCollector:
    """Collects the faults of many rows, so that the user can mend them in one go."""

    def __init__(self) -> None:
        self._faults: list[Fault] = []

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the faults of an `InputError` that the block raises. At `MAX_FAULTS`, raise them all."""
        try:
            yield
        except InputError as error:
            self._faults += error.faults
        if len(self._faults) >= MAX_FAULTS:
            self.raise_if_any()

    def raise_if_any(self) -> None:
        """Raise `InputError` with the faults collected, if there are any."""
        raise_if_any(self._faults)


def map_collecting_faults(items: Iterable[T], function: Callable[[T], Any]) -> list[Any]:
    """Return the function's result for each item, or raise `InputError` with the faults of all that fail."""
    faults = FaultCollector()
    results = []
    for item in items:
        with faults.collecting():
            results.append(function(item))
    faults.raise_if_any()
    return results


class NameResolver:
    """Maps a name in another letter case or spacing to the known name, unless several known names are like it."""

    def __init__(self, names: Iterable[str] = (), aliases: Mapping[str, str] | None = None) -> None:
        """`aliases` gives the name that some other texts stand for, such as a station's id for its full name."""
        self._names = set(names)
        self._names_by_key: dict[str, set[str]] = {}
        for name in self._names:
            self._names_by_key.setdefault(_spelling_key(name), set()).add(name)
        for alias, name in (aliases or {}).items():
            self._names_by_key.setdefault(_spelling_key(alias), set()).add(name)

    def __contains__(self, text: object) -> bool:
        return isinstance(text, str) and _spelling_key(text) in self._names_by_key

    def resolve(self, text: str) -> str:
        """Return the known name that `text` spells. A new name is returned as it is, and is known from then on."""
        candidates = self._names_by_key.setdefault(_spelling_key(text), {text})
        return text if text in self._names or len(candidates) > 1 else next(iter(candidates))


def _spelling_key(text: str) -> str:
    """Return what all spellings of a name share. A number that went through a data frame may have gained `.0`."""
    key = " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".\0")
    return key.removesuffix(".0") if key[:-2].isdecimal() else key


def locate_faults(
    error: InputError, entries: Mapping[str, Sequence[SheetEntry]], composition_sources: Mapping[str, SheetEntry]
) -> InputError:
    """Return the faults of a plan, moved from places like `trips[3]` to the rows that they came from.

    `entries` are by the plan's field. `composition_sources` has, by trip, the row that gave it its units.
    """
    source_by_place = {f"trip {quoted(trip)}": entry for trip, entry in composition_sources.items()}

    def entry_at(reference: re.Match[str] | None) -> SheetEntry | None:
        if reference is None:
            return None
        items = entries.get(reference[1], ())
        index = int(reference[2])
        return items[index] if index < len(items) else None

    def row_place(reference: re.Match[str]) -> str:
        entry = entry_at(reference)
        return entry.row.place() if entry else reference[0]

    faults = []
    for fault in error.faults:
        cause = re.sub(r"\b(\w+)\[(\d+)\]$", row_place, fault.cause)
        if fault.place in source_by_place:
            faults.append(source_by_place[fault.place].fault("units", f"on {fault.place}, {cause}"))
        elif entry := entry_at(re.match(r"(\w+)\[(\d+)\]", fault.place)):
            field = cause.partition(" ")[0].strip("`")  # A cause about one field begins with its name.
            faults.append(entry.fault(field, cause))
        else:
            faults.append(fault)
    return InputError(*faults)

"""Checks that the days and times in a document are far enough from the ends of the calendar to compute with."""

from collections.abc import Iterator
from datetime import date
from functools import cache

from msgspec import Struct, inspect, structs

from ..domain.errors import Fault
from ..schemas import limits
from ..schemas.control import BlockageNews
from ..schemas.situation import Blockage

OPEN_ENDED_FIELDS = frozenset({(BlockageNews, "until"), (Blockage, "until")})
"""The fields in which a time far ahead means "until further notice"."""


def year_faults(document: object) -> Iterator[Fault]:
    """Yield a fault for each day or time in a decoded document whose year is out of range."""
    for path, value in _out_of_range(document):
        cause = f"{value.isoformat()} is not in the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}"
        yield Fault(path.lstrip("."), cause)


def _out_of_range(value: object) -> list[tuple[str, date]]:
    """Return each such day or time in a value, with a path like `.trips[3].arrival`."""
    if isinstance(value, date):
        return [] if limits.FIRST_YEAR <= value.year <= limits.LAST_YEAR else [("", value)]
    found = []
    if isinstance(value, Struct):
        for name, encoded_name in _fields_with_dates(type(value)):
            for path, wrong in _out_of_range(getattr(value, name)):
                if wrong.year < limits.FIRST_YEAR or (type(value), name) not in OPEN_ENDED_FIELDS:
                    found.append((f".{encoded_name}{path}", wrong))
    elif isinstance(value, tuple | list | dict):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            for path, wrong in _out_of_range(item):
                found.append((f"[{key!r}]{path}", wrong))
    return found


@cache
def _fields_with_dates(struct: type[Struct]) -> tuple[tuple[str, str], ...]:
    """Return the names, in Python and in JSON, of the fields that can hold a day or a time at any depth."""
    fields = structs.fields(struct)
    return tuple((field.name, field.encode_name) for field in fields if _holds_dates(inspect.type_info(field.type)))


def _holds_dates(kind: inspect.Type) -> bool:
    match kind:
        case inspect.DateTimeType() | inspect.DateType():
            return True
        case inspect.StructType(fields=fields):
            return any(_holds_dates(field.type) for field in fields)
        case inspect.UnionType(types=kinds) | inspect.TupleType(item_types=kinds):
            return any(map(_holds_dates, kinds))
        case (
            inspect.Metadata(type=inner)
            | inspect.CollectionType(item_type=inner)
            | inspect.DictType(value_type=inner)
        ):
            return _holds_dates(inner)
    return False

"""Finds the fields in an event's `data` that decoding ignores, and what their sender may have meant."""

import re
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from functools import cache
from itertools import islice
from types import GenericAlias
from typing import Any, NamedTuple, get_args

import msgspec
from msgspec import Raw, Struct, inspect

from ..schemas import limits
from ..schemas.envelope import MAX_MISSPELLINGS, Misspelling
from ..schemas.events import Change

MAX_FIELDS_COMPARED = 200
"""Only so many different unknown fields of one event are compared with the known ones."""
MIN_SIMILARITY = 0.8
MIN_STEM_LENGTH = 4
MAX_NAME_LENGTH = 40

SYNONYMS = {
    "from": "start starts starttime begin begins since validfrom at time",
    "until": "end ends endtime to till til through validto validuntil",
    "at": "time when from since start starttime",
    "cancel": "remove removed delete deleted drop trip trips",
    "add": "new newtrips extra insert",
    "retime": "reschedule rescheduled delay delays times",
    "transitions": "turnings links connections",
    "between": "section stations",
    "station": "location place where depot stop",
    "turn_at": "turnback turnbacks reverseat",
    "trapped": "stuck stranded",
    "one_way": "direction",
    "units": "composition consist formation vehicles",
    "vehicle": "unit units",
    "demand": "passengers load",
    "via": "stops calls",
    "train": "number",
    "budget": "seconds timelimit",
    "reason": "cause",
}
"""For a field, the other words that people use for it, without capitals and underscores."""

HARMLESS_FIELDS = frozenset({"id", "type", "reason"})
"""Fields of some events that senders also add to others, for their own use."""
NOT_FOR_SENDERS = frozenset({"preview", "misspelt"})

Members = dict[str, Raw]


class UnknownField(NamedTuple):
    """A field that its object does not have."""

    parent: str
    """The place of the object, like `data.add[0]`."""
    name: str
    known: Collection[str]
    """The fields that the object may have."""
    given: Collection[str]

    @property
    def place(self) -> str:
        """The place of the field, with its name cut short and its control characters escaped."""
        return f"{self.parent}.{repr(self.name[:MAX_NAME_LENGTH])[1:-1]}"[: limits.TEXT_LENGTH]

    def meant(self) -> str | None:
        """Return the known field that this one resembles. Other words count only for absent fields."""
        spelling = _spelling(self.name)
        by_spelling = {_spelling(name): name for name in self.known}
        for other, name in by_spelling.items():
            if sorted(other) == sorted(spelling):
                return name
        absent = {other: name for other, name in by_spelling.items() if name not in self.given}
        if close := get_close_matches(spelling, by_spelling, 1, MIN_SIMILARITY):
            return by_spelling[close[0]]
        for other, name in absent.items():
            is_synonym = spelling in SYNONYMS.get(name, "").split()
            if is_synonym or _shares_stem(self.name, name) or _differs_by_one_letter(spelling, other):
                return name
        return None


class _Layout(NamedTuple):
    """The fields of a struct as JSON names them, and the layouts of those that hold lists of objects."""

    names: tuple[str, ...]
    accepted: frozenset[str]
    nested: dict[str, "_Layout"]


class _Envelope(Struct):
    """An event, of which only the names in `data` are decoded."""

    data: Members


_envelope_decoder = msgspec.json.Decoder(_Envelope)
_objects_decoder: msgspec.json.Decoder[list[Members] | None] = msgspec.json.Decoder(list[Members] | None)


def unknown_fields(raw: bytes, event: Change) -> Iterator[UnknownField]:
    """Yield the ignored fields of an event that was decoded from `raw`. One that is null says nothing."""
    if _is_clean(raw, type(event.data)):
        return
    try:
        yield from _unknown_in(_envelope_decoder.decode(raw).data, _layout(type(event.data)), "data")
    except (msgspec.DecodeError, UnicodeDecodeError):
        return  # A name that is no text resembles no field.


def misspellings(raw: bytes, event: Change) -> tuple[Misspelling, ...]:
    """Return the ignored fields that resemble a known one, or belong to another type of event.

    A name that the items of a list repeat counts once.
    """
    distinct: dict[tuple[str, str], UnknownField] = {}
    for field in unknown_fields(raw, event):
        distinct.setdefault((field.parent.partition("[")[0], field.name), field)
    found = []
    for field in islice(distinct.values(), MAX_FIELDS_COMPARED):
        meant = field.meant()
        if meant or (field.parent == "data" and field.name in _fields_of_any_event()):
            found.append(Misspelling(place=field.place, meant=meant))
    return tuple(found[:MAX_MISSPELLINGS])


def _is_clean(raw: bytes, data_type: type[Struct]) -> bool:
    """Return whether an event has no unknown field, by one pass over its bytes that builds no values."""
    try:
        _strict_decoder(data_type).decode(raw)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return False
    return True


@cache
def _strict_decoder(data_type: type[Struct]) -> msgspec.json.Decoder[Struct]:
    return msgspec.json.Decoder(msgspec.defstruct("StrictEvent", [("data", _strict_struct(_layout(data_type)))]))


def _strict_struct(layout: _Layout) -> Any:
    """Return a struct that refuses unknown fields, and leaves the values of the known ones undecoded."""
    lists = {name: GenericAlias(list, _strict_struct(inner)) for name, inner in layout.nested.items()}
    fields = [(name, lists.get(name, Raw), None) for name in layout.accepted]
    return msgspec.defstruct("Strict", fields, forbid_unknown_fields=True, gc=False)


def _unknown_in(members: Members, layout: _Layout, place: str) -> Iterator[UnknownField]:
    for name, value in members.items():
        if name in layout.nested:
            for index, item in enumerate(_objects_decoder.decode(value) or ()):
                yield from _unknown_in(item, layout.nested[name], f"{place}.{name}[{index}]")
        elif name not in layout.accepted and bytes(value) != b"null":
            yield UnknownField(place, name, layout.names, members)


@cache
def _layout(struct: type[Struct]) -> _Layout:
    fields = msgspec.structs.fields(struct)
    for_senders = [field for field in fields if field.name not in NOT_FOR_SENDERS]
    items = {field.encode_name: _item_struct(inspect.type_info(field.type)) for field in for_senders}
    return _Layout(
        names=tuple(items),
        accepted=frozenset(field.encode_name for field in fields),
        nested={name: _layout(item) for name, item in items.items() if item},
    )


def _item_struct(kind: inspect.Type) -> type[Struct] | None:
    """Return the struct of which a type is a list, if it is one."""
    match kind:
        case inspect.Metadata(type=inner):
            return _item_struct(inner)
        case inspect.CollectionType(item_type=inspect.StructType(cls=struct)):
            return struct
    return None


@cache
def _fields_of_any_event() -> frozenset[str]:
    data_types = (event.__annotations__["data"] for event in get_args(Change))
    return frozenset(name for data in data_types for name in _layout(data).names) - HARMLESS_FIELDS


def _spelling(name: str) -> str:
    return "".join(filter(str.isalnum, name[:MAX_NAME_LENGTH])).casefold()


def _shares_stem(name: str, known: str) -> bool:
    """Return whether a name is a known one with an ending or another word, like `cancelled` or `station_id`."""
    words = re.findall(r"[A-Z]?[a-z]+", name[:MAX_NAME_LENGTH])
    if name.lower().startswith(("x-", "x_", "_")):
        return False
    if known in map(str.lower, words) and len(known) > len("at"):
        return True
    shorter, longer = sorted((_spelling(name), _spelling(known)), key=len)
    return (len(shorter) >= MIN_STEM_LENGTH and longer.startswith(shorter)) or longer == f"{_spelling(known)}ed"


def _differs_by_one_letter(spelling: str, known: str) -> bool:
    """Return whether one letter is another, which similarity misses in a short word."""
    if len(spelling) != len(known) or len(known) < MIN_STEM_LENGTH:
        return False
    return sum(first != second for first, second in zip(spelling, known, strict=True)) == 1

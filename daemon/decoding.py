"""Decodes JSON into structs, or says where and why it cannot."""

import codecs
import re
import zoneinfo
from collections.abc import Callable
from itertools import islice
from typing import Any, TypeVar, get_args

import msgspec
import numpy as np
from msgspec.structs import replace

from ..domain.errors import Fault, InputError, quoted, raise_if_any
from ..schemas import limits
from ..schemas.events import Event, PlanLoaded, PlanPart
from ..schemas.plan import Plan
from ..schemas.rotations import ROTATIONS_FORMAT, Rotations
from ..schemas.state import Versioned
from .unknown_fields import misspellings
from .year_limits import year_faults

T = TypeVar("T")

EVENT_TYPES: dict[type[Event], str] = {struct: struct.__struct_config__.tag for struct in get_args(Event)}
"""The value of the `type` field for each event struct."""

MAX_FAULTS = 100
MAX_CAUSE_LENGTH = 200
MAX_SHOWN_VALUE_LENGTH = 40
MAX_EXACT_FLOAT = 2**53
NON_STRUCTURAL_BYTES = bytes(set(range(256)) - set(b'"[]{}'))

NORMALIZERS: dict[str, Callable[[str], object]] = {
    "couple": str.lower,
    "uncouple": str.lower,
    "cab": lambda text: int(text) if text in ("1", "2") else text.lower(),
    "departure_side": str.upper,
    "arrival_side": str.upper,
}
"""For each field that people spell in several ways, the function that returns the schema's spelling."""

ADVICE = {
    "datetime": "write a time with seconds and offset, like 2026-03-10T08:00:00+01:00",
    "encoded date": "write a day like 2026-03-10",
    "couple": "choose from front, rear, both and none",
    "cab": "choose from 1, 2, front and rear",
    "_side": "choose from A and B",
    "format": "this version reads 'omloop.plan/1', 'omloop.rotations/1', and settings of 'omloop.import/1'",
    "specversion": "this version reads CloudEvents '1.0'",
}
"""The advice to add to a fault whose cause contains the key, or whose place ends with it."""

_plan_decoder = msgspec.json.Decoder(Plan)
_rotations_decoder = msgspec.json.Decoder(Rotations)
_format_decoder = msgspec.json.Decoder(Versioned)
_event_decoder: msgspec.json.Decoder[Event] = msgspec.json.Decoder(Event)


def decode_plan(raw: bytes) -> Plan:
    """Decode a plan, or raise `InputError`. This checks its form and its limits, but not its feasibility."""
    try:
        plan = _decode(raw, _plan_decoder)
    except InputError:
        if holds_rotations(raw):
            raise InputError(
                Fault("", "holds a week's rotations; `omloop export --day` makes a day's plan of them")
            ) from None
        raise
    _check_timezone(plan, "timezone")
    return plan


def decode_rotations(raw: bytes) -> Rotations:
    """Decode a week's rotations, or raise `InputError`."""
    week = _decode(raw, _rotations_decoder)
    _check_timezone(week, "timezone")
    return week


def holds_rotations(raw: bytes) -> bool:
    """Return whether the document's `format` is that of rotations, in any version."""
    format_name, _, _ = ROTATIONS_FORMAT.partition("/")
    try:
        return _format_decoder.decode(_check_limits(raw)).format.startswith(format_name)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return False


def decode_event(raw: bytes | None) -> Event:
    """Decode an event, or raise `InputError`. Only one that loads a plan may be as large as a plan.

    The unknown fields of a change that look misspelt are listed in its `data.misspelt`.
    """
    raw = raw or b""
    event = _decode(raw, _event_decoder)
    if isinstance(event, PlanLoaded):
        _check_timezone(event.data, "data.timezone")
    elif len(raw) > limits.EVENT_BYTES:
        raise too_large_error(limits.EVENT_BYTES)
    elif not isinstance(event, PlanPart) and (found := misspellings(raw.removeprefix(codecs.BOM_UTF8), event)):
        return replace(event, data=replace(event.data, misspelt=found))
    return event


def convert(value: Any, kind: type[T]) -> T:
    """Convert plain values, such as parsed JSON or TOML, to the type `kind`, or raise `InputError`."""
    return _check_years(_convert(_normalize(value), msgspec.json.Decoder(kind)))


def validated_plan(plan: Plan) -> Plan:
    """Return a plan that was built in code, after the checks of form and limits that decoding makes."""
    return decode_plan(msgspec.json.encode(plan))


def validated_rotations(week: Rotations) -> Rotations:
    """Return rotations that were built in code, after the checks of form and limits that decoding makes."""
    return decode_rotations(msgspec.json.encode(week))


def zone_named(name: str, place: str) -> zoneinfo.ZoneInfo:
    """Return the time zone of this name, or raise `InputError` with a fault at `place`."""
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        cause = f"{quoted(name)} is not a time zone; write one like 'Europe/Amsterdam'"
        raise InputError(Fault(place, cause)) from None


def too_large_error(max_bytes: int) -> InputError:
    """Return the error for input of more than `max_bytes`."""
    return InputError(Fault("", f"too large: the limit is {max_bytes // limits.MIB} MiB"))


def parse_json(raw: bytes) -> Any:
    """Parse any JSON value that is within the limits of size and nesting, or raise `InputError`."""
    raw = _check_limits(raw)
    try:
        return msgspec.json.decode(raw)
    except UnicodeDecodeError:
        raise InputError(Fault("", "not UTF-8 text")) from None
    except msgspec.DecodeError as error:
        raise InputError(_syntax_fault(raw, str(error))) from None


def _check_limits(raw: bytes) -> bytes:
    """Return the JSON without a byte-order mark, or raise `InputError` if it is empty, too large or too deep."""
    raw = raw.removeprefix(codecs.BOM_UTF8)
    if len(raw) > limits.PLAN_BYTES:
        raise too_large_error(limits.PLAN_BYTES)
    if not raw or raw.isspace():
        raise InputError(Fault("", "empty, where JSON was expected"))
    if nesting_depth(raw) > limits.NESTING:
        raise InputError(Fault("", f"too deep: the limit is {limits.NESTING} levels of nesting"))
    return raw


def nesting_depth(raw: bytes) -> int:
    """Return the deepest level of brackets outside strings, in linear time whether or not `raw` is JSON."""
    structure = raw.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, NON_STRUCTURAL_BYTES)
    marks = np.frombuffer(structure, np.uint8)
    is_quote = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(is_quote) | is_quote)]  # Those after an even number of quotes.
    is_opening = (brackets == ord("[")) | (brackets == ord("{"))
    depth_changes = 2 * is_opening.view(np.int8) - 1
    return int(np.cumsum(depth_changes, dtype=np.int32).max(initial=0))


def _decode(raw: bytes, decoder: msgspec.json.Decoder[T]) -> T:
    """Decode strictly, which is fast. Failing that, normalize the document and collect its faults."""
    try:
        document = decoder.decode(_check_limits(raw))
    except (msgspec.DecodeError, UnicodeDecodeError):
        document = _convert(_normalize(parse_json(raw)), decoder)
    return _check_years(document)


def _check_years(document: T) -> T:
    """Return the document, or raise `InputError` if a day or time in it is too far off to compute with."""
    raise_if_any(islice(year_faults(document), MAX_FAULTS))
    return document


def _normalize(value: Any) -> Any:
    """Return a copy without the habits of other programs: null for no field, 4.0 for 4, `Front` for `front`."""
    if isinstance(value, dict):
        return {
            key: NORMALIZERS[key](item.strip())
            if key in NORMALIZERS and isinstance(item, str)
            else _normalize(item)
            for key, item in value.items()
            if item is not None
        }
    if isinstance(value, list):
        return [_normalize(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < MAX_EXACT_FLOAT:
        return int(value)
    return value


def _convert(value: Any, decoder: msgspec.json.Decoder[T]) -> T:
    """Convert `value` to the decoder's type, or raise `InputError` with up to `MAX_FAULTS` faults.

    msgspec stops at the first fault. To find the next, this drops the items up to it from their list in `value`.
    """
    faults: list[Fault] = []
    dropped: dict[int, int] = {}  # The number of items dropped from each list, by the list's `id()`.
    while len(faults) < MAX_FAULTS:
        try:
            converted: T = msgspec.convert(value, decoder.type)
        except msgspec.ValidationError as error:
            cause, path = _cause_and_path(error)
            fault, faulty_item = _locate_fault(value, path, cause, dropped)
            faults.append(fault)
            if faulty_item is None:
                break
            items, index = faulty_item
            del items[: index + 1]
            dropped[id(items)] = dropped.get(id(items), 0) + index + 1
        else:
            if not faults:
                return converted
            break
    raise InputError(*faults)


def _cause_and_path(error: msgspec.ValidationError) -> tuple[str, str]:
    """Split msgspec's message into the cause and a path like `.trips[3].km`, which is empty for the root."""
    cause, _, rest = str(error).rpartition(" - at `$")
    return (cause, rest.removesuffix("`")) if cause else (rest, "")


def _locate_fault(
    value: Any, path: str, cause: str, dropped: dict[int, int]
) -> tuple[Fault, tuple[list[Any], int] | None]:
    """Return the fault at its place as the user wrote it, and the outermost list and index that hold it."""
    place = ""
    outermost_item = None
    for field, index_text in re.findall(r"\.(\w+)|\[(\d+)\]", path.partition("[...]")[0]):
        if field:
            place = f"{place}.{field}".lstrip(".")
            value = value[field]
            continue
        index = int(index_text)
        outermost_item = outermost_item or (value, index)
        place += f"[{index + dropped.get(id(value), 0)}]"
        value = value[index]
        if isinstance(value, dict) and isinstance(value.get("id"), str):
            place += f" ({quoted(value['id'])})"
    return Fault(place, _explain(place, cause, value)), outermost_item


def _explain(place: str, cause: str, value: Any) -> str:
    """Return msgspec's cause with the value that was found, and with advice if there is any."""
    if place == "type" and isinstance(value, str):
        return f"unknown event type {quoted(value)}; known are {', '.join(EVENT_TYPES.values())}"
    cause = cause[:1].lower() + cause[1:MAX_CAUSE_LENGTH].encode("unicode_escape").decode()
    if not isinstance(value, dict | list) and "invalid enum" not in cause:
        shown = quoted(value) if isinstance(value, str) else str(value)[:MAX_SHOWN_VALUE_LENGTH]
        cause += f" (found {shown})"
    for clue, advice in ADVICE.items():
        if clue in cause.partition(" (")[0] or place.endswith(clue):
            return f"{cause}; {advice}"
    return cause


def _syntax_fault(raw: bytes, message: str) -> Fault:
    """Return the fault for msgspec's message, with its byte offset as a line and a column."""
    match = re.search(r"(?:JSON is malformed: )?(.*) \(byte (\d+)\)", message)
    if not match:
        return Fault("", f"not valid JSON: {message[:1].lower()}{message[1:]}")
    cause, offset = match.groups()
    before = raw[: int(offset)]
    line = before.count(b"\n") + 1
    column = len(before.rpartition(b"\n")[2].decode(errors="replace")) + 1
    place = f"line {line}, column {column}" if b"\n" in raw.strip() else f"column {column}"
    return Fault(place, f"not valid JSON: {cause}")


def _check_timezone(document: Plan | Rotations, place: str) -> None:
    if document.timezone is not None:
        zone_named(document.timezone, place)

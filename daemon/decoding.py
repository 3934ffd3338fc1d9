"""Turns JSON into structs, or says where and why it cannot."""

import codecs
import re
import zoneinfo
from collections.abc import Callable
from typing import Any, TypeVar, get_args

import msgspec
import numpy as np

from ..domain.errors import Fault, InputError, quoted
from ..schemas import limits
from ..schemas.events import Event, PlanLoaded
from ..schemas.plan import Plan
from ..schemas.rotations import ROTATIONS_FORMAT, Rotations
from ..schemas.state import Versioned

T = TypeVar("T")

EVENT_TYPES: dict[type[Event], str] = {kind: kind.__struct_config__.tag for kind in get_args(Event)}
MAX_FAULTS = 100
NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
SPELLING: dict[str, Callable[[str], object]] = {
    "couple": str.lower,
    "uncouple": str.lower,
    "cab": lambda text: int(text) if text in ("1", "2") else text.lower(),
    "departure_side": str.upper,
    "arrival_side": str.upper,
}
ADVICE = {
    "datetime": "write a time with seconds and offset, like 2026-03-10T08:00:00+01:00",
    "encoded date": "write a day like 2026-03-10",
    "couple": "choose from front, rear, both and none",
    "cab": "choose from 1, 2, front and rear",
    "_side": "choose from A and B",
    "format": "this version reads 'omloop.plan/1', 'omloop.rotations/1', and settings of 'omloop.import/1'",
    "specversion": "this version reads CloudEvents '1.0'",
}

_plans = msgspec.json.Decoder(Plan)
_rotations = msgspec.json.Decoder(Rotations)
_formats = msgspec.json.Decoder(Versioned)
_events: msgspec.json.Decoder[Event] = msgspec.json.Decoder(Event)


def decode_plan(raw: bytes) -> Plan:
    try:
        plan = _decode(raw, _plans)
    except InputError:
        if holds_rotations(raw):
            raise InputError(
                Fault("", "holds a week's rotations; `omloop export --day` makes a day's plan of them")
            ) from None
        raise
    _check_timezone(plan, "timezone")
    return plan


def decode_rotations(raw: bytes) -> Rotations:
    week = _decode(raw, _rotations)
    _check_timezone(week, "timezone")
    return week


def holds_rotations(raw: bytes) -> bool:
    try:
        return _formats.decode(_screened(raw)).format.startswith(ROTATIONS_FORMAT.partition("/")[0])
    except (msgspec.DecodeError, UnicodeDecodeError):
        return False


def decode_event(raw: bytes | None) -> Event:
    event = _decode(raw or b"", _events)
    if isinstance(event, PlanLoaded):
        _check_timezone(event.data, "data.timezone")
    elif len(raw or b"") > limits.EVENT_BYTES:
        raise too_large(limits.EVENT_BYTES)
    return event


def convert(value: Any, kind: type[T]) -> T:
    """For values that did not come from JSON, or have been parsed."""
    return _convert(_tidied(value), msgspec.json.Decoder(kind))


def validated_plan(plan: Plan) -> Plan:
    """A plan that was built in code has not been held to the limits yet."""
    return decode_plan(msgspec.json.encode(plan))


def validated_rotations(week: Rotations) -> Rotations:
    return decode_rotations(msgspec.json.encode(week))


def zone_named(name: str, place: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        cause = f"{quoted(name)} is not a time zone; write one like 'Europe/Amsterdam'"
        raise InputError(Fault(place, cause)) from None


def too_large(limit: int) -> InputError:
    return InputError(Fault("", f"too large: the limit is {limit // limits.MIB} MiB"))


def parse(raw: bytes) -> Any:
    """Any JSON value, within the limits."""
    raw = _screened(raw)
    try:
        return msgspec.json.decode(raw)
    except UnicodeDecodeError:
        raise InputError(Fault("", "not UTF-8 text")) from None
    except msgspec.DecodeError as error:
        raise InputError(_syntax_fault(raw, str(error))) from None


def _screened(raw: bytes) -> bytes:
    raw = raw.removeprefix(codecs.BOM_UTF8)
    if len(raw) > limits.PLAN_BYTES:
        raise too_large(limits.PLAN_BYTES)
    if not raw or raw.isspace():
        raise InputError(Fault("", "empty, where JSON was expected"))
    if nesting_depth(raw) > limits.NESTING:
        raise InputError(Fault("", f"too deep: the limit is {limits.NESTING} levels of nesting"))
    return raw


def nesting_depth(raw: bytes) -> int:
    """The deepest level of brackets outside strings, in linear time whether or not `raw` is JSON."""
    marks = np.frombuffer(raw.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, NOT_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    return int(np.cumsum(2 * opens.view(np.int8) - 1, dtype=np.int32).max(initial=0))


def _decode(raw: bytes, decoder: msgspec.json.Decoder[T]) -> T:
    try:
        return decoder.decode(_screened(raw))
    except (msgspec.DecodeError, UnicodeDecodeError):
        return _convert(_tidied(parse(raw)), decoder)


def _tidied(value: Any) -> Any:
    """As other programs write it: null for an absent field, 4.0 for 4, `Front` for `front`."""
    if isinstance(value, dict):
        return {
            key: SPELLING[key](item.strip()) if key in SPELLING and isinstance(item, str) else _tidied(item)
            for key, item in value.items()
            if item is not None
        }
    if isinstance(value, list):
        return [_tidied(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _convert(value: Any, decoder: msgspec.json.Decoder[T]) -> T:
    """msgspec stops at the first fault. To name the next, drop the items up to it from their list."""
    faults: list[Fault] = []
    dropped: dict[int, int] = {}
    while len(faults) < MAX_FAULTS:
        try:
            converted: T = msgspec.convert(value, decoder.type)
        except msgspec.ValidationError as error:
            cause, _, path = str(error).rpartition(" - at `$")
            fault, item = _locate(value, path.removesuffix("`") if cause else "", cause or path, dropped)
            faults.append(fault)
            if item is None:
                break
            items, index = item
            del items[: index + 1]
            dropped[id(items)] = dropped.get(id(items), 0) + index + 1
        else:
            if not faults:
                return converted
            break
    raise InputError(*faults)


def _locate(
    value: Any, path: str, cause: str, dropped: dict[int, int]
) -> tuple[Fault, tuple[list[Any], int] | None]:
    """The fault with its place as the user wrote it, and the outermost list item that holds it."""
    place, item = "", None
    for field, index in re.findall(r"\.(\w+)|\[(\d+)\]", path.partition("[...]")[0]):
        if field:
            place, value = f"{place}.{field}".lstrip("."), value[field]
            continue
        item = item or (value, int(index))
        place, value = f"{place}[{int(index) + dropped.get(id(value), 0)}]", value[int(index)]
        if isinstance(value, dict) and isinstance(value.get("id"), str):
            place += f" ({quoted(value['id'])})"
    return Fault(place, _explain(place, cause, value)), item


def _explain(place: str, cause: str, value: Any) -> str:
    if place == "type" and isinstance(value, str):
        return f"unknown event type {quoted(value)}; known are {', '.join(EVENT_TYPES.values())}"
    cause = cause[:1].lower() + cause[1:200].encode("unicode_escape").decode()
    if not isinstance(value, dict | list) and "invalid enum" not in cause:
        cause += f" (found {quoted(value) if isinstance(value, str) else str(value)[:40]})"
    advice = [text for clue, text in ADVICE.items() if clue in cause.partition(" (")[0] or place.endswith(clue)]
    return f"{cause}; {advice[0]}" if advice else cause


def _syntax_fault(raw: bytes, message: str) -> Fault:
    if not (found := re.search(r"(?:JSON is malformed: )?(.*) \(byte (\d+)\)", message)):
        return Fault("", f"not valid JSON: {message[:1].lower()}{message[1:]}")
    before = raw[: int(found[2])]
    column = len(before.rpartition(b"\n")[2].decode(errors="replace")) + 1
    line = before.count(b"\n") + 1
    return Fault(
        f"line {line}, column {column}" if b"\n" in raw.strip() else f"column {column}",
        f"not valid JSON: {found[1]}",
    )


def _check_timezone(plan: Plan | Rotations, place: str) -> None:
    if plan.timezone is not None:
        zone_named(plan.timezone, place)

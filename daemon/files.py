"""Reads plans and events from files, as people save them, and writes plans."""

import codecs
import contextlib
import gzip
import hashlib
import io
import json
import os
import re
import tomllib
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import msgspec

from ..domain.errors import Fault, InputError, raise_if_any
from ..domain.fleet_kind import Feature, FleetKind
from ..domain.fleets import FLEET_KINDS
from ..domain.in_force import PlanInForce
from ..domain.rotations import feasibility
from ..domain.rotations.week import StandardWeek
from ..schemas import limits
from ..schemas.importing import ImportSettings
from ..schemas.plan import Plan
from ..schemas.rotations import Rotations
from .decoding import (
    convert,
    decode_plan,
    decode_rotations,
    holds_rotations,
    nesting_depth,
    parse_json,
    too_large_error,
)

GZIP_MAGIC = b"\x1f\x8b"
WORKBOOK_MAGICS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of a zip file, which an XLSX workbook is, and of an XLS workbook."""
TABLE_SUFFIXES = (".csv", ".tsv")
WINDOWS_DEVICE_NAME = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
MAX_STEM_LENGTH = 150
DIGEST_LENGTH = 8


class JsonDocument(NamedTuple):
    """One JSON document of a file, with its place there for messages."""

    place: str
    raw: bytes


@contextlib.contextmanager
def locate_faults_in(path: Path) -> Iterator[None]:
    """Put the file's name in front of each fault of an `InputError` that the block raises."""
    try:
        yield
    except InputError as error:
        raise error.within(str(path)) from None


def read_plan(path: Path) -> PlanInForce:
    """Read a plan. Raises `InputError`, with the file's name in each fault, unless it is feasible."""
    document = read_document(path)
    with locate_faults_in(path):
        return PlanInForce.of(document)


def holds_sheets(path: Path) -> bool:
    """Return whether a path is a workbook by its content, a CSV file by its name, or a folder with CSV files."""
    try:
        if path.is_dir():
            return any(file.suffix.lower() in TABLE_SUFFIXES for file in path.iterdir())
        if not path.is_file():  # A pipe can be read only once.
            return False
        with path.open("rb") as file:
            start = file.read(len(WORKBOOK_MAGICS[0]))
    except OSError:
        return False
    return start in WORKBOOK_MAGICS or (path.suffix.lower() in TABLE_SUFFIXES and not start.startswith(b"{"))


def require_feature(path: Path, kind: FleetKind, feature: Feature, purpose: str) -> None:
    """Raise `InputError` unless the kind of fleet of the plan in `path` has a feature that `purpose` needs."""
    if feature not in kind.features:
        capable = " and ".join(other.name for other in FLEET_KINDS if feature in other.features)
        raise InputError(Fault(str(path), f"is a {kind.name} plan, and {purpose} is for {capable} fleets"))


def read_document(path: Path) -> Plan:
    """Read a plan as it stands in the file, whether or not it is consistent."""
    raw = read_text(path)
    with locate_faults_in(path):
        return decode_plan(raw)


def read_plan_or_rotations(path: Path) -> Plan | Rotations:
    """Read a day's plan or a week's rotations, whichever the file holds, without checking feasibility."""
    raw = read_text(path)
    with locate_faults_in(path):
        return decode_rotations(raw) if holds_rotations(raw) else decode_plan(raw)


def checked_week(path: Path, document: Rotations) -> StandardWeek:
    """Return the document's week. Raises `InputError`, with `path` in each fault, unless it is feasible."""
    with locate_faults_in(path):
        week = StandardWeek(document)
        raise_if_any(feasibility.faults(week, document.rotations))
    return week


def read_settings(path: Path | None) -> ImportSettings:
    """Read the settings of an import from TOML or JSON. Without a file they are the defaults."""
    raw = read_text(path) if path else b""
    text = re.sub("\r\n?", "\n", raw.decode())
    try:
        if len(raw) > limits.SETTINGS_BYTES:
            raise too_large_error(limits.SETTINGS_BYTES)
        values = parse_json(raw) if raw.lstrip().startswith(b"{") else tomllib.loads(text)
        return convert(values, ImportSettings)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(Fault(str(path), f"not valid TOML: {error}")) from None
    except InputError as error:
        raise error.within(str(path)) from None


def write_plan(path: Path, plan: PlanInForce) -> None:
    """Write the plan as JSON, gzipped if the name ends in `.gz`."""
    write_document(path, plan.document())


def write_document(path: Path, plan: Plan | Rotations) -> None:
    """Write a plan or rotations as JSON, gzipped if the name ends in `.gz`."""
    content = msgspec.json.encode(plan) + b"\n"
    write_atomically(path, gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)


def write_atomically(path: Path, content: bytes, durable: bool = False) -> None:
    """Write a file so that a reader finds all of it or none. With `durable`, sync its content to disk first."""
    partial = path.parent / f".{path.name}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise OSError(error.errno, error.strerror, str(path)) from None


def as_one_line(document: bytes) -> bytes:
    """Return JSON on one line, for JSON Lines. A line can only break between values, so this changes none."""
    return document.replace(b"\r", b" ").replace(b"\n", b" ")


def read_text(path: Path) -> bytes:
    """Return the file's text as UTF-8, unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            raw = file.read(limits.PLAN_BYTES + 1)
        if len(raw) > limits.PLAN_BYTES:
            raise too_large_error(limits.PLAN_BYTES)
        if raw.startswith(WORKBOOK_MAGICS):
            cause = "is a workbook or a zip file; `omloop import-sheets` or `import-gtfs` makes a plan of it"
            raise InputError(Fault("", cause))
        return _as_utf8(gunzip(raw) if raw.startswith(GZIP_MAGIC) else raw)
    except OSError as error:
        raise InputError(Fault(str(path), f"cannot be read: {error.strerror or error}")) from None
    except InputError as error:
        raise error.within(str(path)) from None


def gunzip(packed: bytes) -> bytes:
    """Unpack gzip data, or raise `InputError` if it is damaged or unpacks to more than a plan may be."""
    try:
        raw = gzip.GzipFile(fileobj=io.BytesIO(packed)).read(limits.PLAN_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(Fault("", f"damaged gzip data: {error}")) from None
    if len(raw) > limits.PLAN_BYTES:
        raise too_large_error(limits.PLAN_BYTES)
    return raw


def _as_utf8(raw: bytes) -> bytes:
    """Return UTF-8, UTF-16 or UTF-32 text as UTF-8. Any other encoding raises `InputError`."""
    encoding = json.detect_encoding(raw)
    try:
        return raw.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        cause = (
            f"byte 0x{error.object[error.start]:02x} is not {encoding.removesuffix('-sig').upper()}, "
            "and its letter depends on the code page; save the file as UTF-8"
        )
        raise InputError(Fault(f"line {line}", cause)) from None


def json_documents(path: Path, raw: bytes) -> list[JsonDocument]:
    """Split a file's text into documents. It may be JSON Lines, an array, or indented objects in a row."""
    lines = [(number, line) for number, line in enumerate(raw.splitlines(), 1) if line.strip()]
    if not lines:
        raise InputError(Fault(str(path), "empty, where JSON was expected"))
    first_line = lines[0][1].strip()
    if not (first_line.startswith(b"{") and first_line.endswith(b"}")):
        try:
            return list(_multiline_documents(path, raw))
        except ValueError:
            # Any other start is taken for JSON Lines whose first line is damaged.
            if first_line == b"{" or first_line.startswith(b"["):
                with locate_faults_in(path):
                    parse_json(raw)  # Raises the syntax error, with its line and column.
    return [JsonDocument(f"{path}: line {number}", line.removeprefix(codecs.BOM_UTF8)) for number, line in lines]


def _multiline_documents(path: Path, raw: bytes) -> Iterator[JsonDocument]:
    """Yield the items of an array, or the values that follow each other. Raises `ValueError` for anything else."""
    if nesting_depth(raw) > limits.NESTING:
        raise ValueError("too deep")
    if raw.lstrip().startswith(b"["):
        for number, item in enumerate(msgspec.json.decode(raw, type=list[msgspec.Raw]), 1):
            yield JsonDocument(f"{path}: item {number}", bytes(item))
        return
    text = raw.decode()
    non_space = re.compile(r"\S")
    line = 1
    start = end = 0
    while match := non_space.search(text, end):
        line += text.count("\n", start, match.start())
        start = match.start()
        _, end = json.JSONDecoder().raw_decode(text, start)
        yield JsonDocument(f"{path}: line {line}", text[start:end].encode())


class FileNames:
    """Makes event ids into file names that are safe, and distinct even where letter case is ignored."""

    def __init__(self) -> None:
        self._used: set[str] = set()

    def unique_name(self, event_id: str) -> str:
        """Return a `.json` name that has not been returned before. An id that had to change gets a digest."""
        stem = re.sub(r"[^\w.+=@,-]|^[.-]", "_", event_id, flags=re.ASCII)[:MAX_STEM_LENGTH]
        if stem != event_id or WINDOWS_DEVICE_NAME.fullmatch(stem):
            digest = hashlib.sha256(event_id.encode()).hexdigest()[:DIGEST_LENGTH]
            stem = f"{stem.replace('.', '_')}~{digest}"
        name = stem
        copy_number = 1
        while name.lower() in self._used:
            copy_number += 1
            name = f"{stem}~{copy_number}"
        self._used.add(name.lower())
        return f"{name}.json"

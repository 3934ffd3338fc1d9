"""The files of a feed, in a zip file or a folder."""

import io
import re
from collections.abc import Callable, Container, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError, quoted
from ....schemas import limits
from ..tables import numbers, times
from ..tables.archives import open_zip
from ..tables.delimited import read_csv
from ..tables.rows import Row, Table, folded

TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")

Files = dict[PurePosixPath, Callable[[], IO[bytes]]]


class Feed:
    def __init__(self, path: Path, files: Files, remarks: ImportRemarks) -> None:
        """The files may be in a folder within, and their names in any letter case."""
        self.path, self.remarks = path, remarks
        tables = [
            name for name in files if name.suffix.lower() in (".txt", ".csv") and "__MACOSX" not in name.parts
        ]
        folders = sorted({name.parent for name in tables if name.stem.lower() == "trips"})
        if len(folders) != 1 and PurePosixPath() not in folders:
            inner = [str(name) for name in files if name.suffix.lower() == ".zip"] or list(map(str, folders))
            advice = f"; unpack it and choose one of {', '.join(map(quoted, inner[:5]))}" if inner else ""
            raise InputError(Fault(str(path), f"is not a GTFS feed: it has no trips.txt of its own{advice}"))
        self._files = {
            name.stem.lower(): (name, files[name]) for name in sorted(tables) if name.parent == folders[0]
        }

    def has(self, name: str) -> bool:
        return name in self._files

    def rows(
        self, name: str, required: str, optional: str = "", only: Container[str] | None = None
    ) -> Iterator[Row]:
        """With `only`, those whose first required column holds one of these."""
        if name not in self._files:
            raise InputError(Fault(str(self.path), f"has no {name}.txt"))
        member, opened = self._files[name]
        names = {folded(column): column for column in f"{required} {optional}".split()}
        with opened() as stream, read_csv(stream, f"{self.path}/{member}", names, self.remarks) as sheet:
            if not sheet.top:
                return
            table = Table(sheet, names, required.split())
            if only is None:
                yield from table
                return
            key = table.columns[required.split()[0]]
            for number, cells in table.lines():
                if len(cells) > key and str(cells[key]).strip() in only:
                    yield Row(table, number, cells)


@contextmanager
def open_feed(path: Path, remarks: ImportRemarks) -> Iterator[Feed]:
    files: Files
    with ExitStack() as stack:
        if path.is_dir():
            found = [file for pattern in ("*", "*/*") for file in path.glob(pattern) if file.is_file()]
            files = {PurePosixPath(file.relative_to(path).as_posix()): partial(io.FileIO, file) for file in found}
        else:
            archive = stack.enter_context(open_zip(path, limits.FEED_BYTES))
            files = {PurePosixPath(n.replace("\\", "/")): partial(archive.open, n) for n in archive.namelist()}
        yield Feed(path, files, remarks)


def identifier(row: Row, column: str) -> str:
    if not 0 < len(text := row[column]) <= limits.ID_LENGTH:
        raise row.refusal(column, f"is longer than {limits.ID_LENGTH} characters" if text else "is empty")
    return text


def integer(row: Row, column: str, default: int | None = None) -> int:
    if (text := row[column]).isdecimal() and len(text) < 20:
        return int(text)
    if not text and default is not None:
        return default
    try:
        return numbers.whole_number(text)
    except ValueError as error:
        raise row.refusal(column, str(error) if text else "is empty") from None


def degrees(row: Row, column: str, most: int) -> float | None:
    if not (text := row[column]):
        return None
    try:
        if abs(value := float(text.replace(",", "."))) <= most:
            return value
    except ValueError:
        pass
    raise row.refusal(column, f"{quoted(text)} is not a number of degrees from -{most} to {most}")


def seconds(text: str) -> int | None:
    found = TIME.fullmatch(text)
    return 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0) if found else None


def time_of_day(row: Row, column: str) -> int | None:
    """In seconds, or None where it is left open."""
    if not (text := row[column]) or (found := seconds(text)) is not None:
        return found if text else None
    if text[-1] in "mM":
        try:
            return int((times.parse_time(text).clock or times.DAY * 0).total_seconds())
        except ValueError:
            pass
    raise row.refusal(column, f"{quoted(text)} is not a time; write it like 08:05:00")


def day(row: Row, column: str) -> date:
    text = row[column]
    try:
        days = (date.fromisoformat(text),) if text.isdecimal() else times.parse_time(text).days
    except ValueError:
        days = ()
    if len(days) != 1:
        raise row.refusal(
            column, f"{quoted(text)} is {'ambiguous' if days else 'not a date'}; write it like 20260310"
        )
    return days[0]

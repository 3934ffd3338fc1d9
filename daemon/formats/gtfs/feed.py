"""Opens a feed, which is a zip file or a folder, and reads the rows of its files."""

import io
from collections.abc import Callable, Container, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError, quoted
from ....schemas import limits
from ..tables.archives import open_zip
from ..tables.delimited import read_csv
from ..tables.rows import Row, Table, folded

MAX_FEEDS_SHOWN = 5

FileOpeners = dict[PurePosixPath, Callable[[], IO[bytes]]]
"""For each file, by its path within the feed, the function that opens it."""


class GtfsFeed:
    """The tables of a GTFS Schedule feed, by names like `trips`.

    Their files may be in a folder within the feed, and named in any letter case.
    """

    def __init__(self, path: Path, openers: FileOpeners, remarks: ImportRemarks) -> None:
        """Raises `InputError` unless there is a trips.txt at the top, or in exactly one folder."""
        self.path = path
        self.remarks = remarks
        self._openers = openers
        tables = [
            file for file in openers if file.suffix.lower() in (".txt", ".csv") and "__MACOSX" not in file.parts
        ]
        folders = sorted({file.parent for file in tables if file.stem.lower() == "trips"})
        if len(folders) != 1 and PurePosixPath() not in folders:
            inner_feeds = [file for file in openers if file.suffix.lower() == ".zip"] or folders
            choices = ", ".join(quoted(str(inner)) for inner in inner_feeds[:MAX_FEEDS_SHOWN])
            advice = f"; unpack it and choose one of {choices}" if inner_feeds else ""
            raise InputError(Fault(str(path), f"is not a GTFS feed: it has no trips.txt of its own{advice}"))
        self._files = {file.stem.lower(): file for file in sorted(tables) if file.parent == folders[0]}

    def without_remarks(self) -> "GtfsFeed":
        """Return the same feed with remarks of its own, for a reading that the user need not hear about."""
        return GtfsFeed(self.path, self._openers, ImportRemarks())

    def has(self, name: str) -> bool:
        """Return whether the feed has this table."""
        return name in self._files

    def rows(
        self, name: str, required: str, optional: str = "", only: Container[str] | None = None
    ) -> Iterator[Row]:
        """Yield the rows of a table that the feed must have.

        `required` and `optional` are column names with spaces between them. With `only`, this yields just the rows
        whose first required column holds one of those values.

        The file stays open as long as the iterator lives, so loop over it without keeping it in a variable.
        """
        if name not in self._files:
            raise InputError(Fault(str(self.path), f"has no {name}.txt"))
        file = self._files[name]
        names = {folded(column): column for column in f"{required} {optional}".split()}
        with self._openers[file]() as stream, read_csv(stream, f"{self.path}/{file}", names, self.remarks) as sheet:
            if not sheet.first_lines:
                return
            table = Table(sheet, names, required.split())
            if only is None:
                yield from table
                return
            key_index = table.columns[required.split()[0]]
            for number, cells in table.lines():
                if len(cells) > key_index and str(cells[key_index]).strip() in only:
                    yield Row(table, number, cells)

    def optional_rows(
        self, name: str, required: str, optional: str = "", only: Container[str] | None = None
    ) -> Iterator[Row]:
        """Return the `rows` of a table, or none if the feed lacks it."""
        return self.rows(name, required, optional, only) if self.has(name) else iter(())


@contextmanager
def open_feed(path: Path, remarks: ImportRemarks) -> Iterator[GtfsFeed]:
    """Open the feed in a zip file or a folder. What is assumed or skipped in reading it goes to `remarks`."""
    openers: FileOpeners
    with ExitStack() as stack:
        if path.is_dir():
            files = [file for pattern in ("*", "*/*") for file in path.glob(pattern) if file.is_file()]
            openers = {PurePosixPath(file.relative_to(path).as_posix()): partial(io.FileIO, file) for file in files}
        else:
            archive = stack.enter_context(open_zip(path, limits.FEED_BYTES))
            openers = {
                PurePosixPath(member.replace("\\", "/")): partial(archive.open, member)
                for member in archive.namelist()
            }
        yield GtfsFeed(path, openers, remarks)

"""CSV files, whatever their separator and encoding."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import PurePath
from typing import IO

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError
from ....schemas import limits
from . import guarding
from .rows import LINES_ABOVE_HEADER, Cell, Line, Names, Sheet, known_columns

SEPARATORS = ",;\t|"
SAMPLE_BYTES = 64 * 1024


@contextmanager
def read_csv(
    stream: IO[bytes], place: str, names: Names, remarks: ImportRemarks, encoding: str | None = None
) -> Iterator[Sheet]:
    """The separator is the one that shows most of `names` in a line."""
    sample = stream.read(SAMPLE_BYTES)
    stream.seek(0)
    detected = json.detect_encoding(sample)
    code = encoding if encoding and detected == "utf-8" else detected
    top = [line for line in sample.decode(code, "replace").splitlines() if line.strip(" " + SEPARATORS)]

    def shown(separator: str) -> int:
        return max(
            (len(known_columns(line.split(separator), names)) for line in top[:LINES_ABOVE_HEADER]), default=0
        )

    separator = max(SEPARATORS, key=shown)
    with io.TextIOWrapper(stream, code, "surrogateescape", newline="") as text:
        yield Sheet(
            place, PurePath(place).stem, _records(text, place, separator, remarks, bool(encoding)), separator
        )


def _records(
    text: IO[str], place: str, separator: str, remarks: ImportRemarks, is_declared: bool
) -> Iterator[Line]:
    first, at_the_end = 1, False

    def lines() -> Iterator[str]:
        nonlocal at_the_end
        while line := text.readline(limits.LINE_LENGTH + 1):
            if len(line) > limits.LINE_LENGTH:
                raise csv.Error(f"too long: the limit is {limits.LINE_LENGTH:,} characters")
            if not line.isascii() and re.search("[\udc80-\udcff]", line):
                if is_declared:
                    raise csv.Error("is not in the encoding that was given")
                remarks.assume(f"Windows-1252 for the letters in {place} that are not UTF-8")
                line = line.encode(errors="surrogateescape").decode("cp1252", "replace")
            yield line if line.isascii() else line.removeprefix("\ufeff")
        at_the_end = True

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if at_the_end:
                raise csv.Error(f"the quote in column {len(cells)} is never closed")
            yield first, cells
            first = reader.line_num + 1
    except (csv.Error, UnicodeError) as error:
        cause = "a quote is never closed" if "field limit" in str(error) else str(error)
        raise InputError(Fault(f"{place}: line {first}", cause)) from None


def csv_bytes(rows: Iterable[Sequence[Cell]], for_people: bool = True) -> bytes:
    """For people it has the byte-order mark that Excel needs, and no cell that Excel would run."""
    out = io.StringIO()
    csv.writer(out).writerows([_written(cell) for cell in row] if for_people else row for row in rows)
    return out.getvalue().encode("utf-8-sig" if for_people else "utf-8")


def _written(cell: Cell) -> object:
    if isinstance(cell, str):
        return guarding.guarded(cell)
    if isinstance(cell, bool):
        return str(cell).lower()
    return cell.isoformat(" ") if isinstance(cell, datetime) else cell

"""Reads CSV files, whatever their separator and encoding, and writes them."""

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
from . import escaping
from .rows import MAX_LINES_TO_HEADER, Cell, ColumnNames, NumberedLine, Sheet, known_columns

SEPARATORS = ",;\t|"
SAMPLE_BYTES = 64 * 1024
UNDECODED_BYTE = re.compile("[\udc80-\udcff]")
"""What the error handler `surrogateescape` leaves for a byte that is not in the encoding."""


@contextmanager
def read_csv(
    stream: IO[bytes],
    place: str,
    names: ColumnNames,
    remarks: ImportRemarks,
    encoding: str | None = None,
    has_ditto_marks: bool = False,
) -> Iterator[Sheet]:
    """Open a CSV file as a sheet, whose lines can be read until the block ends.

    A byte-order mark, or UTF-16 or UTF-32 without one, takes precedence over `encoding`. With `has_ditto_marks`,
    a quote that stands alone in a cell of a full line is text.
    """
    sample = stream.read(SAMPLE_BYTES)
    stream.seek(0)
    detected = json.detect_encoding(sample)
    codec = encoding if encoding and detected == "utf-8" else detected
    separator = _detect_separator(sample.decode(codec, "replace"), names)
    with io.TextIOWrapper(stream, codec, "surrogateescape", newline="") as text:
        records = _read_records(text, place, separator, remarks, bool(encoding), has_ditto_marks)
        yield Sheet(place, PurePath(place).stem, records, separator)


def _detect_separator(sample: str, names: ColumnNames) -> str:
    """Return the separator that splits one of the first lines into the most known headings."""
    lines = [line for line in sample.splitlines() if line.strip(" " + SEPARATORS)][:MAX_LINES_TO_HEADER]

    def count_headings(separator: str) -> int:
        return max((len(known_columns(line.split(separator), names)) for line in lines), default=0)

    return max(SEPARATORS, key=count_headings)


def _read_records(
    text: IO[str],
    place: str,
    separator: str,
    remarks: ImportRemarks,
    is_encoding_given: bool,
    has_ditto_marks: bool,
) -> Iterator[NumberedLine]:
    """Yield each record with the number of its first line. A quoted cell can span several lines."""
    first_line = 1
    width = 0
    is_exhausted = False

    def read_lines() -> Iterator[str]:
        nonlocal is_exhausted
        while line := text.readline(limits.LINE_LENGTH + 1):
            if len(line) > limits.LINE_LENGTH:
                raise csv.Error(f"too long: the limit is {limits.LINE_LENGTH:,} characters")
            if not line.isascii() and UNDECODED_BYTE.search(line):
                if is_encoding_given:
                    raise csv.Error("is not in the encoding that was given")
                remarks.assume(f"Windows-1252 for the letters in {place} that are not UTF-8")
                line = line.encode(errors="surrogateescape").decode("cp1252", "replace")
            if has_ditto_marks and '"' in line and reader.line_num + 1 == first_line:
                line = _quote_ditto_marks(line, separator, width)
            yield line if line.isascii() else line.removeprefix("\ufeff")
        is_exhausted = True

    reader = csv.reader(read_lines(), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if is_exhausted:
                raise csv.Error(f"the quote in column {len(cells)} is never closed")
            yield first_line, cells
            width = max(width, len(cells))
            first_line = reader.line_num + 1
    except (csv.Error, UnicodeError) as error:
        cause = "a quote is never closed" if "field limit" in str(error) else str(error)
        raise InputError(Fault(f"{place}: line {first_line}", cause)) from None


def _quote_ditto_marks(line: str, separator: str, width: int) -> str:
    """Return the line with its lone quotes escaped, if it has no others and then has `width` cells."""
    cells = line.rstrip("\r\n").split(separator)
    if len(cells) != width or any(cell.strip() != '"' for cell in cells if '"' in cell):
        return line
    return separator.join('""""' if '"' in cell else cell for cell in cells) + "\n"


def csv_bytes(rows: Iterable[Sequence[Cell]], for_excel: bool = True) -> bytes:
    """Return the rows as CSV. With `for_excel` it has a byte-order mark, and no cell that Excel would run."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in rows:
        writer.writerow([_format_for_excel(cell) for cell in row] if for_excel else row)
    return buffer.getvalue().encode("utf-8-sig" if for_excel else "utf-8")


def _format_for_excel(cell: Cell) -> object:
    if isinstance(cell, str):
        return escaping.escape(cell)
    if isinstance(cell, bool):
        return str(cell).lower()
    return cell.isoformat(" ") if isinstance(cell, datetime) else cell

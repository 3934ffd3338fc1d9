"""Opens zip files, and refuses those that would unpack to too much."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ....domain.errors import Fault, InputError, quoted
from ....schemas import limits

ZIP_MAGIC = b"PK"
HARMLESS_BYTES = 4 * limits.MIB
MOST_MEMBERS = 10_000
ENCRYPTED = 1


@contextmanager
def open_zip(path: Path, most_bytes: int) -> Iterator[zipfile.ZipFile]:
    """No member gives more bytes than it declares, so checking those is enough."""
    try:
        with zipfile.ZipFile(path) as archive:
            if cause := _refusal(archive.infolist(), path.stat().st_size, most_bytes):
                raise InputError(Fault(str(path), cause))
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(Fault(str(path), f"is not a whole zip file: {error or 'it ends too soon'}")) from None


def _refusal(members: list[zipfile.ZipInfo], packed: int, most_bytes: int) -> str | None:
    size = sum(member.file_size for member in members)
    if len(members) > MOST_MEMBERS:
        return f"holds {len(members):,} files: the limit is {MOST_MEMBERS:,}"
    if size > most_bytes:
        return f"too large: it unpacks to {size // limits.MIB:,} MiB, and the limit is {most_bytes // limits.MIB:,}"
    for whole, part in [(size, packed), *((member.file_size, member.compress_size) for member in members)]:
        if whole > max(HARMLESS_BYTES, limits.PACKING * part):
            return f"too large: it unpacks to over {limits.PACKING} times its size, as a zip bomb does"
    for member in members:
        if member.flag_bits & ENCRYPTED:
            return f"{quoted(member.filename)} is encrypted; save it without a password"
        # The other methods unpack a block whole, whatever size it declares.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            return f"{quoted(member.filename)} is packed in another way than Deflate; unpack it first"
    return None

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
"""Content up to this size may have any compression ratio."""
MAX_MEMBERS = 10_000
ENCRYPTED_FLAG = 1


@contextmanager
def open_zip(path: Path, max_bytes: int) -> Iterator[zipfile.ZipFile]:
    """Open a zip file, or raise `InputError` if it is damaged, encrypted or too large when unpacked.

    No member gives more bytes than it declares, so checking the declared sizes is enough.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            if cause := _reason_to_refuse(archive.infolist(), path.stat().st_size, max_bytes):
                raise InputError(Fault(str(path), cause))
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(Fault(str(path), f"is not a whole zip file: {error or 'it ends too soon'}")) from None


def _reason_to_refuse(members: list[zipfile.ZipInfo], archive_bytes: int, max_bytes: int) -> str | None:
    size = sum(member.file_size for member in members)
    if len(members) > MAX_MEMBERS:
        return f"holds {len(members):,} files: the limit is {MAX_MEMBERS:,}"
    if size > max_bytes:
        return f"too large: it unpacks to {size // limits.MIB:,} MiB, and the limit is {max_bytes // limits.MIB:,}"
    member_sizes = [(member.file_size, member.compress_size) for member in members]
    for unpacked, packed in [(size, archive_bytes), *member_sizes]:
        if unpacked > max(HARMLESS_BYTES, limits.PACKING * packed):
            return f"too large: it unpacks to over {limits.PACKING} times its size, as a zip bomb does"
    for member in members:
        if member.flag_bits & ENCRYPTED_FLAG:
            return f"{quoted(member.filename)} is encrypted; save it without a password"
        # The other methods unpack a block whole, whatever size it declares.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            return f"{quoted(member.filename)} is packed in another way than Deflate; unpack it first"
    return None

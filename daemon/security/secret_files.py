"""Reads a secret from its file. No message here may hold any part of it."""

import codecs
from pathlib import Path

from ...domain.errors import Fault, InputError

MAX_SECRET_BYTES = 64 * 1024


def read_secret(path: Path) -> str:
    """Return the secret in a file, without the byte-order mark and line end that an editor or a shell adds.

    Raises `InputError` if the file cannot be read or holds anything else.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_SECRET_BYTES + 1)
    except OSError as error:
        raise InputError(Fault(str(path), error.strerror or "cannot be read")) from None
    if len(raw) > MAX_SECRET_BYTES:
        raise InputError(Fault(str(path), f"too large for a secret: the limit is {MAX_SECRET_BYTES // 1024} KiB"))
    try:
        is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        secret = raw.decode("utf-16" if is_utf16 else "utf-8-sig").strip("\r\n")
    except UnicodeDecodeError:
        raise InputError(Fault(str(path), "is not UTF-8; save it as that")) from None
    if not secret.strip() or not secret.isprintable():
        raise InputError(Fault(str(path), "should hold the secret, on one line, and nothing else"))
    return secret

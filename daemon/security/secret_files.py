"""Reads a secret from its file. No message here may hold any part of it."""

import codecs
from pathlib import Path

from ...domain.errors import Fault, InputError

LONGEST_BYTES = 64 * 1024


def read_secret(path: Path) -> str:
    """Without the byte-order mark and the line end that an editor or a shell adds."""
    try:
        with path.open("rb") as file:
            raw = file.read(LONGEST_BYTES + 1)
    except OSError as error:
        raise InputError(Fault(str(path), error.strerror or "cannot be read")) from None
    if len(raw) > LONGEST_BYTES:
        raise InputError(Fault(str(path), f"too large for a secret: the limit is {LONGEST_BYTES // 1024} KiB"))
    try:
        is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        secret = raw.decode("utf-16" if is_wide else "utf-8-sig").strip("\r\n")
    except UnicodeDecodeError:
        raise InputError(Fault(str(path), "is not UTF-8; save it as that")) from None
    if not secret.strip() or not secret.isprintable():
        raise InputError(Fault(str(path), "should hold the secret, on one line, and nothing else"))
    return secret

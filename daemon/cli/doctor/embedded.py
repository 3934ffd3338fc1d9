"""The checks for the embedded log."""

import os
import shutil
import sqlite3
from collections.abc import AsyncIterator
from contextlib import closing
from pathlib import Path

from ....schemas.limits import MIB
from ...log.address import LogAddress
from ...log.embedded import FILE_NAME
from ...log.interface import BACKUP
from . import stored
from .findings import Finding

MIN_FREE_BYTES = 256 * MIB


async def run_checks(address: LogAddress) -> AsyncIterator[Finding]:
    """Check the folder, the free space and the file, and then the state in it."""
    findings = _check_disk(address.data_dir)
    path = address.data_dir / FILE_NAME
    for finding in findings:
        yield finding
    if all(finding.level != "fault" for finding in findings) and path.exists():
        async with address.open(BACKUP) as log:
            yield await stored.run_checks(log)


def _check_disk(folder: Path) -> list[Finding]:
    path = folder / FILE_NAME
    nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.exists(place))  # noqa: PTH110 - never raises
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        return [
            Finding("fault", str(nearest), "not a folder that this user may write", "Choose another --data-dir")
        ]
    free = shutil.disk_usage(nearest).free
    disk = Finding("ok", "disk", f"{free // MIB:,} MiB free")
    if free < MIN_FREE_BYTES:
        disk = disk._replace(level="fault" if free < MIB else "warning", remedy="Make room on it")
    return [disk, _check_file(path) if path.exists() else Finding("ok", str(path), "will be created")]


def _check_file(path: Path) -> Finding:
    if not os.access(path, os.R_OK | os.W_OK):
        return Finding("fault", str(path), "this user may not write it", "Change its owner or its mode")
    try:
        with closing(sqlite3.connect(path)) as db:
            verdict = db.execute("PRAGMA quick_check(1)").fetchone()[0]
    except sqlite3.DatabaseError as error:
        verdict = str(error)
    if verdict != "ok":
        return Finding("fault", str(path), verdict, "Publish a backup to another --data-dir")
    return Finding("ok", str(path), f"intact, {path.stat().st_size / MIB:,.1f} MiB")

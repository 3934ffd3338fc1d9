"""`omloop backup` saves the daemon's plans and waiting events as files."""

from pathlib import Path

import anyio

from .. import files
from ..log.address import LogAddress
from ..log.interface import BACKUP
from ..observability import logging_setup
from ..storage.backup import Backup
from ..wording import counted
from .output import BAD_INPUT, DONE, print_error, print_line
from .settings import DEFAULT_LOG_FLAGS, LogFlags


def backup(*, out: Path, log: LogFlags = DEFAULT_LOG_FLAGS) -> int:
    """Save the plans in force, and the events that they have not had, as files to publish.

    Parameters
    ----------
    out
        A new or empty folder. It gets plans/ and, if any events wait, waiting.jsonl.
    """
    logging_setup.configure("error")
    address = log.address()
    if out.exists() and any(out.iterdir()):
        print_error(f"{out}: not empty. Give a new folder, so that two backups are not mixed")
        return BAD_INPUT
    stored, waiting = anyio.run(_read_backup, address)
    (out / "plans").mkdir(parents=True)
    names = files.FileNames()
    for (network, day), document in sorted(stored.plans.items()):
        files.write_atomically(out / "plans" / names.unique_name(f"{day}-{network}"), document + b"\n")
    if waiting:
        files.write_atomically(
            out / "waiting.jsonl", b"".join(files.as_one_line(event) + b"\n" for event in waiting)
        )
    print_line(f"Saved {counted(len(stored.plans), 'plan')} and {counted(len(waiting), 'waiting event')} in {out}.")
    return DONE


async def _read_backup(address: LogAddress) -> tuple[Backup, list[bytes]]:
    """Return the stored state, and the events that it has not had."""
    async with address.open(BACKUP) as log:
        stored = await Backup.of(log)
        return stored, await stored.unprocessed_events(log)

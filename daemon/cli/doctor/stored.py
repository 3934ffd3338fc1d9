"""Checks that a daemon could restore the stored state."""

from ...log.interface import Log, LogUnusable, repartitioned_error
from ...storage.backup import Backup
from ...wording import counted
from .findings import Finding, fault_from_error


async def run_checks(log: Log) -> Finding:
    """Read the state of every partition, and check that the number of partitions has not changed."""
    try:
        stored = await Backup.of(log)
    except LogUnusable as error:
        return fault_from_error("state", error)
    for position in stored.positions.values():
        if position.partitions != log.partitions:
            return fault_from_error("state", repartitioned_error(position.partitions, log.partitions))
    return Finding("ok", "state", f"{counted(len(stored.plans), 'plan')} in force")

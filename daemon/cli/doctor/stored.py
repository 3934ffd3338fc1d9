"""Whether a daemon could take up what is stored."""

from ...log.interface import Log, LogUnusable, repartitioned_error
from ...storage.backup import Backup
from ...wording import counted
from .findings import Finding, fault


async def examine(log: Log) -> Finding:
    try:
        stored = await Backup.of(log)
    except LogUnusable as error:
        return fault("state", error)
    for position in stored.positions.values():
        if position.partitions != log.partitions:
            return fault("state", repartitioned_error(position.partitions, log.partitions))
    return Finding("ok", "state", f"{counted(len(stored.plans), 'plan')} in force")

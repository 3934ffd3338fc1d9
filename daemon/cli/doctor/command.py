"""The command `omloop doctor`, which prints the findings of the checks."""

from collections import Counter
from collections.abc import AsyncIterator
from typing import Literal

import anyio

from ...log.address import LogAddress
from ...log.interface import BACKUP, DAEMON, PUBLISHER, TAIL, ClientRole, LogUnavailable, LogUnusable
from ...observability import logging_setup
from ...wording import counted
from ..output import BAD_INPUT, DONE, print_line
from ..settings import DEFAULT_LOG_FLAGS, LogFlags
from . import embedded, kafka
from .findings import Finding, Level, fault_from_error

Command = Literal["run", "publish", "tail", "backup"]
ROLES: dict[Command, ClientRole] = {"run": DAEMON, "publish": PUBLISHER, "tail": TAIL, "backup": BACKUP}


def doctor(*, role: Command = "run", log: LogFlags = DEFAULT_LOG_FLAGS) -> int:
    """Check the brokers, the topics, their settings and the permissions, and name each remedy.

    It writes no record and disturbs no daemon. The exit status is 1 if it finds a fault.

    Parameters
    ----------
    role
        The command whose needs to check.
    """
    logging_setup.configure("error")
    levels = anyio.run(_print_findings, log.address(), ROLES[role])
    print_line(f"{counted(levels['fault'], 'fault')}, {counted(levels['warning'], 'warning')}.")
    return BAD_INPUT if levels["fault"] else DONE


async def _print_findings(address: LogAddress, role: ClientRole) -> Counter[Level]:
    """Print each finding as it comes, and return how many there were of each level."""
    levels: Counter[Level] = Counter()
    async for finding in _findings(address, role):
        levels[finding.level] += 1
        print_line(f"{finding.level:8} {finding.subject}: {finding.text}")
        if finding.remedy:
            print_line(f"{'':8} Remedy: {finding.remedy}")
    return levels


async def _findings(address: LogAddress, role: ClientRole) -> AsyncIterator[Finding]:
    """Yield the findings for either log. An error that ends the checks is the last."""
    findings = kafka.run_checks(address.cluster, role) if address.cluster else embedded.run_checks(address)
    try:
        async for finding in findings:
            yield finding
    except (LogUnavailable, LogUnusable) as error:
        yield fault_from_error("log", error)

"""Plays a simulated day in the console, on an embedded log that is thrown away."""

import socket
import tempfile
from collections.abc import Callable
from pathlib import Path

import anyio
import msgspec

from ....domain.in_force import PlanInForce
from ....schemas.options import Options
from ....schemas.plan import Plan
from ...log.address import LogAddress
from ...log.interface import Log
from ...records import publishing
from ...service import Daemon
from ..simulation.day import simulate

SEED = 11
"""On the passenger railway, this day has a one-way blockage without an end, a trapped train and holds."""
EVENT_COUNT = 40


async def serve(
    plan: Plan, options: Options, listener: socket.socket, pace: float, print_line: Callable[[str], None]
) -> None:
    """Run a daemon with its console until a signal stops it. `pace` is the seconds between two events."""
    with tempfile.TemporaryDirectory(prefix="omloop-demo-") as folder:
        address = LogAddress(data_dir=Path(folder))
        async with address.open() as log, anyio.create_task_group() as tasks:
            tasks.start_soon(_publish_day, plan, log, pace, print_line)
            await Daemon(address, options, listener, writes=True).run_until_signalled()
            tasks.cancel_scope.cancel()


async def _publish_day(plan: Plan, log: Log, pace: float, print_line: Callable[[str], None]) -> None:
    await log.append(publishing.plan_records(plan))
    for event in simulate(PlanInForce.of(plan), SEED, EVENT_COUNT):
        await anyio.sleep(pace)
        await log.append(publishing.event_records(msgspec.json.encode(event)))
    print_line("That was the last event. The console stays open.")

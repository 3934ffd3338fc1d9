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

SEED, EVENTS = 1, 40


async def serve(
    plan: Plan, options: Options, listener: socket.socket, pace: float, say: Callable[[str], None]
) -> None:
    """Until a signal. `pace` is the seconds between two events."""
    with tempfile.TemporaryDirectory(prefix="omloop-demo-") as folder:
        address = LogAddress(data_dir=Path(folder))
        async with address.open() as log, anyio.create_task_group() as tasks:
            tasks.start_soon(_play, plan, log, pace, say)
            await Daemon(address, options, listener, writes=True).run_until_signalled()
            tasks.cancel_scope.cancel()


async def _play(plan: Plan, log: Log, pace: float, say: Callable[[str], None]) -> None:
    await log.append(publishing.plan_records(plan))
    for event in simulate(PlanInForce.of(plan), SEED, EVENTS):
        await anyio.sleep(pace)
        await log.append(publishing.event_records(msgspec.json.encode(event)))
    say("That was the last event. The console stays open.")

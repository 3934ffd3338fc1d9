"""How long a network goes unserved when its owner stops or dies."""

import signal
import time
import uuid
from contextlib import ExitStack
from pathlib import Path
from statistics import median

import anyio
import msgspec

from omloop.daemon.log.address import LogAddress
from omloop.daemon.log.interface import Topic
from omloop.daemon.records import publishing
from omloop.daemon.scenarios.simulation.day import simulate
from omloop.schemas.options import Options

from . import processes
from .networks import Network

ROUNDS = 5
EARLIER_EVENTS = 40


def measure(network: Network, options: Options, bootstrap: str, scratch: Path) -> dict[str, object]:
    """Return the row with the median and the longest failover, after SIGTERM and after SIGKILL."""
    address = LogAddress(bootstrap=bootstrap, prefix=f"benchmark-{uuid.uuid4()}")
    row: dict[str, object] = {}
    for signal_number, times in anyio.run(_time_failovers, network, options, address, scratch).items():
        for what, seconds in zip(("serves", "has answered"), zip(*times, strict=True), strict=True):
            row[f"{signal_number.name}: {what}, median (most) s"] = f"{median(seconds):.1f} ({max(seconds):.1f})"
    return row


async def _time_failovers(
    network: Network, options: Options, address: LogAddress, scratch: Path
) -> dict[signal.Signals, list[tuple[float, float]]]:
    """Time each signal until a successor has the plan, and until it has answered an event sent meanwhile."""
    flags = ["--bootstrap", str(address.bootstrap), "--prefix", address.prefix, "--budget", str(options.budget)]
    flags += ["--idle-budget", "0"]
    events = iter({event.id: event for event in simulate(network.plan, options.seed, 200)}.values())
    times: dict[signal.Signals, list[tuple[float, float]]] = {signal.SIGTERM: [], signal.SIGKILL: []}
    async with address.open() as log, log.follow(Topic.REVISIONS) as revisions:

        async def send() -> None:
            await log.append(publishing.event_records(msgspec.json.encode(next(events))))

        with ExitStack() as stack:
            replicas = [stack.enter_context(processes.daemon(scratch, *flags)) for _ in range(2)]
            await log.append(publishing.plan_records(network.plan.document()))
            for _ in range(EARLIER_EVENTS):
                await anext(revisions)
                await send()
            await anext(revisions)
            for signal_number in [*times] * ROUNDS:
                replicas.append(stack.enter_context(processes.daemon(scratch, *flags)))
                owner = processes.wait_for(lambda: _owner(replicas), "an owner")
                replicas.remove(owner)
                started = time.monotonic()
                owner.process.send_signal(signal_number)
                await send()
                processes.wait_for(lambda: _owner(replicas), "a successor")
                serves = time.monotonic() - started
                await anext(revisions)
                times[signal_number].append((serves, time.monotonic() - started))
    return times


def _owner(replicas: list[processes.DaemonProcess]) -> processes.DaemonProcess | None:
    """Return the replica that is ready and has the plan."""
    for replica in replicas:
        if b"omloop_uncovered_trips{" in replica.get("/metrics")[1] and replica.metric("omloop_ready"):
            return replica
    return None

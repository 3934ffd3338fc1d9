"""The daemon's time outside the search, and its memory, with real Kafka between it and its users."""

import uuid
from pathlib import Path
from statistics import median

import anyio
import msgspec

from omloop.daemon.log.address import LogAddress
from omloop.daemon.log.interface import Topic
from omloop.daemon.records import publishing
from omloop.schemas.options import Options

from . import processes
from .networks import Network

OVERHEAD_SERIES = "omloop_overhead_seconds_sum"


def measure(network: Network, options: Options, bootstrap: str, scratch: Path) -> dict[str, object]:
    """Return the row with the overhead of the network's events, and the daemon's peak memory."""
    address = LogAddress(bootstrap=bootstrap, prefix=f"benchmark-{uuid.uuid4()}")
    arguments = ["--bootstrap", bootstrap, "--prefix", address.prefix, "--budget", str(options.budget)]
    with processes.daemon(scratch, *arguments, "--method", options.method, "--idle-budget", "0") as daemon:
        overheads = anyio.run(_time_overheads, network, address, daemon)
        peak = processes.peak_kilobytes(daemon.process.pid)
    return {
        "outside the search ms, median": round(1e3 * median(overheads)),
        "first event": round(1e3 * overheads[0]),
        "most after that": round(1e3 * max(overheads[1:], default=0)),
        "peak MB": round(peak * 1024 / 1e6),
    }


async def _time_overheads(network: Network, address: LogAddress, daemon: processes.DaemonProcess) -> list[float]:
    """Return each event's seconds outside the search. The plan is loaded anew, as each applies by itself."""
    overheads = []
    plan = network.plan.document()
    async with address.open() as log, log.follow(Topic.REVISIONS) as revisions:
        for number, event in enumerate(network.events):
            await log.append(publishing.plan_records(plan))
            await anext(revisions)
            processes.wait_for(lambda n=number: daemon.metric("omloop_index_rebuilds_total") > n, "the load")
            before = daemon.metric(OVERHEAD_SERIES)
            await log.append(publishing.event_records(msgspec.json.encode(event)))
            await anext(revisions)
            overheads.append(
                processes.wait_for(lambda b=before: daemon.metric(OVERHEAD_SERIES) - b, "the revision")
            )
    return overheads

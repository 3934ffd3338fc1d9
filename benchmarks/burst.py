"""A thousand events at once: in rushes, one after another on one plan, and as a whole simulated day."""

import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import anyio
import msgspec
import psutil

from omloop.daemon.log.address import LogAddress
from omloop.daemon.log.interface import OutgoingRecord
from omloop.daemon.records import publishing
from omloop.daemon.scenarios.simulation.day import simulate
from omloop.daemon.scenarios.simulation.sampler import DaySampler, add_minutes
from omloop.domain.in_force import PlanInForce
from omloop.schemas.control import DemandChanged, TripDelayed
from omloop.schemas.events import Change, TimetableChanged
from omloop.schemas.options import Options

from . import processes
from .networks import Network

Row = dict[str, object]

EVENTS = 1000
RUSHES = 10
RUSH_MINUTES = 5
PROCESSED_SERIES = "omloop_events_total"
COUNTED_SERIES = {
    "revisions": "omloop_batch_events_count",
    "rejected": f'{PROCESSED_SERIES}{{outcome="rejected"',
    "fallbacks": "omloop_fallbacks_total",
}


def measure(network: Network, options: Options, bootstrap: str, scratch: Path) -> Iterator[tuple[str, Row]]:
    """Yield a name and a row for each rush, and then for the day."""
    load = publishing.plan_records(network.plan.document())
    with _daemon(options, bootstrap, scratch) as (address, daemon):
        _time_processing(address, daemon, load)
        for number, events in enumerate(_rush_events(network.plan, options.seed), 1):
            yield f"{network.name}, rush {number}", _measure_burst(address, daemon, events)
    with _daemon(options, bootstrap, scratch) as (address, daemon):
        _time_processing(address, daemon, load)
        yield (
            f"{network.name}, a day",
            _measure_burst(address, daemon, simulate(network.plan, options.seed, EVENTS)),
        )


def _rush_events(plan: PlanInForce, seed: int) -> Iterator[list[Change]]:
    """Yield the events of each rush: five minutes' worth on trips to come, from a quarter into the day."""
    scene = DaySampler(plan, seed)
    random = scene.random
    start = scene.trips[len(scene.trips) // 4].departure
    for rush in range(RUSHES):
        coming = [trip for trip in scene.trips if trip.departure > add_minutes(start, RUSH_MINUTES * (rush + 1))]
        events: list[Change] = []
        for number, trip in enumerate(random.choices(coming, k=EVENTS)):
            kind, data = random.choices(
                [
                    (TripDelayed, {"trip": trip.id, "minutes": random.choice([0, 0, 1, 2, 3, 5, 10])}),
                    (DemandChanged, {"trip": trip.id, "demand": round(trip.demand * random.uniform(0.7, 1.4))}),
                    (TimetableChanged, {"cancel": (trip.id,)}),
                ],
                [70, 29, 1],
            )[0]
            event = scene.new_event(kind, add_minutes(start, RUSH_MINUTES * (rush + number / EVENTS)), **data)
            events.append(msgspec.structs.replace(event, id=f"{rush}-{number}"))
        yield events


def _measure_burst(address: LogAddress, daemon: processes.DaemonProcess, events: list[Change]) -> Row:
    records = [record for event in events for record in publishing.event_records(msgspec.json.encode(event))]
    before = {name: daemon.metric(series) for name, series in COUNTED_SERIES.items()}
    return (
        {"s": round(_time_processing(address, daemon, records), 1)}
        | {name: round(daemon.metric(series) - before[name]) for name, series in COUNTED_SERIES.items()}
        | {"uncovered": round(daemon.metric("omloop_uncovered_trips{"))}
        | {"resident MB": round(psutil.Process(daemon.process.pid).memory_info().rss / 1e6)}
    )


@contextmanager
def _daemon(
    options: Options, bootstrap: str, scratch: Path
) -> Iterator[tuple[LogAddress, processes.DaemonProcess]]:
    address = LogAddress(bootstrap=bootstrap, prefix=f"benchmark-{uuid.uuid4()}")
    flags = ["--bootstrap", bootstrap, "--prefix", address.prefix, "--budget", str(options.budget)]
    with processes.daemon(scratch, *flags, "--idle-budget", "0") as daemon:
        yield address, daemon


def _time_processing(address: LogAddress, daemon: processes.DaemonProcess, records: list[OutgoingRecord]) -> float:
    """Append records, and return the seconds from their being in the log to the last commit."""

    async def append() -> None:
        async with address.open() as log:
            await log.append(records)

    def is_done() -> bool:
        time.sleep(0.15)  # Each scrape takes time from the daemon.
        return daemon.metric(PROCESSED_SERIES) >= expected_count

    expected_count = daemon.metric(PROCESSED_SERIES) + len(records)
    anyio.run(append)
    started = time.monotonic()
    processes.wait_for(is_done, "the answers", 600)
    return time.monotonic() - started

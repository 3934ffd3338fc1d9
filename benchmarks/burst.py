"""A thousand events at once: rushes of news, one after another on one plan, and a whole simulated day."""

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
from omloop.daemon.scenarios.simulation.scene import Scene, after
from omloop.domain.in_force import PlanInForce
from omloop.schemas.control import DemandChanged, TripDelayed
from omloop.schemas.events import Change, TimetableChanged
from omloop.schemas.options import Options

from . import processes
from .networks import Network

Row = dict[str, object]

EVENTS = 1000
RUSHES = 10
ANSWERED = "omloop_events_total"
COUNTED = {
    "revisions": "omloop_batch_events_count",
    "rejected": f'{ANSWERED}{{outcome="rejected"',
    "fallbacks": "omloop_fallbacks_total",
}


def measure(network: Network, options: Options, bootstrap: str, scratch: Path) -> Iterator[tuple[str, Row]]:
    load = publishing.plan_records(network.plan.document())
    with _daemon(options, bootstrap, scratch) as (address, daemon):
        _answer(address, daemon, load)
        for number, events in enumerate(_rushes(network.plan, options.seed), 1):
            yield f"{network.name}, rush {number}", _row(address, daemon, events)
    with _daemon(options, bootstrap, scratch) as (address, daemon):
        _answer(address, daemon, load)
        yield f"{network.name}, a day", _row(address, daemon, simulate(network.plan, options.seed, EVENTS))


def _rushes(plan: PlanInForce, seed: int) -> Iterator[list[Change]]:
    """Each is five minutes of news on trips to come, from a quarter into the day."""
    scene = Scene(plan, seed)
    random, start = scene.random, scene.trips[len(scene.trips) // 4].departure
    for rush in range(RUSHES):
        coming = [trip for trip in scene.trips if trip.departure > after(start, 5 * rush + 5)]
        events: list[Change] = []
        for number, trip in enumerate(random.choices(coming, k=EVENTS)):
            kind, news = random.choices(
                [
                    (TripDelayed, {"trip": trip.id, "minutes": random.choice([0, 0, 1, 2, 3, 5, 10])}),
                    (DemandChanged, {"trip": trip.id, "demand": round(trip.demand * random.uniform(0.7, 1.4))}),
                    (TimetableChanged, {"cancel": (trip.id,)}),
                ],
                [70, 29, 1],
            )[0]
            event = scene.event(kind, after(start, 5 * (rush + number / EVENTS)), **news)
            events.append(msgspec.structs.replace(event, id=f"{rush}-{number}"))
        yield events


def _row(address: LogAddress, daemon: processes.Daemon, events: list[Change]) -> Row:
    records = [one for event in events for one in publishing.event_records(msgspec.json.encode(event))]
    before = {name: daemon.metric(series) for name, series in COUNTED.items()}
    return (
        {"s": round(_answer(address, daemon, records), 1)}
        | {name: round(daemon.metric(series) - before[name]) for name, series in COUNTED.items()}
        | {"uncovered": round(daemon.metric("omloop_uncovered_trips{"))}
        | {"resident MB": round(psutil.Process(daemon.process.pid).memory_info().rss / 1e6)}
    )


@contextmanager
def _daemon(options: Options, bootstrap: str, scratch: Path) -> Iterator[tuple[LogAddress, processes.Daemon]]:
    address = LogAddress(bootstrap=bootstrap, prefix=f"benchmark-{uuid.uuid4()}")
    flags = ["--bootstrap", bootstrap, "--prefix", address.prefix, "--budget", str(options.budget)]
    with processes.daemon(scratch, *flags) as daemon:
        yield address, daemon


def _answer(address: LogAddress, daemon: processes.Daemon, records: list[OutgoingRecord]) -> float:
    """The seconds from their being in the log to the last commit."""

    async def append() -> None:
        async with address.open() as log:
            await log.append(records)

    wanted = daemon.metric(ANSWERED) + len(records)
    anyio.run(append)
    started = time.monotonic()
    processes.wait_for(lambda: time.sleep(0.15) or daemon.metric(ANSWERED) >= wanted, "the answers", 600)
    return time.monotonic() - started

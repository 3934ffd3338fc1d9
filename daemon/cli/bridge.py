"""`omloop bridge-gtfs-rt` turns a GTFS Realtime feed into events."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import anyio
from cyclopts import Parameter, validators

from ...domain.errors import InputError
from ...schemas import limits
from ..observability import logging_setup
from .output import BAD_INPUT, DONE, print_error, print_faults, print_line
from .settings import DEFAULT_LOG_FLAGS, MAX_PORT, BadUsage, LogFlags

if TYPE_CHECKING:
    from ..realtime.service import Bridge


def _check_seconds(_: object, seconds: float) -> None:
    if not seconds > 0:
        raise ValueError("Give more than 0 seconds.")


Seconds = Annotated[float, Parameter(validator=_check_seconds)]
Minutes = Annotated[int, Parameter(validator=validators.Number(gte=1, lte=limits.DELAY_MINUTES))]


def bridge_gtfs_rt(
    *source: str,
    plan: tuple[Path, ...],
    feed: Path,
    vehicle_positions: str | None = None,
    every: Seconds = 30.0,
    once: bool = False,
    timeout: Seconds = 20.0,
    stale_after: Seconds = 300.0,
    header_file: Path | None = None,
    min_delay: Minutes = 5,
    delay_step: Minutes = 2,
    state_dir: Path | None = None,
    afresh: bool = False,
    metrics_host: str = "127.0.0.1",
    metrics_port: Annotated[int | None, Parameter(validator=validators.Number(gte=1, lte=MAX_PORT))] = None,
    log: LogFlags = DEFAULT_LOG_FLAGS,
) -> int:
    """Publish the cancellations, added trips, short turns, delays and units of a GTFS Realtime feed.

    Parameters
    ----------
    source
        The address of a feed of trip updates. Or saved messages, as files or folders, to read in turn.
    plan
        The plan that the daemon was given. It may be repeated, or be a folder to which plans are added.
    feed
        The GTFS feed that the plans came from.
    vehicle_positions
        The address of a feed of vehicle positions, to poll after the trip updates.
    every
        Seconds between two polls.
    once
        Poll once and stop.
    timeout
        The most seconds for one answer.
    stale_after
        Ignore a message that is older than this many seconds. Keep news that the feed has dropped for as long.
    header_file
        Holds an HTTP header to send, such as an API key.
    min_delay
        The least delay to publish, in minutes.
    delay_step
        The least change in a delay to publish.
    state_dir
        Where to note what has been sent. By default under --data-dir.
    afresh
        Forget what has been sent, because the plan has been loaded again.
    metrics_host
        The address to serve metrics on.
    metrics_port
        The port to serve them on. Without it there are none.
    """
    from prometheus_client import start_http_server

    from ..realtime.differ import DelayThresholds
    from ..realtime.fetching import FeedAddress, FeedUnavailable
    from ..realtime.ledgers import LedgerStore
    from ..realtime.service import Bridge, BridgeMetrics

    logging_setup.configure("error")
    is_live = any(name.lower().startswith(("http://", "https://")) for name in source)
    if not source or (is_live and len(source) > 1):
        raise BadUsage("give one address, or files with saved messages")
    if vehicle_positions and not is_live:
        raise BadUsage("--vehicle-positions goes with an address; give saved positions among the files")
    positions = FeedAddress(vehicle_positions, header_file, timeout) if vehicle_positions else None
    feed_address = FeedAddress(source[0], header_file, timeout) if is_live else None
    log_address = log.address()
    log_kind = "kafka" if log.bootstrap else "embedded"
    folder = state_dir or log.data_dir / "bridge" / f"{log_kind}-{log.prefix}"
    bridge = Bridge(
        store=LedgerStore(plan, feed, folder),
        log=log_address,
        thresholds=DelayThresholds(min_delay=min_delay, min_change=delay_step),
        stale_seconds=stale_after,
        metrics=BridgeMetrics(),
        say=print_line,
        complain=print_error,
    )
    bridge.store.refresh(afresh)
    if metrics_port:
        start_http_server(metrics_port, metrics_host, bridge.metrics.registry)
    if feed_address is None:
        return anyio.run(_replay, bridge, list(map(Path, source)))
    try:
        if once:
            anyio.run(bridge.poll, feed_address)
            if positions:
                anyio.run(bridge.poll_positions, positions)
        else:
            anyio.run(bridge.follow, feed_address, every, positions)
    except FeedUnavailable as error:
        print_error(f"{feed_address}: {error}")
        return BAD_INPUT
    return DONE


async def _replay(bridge: "Bridge", paths: list[Path]) -> int:
    """Publish saved messages in turn, and return the exit status. A file that cannot be read is skipped."""
    from ..realtime.messages import read_message, saved_message_files

    status = DONE
    for path in saved_message_files(paths):
        try:
            await bridge.process_message(read_message(path), str(path))
        except InputError as error:
            print_faults(error)
            status = BAD_INPUT
    return status

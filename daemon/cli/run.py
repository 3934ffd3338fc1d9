"""`omloop run` starts the daemon."""

from pathlib import Path
from typing import Annotated

import anyio
from cyclopts import Parameter, validators

from ...schemas.options import Clock, Options
from ..http.auth import BearerToken
from ..observability import logging_setup
from ..security.loopback import is_loopback
from .output import DONE
from .settings import (
    DEFAULT_LOG_FLAGS,
    AcceptOrders,
    BadUsage,
    Budget,
    LogFlags,
    MaxBudget,
    Method,
    Mode,
    Port,
    Seed,
    VnsStart,
    check_budget,
    check_policy,
    listen,
)


def _check_hours(_: object, hours: float) -> None:
    if not hours >= 0:
        raise ValueError("Give 0 or more hours, or inf to keep every day.")


def run(
    *,
    log: LogFlags = DEFAULT_LOG_FLAGS,
    http_host: str = "127.0.0.1",
    http_port: Port = 8080,
    http_token_file: Path | None = None,
    http_without_token: bool = False,
    http_write: bool = False,
    mode: Mode = "automatic",
    accept_orders: AcceptOrders = 0,
    budget: Budget = 2.0,
    max_budget: MaxBudget = 60.0,
    idle_budget: Annotated[float, Parameter(validator=check_budget)] = 10.0,
    method: Method = "auto",
    vns_start: VnsStart = "constructed",
    seed: Seed = 0,
    clock: Clock = "event",
    keep_hours: Annotated[float, Parameter(validator=_check_hours)] = 48.0,
    batch: Annotated[int, Parameter(validator=validators.Number(gte=1, lte=500))] = 250,
    session_timeout: Annotated[float, Parameter(validator=validators.Number(gte=1, lte=300))] = 10.0,
    log_level: logging_setup.LogLevel = "info",
    log_format: logging_setup.LogFormat = "auto",
) -> int:
    """Run the daemon: answer each event with a revised plan.

    Parameters
    ----------
    http_host
        The address to serve the console, plans, probes and metrics on.
    http_port
        The port to serve them on.
    http_token_file
        Holds the bearer token that all routes but the probes and metrics then need.
    http_without_token
        Allow listening beyond loopback without a token.
    http_write
        Let the console and the HTTP API publish events.
    idle_budget
        The most seconds to search on while idle, after an unproved revision. Give 0 to switch that off.
    clock
        With wall, the day has run at least until now. With event, only events move it.
    keep_hours
        How long a plan is kept after its day has ended.
    batch
        The most queued events that share a revision. Give 1 to replay a day event by event.
    session_timeout
        The seconds after which a silent replica loses its partitions.
    log_level
        The least severe lines to log.
    log_format
        With auto, text on a terminal and JSON elsewhere.
    """
    from .. import service

    logging_setup.configure(log_level, log_format)
    if not (is_loopback(http_host) or http_token_file or http_without_token):
        raise BadUsage(
            f"anyone who can reach {http_host or 'this host'} could read the plans. Give --http-token-file, "
            "or --http-without-token if that is meant"
        )
    if http_write and not (is_loopback(http_host) or http_token_file):
        raise BadUsage("beyond loopback, --http-write needs --http-token-file")
    check_policy(mode, accept_orders)
    address = log.address()
    token = BearerToken(http_token_file) if http_token_file else None
    options = Options(
        budget=budget,
        max_budget=max_budget,
        idle_budget=idle_budget,
        method=method,
        vns_start=vns_start,
        seed=seed,
        clock=clock,
        keep_hours=keep_hours,
        batch=batch,
        session_timeout=session_timeout,
        mode=mode,
        accept_orders=accept_orders,
    )
    listener = listen(http_host, http_port)

    async def serve() -> None:
        await service.Daemon(address, options, listener, token, http_write).run_until_signalled()

    with listener:
        anyio.run(serve)
    return DONE

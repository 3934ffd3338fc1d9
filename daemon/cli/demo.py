"""`omloop demo` runs the daemon on a generated railway."""

from pathlib import Path
from typing import Annotated, Literal

import anyio
from cyclopts import Parameter, validators

from ...schemas.options import Options
from ..observability import logging_setup
from .output import DONE, prepare_search, print_line
from .settings import AcceptOrders, BadUsage, Budget, Mode, Port, check_policy, listen


def demo(
    *,
    fleet: Literal["passenger", "freight"] = "passenger",
    budget: Budget = 2.0,
    save: Path | None = None,
    serve: bool = False,
    http_port: Port = 8080,
    pace: Annotated[float, Parameter(validator=validators.Number(gte=0))] = 6.0,
    mode: Mode = "automatic",
    accept_orders: AcceptOrders = 0,
) -> int:
    """Watch the daemon repair disruptions on a generated railway.

    Parameters
    ----------
    fleet
        Train units on one day, or freight locomotives over a week.
    save
        Write the demo's plan, events and other files to this folder instead, to try the other commands on.
    serve
        Play a simulated day in the console instead.
    http_port
        The port to serve that on.
    pace
        The seconds between two of its events.
    """
    from ..scenarios.demo import playback, serving
    from ..scenarios.demo.catalog import DEMOS

    scenario = DEMOS[fleet]()
    if save is not None:
        for path in scenario.save(save):
            print_line(str(path))
        return DONE
    check_policy(mode, accept_orders)
    if mode == "advisory" and not serve:
        raise BadUsage("--mode advisory needs --serve, since proposals are accepted in the console")
    logging_setup.configure("warning", "text")
    prepare_search()
    if not serve:
        anyio.run(playback.play, scenario, Options(budget=budget))
        return DONE
    with listen("127.0.0.1", http_port) as listener:
        port = listener.getsockname()[1]
        print_line(f"Open http://127.0.0.1:{port}/ to watch a simulated day. Stop with Ctrl-C.")
        options = Options(budget=budget, idle_budget=0, batch=1, mode=mode, accept_orders=accept_orders)
        anyio.run(serving.serve, scenario.plan, options, listener, pace, print_line)
    return DONE

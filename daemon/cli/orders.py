"""`omloop orders` prints the open orders of a plan file."""

from pathlib import Path
from typing import Annotated, Literal

import msgspec
from cyclopts import Parameter

from .. import files, wording
from ..records.open_orders import MAX_MINUTES, OrderBook, OrderFilter
from .output import DONE, print_line


def _check_minutes(_: object, minutes: float | None) -> None:
    if minutes is not None and not 0 <= minutes <= MAX_MINUTES:
        raise ValueError(f"Give 0 to {MAX_MINUTES:,} minutes.")


Minutes = Annotated[float | None, Parameter(validator=_check_minutes)]


def orders(
    plan: Path,
    /,
    *,
    station: str | None = None,
    minutes: Minutes = None,
    begin_minutes: Minutes = None,
    released: bool = False,
    done: bool = False,
    form: Annotated[Literal["text", "json"], Parameter(name="--format")] = "text",
) -> int:
    """Print what staff still have to do, in order of time.

    Parameters
    ----------
    plan
        A revised plan.
    station
        Only the orders at the station with this id or name.
    minutes
        Only those that are due within so many minutes of the plan's clock.
    begin_minutes
        Only those that must begin within so many minutes.
    released
        Leave out the outlook.
    done
        Also those that have been reported done.
    form
        With json, an object on a line for each.
    """
    wanted = OrderFilter(
        station=station, minutes=minutes, begin_minutes=begin_minutes, released=released or None, done=done
    )
    found = OrderBook.of(files.read_plan(plan)).select(wanted)
    if form == "json":
        for order in found:
            print(msgspec.json.encode(order).decode())
        return DONE
    width = max((len(order.id) for order in found), default=0)
    for order in found:
        print_line(f"{order.id:{width}}  {wording.order_line(order)}")
    if not found:
        print_line("No open orders." if wanted == OrderFilter(done=done) else "No such orders are open.")
    return DONE

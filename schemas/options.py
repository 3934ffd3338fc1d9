"""How events are answered."""

from dataclasses import dataclass
from typing import Literal

Method = Literal["auto", "vns", "milp"]
VnsStart = Literal["constructed", "propagated"]
Mode = Literal["automatic", "advisory"]
Clock = Literal["event", "wall"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings with which events are answered.

    With `iterations` the search ignores `budget`, and a `seed` then gives the same plan every time.
    """

    budget: float = 2.0
    max_budget: float = 60.0
    idle_budget: float = 10.0
    """In the daemon, the most seconds to search on after an unproved revision. Off at 0, and with `iterations`."""
    method: Method = "auto"
    vns_start: VnsStart = "constructed"
    """The circulation from which the method `vns` starts. The paper's is `propagated`."""
    seed: int = 0
    iterations: int | None = None
    clock: Clock = "event"
    keep_hours: float = 48.0
    batch: int = 250
    """In the daemon, the most events that share a revision."""
    session_timeout: float = 10.0
    """In the daemon, the seconds after which a silent replica loses its partitions."""
    mode: Mode = "automatic"
    """In `advisory` mode a repair is a proposal until a dispatcher accepts it."""
    accept_orders: int = 0
    """In advisory mode, a repair with at most so many orders is accepted at once, if it cancels no train."""

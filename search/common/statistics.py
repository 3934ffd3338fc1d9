"""Counts of the work that a search did."""

import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from enum import StrEnum


class Neighbourhood(StrEnum):
    TWO_OPT_DUTY = "two_opt_duty"
    ADJUSTED_PATH = "adjusted_path"
    COMPOSITION_CHANGE = "composition_change"
    TURNING = "turning"
    REROUTE = "reroute"
    RETHREAD = "rethread"
    CHANGE = "change"
    SWAP = "swap"
    MERGE_LOCOMOTIVE = "merge_locomotive"
    EXCHANGE_REST = "exchange_rest"
    EXCHANGE_STRETCH = "exchange_stretch"
    EJECT = "eject"


@dataclass
class Statistics:
    seconds: float = 0.0
    iterations: int = 0
    tried: Counter[Neighbourhood] = field(default_factory=Counter)
    accepted: Counter[Neighbourhood] = field(default_factory=Counter)
    index_updates: int = 0
    index_rebuilds: int = 0
    gained: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """How much each neighbourhood or other source has taken off the best cost."""
    progress: list[tuple[float, float]] = field(default_factory=list)
    """Each best cost so far, after the reading of `time.monotonic` at which it was reached."""
    bound: float | None = None
    """The latest one on types, to show progress. It may not hold for the whole problem."""

    def record_improvement(self, source: str, cost: float) -> None:
        if self.progress:
            self.gained[source] += self.progress[-1][1] - cost
        self.progress.append((time.monotonic(), cost))

"""When a search stops."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self


def never() -> bool:
    """The interruption that does not come."""
    return False


@dataclass(frozen=True, kw_only=True)
class StoppingRule:
    """The limits of a search, which stops at the first that it reaches. They are checked between its steps."""

    deadline: float = math.inf
    """A reading of `time.monotonic`."""
    iterations: int | None = None
    gap: float = 0.0
    """Planning stops once its cost is within this share of the bound."""
    is_interrupted: Callable[[], bool] = never

    def is_met(self, iterations: int = 0) -> bool:
        """Return whether a search that has done so many iterations must stop."""
        if self.is_interrupted():
            return True
        if self.iterations is not None and iterations >= self.iterations:
            return True
        return time.monotonic() >= self.deadline

    def is_within_gap(self, cost: float, bound: float | None) -> bool:
        """Return whether `cost` is close enough to `bound` to stop."""
        return bound is not None and cost - bound < self.gap * cost

    def seconds_left(self) -> float:
        """Return the time until the deadline, or 0 after an interruption."""
        return 0.0 if self.is_interrupted() else self.deadline - time.monotonic()

    def no_later_than(self, deadline: float) -> Self:
        """Return this rule with the earlier of the two deadlines."""
        return replace(self, deadline=min(self.deadline, deadline))

    def with_share(self, share: float) -> Self:
        """Return the rule for a stage that may use `share` of the time that is left."""
        now = time.monotonic()
        return self.no_later_than(now + share * (self.deadline - now))

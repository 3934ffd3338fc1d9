"""How the time for one event is shared out."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from ...schemas.options import Options
from ...search.common import stopping
from ...search.common.params import SolveParams
from ...search.passenger.methods import usable_cores

# Checking, pricing and explaining an answer takes about twice as long as posing the problem did.
WRAP_UP_FACTOR = 3
WRAP_UP_SECONDS = 0.015
FINISHING_SHARE = 0.02
TYPES_SHARE = 0.5


@dataclass(frozen=True)
class TimeBudget:
    started: float
    budget: float
    is_interrupted: Callable[[], bool]
    earlier: float = 0.0
    """The part of the time that went to applying earlier events of a batch."""

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def order(self, options: Options, posing: float, share: float = 1.0) -> SolveParams:
        """For `share` of the time that is left. How long `posing` took shows how long the wrap-up will."""
        wrap_up, now = WRAP_UP_SECONDS + WRAP_UP_FACTOR * (posing - self.earlier), time.monotonic()
        end = now + share * (self.started + self.budget - now) - wrap_up
        order = SolveParams(method=options.method, seed=options.seed, stop=lambda _: self.is_interrupted())
        if options.iterations is not None and options.method != "milp":
            return replace(order, stop=stopping.first_of(order.stop, stopping.after(options.iterations)))
        return replace(
            order,
            threads=usable_cores(),
            stop=stopping.first_of(order.stop, stopping.at(end - min(wrap_up, self.budget * FINISHING_SHARE))),
            stop_finishing=stopping.at(end),
            stop_for_units=stopping.at(now + TYPES_SHARE * (end - now)),
            finish_by=end,
        )

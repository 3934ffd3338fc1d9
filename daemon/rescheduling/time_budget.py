"""Divides the time for one revision between posing the problem, the search and the report."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from ...schemas.options import Options
from ...search.common.params import SolveParams, usable_cores
from ...search.common.stopping import StoppingRule, never

WRAP_UP_FACTOR = 3
"""Checking and explaining an answer takes about twice as long as posing the problem did. This leaves a margin."""
WRAP_UP_SECONDS = 0.015
MAX_REPORTS_SHARE = 0.25
TIE_BREAKING_SHARE = 0.02


class SearchAbandoned(Exception):
    """A search was interrupted, and nobody wants its result."""


@dataclass(frozen=True)
class TimeBudget:
    """The `seconds` that a revision may take from `started`, which is a reading of `time.monotonic`."""

    started: float
    seconds: float
    is_interrupted: Callable[[], bool] = never
    earlier_events_seconds: float = 0.0
    """The part of the time that went to applying the earlier events of a batch."""
    can_be_abandoned: bool = False
    """Whether an interruption discards the result. Otherwise the best plan so far becomes the revision."""

    def raise_if_abandoned(self) -> None:
        """Raise `SearchAbandoned` if the result is no longer wanted, to spare the work that would come next."""
        if self.can_be_abandoned and self.is_interrupted():
            raise SearchAbandoned

    def elapsed(self) -> float:
        """Return the seconds since the start."""
        return time.monotonic() - self.started

    def posing_seconds(self) -> float:
        """Return the seconds since work began on the batch's last event."""
        return self.elapsed() - self.earlier_events_seconds

    def less_reports(self, count: float, posing_seconds: float) -> "TimeBudget":
        """Return the budget that leaves time for so many more reports."""
        kept_back = min(count * WRAP_UP_FACTOR * posing_seconds, MAX_REPORTS_SHARE * self.seconds)
        return replace(self, seconds=self.seconds - kept_back)

    def has_time_for_a_search(self, options: Options, posing_seconds: float) -> bool:
        """Return whether there is time to set up one more search and to report on it."""
        needed = WRAP_UP_SECONDS + 2 * WRAP_UP_FACTOR * posing_seconds
        return options.iterations is not None or self.seconds - self.elapsed() > needed

    def solve_params(self, options: Options, posing_seconds: float, share: float = 1.0) -> SolveParams:
        """Return the parameters for a search that gets `share` of the time that is left.

        The time that posing the problem took predicts how much must be kept back for the report.
        """
        stop = StoppingRule(is_interrupted=self.is_interrupted)
        params = SolveParams(
            method=options.method,
            vns_start=options.vns_start,
            seed=options.seed,
            stop=stop,
            with_baseline=True,
            can_be_abandoned=self.can_be_abandoned,
        )
        if options.iterations is not None and options.method != "milp":
            return replace(params, stop=replace(stop, iterations=options.iterations))
        wrap_up = WRAP_UP_SECONDS + WRAP_UP_FACTOR * posing_seconds
        now = time.monotonic()
        finish_by = now + share * (self.started + self.seconds - now) - wrap_up
        deadline = finish_by - min(wrap_up, self.seconds * TIE_BREAKING_SHARE)
        return replace(params, threads=usable_cores(), stop=stop.no_later_than(deadline), finish_by=finish_by)

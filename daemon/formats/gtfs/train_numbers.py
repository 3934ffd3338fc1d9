"""Tells train numbers from the other things that feeds write in `trip_short_name`."""

from collections import defaultdict
from collections.abc import Sequence

from .schedule import FeedRun

MAX_SPREAD_SECONDS = 30 * 60
"""The trips of one number leave a station within this time. A name that comes back later is a line or a diagram."""


def train_numbers(runs: Sequence[FeedRun]) -> dict[str, str]:
    """Return the number of each run whose short name stands for one train of the day."""
    departures = defaultdict(list)
    for run in runs:
        departures[run.train, run.calls[0].station].append(run.departure)
    repeated = {name for (name, _), times in departures.items() if max(times) - min(times) > MAX_SPREAD_SECONDS}
    return {
        run.id: run.train
        for run in runs
        if any(map(str.isdigit, run.train)) and run.train not in repeated and run.train not in run.route.names[1:]
    }

"""Finds the trips that a feed has more than once, as under two calendars that overlap or under two routes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ....domain.building.remarks import ImportRemarks
from .schedule import FeedRun

REVISION_SECONDS = 15 * 60
"""Two calendars may give one numbered train times that differ by this much."""
ROUNDING_SECONDS = 60
"""No two trains follow each other so closely from end to end."""
MAX_COMPARED = 20
"""A run is compared with so many others between the same stations."""


def find_duplicates(runs: Sequence[FeedRun], numbers: Mapping[str, str], remarks: ImportRemarks) -> dict[str, str]:
    """Return, for each run that is a copy, the run that stands for it. That is the first of them in the feed.

    `numbers` has the train number of the runs that have one.
    """
    position = {run.id: index for index, run in enumerate(runs)}
    by_ends: dict[tuple[str, str], list[list[FeedRun]]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.departure):
        if run.is_kept:
            continue
        groups = by_ends[run.calls[0].station, run.calls[-1].station]
        recent = [
            group for group in groups[-MAX_COMPARED:] if run.departure - group[0].departure <= REVISION_SECONDS
        ]
        group = next((group for group in recent if all(_is_copy(run, other, numbers) for other in group[:2])), None)
        if group is not None:
            group.append(run)
            continue
        groups.append([run])
        for other, *_ in recent:
            deviation = _deviation(run, other)
            if deviation is not None and deviation <= _rounding_seconds(run):
                what = (
                    "whether these trips with the same stops and times are two trains; if not, give --exclude-trip"
                )
                remarks.doubt(what, f"{other.id} and {run.id}")
    originals = {}
    for group in (group for groups in by_ends.values() for group in groups):
        original, *copies = sorted(group, key=lambda run: position[run.id])
        for copy in copies:
            originals[copy.id] = original.id
            likeness = "the same" if _deviation(copy, original) == 0 else "nearly the same"
            remarks.skip(f"duplicates of another trip, with {likeness} stops and times", copy.id)
    return originals


def _is_copy(run: FeedRun, other: FeedRun, numbers: Mapping[str, str]) -> bool:
    """Return whether two runs between the same stations are one train."""
    if run.trip == other.trip or (run.train and other.train and _digits(run.train) != _digits(other.train)):
        return False
    has_other_calendar = run.service != other.service
    if run.id in numbers and other.id in numbers and run.train == other.train:
        tolerance = REVISION_SECONDS if has_other_calendar else 2 * ROUNDING_SECONDS
        is_on_time = max(abs(run.departure - other.departure), abs(run.arrival - other.arrival)) <= tolerance
        fewer, more = sorted((set(run.stations), set(other.stations)), key=len)
        # Portions that take different ways between the same ends each have stations of their own.
        return is_on_time and fewer <= more
    deviation = _deviation(run, other)
    if deviation is None:
        return False
    if has_other_calendar:
        return deviation <= _rounding_seconds(run)
    has_own_block = bool(run.block and other.block) and run.block != other.block
    has_own_platform = run.calls[0].stop != other.calls[0].stop
    return deviation == 0 and not has_own_block and not has_own_platform


def _rounding_seconds(run: FeedRun) -> int:
    """Return by how much the times of a copy may differ. Trams and metros do follow each other within a minute."""
    return ROUNDING_SECONDS if run.mode == "rail" else 0


def _digits(train: str) -> str:
    """Return a train number without its category or leading zeros, so that IC 0123 and 123 are equal."""
    return "".join(filter(str.isdigit, train)).lstrip("0") or train


def _deviation(run: FeedRun, other: FeedRun) -> int | None:
    """Return the most seconds by which the times of two runs differ, or None if they call at other stations."""
    calls = _calls(run)
    other_calls = _calls(other)
    if [station for station, _ in calls] != [station for station, _ in other_calls]:
        return None
    return max(abs(time - other_time) for (_, time), (_, other_time) in zip(calls, other_calls, strict=True))


def _calls(run: FeedRun) -> list[tuple[str, int]]:
    """Return the stations where passengers board or alight, with the departure there or the arrival at the last."""
    between = [(call.station, call.departure + run.shift) for call in run.calls[1:-1] if not call.passes]
    return [(run.calls[0].station, run.departure), *between, (run.calls[-1].station, run.arrival)]

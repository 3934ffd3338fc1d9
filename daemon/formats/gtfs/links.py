"""Reads which trips one train runs in a row: from transfers.txt, from blocks and from train numbers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from .feed import GtfsFeed
from .fields import read_integer
from .schedule import FeedRun

IS_TURNING_BY_TRANSFER_TYPE = {4: False, 5: True}
"""The transfer types in which a train goes on as another, and whether that is a turning."""
MAX_PORTION_WAIT_SECONDS = 30 * 60
"""Where a feed only implies that a train splits or combines, a portion stands no longer than this."""
MAX_OVERLAPPING = 4
"""A trip of a block or a number is compared with so many before it."""


class LinkSource(StrEnum):
    """How a feed shows a link, in the words of a remark. Where two conflict, the earlier here holds."""

    SAME_TRIP = "links within a trip"
    TRANSFER = "in-seat transfers"
    BLOCK = "links in a block"
    NUMBER = "links by train number"


class StatedLink(NamedTuple):
    """Two runs that one train, or a portion of it, makes in a row."""

    source: LinkSource
    first: str
    second: str
    turning: bool | None = None
    """None if the feed does not say whether passengers stay aboard."""
    station: str | None = None
    """Where the one becomes the other, if the feed says so."""


class Meeting(NamedTuple):
    """The calls, by index, at which a train leaves one run and joins another."""

    leaves: int
    joins: int
    wait: int


def find_meeting(first: FeedRun, second: FeedRun, station: str | None = None) -> Meeting | None:
    """Return where a train can go from one run to another. It is the first's end or the second's start.

    Both together are preferred, and then `station`, and then the shortest wait.
    """
    last = len(first.calls) - 1
    indexes = [(leaves, 0) for leaves in range(1, last + 1)]
    indexes += [(last, joins) for joins in range(1, len(second.calls) - 1)]
    meetings = [
        Meeting(leaves, joins, wait)
        for leaves, joins in indexes
        if first.calls[leaves].station == second.calls[joins].station
        and (wait := second.calls[joins].departure + second.shift - first.calls[leaves].arrival - first.shift) >= 0
    ]

    def rank(meeting: Meeting) -> tuple[bool, bool, int]:
        return meeting[:2] != (last, 0), first.calls[meeting.leaves].station != station, meeting.wait

    return min(meetings, key=rank, default=None)


def go_different_ways(first: Sequence[str], second: Sequence[str]) -> bool:
    """Return whether two routes from one station part, so that neither ends on the other."""
    return first[-1] not in second and second[-1] not in first


def read_transfer_links(
    feed: GtfsFeed, run_of_trip: Mapping[str, str], station_of_stop: Mapping[str, str]
) -> Iterator[StatedLink]:
    """Yield the links that transfers.txt states between the trips of `run_of_trip`."""
    missing = set()
    for row in feed.optional_rows("transfers", "", "transfer_type from_trip_id to_trip_id from_stop_id"):
        trips = row["from_trip_id"], row["to_trip_id"]
        first, second = map(run_of_trip.get, trips)
        if first == second:
            continue
        turning = IS_TURNING_BY_TRANSFER_TYPE.get(read_integer(row, "transfer_type", default=0))
        if turning is None:
            continue
        if first and second:
            yield StatedLink(LinkSource.TRANSFER, first, second, turning, station_of_stop.get(row["from_stop_id"]))
        else:
            missing.add(trips[1] if first else trips[0])
    if missing:
        missing.difference_update(row["trip_id"] for row in feed.rows("trips", "trip_id"))
    for trip in sorted(missing):
        feed.remarks.skip("in-seat transfers with a trip that is not in trips.txt", trip)


def block_links(members: Iterable[tuple[str, FeedRun]]) -> Iterator[StatedLink]:
    """Yield the links within each block. `members` are blocks, each with one of its runs."""
    for runs in _grouped(members):
        if all(first.arrival <= second.departure for first, second in pairwise(runs)):
            pairs: Iterable[tuple[FeedRun, FeedRun]] = pairwise(runs)
        else:
            pairs = _overlapping_pairs(runs)
        yield from (StatedLink(LinkSource.BLOCK, first.id, second.id) for first, second in pairs)


def number_links(members: Iterable[tuple[str, FeedRun]], max_wait: float) -> Iterator[StatedLink]:
    """Yield the links by which a train runs on under its number, unless it goes back to where it began."""
    for runs in _grouped(members):
        for first, second in _overlapping_pairs(runs):
            meeting = find_meeting(first, second)
            if meeting is None or meeting.wait > max_wait or first.mode != second.mode:
                continue
            if first.calls[0].station != second.calls[-1].station:
                yield StatedLink(LinkSource.NUMBER, first.id, second.id)


def _grouped(members: Iterable[tuple[str, FeedRun]]) -> Iterator[list[FeedRun]]:
    """Yield the runs of each name in order of departure, each once."""
    groups: dict[str, dict[str, FeedRun]] = defaultdict(dict)
    for name, run in members:
        if name:
            groups[name][run.id] = run
    for runs in groups.values():
        yield sorted(runs.values(), key=lambda run: (run.departure, run.id))


def _overlapping_pairs(runs: Sequence[FeedRun]) -> Iterator[tuple[FeedRun, FeedRun]]:
    """Yield the runs that follow each other, among some of which several may be under way at once as portions."""
    for index, run in enumerate(runs):
        earlier = runs[max(0, index - MAX_OVERLAPPING) : index]
        pairs = [(other, run) for other in earlier if _is_next(other, run, earlier)]
        pairs += [pair for other in earlier for pair in ((other, run), (run, other)) if _is_portion(*pair)]
        yield from pairs
        if not pairs and earlier and all(other.arrival <= run.departure for other in earlier):
            yield earlier[-1], run


def _is_next(first: FeedRun, second: FeedRun, others: Sequence[FeedRun]) -> bool:
    """Return whether a run leaves from where another arrived, and no run in between took that train away."""
    station = first.calls[-1].station
    if station != second.calls[0].station or first.arrival > second.departure:
        return False
    return not any(
        other is not first
        and other.calls[0].station == station
        and first.arrival <= other.departure
        and other.arrival <= second.departure
        for other in others
    )


def _is_portion(first: FeedRun, second: FeedRun) -> bool:
    """Return whether the second run branches off the first on its way, or the first joins the second on its way."""
    meeting = find_meeting(first, second)
    if meeting is None or meeting.wait > MAX_PORTION_WAIT_SECONDS:
        return False
    before = [call.station for call in first.calls]
    after = [call.station for call in second.calls]
    if meeting.joins:
        return go_different_ways(before[::-1], after[meeting.joins :: -1])
    return meeting.leaves < len(before) - 1 and go_different_ways(before[meeting.leaves :], after)

"""Turns a feed's runs into the trains that really run: each once, and cut where portions split or combine."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ....domain.building.remarks import ImportRemarks
from ....schemas import limits
from .calls import Call
from .duplicates import find_duplicates
from .feed import GtfsFeed
from .links import LinkSource, StatedLink, block_links, find_meeting, number_links, read_transfer_links
from .schedule import FeedRun, FeedSchedule
from .stretches import SharedStretch, shared_stretches
from .train_numbers import train_numbers

CallIndex = tuple[str, int]
"""A run by its id, and the index of one of its calls."""


class Trains(NamedTuple):
    """The runs that become a plan's trips, in order of departure, and the links between them."""

    runs: list[FeedRun]
    links: list[StatedLink]


class InferenceOptions(NamedTuple):
    """How much is read into what a feed only implies."""

    max_wait: float
    """The most seconds between two trips that only their number links."""
    infers_portions: bool
    """Whether anything but transfers.txt may make a train split or combine."""


class _LegLink(NamedTuple):
    """A link from the end of one leg to the start of another."""

    source: LinkSource
    first: CallIndex
    second: CallIndex
    turning: bool | None


def find_trains(feed: GtfsFeed, schedule: FeedSchedule, options: InferenceOptions) -> Trains:
    """Return the trains of a schedule."""
    remarks = feed.remarks
    numbers = train_numbers(schedule.runs)
    originals = find_duplicates(schedule.runs, numbers, remarks)
    run_of_trip = {run.id: originals.get(run.id, run.id) for run in schedule.runs}
    runs = {run.id: run for run in schedule.runs if run.id not in originals}
    station_of_stop = {stop: station.id for stop, station in schedule.stations.items()}
    links = list(read_transfer_links(feed, run_of_trip, station_of_stop))
    implied = [
        *block_links((run.block, runs[run_of_trip[run.id]]) for run in schedule.runs),
        *number_links(
            ((numbers.get(run.id, ""), run) for run in runs.values() if not run.is_kept), options.max_wait
        ),
    ]
    stretches = []
    if options.infers_portions:
        stretches = list(shared_stretches(list(runs.values()), numbers, {link[1:3] for link in links}, remarks))
    else:
        implied = list(_one_after_another(implied, runs))
    coupled = {frozenset((stretch.run.id, stretch.other.id)) for stretch in stretches}
    cutter = _Cutter(runs, stretches, taken_ids=run_of_trip)
    return cutter.cut([link for link in links + implied if frozenset(link[1:3]) not in coupled], remarks)


def _one_after_another(links: Iterable[StatedLink], runs: Mapping[str, FeedRun]) -> Iterator[StatedLink]:
    """Yield the first link at each end of a run, of those between runs that do not overlap in time."""
    firsts = set()
    seconds = set()
    for link in links:
        is_free = link.first not in firsts and link.second not in seconds
        if is_free and runs[link.first].arrival <= runs[link.second].departure:
            firsts.add(link.first)
            seconds.add(link.second)
            yield link


def piece_id(run: str, station: str) -> str:
    """Return the id of the piece of a run that begins at a station on its way, like `main@Utrecht`."""
    suffix = f"@{station}"[: limits.ID_LENGTH // 2]
    return run[: limits.ID_LENGTH - len(suffix)] + suffix


class _Cutter:
    """Cuts runs into pieces at the stations where a portion joins or leaves, and keeps a shared piece once.

    Of the runs that share a leg, one owns it. The others have no piece there, and their links go to the owner's.
    """

    def __init__(
        self, runs: Mapping[str, FeedRun], stretches: Sequence[SharedStretch], taken_ids: Iterable[str]
    ) -> None:
        self._runs = runs
        self._taken_ids = set(taken_ids)
        # The run with the most calls owns a shared leg, so that a trip which lies within another is not left over.
        by_size = sorted(runs.values(), key=lambda run: -len(run.calls))
        self._rank = {run.id: rank for rank, run in enumerate(by_size)}
        self._shared_with: dict[CallIndex, CallIndex] = {}
        for run, other, start, other_start, legs in stretches:
            for leg in range(legs):
                owners = {self._owner(run.id, start + leg), self._owner(other.id, other_start + leg)}
                owner, *rest = sorted(owners, key=lambda owner: self._rank[owner[0]])
                self._shared_with |= dict.fromkeys(rest, owner)
        self._sharers: dict[CallIndex, list[CallIndex]] = defaultdict(list)
        for shared_leg in self._shared_with:
            self._sharers[self._owner(*shared_leg)].append(shared_leg)

    def _owner(self, run: str, leg: int) -> CallIndex:
        """Return the leg that stands for this one. A leg has the index of the call at which it starts."""
        owner = run, leg
        while owner in self._shared_with:
            owner = self._shared_with[owner]
        return owner

    def cut(self, links: Sequence[StatedLink], remarks: ImportRemarks) -> Trains:
        """Return the pieces, with the links between them: the stated ones, and those within each run."""
        leg_links = [*self._links_between_owners(), *self._locate(links, remarks)]
        cuts = self._cuts(leg_links)
        pieces = []
        piece_of_leg: dict[CallIndex, str] = {}
        for run in self._runs.values():
            ends = sorted({0, *cuts.get(run.id, ()), len(run.calls) - 1})
            owned = [(start, end) for start, end in pairwise(ends) if (run.id, start) not in self._shared_with]
            for number, (start, end) in enumerate(owned):
                name = self._claim_id(piece_id(run.id, run.calls[start].station)) if number else run.id
                pieces.append(run._replace(id=name, calls=self._calls_of_piece(run, start, end)))
                piece_of_leg[run.id, start] = piece_of_leg[run.id, end - 1] = name
            for (_, end), (start, _) in pairwise(owned):
                if end == start:
                    leg_links.append(_LegLink(LinkSource.SAME_TRIP, (run.id, end - 1), (run.id, start), False))
            _remark_on_pieces(run, len(owned), len(ends) - 1, remarks)
        piece_links = [
            StatedLink(link.source, piece_of_leg[link.first], piece_of_leg[link.second], link.turning)
            for link in leg_links
        ]
        return Trains(sorted(pieces, key=lambda run: (run.departure, run.id)), piece_links)

    def _calls_of_piece(self, run: FeedRun, start: int, end: int) -> tuple[Call, ...]:
        """Return some calls of a run. A shared train has the latest departure and the earliest arrival of all."""
        first, *between, last = run.calls[start : end + 1]
        for name, leg in self._sharers.get((run.id, start), ()):
            other = self._runs[name]
            first = first._replace(
                departure=max(first.departure, other.calls[leg].departure + other.shift - run.shift)
            )
        for name, leg in self._sharers.get((run.id, end - 1), ()):
            other = self._runs[name]
            last = last._replace(arrival=min(last.arrival, other.calls[leg + 1].arrival + other.shift - run.shift))
        return first, *between, last

    def _links_between_owners(self) -> Iterator[_LegLink]:
        """Yield a link wherever a run goes on from one owner's leg to another's."""
        for name in dict.fromkeys(run for run, _ in self._shared_with):
            owners = [self._owner(name, leg) for leg in range(len(self._runs[name].calls) - 1)]
            for first, second in pairwise(owners):
                if second != (first[0], first[1] + 1):
                    yield _LegLink(LinkSource.SAME_TRIP, first, second, False)

    def _locate(self, links: Sequence[StatedLink], remarks: ImportRemarks) -> Iterator[_LegLink]:
        """Yield the links between the legs at which the runs meet. Only a transfer says that they must."""
        transferred = {link[1:3] for link in links if link.source is LinkSource.TRANSFER}
        for link in links:
            first = self._runs[link.first]
            second = self._runs[link.second]
            meeting = find_meeting(first, second, link.station)
            is_sequel = link.source is not LinkSource.TRANSFER and first.arrival <= second.departure
            if meeting is None or (is_sequel and meeting[:2] != (len(first.calls) - 1, 0)):
                is_elsewhere = first.calls[-1].station != second.calls[0].station
                obstacle = "leaves from another station" if is_elsewhere else "leaves before it arrives"
                if link.source is LinkSource.TRANSFER or link[1:3] not in transferred:
                    remarks.skip(f"{link.source} where the next trip {obstacle}, after", link.first)
                continue
            arriving = self._owner(first.id, meeting.leaves - 1)
            departing = self._owner(second.id, meeting.joins)
            if departing != (arriving[0], arriving[1] + 1):
                yield _LegLink(link.source, arriving, departing, link.turning)

    def _cuts(self, links: Sequence[_LegLink]) -> dict[str, set[int]]:
        """Return the calls at which each run is cut: where it has a link, and where it begins or ceases to own."""
        cuts = defaultdict(set)
        for _, (first, arriving_leg), (second, departing_leg), _ in links:
            cuts[first].add(arriving_leg + 1)
            cuts[second].add(departing_leg)
        for run, leg in self._shared_with:
            if (run, leg - 1) not in self._shared_with:
                cuts[run].add(leg)
            if (run, leg + 1) not in self._shared_with:
                cuts[run].add(leg + 1)
        return cuts

    def _claim_id(self, name: str) -> str:
        """Return the name, with a number at its end if it is taken, and take it."""
        unique = name
        count = 1
        while unique in self._taken_ids:
            count += 1
            unique = piece_id(name, str(count))
        self._taken_ids.add(unique)
        return unique


def _remark_on_pieces(run: FeedRun, owned: int, pieces: int, remarks: ImportRemarks) -> None:
    if not owned:
        remarks.skip("duplicates of a part of another trip, with the same stops and times", run.id)
    elif owned < pieces:
        remarks.assume(
            "one train, where a trip has the same stops and times as another for a part of its way", run.id
        )
    elif pieces > 1:
        remarks.assume("a trip for each part, where a portion joins or leaves a trip on its way", run.id)

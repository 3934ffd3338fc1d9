"""Finds trips that are coupled for a part of their way, which a feed shows by the same stops at the same times."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

from ....domain.building.remarks import ImportRemarks
from .schedule import FeedRun

MIN_LEGS = 2
MIN_SECONDS = 20 * 60
"""Trains with different numbers may run side by side for a while, but not for so many legs and so long."""
MAX_DWELL_SECONDS = 15 * 60
"""A feed with one time for each call gives the portions different times at the station where they part or join."""
MAX_COUPLED = 8
"""The most runs on one leg at one time that are compared."""


class SharedStretch(NamedTuple):
    """Legs that two runs make as one train, from the call with index `start` of the one and `other_start`."""

    run: FeedRun
    other: FeedRun
    start: int
    other_start: int
    legs: int

    @property
    def is_all_of_run(self) -> bool:
        """Whether the first run has no other legs."""
        return self.legs == len(self.run.calls) - 1

    @property
    def is_all_of_other(self) -> bool:
        """Whether the second run has no other legs."""
        return self.legs == len(self.other.calls) - 1


def shared_stretches(
    runs: Sequence[FeedRun], numbers: Mapping[str, str], linked: Container[tuple[str, str]], remarks: ImportRemarks
) -> Iterator[SharedStretch]:
    """Yield the stretches on which two runs are one train. `linked` has the pairs of runs with a transfer."""
    for stretch in _simultaneous_stretches([run for run in runs if run.mode == "rail" and not run.is_kept]):
        run, other = stretch[:2]
        has_same_number = run.id in numbers and numbers[run.id] == numbers.get(other.id)
        is_linked = (run.id, other.id) in linked or (other.id, run.id) in linked
        if has_same_number or is_linked:
            yield stretch
        elif stretch.is_all_of_run and stretch.is_all_of_other:
            continue  # The search for duplicates has left these in doubt.
        elif not _is_long_at_same_platforms(stretch):
            continue
        elif (run.block and run.block == other.block) or (_is_trunk(stretch) and not _hides_a_number(stretch)):
            yield stretch
        else:
            what = "whether these trips are coupled where they have the same stops and times; they are taken as two"
            remarks.doubt(what, f"{run.id} and {other.id}")


def _simultaneous_stretches(runs: Sequence[FeedRun]) -> Iterator[SharedStretch]:
    """Yield each longest row of legs that two runs make between the same stations at the same times."""
    on_leg = defaultdict(list)
    for number, run in enumerate(runs):
        for index, (call, next_call) in enumerate(pairwise(run.calls)):
            leg = call.station, next_call.station, call.departure + run.shift, next_call.arrival + run.shift
            on_leg[leg].append((number, index))
    common_legs = defaultdict(list)
    for legs in on_leg.values():
        for (number, index), (other_number, other_index) in combinations(legs[:MAX_COUPLED], 2):
            if runs[number].trip != runs[other_number].trip:
                common_legs[number, other_number, other_index - index].append(index)
    for (number, other_number, offset), indexes in common_legs.items():
        for _, row in groupby(enumerate(sorted(indexes)), key=lambda pair: pair[1] - pair[0]):
            (_, start), *rest = row
            yield _extended(SharedStretch(runs[number], runs[other_number], start, start + offset, 1 + len(rest)))


def _extended(stretch: SharedStretch) -> SharedStretch:
    """Return the stretch with the legs before and after it, if only the time at their far end differs."""
    run, other, start, other_start, legs = stretch

    def is_same_call(offset: int) -> bool:
        if not (0 <= start + offset < len(run.calls) and 0 <= other_start + offset < len(other.calls)):
            return False
        call = run.calls[start + offset]
        other_call = other.calls[other_start + offset]
        gap = abs(call.arrival + run.shift - other_call.arrival - other.shift)
        return call.station == other_call.station and gap <= MAX_DWELL_SECONDS

    def has_same_times(offset: int) -> bool:
        call = run.calls[start + offset]
        other_call = other.calls[other_start + offset]
        shift = other.shift - run.shift
        return (call.arrival, call.departure) == (other_call.arrival + shift, other_call.departure + shift)

    # If the runs have the station beyond in common too, they are two trains on one line that have drawn apart.
    before = int(is_same_call(-1) and not is_same_call(-2) and has_same_times(0))
    after = int(is_same_call(legs + 1) and not is_same_call(legs + 2) and has_same_times(legs))
    return SharedStretch(run, other, start - before, other_start - before, legs + before + after)


def _is_long_at_same_platforms(stretch: SharedStretch) -> bool:
    calls = stretch.run.calls[stretch.start :][: stretch.legs + 1]
    other_calls = stretch.other.calls[stretch.other_start :][: stretch.legs + 1]
    has_same_platforms = [call.stop for call in calls] == [call.stop for call in other_calls]
    return has_same_platforms and stretch.legs >= MIN_LEGS and calls[-1].arrival - calls[0].departure >= MIN_SECONDS


def _is_trunk(stretch: SharedStretch) -> bool:
    """Return whether both runs begin with the stretch, or both end with it."""
    run, other, start, other_start, legs = stretch
    return start == other_start == 0 or (start + legs + 1, other_start + legs + 1) == (
        len(run.calls),
        len(other.calls),
    )


def _hides_a_number(stretch: SharedStretch) -> bool:
    """Return whether nothing would be left of a run that has a number of its own."""
    has_two_numbers = bool(stretch.run.train and stretch.other.train) and stretch.run.train != stretch.other.train
    return has_two_numbers and (stretch.is_all_of_run or stretch.is_all_of_other)

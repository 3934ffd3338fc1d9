"""Applies trip modifications, by which a feed changes the stops of some trips on some days."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import deepcopy
from datetime import date

from google.transit.gtfs_realtime_pb2 import (
    FeedMessage,
    StopSelector,
    TripDescriptor,
    TripModifications,
    TripUpdate,
)

from ..formats.gtfs.calls import MAX_CALLS, Call
from ..formats.gtfs.fields import format_seconds, parse_seconds
from ..formats.gtfs.schedule import FeedRun, FeedSchedule
from .followed_plan import FollowedPlan
from .unmatched import UnmatchedReason, UnmatchedUpdate


class ModificationIndex:
    """The trip modifications of one message."""

    def __init__(self, message: FeedMessage) -> None:
        self._by_trip: dict[str, list[tuple[str, TripModifications]]] = defaultdict(list)
        for entity in message.entity:
            for selected in () if entity.is_deleted else entity.trip_modifications.selected_trips:
                for trip in selected.trip_ids:
                    self._by_trip[trip.strip()].append((entity.id, entity.trip_modifications))

    def find(self, run: FeedRun, day: date) -> tuple[str, TripModifications] | None:
        """Return the modifications of a run on a day with their entity's id, if it has any."""
        for entity_id, modifications in self._by_trip.get(run.trip, ()):
            starts = [parse_seconds(start.strip()) for start in modifications.start_times]
            if f"{day:%Y%m%d}" in modifications.service_dates and (not starts or run.departure in starts):
                return entity_id, modifications
        return None

    def implied_updates(self, plans: Sequence[FollowedPlan]) -> Iterator[tuple[str, TripUpdate]]:
        """Yield an update without predictions for each modified run, since a feed need not give one."""
        for plan in plans:
            day = plan.in_force.day
            for run in (run for trip in self._by_trip for run in plan.runs_by_trip.get(trip, ())):
                if found := self.find(run, day):
                    start = format_seconds(run.departure)
                    trip = TripDescriptor(trip_id=run.trip, start_date=f"{day:%Y%m%d}", start_time=start)
                    yield found[0], TripUpdate(trip=trip)


def with_affected_trip(update: TripUpdate) -> TripUpdate:
    """Return an update that names its trip in the usual fields too, if it does so by `modified_trip`."""
    selector = update.trip.modified_trip
    if not selector.affected_trip_id:
        return update
    named = deepcopy(update)
    named.trip.trip_id = selector.affected_trip_id
    named.trip.start_date = selector.start_date or update.trip.start_date
    named.trip.start_time = selector.start_time or update.trip.start_time
    return named


def modified_run(run: FeedRun, modifications: TripModifications, schedule: FeedSchedule, renumber: bool) -> FeedRun:
    """Return a run as it is modified, or raise `UnmatchedUpdate`.

    With `renumber` its stop sequences count from 1, as for an update with `modified_trip`. Otherwise the calls
    that stay keep theirs, and new ones have none.
    """
    original = run.calls
    spans = [(*_span(original, change), change) for change in modifications.modifications]
    calls: list[Call] = []
    position = 0
    delay = 0
    for start, end, change in sorted(spans, key=lambda span: span[:2]):
        if start < position or end < start:
            raise UnmatchedUpdate(UnmatchedReason.AMBIGUOUS)
        calls += [_delayed(call, delay) for call in original[position:start]]
        reference = original[max(0, start - 1)].arrival + delay
        delay += change.propagated_modification_delay
        rejoining = original[min(end, len(original) - 1)].arrival + delay
        # A stop without a travel time is spread between its neighbours. At either end it takes that end's time.
        first_step = 1 if start else 0
        steps = len(change.replacement_stops) + first_step - (1 if end == len(original) else 0)
        for step, stop in enumerate(change.replacement_stops[:MAX_CALLS], first_step):
            spread = (rejoining - reference) * step // max(1, steps)
            time = reference + (stop.travel_time_to_stop if stop.HasField("travel_time_to_stop") else spread)
            station = schedule.stations.get(stop.stop_id.strip())
            calls.append(Call(-1, stop.stop_id.strip(), station.id if station else "", time, time, passes=False))
        position = end
    calls += [_delayed(call, delay) for call in original[position:]]
    if renumber:
        calls = [call._replace(sequence=number) for number, call in enumerate(calls, 1)]
    return run._replace(calls=tuple(calls))


def _span(calls: Sequence[Call], change: TripModifications.Modification) -> tuple[int, int]:
    """Return the indices of the first call that is replaced and of the next that stays. They may be the same."""
    start = _selected_call(calls, change.start_stop_selector, 0)
    if not change.HasField("end_stop_selector"):
        return start, start
    return start, _selected_call(calls, change.end_stop_selector, start) + 1


def _selected_call(calls: Sequence[Call], selector: StopSelector, first_index: int) -> int:
    for index, call in enumerate(calls[first_index:], first_index):
        if selector.HasField("stop_sequence"):
            if call.sequence == selector.stop_sequence:
                return index
        elif selector.stop_id.strip() in (call.stop, call.station):
            return index
    raise UnmatchedUpdate(UnmatchedReason.UNKNOWN_STOP)


def _delayed(call: Call, seconds: int) -> Call:
    return call._replace(arrival=call.arrival + seconds, departure=call.departure + seconds)

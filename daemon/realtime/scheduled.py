"""Reads an update of a trip that follows a run of the feed, perhaps late or cut short at either end."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from google.transit.gtfs_realtime_pb2 import TripUpdate

from ...schemas.bridge import EarlyEnd, PublishedTrip
from ..formats.gtfs.schedule import FeedRun
from .followed_plan import FollowedPlan, RunPart
from .forecasts import RunForecast, delay_minutes, forecast_run
from .routes import starting_at
from .stop_alignment import is_skipped
from .unmatched import UnmatchedReason, UnmatchedUpdate


class ReportedTrip(NamedTuple):
    """The state that an update reports for one trip of a plan."""

    plan: FollowedPlan
    trip_id: str
    state: PublishedTrip
    is_past_origin: bool = False
    """Whether the update's stops begin after the station at which the trip starts."""


def read_scheduled(
    plan: FollowedPlan,
    run: FeedRun,
    parts: Sequence[RunPart],
    update: TripUpdate,
    sent: Mapping[str, PublishedTrip],
    now: int,
) -> list[ReportedTrip]:
    """Return the state of each of a run's parts. `sent` has what the daemon knows of them."""
    seconds = now - plan.schedule.start - run.shift
    skipped = {
        index for part in parts for index in _still_skipped(run, part, update, sent[part.trip.id], seconds, now)
    }
    forecast = forecast_run(update, run, plan.schedule, skipped)
    return [_read_part(plan, run, part, forecast, sent[part.trip.id], now) for part in parts]


def _still_skipped(
    run: FeedRun, part: RunPart, update: TripUpdate, sent: PublishedTrip, seconds: int, now: int
) -> set[int]:
    """Return the calls that were skipped, and that a feed may since have dropped. `seconds` is now, in run time.

    Those are the calls in the past, and all once the train has reached its early end.
    """
    stops = update.stop_time_update
    past = {index for index, call in enumerate(run.calls) if call.departure <= seconds}
    if sent.trip is None and part.first_call in past and stops and all(map(is_skipped, stops)):
        return past.intersection(range(part.first_call, part.last_call + 1)) | past.intersection(sent.skipped)
    has_ended = sent.end is not None and sent.end.arrival.timestamp() + 60 * sent.minutes <= now
    is_silent = not stops and sent.trip is None and part.first_call in past
    return set(sent.skipped) if has_ended or is_silent else past.intersection(sent.skipped)


def _read_part(
    plan: FollowedPlan, run: FeedRun, part: RunPart, forecast: RunForecast, sent: PublishedTrip, now: int
) -> ReportedTrip:
    trip = part.trip
    skipped = tuple(sorted(forecast.skipped))
    first_call = max(forecast.first_call, part.first_call)
    last_call = min(forecast.last_call, part.last_call)
    if first_call >= last_call:
        return ReportedTrip(plan, trip.id, PublishedTrip(skipped=skipped))
    first = run.calls[first_call]
    last = run.calls[last_call]
    if first.station not in plan.railway.stations or last.station not in plan.railway.stations:
        raise UnmatchedUpdate(UnmatchedReason.UNKNOWN_STOP)
    if first_call > part.first_call:
        trip = starting_at(plan, trip, first.station, plan.schedule.moment(run.shift + first.departure))
    elif sent.trip and first_call not in forecast.mentioned and trip.departure.timestamp() <= now:
        trip = sent.trip  # A feed may drop the stops that lie in the past.
    end = None
    if last_call < part.last_call and last.station != trip.destination:
        end = EarlyEnd(last.station, plan.schedule.moment(run.shift + last.arrival))
    minutes = sent.minutes
    if (delay := forecast.arrival_delays[last_call]) is not None:
        departure_delay = forecast.departure_delays[first_call]
        if departure_delay is not None and trip.departure.timestamp() + departure_delay > now:
            delay = max(delay, departure_delay)  # Until the train has left, the larger delay counts.
        minutes = delay_minutes(delay)
    first_mentioned = min(forecast.mentioned, default=0)
    is_past_origin = any(call.station == trip.origin for call in run.calls[first_call:first_mentioned])
    return ReportedTrip(plan, trip.id, PublishedTrip(trip, minutes, end, skipped=skipped), is_past_origin)

"""The events of one blockage. The shares of its variants are modelled."""

from collections.abc import Iterator
from datetime import datetime
from random import Random
from typing import Any

from msgspec.structs import replace

from ....domain.events.dispatch import amend
from ....domain.model import geography, stretches
from ....domain.model.times import add_seconds
from ....schemas import control
from ....schemas.events import Change, TimetableChanged
from ....schemas.trips import Trip
from .figures import DisruptionCause
from .sampler import DaySampler, add_minutes

UPDATE_MINUTES = 15
MAX_UPDATES = 12
STATION_SHARE = 0.1
ONE_WAY_SHARE = 0.15
TURN_AT_SHARE = 0.4
TRAPPED_SHARE = 0.25
OPEN_ENDED_SHARE = 0.3
"""The share whose first report has no end."""


def blockage_events(sampler: DaySampler, trip: Trip, cause: DisruptionCause, minutes: int) -> Iterator[Change]:
    """Yield a blockage on the trip's route: estimates of its end, its clearing, and runs for stranded trains."""
    random = sampler.random
    blockage_id = sampler.new_id("blockage")
    stops = geography.stops(trip)
    first = random.randrange(len(stops) - 1)
    last = min(len(stops) - 1, first + random.randint(1, 3))
    since = add_minutes(trip.departure, -random.randint(0, 10))
    if stops[first] == stops[last]:
        return
    # The variant has a stream of its own, so that a seed gives the same incidents whatever the shares are.
    variant = Random(blockage_id)
    is_open_ended = variant.random() < OPEN_ENDED_SHARE
    place: dict[str, Any] = {"between": (stops[first], stops[last])}
    trapped = None
    if sampler.plan.freight is None:
        place = _draw_place(variant, stops, first, last)
        if variant.random() < TRAPPED_SHARE and (inside := _time_in_section(sampler, trip, last)):
            since = inside
            trapped = (trip.id,)
    updates = []
    for elapsed in range(0, min(minutes, UPDATE_MINUTES * MAX_UPDATES), UPDATE_MINUTES):
        until = add_minutes(since, _estimate_duration(random, minutes, elapsed))
        is_first = elapsed == 0
        updates.append(
            sampler.new_event(
                control.SectionBlocked,
                add_minutes(since, elapsed),
                id=blockage_id,
                since=since,
                until=None if is_first and is_open_ended else until,
                trapped=trapped if is_first else None,
                reason=cause.reason,
                **place,
            )
        )
    yield from updates
    cleared = add_minutes(since, minutes)
    yield sampler.new_event(control.SectionCleared, cleared, id=blockage_id)
    if "empty_runs" not in sampler.plan.fleet_kind.features:
        return
    if runs := tuple(_runs_for_stranded_trains(sampler, updates[0], cleared)):
        yield sampler.new_event(
            TimetableChanged, add_minutes(cleared, 1), add=runs, reason="trains are fetched from the line"
        )


def _draw_place(random: Random, stops: geography.Route, first: int, last: int) -> dict[str, Any]:
    """Return the fields that close the section between two stops, one direction of it, or its last station."""
    chance = random.random()
    place: dict[str, Any]
    if chance < STATION_SHARE:
        place = {"station": stops[last]}
        around = (stops[last - 1], *stops[last + 1 : last + 2])
    else:
        place = {"between": (stops[first], stops[last])}
        around = (stops[first], stops[last])
        if chance < STATION_SHARE + ONE_WAY_SHARE:
            place["one_way"] = True
    if random.random() < TURN_AT_SHARE:
        place["turn_at"] = around
    return place


def _time_in_section(sampler: DaySampler, trip: Trip, last: int) -> datetime | None:
    """Return when a trip is half way along its leg to the stop `last`.

    That is None if the trip may not have left by then, since a revision can make it wait.
    """
    times = geography.passing_times(sampler.railway, trip)
    seconds = (times[last - 1] + times[last]) // 2 - times[0]
    rules = sampler.railway.rules
    if trip.part_of or seconds <= 60 * max(rules.max_hold_minutes, rules.max_knock_on_minutes):
        return None
    return add_seconds(trip.departure, seconds)


def _estimate_duration(random: Random, minutes: int, elapsed: int) -> float:
    """Return a control room's estimate of a blockage's `minutes`, once some have `elapsed`.

    It is off by up to half of what is left, and is given in quarters of an hour. The last one allowed is right.
    """
    remaining = (minutes - elapsed) * random.uniform(0.5, 1.5)
    if elapsed == UPDATE_MINUTES * (MAX_UPDATES - 1):
        return minutes
    return elapsed + UPDATE_MINUTES * (1 + remaining // UPDATE_MINUTES)


def _runs_for_stranded_trains(sampler: DaySampler, blocked: Change, cleared: datetime) -> Iterator[Trip]:
    """Yield an empty run to its destination for each train that the blockage stops where no trip starts.

    A trip that runs in pieces needs none, since the search has empty runs along its track.
    """
    disrupted = amend(sampler.plan, blocked, blocked.time).circulation.timetable
    origins = {trip.origin for trip in sampler.trips}
    for trip_id in disrupted.differences_from(sampler.timetable)[1]:
        shortened = disrupted.trips[trip_id]
        planned = sampler.timetable.trips.get(trip_id)
        station = sampler.railway.stations.get(shortened.destination)
        if planned is None or station is None or shortened.part_of:
            continue
        if station.id in origins or len(shortened.via) >= len(planned.via):
            continue
        ready = add_minutes(shortened.arrival, station.reallocation_minutes + 10)
        departure = max(ready, add_minutes(cleared, 5))
        rest = stretches.from_stop(sampler.railway, planned, len(shortened.via) + 1)
        arrival = add_minutes(departure, 1 + geography.running_seconds(rest) // 60)
        yield replace(
            stretches.with_times(rest, departure, arrival),
            id=sampler.new_id("fetch"),
            demand=0,
            moved_demand=0,
            hold_minutes=0,
            empty=True,
        )


def without_doubtful_traps(sampler: DaySampler, events: list[Change]) -> list[Change]:
    """Return a day's events without `trapped` where another of them may keep that trip out of the section.

    An event that is in the list twice stays one object.
    """
    replacements = {
        id(event): replace(event, data=replace(event.data, trapped=None))
        for event in events
        if isinstance(event, control.SectionBlocked)
        and event.data.trapped
        and _is_in_doubt(sampler, event, event.data.trapped[0], events)
    }
    return [replacements.get(id(event), event) for event in events]


def _is_in_doubt(sampler: DaySampler, blocked: control.SectionBlocked, trip_id: str, events: list[Change]) -> bool:
    """Return whether another event cancels, delays, shortens or blocks a trip, or an earlier one of its train."""
    train = [trip_id]
    for trip in train:  # The loop also visits the trips that it appends.
        transition = sampler.timetable.previous_transition(trip)
        if transition and not transition.turning:
            train += transition.arriving
    trips = [sampler.timetable.trips[trip] for trip in train]
    departure = min(trip.departure for trip in trips)
    stations = {station for trip in trips for station in geography.stops(trip)}
    cleared = {event.data.id: event.time for event in events if isinstance(event, control.SectionCleared)}

    def interferes(event: Change) -> bool:
        match event:
            case TimetableChanged(data=change):
                return not set(train).isdisjoint(change.cancel)
            case control.TripDelayed() | control.TripShortened():
                return event.data.trip in train
            case control.SectionBlocked(data=other) if other.id != blocked.data.id:
                overlaps = event.time <= trips[0].arrival and cleared.get(other.id, departure) >= departure
                return overlaps and not stations.isdisjoint(other.between or [other.station])
        return False

    return any(map(interferes, events))

"""A freight revision in a dispatcher's words: what to do, what is missed, and why a train has no locomotive."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from ...schemas.explanations import Cause, NearestUnit, Notice, Uncovered
from ...schemas.trips import Trip
from .. import wording
from ..freight.checks import locomotive_fault
from ..freight.duties import (
    Activity,
    LocomotiveDuty,
    activities_by_unit,
    end_seconds,
    position_after,
    start_seconds,
)
from ..freight.light_running import LightRunning, LocomotivePosition
from ..in_force import PlanInForce

MAX_LATENESS_SECONDS = 365 * 24 * 3600
"""A locomotive that would be later than this for a trip counts as cut off by blockages."""

MAX_EXPLAINED_TRIPS = 200
"""Only so many uncovered trips get a new cause, since each takes a look at the whole fleet."""

RemainingTrips = list[tuple[LocomotiveDuty, list[Activity]]]
"""Each duty at the clock, with the trips that are still ahead of it."""


class _CandidateLocomotive(NamedTuple):
    """A locomotive that may pull an uncovered trip, as it stands when that trip departs."""

    time_when_open: int
    """When it could be at the trip's origin if no section were closed."""
    unit: str
    position: LocomotivePosition
    next_activity: Activity | None


def missed_maintenance_notices(plan: PlanInForce, duties: Sequence[LocomotiveDuty]) -> Iterator[Notice]:
    """Yield a notice for each trip on which a locomotive runs past its maintenance."""
    for duty in duties:
        for trip_id in dict.fromkeys(duty.missed):
            trip = plan.circulation.timetable.trips[trip_id]
            train = f"{wording.train_name(trip)}, {_format_time(plan, trip.departure)}"
            text = f"locomotive {duty.unit} runs past its maintenance on {train}"
            yield Notice(kind="maintenance_missed", trips=(trip_id,), units=(duty.unit,), text=text)


def uncovered_causes(
    light_running: LightRunning,
    plan: PlanInForce,
    current_duties: Sequence[LocomotiveDuty],
    before: PlanInForce | None,
    event_id: str | None,
) -> list[Uncovered]:
    """Return why each uncovered trip has no locomotive, given the duties at the clock.

    A trip that has departed, or comes after the first `MAX_EXPLAINED_TRIPS`, keeps the cause that it had, if any.
    """
    old_causes = {cause.trip: cause for cause in before.report.causes} if before and before.report else {}
    old_compositions = before.circulation.compositions if before else {}
    uncovered = [plan.circulation.timetable.trips[trip_id] for trip_id in plan.circulation.uncovered]
    future = [trip.id for trip in uncovered if plan.clock is None or trip.departure >= plan.clock]
    to_explain = set(future[:MAX_EXPLAINED_TRIPS])
    remaining = _remaining_trips(plan, current_duties) if to_explain else []
    causes = []
    for trip in uncovered:
        if trip.id in to_explain:
            if trip.id in old_causes:
                causing_event = old_causes[trip.id].event
            else:
                was_uncovered = old_compositions.get(trip.id) == ()
                causing_event = None if was_uncovered else event_id
            cause, text, nearest = _find_cause(light_running, plan, trip, remaining)
            causes.append(Uncovered(trip=trip.id, cause=cause, event=causing_event, text=text, nearest=nearest))
        elif trip.id in old_causes:
            causes.append(old_causes[trip.id])
    return causes


def _remaining_trips(plan: PlanInForce, current_duties: Sequence[LocomotiveDuty]) -> RemainingTrips:
    trips = activities_by_unit(plan.circulation)
    return [
        (
            duty,
            [trip for trip in trips[duty.unit] if duty.spans(trip) and start_seconds(trip) >= duty.position.ready],
        )
        for duty in current_duties
    ]


def _find_cause(
    light_running: LightRunning, plan: PlanInForce, trip: Trip, remaining: RemainingTrips
) -> tuple[Cause, str, NearestUnit | None]:
    """Return why a trip is uncovered, the words for that, and the locomotive that could be there first."""
    candidates = list(_candidates(light_running, plan, trip, remaining))
    if not candidates:
        return "train_does_not_fit", "no locomotive in service may pull it and can get there", None
    first = _first_to_arrive(light_running, trip, candidates)
    if first is None:
        return "unit_elsewhere", "blockages keep every locomotive that may pull it away", None
    ready_seconds, candidate = first
    ready = light_running.to_datetime(ready_seconds)
    station = candidate.position.station
    locomotive = f"locomotive {candidate.unit} at {plan.circulation.railway.station_name(station)}"
    if ready_seconds > start_seconds(trip):
        text = f"{locomotive} could be ready for it at {_format_time(plan, ready)}"
        nearest = NearestUnit(unit=candidate.unit, station=station, ready=ready, obstacle="too_late", text=text)
        return "unit_elsewhere", "no locomotive that may pull it can get there in time", nearest
    if isinstance(candidate.next_activity, Trip):
        text = f"{locomotive} is needed for {wording.train_name(candidate.next_activity)}"
        nearest = NearestUnit(unit=candidate.unit, station=station, ready=ready, obstacle="needed", text=text)
        return "units_needed_elsewhere", "the locomotives that could get there have other trains", nearest
    text = f"{locomotive} has no other train"
    nearest = NearestUnit(unit=candidate.unit, station=station, ready=ready, obstacle="needed", text=text)
    return "no_units_planned", "no locomotive is planned for it", nearest


def _candidates(
    light_running: LightRunning, plan: PlanInForce, trip: Trip, remaining: RemainingTrips
) -> Iterator[_CandidateLocomotive]:
    """Yield the locomotives in service that may pull the trip, and from which sections lead to its origin."""
    for duty, trips in remaining:
        if not duty.spans(trip) or locomotive_fault(plan.circulation.railway, trip, (duty.unit,)):
            continue
        finished = bisect_right(trips, start_seconds(trip), key=end_seconds)
        position = position_after(light_running, trips[finished - 1]) if finished else duty.position
        if label := light_running.tracks.labels_when_open(position.station).get(trip.origin):
            next_trip = trips[finished] if finished < len(trips) else None
            yield _CandidateLocomotive(position.free + label.seconds, duty.unit, position, next_trip)


def _first_to_arrive(
    light_running: LightRunning, trip: Trip, candidates: Sequence[_CandidateLocomotive]
) -> tuple[int, _CandidateLocomotive] | None:
    """Return the earliest time at which a candidate can be ready for the trip, and that candidate."""
    best: tuple[int, _CandidateLocomotive] | None = None
    latest = start_seconds(trip) + MAX_LATENESS_SECONDS
    for candidate in sorted(candidates, key=lambda candidate: (candidate.time_when_open, candidate.unit)):
        if best is not None and candidate.time_when_open >= best[0]:
            break  # Blockages can only make a route slower.
        arrival = light_running.earliest_arrival(candidate.position, trip.origin, latest)
        if arrival and (best is None or arrival.ready < best[0]):
            best = arrival.ready, candidate
    return best


def _format_time(plan: PlanInForce, time: datetime) -> str:
    return wording.weekday_and_time(time, plan.timezone)

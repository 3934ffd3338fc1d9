"""Works out what a passenger plan asks beyond the plan as loaded."""

from typing import get_args

from msgspec.structs import replace

from ...schemas.orders import Step, TripWork
from ..events.naming import names_in
from ..in_force import PlanInForce
from ..model.availability import timestamp_or_past
from ..model.work import trips_with_other_work, work_of
from .orders import Key, WantedWork, key_of
from .reasons import ReasonFinder
from .tasks import Task, TaskWriter, arrival_work_for_piece, calling_off, is_put_away

KEPT_SECONDS = 3600
"""A trip's work as loaded is kept so long after its end, since a late report can put that end ahead again."""


def wanted_work(before: PlanInForce, plan: PlanInForce) -> WantedWork:
    """Return the tasks for the trips whose work may differ from that of the revision before."""
    names = names_in(plan)
    writer = TaskWriter(plan, names, by_position=True)
    trips = plan.circulation.timetable.trips
    changed = sorted(trips_with_other_work(before.circulation, plan.circulation))
    as_loaded = before.work_as_loaded | {name: _as_loaded(before, plan, name) for name in changed}
    cancelled = {order.trip for order in plan.orders if order.action == "cancel"}
    tasks: dict[Key, Task | None] = {}
    for name in changed:
        tasks |= {(name, step): None for step in get_args(Step)}
        expected = as_loaded[name]
        if work := work_of(plan.circulation, name):
            found = {key_of(task): task for task in writer.tasks(trips[name], expected, work)}
            tasks |= found
            if not found and expected is not None and expected.destination == work.destination and work.covered:
                del as_loaded[name]
        elif expected is not None and (run := before.circulation.timetable.trips.get(name)) and run.empty:
            tasks[name, "departure"] = calling_off(run, writer)
        elif name in cancelled and (name in plan.situation.stopped or name in plan.cancelled):
            del tasks[name, "departure"]  # It stays cancelled, should a blockage that stops it end sooner.
    return WantedWork(
        tasks=tasks,
        as_loaded=_still_needed(as_loaded, plan),
        standing=_standing_trains(before, plan, changed),
        reason=ReasonFinder(plan, names).reason,
        names=names,
    )


def _as_loaded(before: PlanInForce, plan: PlanInForce, name: str) -> TripWork | None:
    """Return the work that the plan as loaded has for a trip. A new piece takes over from its scheduled trip.

    Once the work on a trip is over, staff go by what they have done.
    """
    if name in before.work_as_loaded and not _is_over(before, name, timestamp_or_past(plan.clock)):
        return before.work_as_loaded[name]
    if work := work_of(before.circulation, name):
        # Staff are not told of a transition that no train makes.
        return replace(work, onward=None) if is_put_away(work) else work
    trip = plan.circulation.timetable.trips.get(name)
    if trip is None or trip.part_of in (None, name):
        return None
    assert trip.part_of is not None
    whole = before.work_as_loaded.get(trip.part_of) or work_of(before.circulation, trip.part_of)
    return arrival_work_for_piece(whole, trip.part_of, name)


def _is_over(plan: PlanInForce, name: str, now: float) -> bool:
    """Return whether a trip has arrived, its train has gone on or been put away, and it has no open order."""
    timetable = plan.circulation.timetable
    if name not in timetable.trips or timetable.arrival[name] >= now:
        return False
    if any(timetable.departure[onward] >= now for onward in timetable.next_trips(name)):
        return False
    return not any(order.trip == name and order.until.timestamp() >= now for order in plan.orders)


def _standing_trains(before: PlanInForce, plan: PlanInForce, trips: list[str]) -> frozenset[str]:
    """Return those of the trips whose trains were to go on at a time that has yet to come."""
    timetable = before.circulation.timetable
    now = timestamp_or_past(plan.clock)
    return frozenset(
        trip
        for trip in trips
        for onward in timetable.next_trips(trip)
        if timetable.departure[onward] >= now and before.circulation.compositions[onward]
    )


def _still_needed(as_loaded: dict[str, TripWork | None], plan: PlanInForce) -> dict[str, TripWork | None]:
    """Return the entries of the trips that may yet come back, or are not long over."""
    timetable = plan.circulation.timetable
    now = timestamp_or_past(plan.clock)
    arrival = {trip.id: trip.arrival.timestamp() for trip in plan.situation.scheduled_trips}

    def is_needed(name: str, work: TripWork | None) -> bool:
        if name not in timetable.trips:
            return work is not None and arrival.get(name, now) >= now
        departures = map(timetable.departure.__getitem__, timetable.next_trips(name))
        return max(timetable.arrival[name], arrival.get(name, 0), *departures) >= now - KEPT_SECONDS

    return {name: work for name, work in as_loaded.items() if is_needed(name, work)}

"""Writes the instructions of a revision: what staff must do otherwise than the revision before said."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from ...schemas.explanations import Instruction
from ..events.naming import names_in
from ..in_force import PlanInForce
from ..model.circulation import Circulation
from ..model.work import trips_with_other_work, work_of
from .tasks import Task, TaskWriter, arrival_work_for_piece, calling_off, time_order


def instructions(before: Circulation, plan: PlanInForce, clock: datetime) -> list[Instruction]:
    """Return the instructions that lead from `before` to the plan. Nothing is asked for the past.

    They are in order of time, and at one time arrivals come before departures.
    """
    names = names_in(plan)
    writer = TaskWriter(plan, names, by_position=False)
    trips = sorted(trips_with_other_work(before, plan.circulation))
    tasks = (task for trip in trips for task in _tasks_for(trip, before, plan.circulation, writer))
    return sorted((task.instruction(names, clock) for task in tasks if task.until >= clock), key=time_order)


def _tasks_for(trip_id: str, before: Circulation, after: Circulation, writer: TaskWriter) -> Iterator[Task]:
    work = work_of(after, trip_id)
    if work is None:
        removed = before.timetable.trips.get(trip_id)
        if removed and removed.empty:
            yield calling_off(removed, writer)
        return
    trip = after.timetable.trips[trip_id]
    expected = work_of(before, trip_id)
    if expected is None and trip.part_of:
        expected = arrival_work_for_piece(work_of(before, trip.part_of), trip.part_of, trip_id)
    for task in writer.tasks(trip, expected, work):
        yield replace(task, text=f"{task.text}: it has no units") if task.action == "cancel" else task

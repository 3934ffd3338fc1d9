"""Where the clock finds each locomotive. What has begun stands, unless late news shows that it cannot have."""

from typing import NamedTuple

from ....schemas.freight import Deadhead
from ....schemas.trips import Trip
from ...freight.checks import unsuitable
from ...freight.itinerary import cut_short
from ...freight.journeys import Journey, begins, is_there_for, openings, start, tasks_by_unit
from ...freight.light_running import LightRunning
from ..amendment import Amendment


class History(NamedTuple):
    journeys: list[Journey]
    run: set[str]
    """The departed trips that can have had their locomotive."""
    rerouted: list[str]
    """Those of them to which it must have come by another deadhead than the planned one."""


def lines_for(amendment: Amendment) -> LightRunning:
    plan = amendment.plan
    assert plan.freight is not None
    return LightRunning(plan.freight, amendment.circulation, amendment.situation, plan.day, plan.timezone)


def replayed(amendment: Amendment, lines: LightRunning) -> History:
    circulation, now, history = amendment.circulation, amendment.now, History([], set(), [])
    tasks = tasks_by_unit(circulation, (*lines.freight.deadheads, *lines.freight.visits))
    for journey in openings(circulation.railway, lines):
        after_trip = journey
        for task in filter(journey.holds, tasks[journey.unit]):
            if start(task).timestamp() >= now:
                break
            if not isinstance(task, Trip):
                made = cut_short(lines, task, now) if isinstance(task, Deadhead) else task
                journey = journey.after(lines, [made]) if made and is_there_for(journey.standing, made) else journey
            elif not unsuitable(circulation.railway, task, (journey.unit,)) and (
                there := _brought(lines, task, journey, after_trip)
            ):
                history.run.add(task.id)
                history.rerouted.extend([task.id] * (there.movements != journey.movements))
                after_trip = journey = there.after(lines, [task])
        history.journeys.append(journey.at(amendment.clock))
    return history


def _brought(lines: LightRunning, trip: Trip, *journeys: Journey) -> Journey | None:
    """The first of them that can get to the trip, once it has."""
    for journey in journeys:
        if lines.reach(journey.standing, trip.origin, begins(trip)):
            return journey.after(lines, lines.deadheads(journey.unit, journey.standing, trip.origin))
    return None

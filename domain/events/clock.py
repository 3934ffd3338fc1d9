"""Moves on a plan's clock, which says how far the day has run."""

from datetime import datetime

from ..errors import Fault, InputError
from ..in_force import PlanInForce

MAX_SECONDS_AHEAD_OF_WALL = 5 * 60
MAX_SECONDS_AFTER_LAST_ARRIVAL = 24 * 60 * 60


def clock_after(plan: PlanInForce, event_time: datetime, wall_clock: datetime | None) -> datetime:
    """Return the clock after an event: the latest of the plan's clock, the event's time and the wall clock.

    Raises `InputError` for a time too far ahead, since a wrong date would lock the whole day for good.
    """
    last_arrival = max(plan.circulation.timetable.arrival.values(), default=None)
    if last_arrival is not None and event_time.timestamp() > last_arrival + MAX_SECONDS_AFTER_LAST_ARRIVAL:
        cause = f"{event_time.isoformat()} is more than a day after the plan's last arrival"
        raise InputError(Fault("time", cause))
    if wall_clock is not None and event_time.timestamp() > wall_clock.timestamp() + MAX_SECONDS_AHEAD_OF_WALL:
        now = wall_clock.isoformat(timespec="seconds")
        cause = f"{event_time.isoformat()} is more than five minutes ahead of now, {now}"
        raise InputError(Fault("time", cause))
    return max(filter(None, (plan.clock, event_time, wall_clock)), key=datetime.timestamp)

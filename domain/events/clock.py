"""How far the day has run."""

from datetime import datetime

from ..errors import Fault, InputError
from ..in_force import PlanInForce

AHEAD_OF_WALL_SECONDS = 5 * 60
AFTER_LAST_ARRIVAL_SECONDS = 24 * 60 * 60


def clock_after(plan: PlanInForce, dated: datetime, wall: datetime | None) -> datetime:
    """The clock after an event. A wrong date would lock the whole day for good, so it is refused."""
    last_arrival = max(plan.circulation.timetable.arrival.values(), default=None)
    if last_arrival is not None and dated.timestamp() > last_arrival + AFTER_LAST_ARRIVAL_SECONDS:
        raise InputError(Fault("time", f"{dated.isoformat()} is more than a day after the plan's last arrival"))
    if wall is not None and dated.timestamp() > wall.timestamp() + AHEAD_OF_WALL_SECONDS:
        now = wall.isoformat(timespec="seconds")
        raise InputError(Fault("time", f"{dated.isoformat()} is more than five minutes ahead of now, {now}"))
    return max((moment for moment in (plan.clock, dated, wall) if moment is not None), key=datetime.timestamp)

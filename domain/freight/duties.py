"""Follows a locomotive through the week, from one activity to the next.

A locomotive has one duty for each of its availability windows.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

from ...schemas.freight import Deadhead, Visit
from ...schemas.trips import Trip
from ..model.availability import DISTANT_FUTURE
from ..model.circulation import Circulation
from ..model.railway import Railway
from .light_running import LightRunning, LocomotivePosition
from .tracks import to_metres

Movement = Deadhead | Visit
"""What a locomotive does between its trips."""

Activity = Trip | Movement


def start_time(activity: Activity) -> datetime:
    """Return when an activity starts."""
    return activity.since if isinstance(activity, Visit) else activity.departure


def start_seconds(activity: Activity) -> int:
    """Return when an activity starts, in seconds since the epoch, rounded down."""
    return math.floor(start_time(activity).timestamp())


def end_seconds(activity: Activity) -> int:
    """Return when an activity ends, in seconds since the epoch, rounded up."""
    end = activity.until if isinstance(activity, Visit) else activity.arrival
    return math.ceil(end.timestamp())


def start_station(activity: Activity) -> str:
    """Return where an activity starts."""
    return activity.station if isinstance(activity, Visit) else activity.origin


def residual_after_trip(residual_metres: int, interval: int, trip_metres: int) -> tuple[int, int]:
    """Return the residual metres after a trip, and how many maintenances it misses.

    After a missed maintenance the next interval counts. An `interval` of 0 means that none is needed.
    """
    if not interval:
        return 0, 0
    residual_metres -= trip_metres
    missed = max(0, -(residual_metres // interval))
    return residual_metres + missed * interval, missed


@dataclass(frozen=True, kw_only=True, slots=True)
class LocomotiveDuty:
    """A locomotive's duty in one availability window, as far as it has been followed."""

    unit: str
    since: float
    until: float
    """Its trips depart from `since` to just before this time."""
    back_by: float
    """When the locomotive returns from the absence that follows."""
    interval: int
    """The metres between two maintenances, or 0 if it needs none."""
    position: LocomotivePosition
    residual_metres: int
    """How far it may still run before its next maintenance."""
    missed: tuple[str, ...] = ()
    """The trip on which each maintenance is missed."""
    movements: tuple[Movement, ...] = ()

    def spans(self, activity: Activity) -> bool:
        """Return whether an activity starts within this duty's availability window."""
        return self.since <= start_time(activity).timestamp() < self.until

    def after(self, light_running: LightRunning, activities: Iterable[Activity]) -> Self:
        """Return this duty once the locomotive has done these activities too. They are not checked."""
        position = self.position
        residual = self.residual_metres
        missed = self.missed
        movements = self.movements
        for activity in activities:
            position = position_after(light_running, activity)
            if isinstance(activity, Trip):
                residual, count = residual_after_trip(residual, self.interval, to_metres(activity.km))
                missed += (activity.id,) * count
            else:
                residual = self.interval if isinstance(activity, Visit) else residual - to_metres(activity.km)
                movements += (activity,)
        return replace(self, position=position, residual_metres=residual, missed=missed, movements=movements)

    def waiting_until(self, clock: datetime) -> Self:
        """Return this duty with the locomotive unable to start anything more before `clock`."""
        now = clock.timestamp()
        station, free, ready = self.position
        position = LocomotivePosition(station, max(free, math.ceil(now)), max(ready, math.floor(now)))
        return replace(self, position=position)


def is_in_position(position: LocomotivePosition, activity: Activity) -> bool:
    """Return whether a locomotive is at the activity's station in time for it."""
    earliest = position.free if isinstance(activity, Deadhead) else position.ready
    return position.station == start_station(activity) and earliest <= start_seconds(activity)


def position_after(light_running: LightRunning, activity: Activity) -> LocomotivePosition:
    """Return where an activity leaves its locomotive. After a deadhead it can run on light without turning."""
    end = end_seconds(activity)
    if isinstance(activity, Visit):
        return LocomotivePosition(activity.station, end, end)
    ready = end + light_running.turn_seconds[activity.destination]
    free = ready if isinstance(activity, Trip) else end
    return LocomotivePosition(activity.destination, free, ready)


def initial_duties(railway: Railway, light_running: LightRunning) -> Iterator[LocomotiveDuty]:
    """Yield an empty duty for each availability window. A locomotive back from an absence counts as maintained."""
    for unit, windows in railway.availability.items():
        interval = to_metres(railway.type_of(unit).maintenance_km or 0)
        km_left = railway.units[unit].km_left
        for number, window in enumerate(windows):
            ready = math.ceil(window.ready) if math.isfinite(window.ready) else light_running.horizon_start
            yield LocomotiveDuty(
                unit=unit,
                since=window.ready,
                until=window.until,
                back_by=windows[number + 1].ready if number + 1 < len(windows) else DISTANT_FUTURE,
                interval=interval,
                position=LocomotivePosition(window.station, ready, ready),
                residual_metres=interval if number > 0 or km_left is None else to_metres(km_left),
            )


def activities_by_unit(circulation: Circulation, movements: Sequence[Movement] = ()) -> dict[str, list[Activity]]:
    """Return each locomotive's trips and its share of `movements`, in order of time."""
    trips = circulation.timetable.trips
    activities: dict[str, list[Activity]] = {}
    for unit, trip_ids in circulation.trips_of(circulation.railway.units).items():
        activities[unit] = [trips[trip_id] for trip_id in trip_ids]
    if not movements:
        return activities
    for movement in movements:
        activities[movement.unit].append(movement)
    return {unit: sorted(unsorted, key=start_seconds) for unit, unsorted in activities.items()}

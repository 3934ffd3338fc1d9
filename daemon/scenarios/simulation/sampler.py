"""The plan that a day is drawn for, and the draws that all incidents share."""

from collections import Counter
from collections.abc import Callable
from datetime import datetime
from itertools import count
from random import Random
from typing import Any, get_type_hints

from ....domain import wording
from ....domain.in_force import PlanInForce
from ....domain.model.times import add_seconds
from ....schemas.events import Change
from ....schemas.trips import Trip
from .figures import PERCENTAGE_BY_HOUR

SOURCE = "omloop/simulate"
MAX_DRAWS = 50


class DaySampler:
    """Draws the trips and makes the events of one simulated day, from one stream of random numbers."""

    def __init__(self, plan: PlanInForce, seed: int) -> None:
        self.plan = plan
        self.seed = seed
        self.random = Random(seed)
        self.railway = plan.circulation.railway
        self.timetable = plan.circulation.timetable
        all_trips = (self.timetable.trips[trip_id] for trip_id in self.timetable.order)
        self.trips = [trip for trip in all_trips if plan.clock is None or trip.departure > plan.clock]
        """The trips that have yet to depart, in order of departure."""
        hours = [wording.local_time(trip.departure, plan.timezone).hour for trip in self.trips]
        trips_by_hour = Counter(hours)
        self._weights = [PERCENTAGE_BY_HOUR[hour] / trips_by_hour[hour] for hour in hours]
        self._numbers = count(1)

    def new_id(self, noun: str) -> str:
        """Return an id that this day has not used, and that another seed does not use."""
        return f"sim{self.seed}-{noun}{next(self._numbers)}"

    def draw_trip(self, is_suitable: Callable[[Trip], object] | None = None) -> Trip | None:
        """Return a suitable trip at an hour when disruptions are likely, or None if `MAX_DRAWS` draws find none."""
        drawn = self.random.choices(self.trips, self._weights, k=MAX_DRAWS)
        return next((trip for trip in drawn if is_suitable is None or is_suitable(trip)), None)

    def units_on(self, trip: Trip) -> tuple[str, ...]:
        """Return the units that the plan has on a trip, from front to rear."""
        return self.plan.circulation.compositions[trip.id]

    def new_event(self, event_type: type[Change], time: datetime, **fields: Any) -> Change:
        """Return an event with these fields as its data, no earlier than the plan's clock. Its id is set later."""
        data_type = get_type_hints(event_type)["data"]
        return event_type(
            specversion="1.0",
            id="unnumbered",
            source=SOURCE,
            subject=self.plan.network,
            time=max(time, self.plan.clock or time),
            data=data_type(day=self.plan.day, **fields),
        )


def add_minutes(time: datetime, minutes: float) -> datetime:
    """Return the time that is some minutes later, or earlier if they are negative."""
    return add_seconds(time, 60 * minutes)

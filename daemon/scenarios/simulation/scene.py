"""The plan that a day is drawn for, and the draws that all incidents share."""

from collections import Counter
from collections.abc import Callable
from datetime import datetime
from itertools import count
from random import Random
from typing import Any, get_type_hints

from ....domain import wording
from ....domain.events.delay_propagation import add_seconds
from ....domain.in_force import PlanInForce
from ....schemas.events import Change
from ....schemas.trips import Trip
from .figures import BY_HOUR

SOURCE = "omloop/simulate"


class Scene:
    def __init__(self, plan: PlanInForce, seed: int) -> None:
        self.plan, self.seed, self.random = plan, seed, Random(seed)
        self.railway, self.timetable = plan.circulation.railway, plan.circulation.timetable
        trips = map(self.timetable.trips.__getitem__, self.timetable.order)
        self.trips = [trip for trip in trips if plan.clock is None or trip.departure > plan.clock]
        hours = [wording.local_time(trip.departure, plan.timezone).hour for trip in self.trips]
        busy = Counter(hours)
        self._weights = [BY_HOUR[hour] / busy[hour] for hour in hours]
        self._numbers = count(1)

    def name(self, kind: str) -> str:
        """One that this day has not used, and that another seed does not use."""
        return f"sim{self.seed}-{kind}{next(self._numbers)}"

    def trip(self, suits: Callable[[Trip], object] = bool) -> Trip | None:
        """At an hour when disruptions are likely."""
        return next(filter(suits, self.random.choices(self.trips, self._weights, k=50)), None)

    def units_on(self, trip: Trip) -> tuple[str, ...]:
        return self.plan.circulation.compositions[trip.id]

    def event(self, kind: type[Change], time: datetime, **data: Any) -> Change:
        news = get_type_hints(kind)["data"](day=self.plan.day, **data)
        time = max(time, self.plan.clock or time)
        return kind(
            specversion="1.0", id="unnumbered", source=SOURCE, subject=self.plan.network, time=time, data=news
        )


def after(time: datetime, minutes: float) -> datetime:
    return add_seconds(time, 60 * minutes)

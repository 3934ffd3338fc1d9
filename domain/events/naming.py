"""Makes the `Names` by which texts for dispatchers call the stations and trips of a plan."""

import dataclasses
from functools import cached_property
from typing import Protocol

from msgspec.structs import replace

from ...schemas.situation import Situation
from ...schemas.trips import Trip
from ..in_force import PlanInForce
from ..model.circulation import Circulation
from ..wording import Names


class AmendedPlan(Protocol):
    """What names need of an `Amendment`, which itself words notices."""

    plan: PlanInForce
    circulation: Circulation
    situation: Situation


def names_in(plan: PlanInForce, before: PlanInForce | None = None) -> Names:
    """Return the names in a plan. Trips that it no longer has are looked up in the plan `before` it."""
    return _names(plan.circulation, plan.situation, before or plan)


def names_for(amendment: AmendedPlan) -> Names:
    """Return the names in an amendment as it is now, and of the trips that it has removed."""
    return _names(amendment.circulation, amendment.situation, amendment.plan)


def scheduled_names_for(amendment: AmendedPlan) -> Names:
    """Return the names in an amendment, for a text that itself says where trips are cut: none is named as cut."""
    finder = _TripFinder(amendment.circulation, amendment.situation, amendment.plan)
    return dataclasses.replace(names_for(amendment), find_trip=finder.find_scheduled)


def _names(circulation: Circulation, situation: Situation, before: PlanInForce) -> Names:
    return Names(
        station=circulation.railway.station_name,
        find_trip=_TripFinder(circulation, situation, before).find,
        timezone=before.timezone,
        spans_days=before.fleet_kind.spans_days,
    )


class _TripFinder:
    """Looks up trips by id, whether they run, are stopped, are cancelled or have just been removed."""

    def __init__(self, circulation: Circulation, situation: Situation, before: PlanInForce) -> None:
        self._running = circulation.timetable.trips
        self._situation = situation
        self._before = before

    def find(self, trip_id: str) -> Trip | None:
        """Return a trip as it is scheduled. A piece ends where it really does, which tells it from the whole."""
        running = self._running.get(trip_id)
        scheduled = self._scheduled.get(trip_id)
        if running is None:
            return scheduled or self._former.get(trip_id) or self._before.circulation.timetable.trips.get(trip_id)
        if scheduled is None:
            return running
        return replace(running, departure=scheduled.departure) if running.part_of else scheduled

    def find_scheduled(self, trip_id: str) -> Trip | None:
        """Return a trip as it is scheduled, with all of its route."""
        return self._scheduled.get(trip_id) or self.find(trip_id)

    @cached_property
    def _scheduled(self) -> dict[str, Trip]:
        return {trip.id: trip for trip in self._situation.scheduled_trips}

    @cached_property
    def _former(self) -> dict[str, Trip]:
        return {
            trip.id: trip for trip in (*self._before.situation.scheduled_trips, *self._situation.cancelled_trips)
        }

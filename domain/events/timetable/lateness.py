"""How late each trip runs: by its own reported delay, by the train that it waits for, and by a hold.

Without `rules.max_hold_minutes`, a turning passes on up to `max_knock_on_minutes` as a fact. With it, all that a
turning passes on is a hold, which the search may take back.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from msgspec.structs import replace

from ....schemas.trips import Transition, Trip
from ...model import junctions
from ...model.circulation import Composition
from ...model.holds import connection_seconds
from ...model.times import add_seconds
from ...model.timetable import Timetable, is_junction
from ..amendment import ON_TIME, Amendment
from .earliest_departures import EarliestDepartures


class _KnockOn(NamedTuple):
    """The seconds by which an arriving train delays a departure."""

    arriving: str
    total: float
    unheld: float
    """What is left of them without the arriving train's own hold."""


class Lateness:
    """Delays the trips of a schedule. It must be given each trip after those whose trains it takes over."""

    def __init__(self, amendment: Amendment, schedule: Timetable, compositions: Mapping[str, Composition]) -> None:
        self._schedule = schedule
        self._compositions = compositions
        self._railway = amendment.circulation.railway
        self._delays = amendment.situation.delays
        self._now = amendment.now
        self._not_running = amendment.situation.stopped.keys() - amendment.circulation.compositions.keys()
        self._max_hold = math.floor(60 * self._railway.rules.max_hold_minutes)
        self._holds_at_arrival: dict[str, float] = {}
        self.held_departures = dict(_held_departures(amendment, schedule)) if self._max_hold else {}
        """The times until which earlier revisions have held trips."""
        self.earliest = EarliestDepartures(amendment, schedule)
        self.broken_arrivals: set[str] = set()
        """The portions that arrive too late to combine at their turning."""
        self.broken_departures: set[str] = set()
        """The trips that do not wait for the late train of their turning."""

    def delayed(self, trip: Trip, arrives_as: Callable[[str], Trip | None]) -> Trip:
        """Return a scheduled trip with its delay. `arrives_as` returns an earlier trip if that one is changed."""
        reported = self._delays.get(trip.id, ON_TIME)
        transition = self._schedule.previous_transition(trip.id)
        knock_ons = list(self._knock_ons(trip, transition, arrives_as)) if transition else []
        least_delay, least_total = self.earliest.least_delays(trip.id)
        if self._max_hold:
            primary = max(60 * reported.departure, least_delay)
            departure_delay, hold = self._delay_and_hold(trip, primary, transition, knock_ons)
        else:
            departure_delay = self._delay(trip, 60 * reported.departure, transition, knock_ons)
            hold = 0
        if least_delay > departure_delay:
            hold = math.ceil(round(max(least_total, departure_delay + hold) - least_delay, 6))
            departure_delay = least_delay
        unheld_arrival_delay = max(departure_delay, 60 * reported.arrival)
        arrival_delay = max(departure_delay + hold, unheld_arrival_delay)
        if not arrival_delay:
            return trip
        self._holds_at_arrival[trip.id] = arrival_delay - unheld_arrival_delay
        return replace(
            trip,
            departure=add_seconds(trip.departure, departure_delay + hold),
            arrival=add_seconds(trip.arrival, arrival_delay),
            hold_minutes=trip.hold_minutes + hold / 60,
        )

    def _knock_ons(
        self, trip: Trip, transition: Transition, arrives_as: Callable[[str], Trip | None]
    ) -> Iterator[_KnockOn]:
        for arriving_id in transition.arriving:
            if (arriving := arrives_as(arriving_id)) is not None:
                needed = connection_seconds(self._railway, transition, self._schedule.trips[arriving_id], trip)
                total = arriving.arrival.timestamp() + needed - self._schedule.departure[trip.id]
                yield _KnockOn(arriving_id, total, total - self._holds_at_arrival.get(arriving_id, 0))

    def _delay(self, trip: Trip, primary: float, transition: Transition | None, knock_ons: list[_KnockOn]) -> float:
        """Return the departure delay where nothing is held. A turning that would add too much is broken."""
        if transition is None:
            return primary
        may_break = self._may_break(trip, transition, primary)
        limit = primary + 60 * self._railway.rules.max_knock_on_minutes
        delay = primary
        for knock_on in knock_ons:
            if may_break and knock_on.total > limit:
                self._break(trip, transition, knock_on.arriving)
            else:
                delay = max(delay, knock_on.total)
        return delay

    def _delay_and_hold(
        self, trip: Trip, primary: float, transition: Transition | None, knock_ons: list[_KnockOn]
    ) -> tuple[float, int]:
        """Return the departure delay that is a fact, and the hold on top of it."""
        delay = primary
        total = self.held_departures.get(trip.id, -math.inf) - self._schedule.departure[trip.id]
        if transition is not None:
            if not transition.turning:
                delay = max([delay, *(knock_on.unheld for knock_on in knock_ons)])
            # A trip that did not run cannot have been waiting for its train.
            is_resumed = transition.turning and trip.id in self._not_running
            may_break = is_resumed or self._may_break(trip, transition, max(primary, total))
            for knock_on in knock_ons:
                if not self._waits_for(trip, transition, knock_on.arriving):
                    continue
                if knock_on.total - delay <= self._max_hold:
                    total = max(total, knock_on.total)
                elif may_break:
                    self._break(trip, transition, knock_on.arriving)
                else:
                    delay = knock_on.total
        return delay, min(self._max_hold, math.ceil(round(max(0.0, total - delay), 6)))

    def _waits_for(self, trip: Trip, transition: Transition, arriving: str) -> bool:
        """Return whether a hold passes through a transition. It takes a train on both sides, or a junction."""
        return is_junction(transition) or bool(self._compositions.get(arriving) and self._compositions.get(trip.id))

    def _may_break(self, trip: Trip, transition: Transition, delay: float) -> bool:
        # Once the time to leave has passed, nobody can have sought other units.
        return transition.turning and self._schedule.departure[trip.id] + delay >= self._now

    def _break(self, trip: Trip, transition: Transition, arriving: str) -> None:
        if len(transition.arriving) > 1 and junctions.whole_trip(transition) == trip.id:
            self.broken_arrivals.add(arriving)
        else:
            self.broken_departures.add(trip.id)


def _held_departures(amendment: Amendment, schedule: Timetable) -> Iterator[tuple[str, float]]:
    """Yield each held trip with its departure, unless its scheduled time has just been changed."""
    running = amendment.circulation.timetable
    for scheduled in amendment.situation.scheduled_trips:
        trip = running.trips.get(scheduled.id)
        was_retimed = schedule.departure.get(scheduled.id) != scheduled.departure.timestamp()
        if trip is not None and trip.hold_minutes and not was_retimed:
            yield trip.id, running.departure[trip.id]

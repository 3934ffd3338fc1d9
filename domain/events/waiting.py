"""Waiting as a decision: how long a revision may hold each trip, and the shortest holds that a circulation needs.

A trip is held for its own late train or for another unit, and the hold runs on along the train. So the holds
follow from the units. An uncovered trip waits for nothing.
"""

import math
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Self

from ...schemas.trips import Transition, Trip
from ..errors import Fault, quoted
from ..model import junctions
from ..model.availability import window_index
from ..model.circulation import Circulation
from ..model.holds import connection_seconds, hold_seconds, with_hold
from ..model.timetable import Timetable, is_junction
from .amendment import Amendment
from .blockages.closures import closures, trips_near_blockages

HoldRange = tuple[int, int]
"""The shortest and the longest hold, in seconds."""


@dataclass(frozen=True, kw_only=True)
class HoldLimits:
    """The holds that a revision may give the trips of a changed timetable, unless they are locked."""

    amendment: Amendment
    max_seconds: int
    narrowed: dict[str, HoldRange]
    """The trips whose holds the clock, a blockage, a junction or a refusal limits further."""
    scheduled: dict[str, Trip]
    """The trips that do not run as scheduled, as they were scheduled."""

    @classmethod
    def of(cls, amendment: Amendment) -> Self | None:
        """Return the limits, or None if the rules allow no holds."""
        max_seconds = math.floor(60 * amendment.circulation.railway.rules.max_hold_minutes)
        if not max_seconds:
            return None
        narrowed: dict[str, HoldRange] = {}
        for trip, shortest, longest in _narrower_ranges(amendment, max_seconds):
            known = narrowed.get(trip.id, (0, max_seconds))
            present = hold_seconds(trip)
            narrowed[trip.id] = (
                min(present, math.ceil(max(known[0], shortest))),
                max(present, math.floor(min(known[1], longest))),
            )
        scheduled = {trip.id: trip for trip in amendment.situation.scheduled_trips}
        return cls(amendment=amendment, max_seconds=max_seconds, narrowed=narrowed, scheduled=scheduled)

    def range_of(self, trip: str) -> HoldRange:
        """Return the shortest and the longest hold of a trip."""
        return self.narrowed.get(trip, (0, self.max_seconds))

    def connection_seconds(
        self, fallback: Circulation, transition: Transition, arriving: str, departing: str
    ) -> float:
        """Return the least wait between two trips of a transition. What the fallback plan has is enough."""
        timetable = fallback.timetable
        first, second = (self.scheduled.get(trip) or timetable.trips[trip] for trip in (arriving, departing))
        needed = connection_seconds(fallback.railway, transition, first, second)
        if timetable.next_transition(arriving) == transition:
            needed = min(needed, timetable.departure[departing] - timetable.arrival[arriving])
        return max(0.0, needed)

    def late_turnings(self, fallback: Circulation) -> Iterator[str]:
        """Yield the trips that have to be held for the train of their turning."""
        timetable = fallback.timetable
        for turning, arriving, departing in self._turnings_of_changed_trains(timetable):
            ready = timetable.arrival[arriving] + self.connection_seconds(fallback, turning, arriving, departing)
            if ready > timetable.departure[departing] - hold_seconds(timetable.trips[departing]):
                yield departing

    def hurried_turnings(self, fallback: Circulation) -> Iterator[Transition]:
        """Yield the turnings that are too short for a train, and that stand only because a trip is uncovered."""
        timetable = fallback.timetable
        for turning in timetable.transitions_at(self.scheduled):
            if is_junction(turning) or not turning.turning:
                continue
            (arriving,), (departing,) = turning.arriving, turning.departing
            is_made = fallback.compositions[arriving] and fallback.compositions[departing]
            if is_made or self._has_left(departing):
                continue
            first, second = (self.scheduled.get(trip) or timetable.trips[trip] for trip in (arriving, departing))
            needed = connection_seconds(fallback.railway, turning, first, second)
            if timetable.arrival[arriving] + needed > timetable.departure[departing]:
                yield turning

    def restorable_transitions(self, timetable: Timetable) -> Iterator[Transition]:
        """Yield the suspended transitions that would hold again if the departing trip waited."""
        for transition in self.amendment.situation.scheduled_transitions:
            arriving = timetable.trips.get(transition.arriving[0])
            departing = timetable.trips.get(transition.departing[0])
            if arriving is None or departing is None or is_junction(transition):
                continue
            is_late = arriving.arrival.timestamp() + self.max_seconds > departing.departure.timestamp()
            meet = arriving.destination == departing.origin
            if is_late and meet and not timetable.conflicting_transitions(transition):
                yield transition

    def shortest_holds(self, circulation: Circulation, fallback: Circulation, fixed: Container[str]) -> Circulation:
        """Return a feasible circulation with each hold as short as its units allow, but for the `fixed` trips.

        A transition with an uncovered trip may then run back in time: see `held_timetable.py`.
        """
        timetable = circulation.timetable
        adjustable = {trip.id for trip in timetable.trips.values() if trip.hold_minutes}
        adjustable.update(
            *(timetable.junction_after[trip].departing for trip in adjustable & timetable.junction_after.keys())
        )
        adjustable = {trip for trip in adjustable if trip not in fixed and not self._has_left(trip)}
        if not adjustable:
            return circulation
        units = {unit for trip in adjustable for unit in circulation.compositions[trip]}
        previous = {
            (unit, later): earlier
            for unit, duty in circulation.trips_of(units).items()
            for earlier, later in pairwise(duty)
        }
        trips = timetable.trips.copy()
        # An uncovered portion comes last, since it may have to follow a whole train that now leaves after it.
        for name in sorted(
            adjustable, key=lambda name: (not circulation.compositions[name], timetable.departure[name])
        ):
            trip = trips[name]
            unheld = timetable.departure[name] - hold_seconds(trip)
            ready = max(self._ready_times(circulation, fallback, trips, previous, trip), default=unheld)
            shortest = max(self.range_of(name)[0], math.ceil(ready - unheld) if ready > unheld else 0)
            trips[name] = with_hold(
                trip, min(shortest, hold_seconds(trip)) if circulation.compositions[name] else shortest
            )
        if all(trips[name] is timetable.trips[name] for name in adjustable):
            return circulation
        shortened = Circulation(circulation.railway, timetable.with_changes(trips), circulation.compositions)
        return self._without_idle_turnings(shortened, fallback, adjustable)

    def faults(self, fallback: Circulation, answer: Circulation, locked: Container[str]) -> Iterator[Fault]:
        """Yield a fault for each trip that `answer` changes by more than a hold, and each train that is late."""
        old, new = fallback.timetable, answer.timetable
        _, altered = new.differences_from(old)
        retimed = [name for name in altered if name in old.trips]
        for name in retimed:
            shortest, longest = self.range_of(name)
            seconds = hold_seconds(new.trips[name])
            is_in_range = shortest <= seconds <= longest or not answer.compositions[name]
            if name in locked or not is_in_range or new.trips[name] != with_hold(old.trips[name], seconds):
                yield Fault(f"trip {quoted(name)}", f"may not be held for {seconds / 60:g} minutes")
        recomposed = (name for name, units in fallback.compositions.items() if answer.compositions[name] != units)
        for transition in new.transitions_at({*retimed, *recomposed, *new.relinked_from(old)}):
            for arriving, departing in product(transition.arriving, transition.departing):
                if answer.compositions[arriving] and answer.compositions[departing]:
                    needed = self.connection_seconds(fallback, transition, arriving, departing)
                    if new.arrival[arriving] + needed > new.departure[departing]:
                        yield Fault(f"trip {quoted(departing)}", f"does not wait for trip {quoted(arriving)}")

    def _turnings_of_changed_trains(self, timetable: Timetable) -> Iterator[tuple[Transition, str, str]]:
        """Yield each turning after a trip that does not run as scheduled, with its two trips."""
        for arriving in self.scheduled:
            turning = timetable.transition_after.get(arriving)
            if turning is not None and turning.turning:
                yield turning, arriving, turning.departing[0]

    def _without_idle_turnings(self, answer: Circulation, fallback: Circulation, trips: set[str]) -> Circulation:
        """Return an answer without its new turnings at these trips that no train makes, and that are too short."""
        timetable = answer.timetable
        idle = []
        for turning in timetable.transitions_at(trips):
            arriving = turning.arriving[0]
            departing = turning.departing[0]
            is_new = (
                fallback.timetable.next_transition(arriving) != turning
                and turning not in self.amendment.situation.scheduled_transitions
            )
            if is_new and not (answer.compositions[arriving] and answer.compositions[departing]):
                needed = 60 * answer.railway.stations[timetable.trips[departing].origin].min_turn_minutes
                if timetable.arrival[arriving] + needed > timetable.departure[departing]:
                    idle.append(turning)
        return Circulation(answer.railway, timetable.with_changes(drop=idle), answer.compositions)

    def _has_left(self, trip: str) -> bool:
        return trip in self.amendment.circulation.compositions and self.amendment.has_departed(trip)

    def _ready_times(
        self,
        circulation: Circulation,
        fallback: Circulation,
        trips: Mapping[str, Trip],
        previous: Mapping[tuple[str, str], str],
        trip: Trip,
    ) -> Iterator[float]:
        """Yield the times that a trip has to wait for. `previous` has each unit's trip before each of its trips."""
        railway = circulation.railway
        compositions = circulation.compositions
        transition = circulation.timetable.previous_transition(trip.id)
        arriving_trips = transition.arriving if transition else ()
        for arriving in arriving_trips:
            assert transition is not None
            if compositions[arriving] and compositions[trip.id]:
                needed = self.connection_seconds(fallback, transition, arriving, trip.id)
                yield trips[arriving].arrival.timestamp() + needed
            elif is_junction(transition) and compositions[junctions.whole_trip(transition)]:
                yield trips[arriving].arrival.timestamp()  # The junction stays, so its times must be in order.
        departure = trip.departure.timestamp()
        for unit in compositions[trip.id]:
            windows = railway.availability[unit]
            yield windows[window_index(windows, departure) or 0].ready
            earlier = previous.get((unit, trip.id))
            if earlier is not None and earlier not in arriving_trips:
                yield trips[earlier].arrival.timestamp() + railway.reallocation_seconds(trip.origin)
        for booking in self.amendment.maintenance:
            is_there = booking.unit in compositions[trip.id] and booking.station == trip.origin
            if is_there and booking.until.timestamp() <= departure:
                yield booking.until.timestamp()


def _narrower_ranges(amendment: Amendment, max_seconds: int) -> Iterator[tuple[Trip, float, float]]:
    """Yield trips with a shortest and a longest hold. One trip may come several times."""
    timetable = amendment.circulation.timetable
    for trip in timetable.trips.values():
        if trip.hold_minutes:
            yield trip, amendment.now - timetable.departure[trip.id] + hold_seconds(trip), math.inf
    for refusal in amendment.situation.ruled_out.values():
        if refusal.action == "hold" and refusal.trip in timetable.trips:
            yield timetable.trips[refusal.trip], 0, 0
    for trip in trips_near_blockages(amendment, max_seconds):
        departure = timetable.departure[trip.id]
        unheld = departure - hold_seconds(trip)
        for since, until in closures(amendment, trip):
            yield (trip, until - unheld, math.inf) if until <= departure else (trip, 0, since - unheld)
    # A junction of a covered train stays even if a portion is uncovered, so such a portion must never be late.
    for junction in timetable.junctions:
        whole = timetable.trips[junctions.whole_trip(junction)]
        portions = junctions.portions(junction)
        if len(junction.arriving) > 1 and any(timetable.trips[portion].hold_minutes for portion in portions):
            yield whole, hold_seconds(whole), math.inf
        if len(junction.departing) > 1 and any(_combines_next(timetable, portion) for portion in portions):
            yield whole, 0, hold_seconds(whole)


def _combines_next(timetable: Timetable, trip: str) -> bool:
    return trip in timetable.junction_after and len(timetable.junction_after[trip].arriving) > 1


def newly_held_long(amendment: Amendment) -> Iterator[str]:
    """Yield the trips that the events hold for more than `max_knock_on_minutes`, with the rest of their delay.

    Whether those wait is for the search to decide, however soon they leave.
    """
    timetable = amendment.circulation.timetable
    in_force = amendment.plan.circulation.timetable.trips
    limit = amendment.circulation.railway.rules.max_knock_on_minutes

    def has_grown(name: str) -> bool:
        return name in in_force and timetable.trips[name].hold_minutes > in_force[name].hold_minutes

    stack = [trip.id for trip in timetable.trips.values() if trip.hold_minutes > limit and has_grown(trip.id)]
    while stack:
        yield (name := stack.pop())
        stack += [
            later
            for later in timetable.next_trips(name)
            if timetable.trips[later].hold_minutes <= limit and has_grown(later)
        ]

"""Works out which units most likely ran a trip that was seen under way, although the plan has no train for it."""

from collections.abc import Iterator
from typing import NamedTuple

from ....schemas import limits
from ....schemas.trips import Transition, Trip
from ...model import geography
from ...model.availability import window_index
from ...model.circulation import Composition
from ...rules import feasibility, turnings
from ...rules.coupling import composition_fault
from ..amendment import Amendment
from .cancelled_trips import departure_key


class Whereabouts(NamedTuple):
    """Where the plan has a unit when the trip departs."""

    station: str
    since: float
    """When it gets there, which is after the departure if it is still under way."""
    last_trip: str | None
    is_in_service: bool
    departed_since: tuple[str, ...]
    """The trips that it has left on between then and the clock."""


class LikelyTrain(NamedTuple):
    """The units of a trip, with what it takes for them to have been at its origin."""

    units: Composition
    turning: Transition | None
    """A turning that the plan lacks, if they arrived too late to come from the yard."""
    from_elsewhere: dict[str, Whereabouts]
    """The units that stood at another station, and so must have come without a trip."""


class TrainFinder:
    """Ranks the trains that can have run one trip. The less that one contradicts the plan, the better."""

    def __init__(self, amendment: Amendment, trip: Trip) -> None:
        self._amendment = amendment
        self._trip = trip
        self._departure = trip.departure.timestamp()
        planned = amendment.circulation
        self._last_units = planned.compositions[trip.id] or amendment.plan.circulation.compositions.get(trip.id, ())
        self._circulation = feasibility.fallback(planned.with_uncovered([trip.id]), amendment.plan.circulation)
        self._railway = planned.railway
        self._timetable = planned.timetable
        duties = self._circulation.trips_of(self._railway.units)
        self._whereabouts = {unit: self._locate(unit, duty) for unit, duty in duties.items()}

    def find(self, unit: str | None = None, may_be_withdrawn: bool = False) -> LikelyTrain | None:
        """Return the most likely train, or None if no unit can have run the trip. With `unit`, it has that one."""
        trains = [train for train in dict.fromkeys(self._candidates()) if train and (not unit or unit in train)]
        trains = [train for train in trains if not composition_fault(self._railway, self._trip, train)]
        if unit:
            # Of the others, only those count that stood with it, free to leave.
            trains = [train for train in trains if self._can_accompany(unit, train)] or [(unit,)]
        else:
            trains = [train for train in trains if all(self._is_possible(one, may_be_withdrawn) for one in train)]
        if not trains:
            return None
        return self._explained(min(trains, key=lambda train: max(map(self._unlikelihood, train))))

    def _locate(self, unit: str, duty: list[str]) -> Whereabouts:
        timetable = self._timetable
        windows = self._railway.availability[unit]
        window = next((one for one in reversed(windows) if one.ready <= self._departure), windows[0])
        is_in_service = window_index(windows, self._departure) is not None
        earlier = [trip for trip in duty if window.ready <= timetable.departure[trip] < self._departure]
        later = [trip for trip in duty if timetable.departure[trip] >= self._departure]
        departed = tuple(filter(self._amendment.has_departed, later))
        if not earlier:
            return Whereabouts(window.station, window.ready, None, is_in_service, departed)
        last = earlier[-1]
        return Whereabouts(
            timetable.trips[last].destination, timetable.arrival[last], last, is_in_service, departed
        )

    def _candidates(self) -> Iterator[Composition]:
        """Yield trains in the order of preference among those that contradict the plan equally."""
        trip = self._trip
        compositions = self._circulation.compositions
        yield self._last_units
        if (transition := self._timetable.previous_transition(trip.id)) is not None:
            for arriving in transition.arriving:
                yield compositions[arriving][:: -1 if transition.reverses else 1]
        yield from self._trains_that_were_due()
        trains: dict[tuple[str, str], list[str]] = {}
        for unit in sorted(self._whereabouts, key=self._nearest_first):
            where = self._whereabouts[unit]
            if where.last_trip is not None:
                turns = turnings.reverses(self._timetable.trips[where.last_trip], trip)
                yield compositions[where.last_trip][:: -1 if turns else 1]
            yield (unit,)
            if self._is_free(unit):  # A trip may need more carriages than one unit has.
                train = trains.setdefault((where.station, self._railway.type_of(unit).family), [])
                train.append(unit)
                if self._railway.size_of(tuple(train)).carriages >= trip.min_carriages:
                    yield tuple(train)
                    train.clear()

    def _trains_that_were_due(self) -> Iterator[Composition]:
        """Yield the units of the cancelled and shortened trips that were to come to the origin, the last first."""
        situation = self._amendment.situation
        due = [
            trip
            for trip in (*situation.cancelled_trips, *situation.scheduled_trips)
            if trip.destination == self._trip.origin and trip.arrival <= self._trip.departure
        ]
        for trip in sorted(due, key=lambda trip: trip.arrival, reverse=True):
            running = self._timetable.trips.get(trip.id)
            if running is None or running.destination != trip.destination:
                yield trip.units[:: -1 if turnings.reverses(trip, self._trip) else 1]

    def _nearest_first(self, unit: str) -> tuple[float, bool, float]:
        """Return a sort key: the nearest station, a train with nothing to go on as, and the latest arrival."""
        where = self._whereabouts[unit]
        next_trips = self._timetable.next_trips(where.last_trip) if where.last_trip else ()
        goes_on = any(unit in self._circulation.compositions[trip] for trip in next_trips)
        return self.travel_seconds(where.station), goes_on, -where.since

    def travel_seconds(self, station: str) -> float:
        """Return a rough time from a station to the origin: at the trip's own speed, or else its whole duration."""
        trip = self._trip
        if station == trip.origin:
            return 0.0
        duration = trip.arrival.timestamp() - self._departure
        km = geography.distance_km(self._railway, station, trip.origin)
        return duration * min(km / trip.km, limits.DELAY_MINUTES * 60 / duration) if km and trip.km else duration

    def _is_free(self, unit: str) -> bool:
        where = self._whereabouts[unit]
        return where.is_in_service and where.since <= self._departure and not where.departed_since

    def _can_accompany(self, unit: str, train: Composition) -> bool:
        station = self._whereabouts[unit].station
        others = (other for other in train if other != unit)
        return all(self._is_free(other) and self._whereabouts[other].station == station for other in others)

    def _is_possible(self, unit: str, may_be_withdrawn: bool) -> bool:
        """Return whether the unit was not under way, and has not been seen on another trip since."""
        where = self._whereabouts[unit]
        situation = self._amendment.situation
        was_seen = any(
            trip in situation.observed or departure_key(trip) in situation.reported for trip in where.departed_since
        )
        if was_seen or where.since > self._departure or len(self._railway.units[unit].absences) >= limits.ABSENCES:
            return False
        if where.station == self._trip.origin:
            return where.is_in_service or may_be_withdrawn
        return self._is_free(unit)

    def _unlikelihood(self, unit: str) -> int:
        """Return how much it contradicts the plan that this unit ran the trip, from 0 for not at all."""
        where = self._whereabouts[unit]
        if not where.is_in_service:
            return 5
        if where.station != self._trip.origin:
            return 2 if where.since + self.travel_seconds(where.station) <= self._departure else 4
        if where.departed_since:
            return 3
        return 1 if self._railway.units[unit].restriction else 0

    def _explained(self, units: Composition) -> LikelyTrain:
        trip = self._trip
        places = {unit: self._whereabouts[unit] for unit in units}
        from_elsewhere = {
            unit: where
            for unit, where in places.items()
            if where.station != trip.origin and where.is_in_service and where.since <= self._departure
        }
        ready_before = self._departure - self._railway.reallocation_seconds(trip.origin)
        just_in = [
            self._timetable.trips[where.last_trip]
            for where in places.values()
            if where.last_trip and where.station == trip.origin and ready_before < where.since <= self._departure
        ]
        if not just_in or just_in[0].empty or just_in[0].id in self._timetable.previous_trips(trip.id):
            return LikelyTrain(units, None, from_elsewhere)
        turning = turnings.new_turning(self._railway, just_in[0], trip)
        arriving = self._circulation.compositions[just_in[0].id]
        if set(arriving) == set(units):
            units = arriving[:: -1 if turning.reverses else 1]
        return LikelyTrain(units, turning, from_elsewhere)

"""The trips of a day and the transitions between them, whatever units run them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import filterfalse

from msgspec.structs import replace

from ...schemas.plan import Transition, Trip


def without_units(trip: Trip) -> Trip:
    """Return the trip as a `Timetable` holds it."""
    return replace(trip, units=()) if trip.units else trip


def is_junction(transition: Transition) -> bool:
    """Return whether a train splits at this transition, or two combine."""
    return len(transition.arriving) + len(transition.departing) > 2


class Timetable:
    """Trips by id, with their times and the transitions between them.

    It is never changed once made. Times are in seconds since the epoch, and trips carry no units.
    `transition_after`, `successor` and `predecessor` leave out the junctions; the methods do not.
    """

    departure: dict[str, float]
    arrival: dict[str, float]
    successor: dict[str, str]
    predecessor: dict[str, str]

    def __init__(
        self,
        trips: dict[str, Trip],
        transition_after: dict[str, Transition],
        base: "Timetable | None" = None,
        junctions: tuple[Transition, ...] = (),
        relinked: Iterable[str] | None = None,
    ) -> None:
        """Index the trips and transitions, reusing the indexes of a timetable with mostly the same trips if given.

        With `relinked`, only the transitions after those trips differ from that timetable's.
        """
        self.trips = trips
        self.transition_after = transition_after
        self.junctions = junctions
        self.junction_after = {trip: junction for junction in junctions for trip in junction.arriving}
        self.junction_before = {trip: junction for junction in junctions for trip in junction.departing}
        self._index_times(base)
        self._index_transitions(base, relinked)

    def _index_times(self, base: "Timetable | None") -> None:
        if base is None:
            self.departure = {trip_id: trip.departure.timestamp() for trip_id, trip in self.trips.items()}
            self.arrival = {trip_id: trip.arrival.timestamp() for trip_id, trip in self.trips.items()}
            return
        has_same_trips = base.trips is self.trips
        self.departure = base.departure if has_same_trips else base.departure.copy()
        self.arrival = base.arrival if has_same_trips else base.arrival.copy()
        removed, altered = self.differences_from(base)
        for trip in removed:
            del self.departure[trip], self.arrival[trip]
        for trip in altered:
            self.departure[trip] = self.trips[trip].departure.timestamp()
            self.arrival[trip] = self.trips[trip].arrival.timestamp()
        is_base_sorted = "order" in vars(base)  # The cached property has been computed.
        if is_base_sorted and not altered:
            self.order = [trip for trip in base.order if trip not in removed] if removed else base.order

    def _index_transitions(self, base: "Timetable | None", relinked: Iterable[str] | None) -> None:
        if base is None or relinked is None:
            self.successor = {}
            self.predecessor = {}
            relinked = list(self.transition_after)
        else:
            self.successor = base.successor.copy()
            self.predecessor = base.predecessor.copy()
            relinked = list(relinked)
        for trip in self.successor.keys() & relinked:
            del self.predecessor[self.successor.pop(trip)]
        transition_after = self.transition_after
        for trip in filter(transition_after.__contains__, relinked):
            next_trip = transition_after[trip].departing[0]
            self.successor[trip] = next_trip
            self.predecessor[next_trip] = trip

    @cached_property
    def order(self) -> list[str]:
        """The trips in order of departure, and by id where they depart together."""
        return sorted(sorted(self.trips), key=self.departure.__getitem__)

    def next_transition(self, trip: str) -> Transition | None:
        """Return the transition or junction at the trip's arrival, if there is one."""
        return self.transition_after.get(trip) or self.junction_after.get(trip)

    def previous_transition(self, trip: str) -> Transition | None:
        """Return the transition or junction at the trip's departure, if there is one."""
        previous = self.predecessor.get(trip)
        return self.junction_before.get(trip) if previous is None else self.transition_after[previous]

    def previous_trips(self, trip: str) -> tuple[str, ...]:
        """Return the trips whose trains go on as this one: none, one, or two that combine."""
        transition = self.previous_transition(trip)
        return transition.arriving if transition else ()

    def next_trips(self, trip: str) -> tuple[str, ...]:
        """Return the trips that this one's train goes on as: none, one, or two if it splits."""
        transition = self.next_transition(trip)
        return transition.departing if transition else ()

    def transitions_at(self, trips: Iterable[str]) -> list[Transition]:
        """Return the transitions at either end of these trips, each once."""
        ends = (self.previous_transition, self.next_transition)
        transitions = (transition_at(trip) for trip in trips for transition_at in ends)
        return list(dict.fromkeys(filter(None, transitions)))

    def conflicting_transitions(self, transition: Transition) -> list[Transition]:
        """Return the transitions that share a trip end with this one, and would have to make way for it."""
        at_arrivals = map(self.next_transition, transition.arriving)
        at_departures = map(self.previous_transition, transition.departing)
        return list(filter(None, (*at_arrivals, *at_departures)))

    def with_changes(
        self,
        trips: dict[str, Trip] | None = None,
        drop: Iterable[Transition | None] = (),
        make: Iterable[Transition] = (),
    ) -> "Timetable":
        """Return a timetable with other trips, and with some transitions dropped and others made.

        A new transition replaces any at its ends. A trip that is removed takes its transitions along.
        """
        if trips is None:
            trips = self.trips
        made = list(make)
        dropped = set(drop)
        dropped.update(old for new in made for old in self.conflicting_transitions(new))
        for trip in _removed_keys(self.trips, trips):
            dropped.update((self.next_transition(trip), self.previous_transition(trip)))
        if trips is self.trips and not dropped and not made:
            return self
        transition_after = self.transition_after.copy()
        for old in dropped:
            if old is not None and transition_after.get(old.arriving[0]) == old:
                del transition_after[old.arriving[0]]
        transition_after.update((new.arriving[0], new) for new in made if not is_junction(new))
        kept_junctions = [junction for junction in self.junctions if junction not in dropped]
        junctions = (*kept_junctions, *filter(is_junction, made))
        relinked = (transition.arriving[0] for transition in (*dropped, *made) if transition)
        return Timetable(trips, transition_after, self, junctions, relinked)

    def differences_from(self, old: "Timetable") -> tuple[set[str], list[str]]:
        """Return the trips that were removed, and those that are new or may have been altered."""
        if self.trips is old.trips:
            return set(), []
        old_trip = old.trips.get
        altered = [trip_id for trip_id, trip in self.trips.items() if old_trip(trip_id) is not trip]
        return _removed_keys(old.trips, self.trips), altered

    def relinked_from(self, old: "Timetable") -> set[str]:
        """Return the trips that have lost, gained or changed the transition after them."""
        old_after = old.transition_after.get
        relinked = {trip for trip, transition in self.transition_after.items() if old_after(trip) is not transition}
        changed_junctions = set(old.junctions) ^ set(self.junctions)
        relinked.update(trip for junction in changed_junctions for trip in junction.arriving)
        return relinked | _removed_keys(old.transition_after, self.transition_after)

    def trips_going_on_otherwise(self, old: "Timetable") -> list[str]:
        """Return, sorted, those of `relinked_from` whose transition really differs, and is no equal copy."""
        return sorted(
            trip for trip in self.relinked_from(old) if old.next_transition(trip) != self.next_transition(trip)
        )


def _removed_keys(old: Mapping[str, object], new: Mapping[str, object]) -> set[str]:
    return set() if old is new else set(filterfalse(new.__contains__, old))

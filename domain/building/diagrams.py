"""Works out the transitions that existing diagrams imply, with the trains that split and combine."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence

from msgspec.structs import replace

from ...schemas.plan import Plan, Transition
from ..model.circulation import Composition
from ..model.railway import Railway
from ..model.timetable import Timetable, is_junction
from ..rules.coupling import transition_fault
from .linking import reverses_direction
from .remarks import ImportRemarks


def infer_transitions(plan: Plan, unordered_trips: Container[str], remarks: ImportRemarks) -> Plan:
    """Return the plan with a transition wherever its units show that a train goes on as another trip.

    A train splits or combines where a portion has too little time to go through the yard. On `unordered_trips`,
    the units may be put in the order that a transition needs. No station is changed, so units that move faster
    than its rules allow leave the plan infeasible.
    """
    finder = _TransitionFinder(plan, unordered_trips)
    transitions = finder.find_all()
    remarks.assume(f"{len(transitions):,} transitions, where the diagrams show a train going on")
    for junction in filter(is_junction, transitions):
        if len(junction.departing) > 1:
            remarks.assume("that a train splits, after the trips", junction.arriving[0])
        else:
            remarks.assume("that two trains combine, before the trips", junction.departing[0])
    trips = tuple(replace(trip, units=finder.compositions[trip.id]) for trip in plan.trips)
    return replace(plan, trips=trips, transitions=transitions)


class _TransitionFinder:
    """Links each trip, in order of departure, to the trips that its units arrive on."""

    def __init__(self, plan: Plan, unordered_trips: Container[str]) -> None:
        self._railway = Railway.of(plan)
        self._timetable = Timetable({trip.id: trip for trip in plan.trips}, {})
        self._trips = self._timetable.trips
        self._unordered_trips = unordered_trips
        self.compositions = {trip.id: trip.units for trip in plan.trips}
        self._duties: dict[str, list[str]] = defaultdict(list)
        for trip in self._timetable.order:
            for unit in self.compositions[trip]:
                self._duties[unit].append(trip)
        self._task_index = {
            (unit, trip): index for unit, duty in self._duties.items() for index, trip in enumerate(duty)
        }
        self._linked_arrivals: set[str] = set()
        self._linked_departures: set[str] = set()

    def find_all(self) -> tuple[Transition, ...]:
        """Return the transitions, and leave the units of each trip in `compositions`."""
        transitions = []
        for trip in self._timetable.order:
            if trip in self._linked_departures:
                continue
            self._group_by_later_trips(trip)
            if transition := self._link(trip):
                transitions.append(transition)
                self._linked_arrivals.update(transition.arriving)
                self._linked_departures.update(transition.departing)
        return tuple(transitions)

    def _group_by_later_trips(self, trip: str) -> None:
        """Put the units of a long, unordered train next to those that they stay with, so that it can part."""
        units = self.compositions[trip]
        if trip in self._unordered_trips and len(units) > 2:
            later_trips = {unit: self._duties[unit][self._task_index[unit, trip] :] for unit in units}
            self.compositions[trip] = tuple(sorted(units, key=later_trips.__getitem__))

    def _adjacent_trip(self, unit: str, trip: str, step: int) -> str | None:
        """Return the unit's trip after this one, or with a `step` of -1 the one before."""
        duty = self._duties[unit]
        index = self._task_index[unit, trip] + step
        return duty[index] if 0 <= index < len(duty) else None

    def _wait(self, arriving: str, departing: str) -> float:
        return self._timetable.departure[departing] - self._timetable.arrival[arriving]

    def _can_link(self, arriving: str, departing: str) -> bool:
        """Return whether two trips meet within the time of a turn, and no unit of both runs another between."""
        station = self._trips[departing].origin
        max_wait = max(60 * self._railway.rules.max_turn_minutes, self._railway.reallocation_seconds(station))
        staying = set(self.compositions[arriving]).intersection(self.compositions[departing])
        return (
            arriving not in self._linked_arrivals
            and departing not in self._linked_departures
            and self._trips[arriving].destination == station
            and 0 <= self._wait(arriving, departing) <= max_wait
            and all(self._adjacent_trip(unit, arriving, 1) == departing for unit in staying)
        )

    def _is_too_soon_for_yard(self, arriving: str, departing: str) -> bool:
        return self._wait(arriving, departing) < self._railway.reallocation_seconds(self._trips[departing].origin)

    def _link(self, trip: str) -> Transition | None:
        """Return the likeliest transition to a trip, or None if its train comes from the yard."""
        previous_trips = dict.fromkeys(self._adjacent_trip(unit, trip, -1) for unit in self.compositions[trip])
        feeders = [previous for previous in previous_trips if previous and self._can_link(previous, trip)]
        feeders.sort(key=lambda previous: self._wait(previous, trip))
        if junction := self._combination(feeders, trip):
            return junction
        for previous in feeders:
            if transition := self._split(previous, trip) or self._plain_transition(previous, trip):
                return transition
        return None

    def _combination(self, feeders: Sequence[str], whole: str) -> Transition | None:
        """Return the junction at which two arriving trains become this one, if they do."""
        if len(feeders) != 2 or not all(self._is_too_soon_for_yard(feeder, whole) for feeder in feeders):
            return None
        if not self._make_up(feeders, whole):
            return None
        if whole in self._unordered_trips:
            rear, front = (self._as_it_leaves(feeder, whole) for feeder in feeders)
            self.compositions[whole] = front + rear
        return self._junction(whole, feeders, is_split=False)

    def _split(self, whole: str, first: str) -> Transition | None:
        """Return the junction at which an arriving train becomes the trip `first` and one more, if it does."""
        others = [unit for unit in self.compositions[whole] if unit not in self.compositions[first]]
        second = self._adjacent_trip(others[0], whole, 1) if others else None
        if second is None or not (self._can_link(whole, second) and self._is_too_soon_for_yard(whole, second)):
            return None
        if not self._make_up((first, second), whole):
            return None
        for portion in (first, second):
            if portion in self._unordered_trips:
                self.compositions[portion] = self._as_it_leaves(whole, portion)
        return self._junction(whole, (first, second), is_split=True)

    def _make_up(self, portions: Sequence[str], whole: str) -> bool:
        """Return whether the portions together have exactly the units of the whole train."""
        units = [unit for portion in portions for unit in self.compositions[portion]]
        return sorted(units) == sorted(self.compositions[whole])

    def _junction(self, whole: str, portions: Sequence[str], is_split: bool) -> Transition | None:
        """Return the junction that the order of the units shows, or None if the portions are interleaved."""
        units = self.compositions[whole]
        front, rear = portions if units[0] in self.compositions[portions[0]] else portions[::-1]
        front_length = len(self.compositions[front])
        reversing = []
        for portion, in_whole in ((front, units[:front_length]), (rear, units[front_length:])):
            own = self.compositions[portion]
            if in_whole not in (own, own[::-1]):
                return None
            is_likely = self._likely_reverses(whole, portion) if is_split else self._likely_reverses(portion, whole)
            if own != in_whole or (len(own) == 1 and is_likely):
                reversing.append(portion)
        both_reverse = len(reversing) == 2
        return Transition(
            arriving=(whole,) if is_split else (front, rear),
            departing=(front, rear) if is_split else (whole,),
            turning=self._is_turning(whole, front) and self._is_turning(whole, rear),
            reverses=both_reverse,
            reversing=() if both_reverse else tuple(reversing),
        )

    def _plain_transition(self, arriving: str, departing: str) -> Transition | None:
        """Return the likeliest feasible transition between two trips, and order the departing units for it."""
        for transition, composition in self._candidates(arriving, departing):
            compositions = {arriving: self.compositions[arriving], departing: composition}
            if transition_fault(self._railway, self._trips, transition, compositions) is None:
                self.compositions[departing] = composition
                return transition
        return None

    def _candidates(self, arriving: str, departing: str) -> Iterator[tuple[Transition, Composition]]:
        """Yield the transitions between two trips, likeliest first, each with a departing composition."""
        arrived = self.compositions[arriving]
        leaving = self.compositions[departing]
        coupled = tuple(unit for unit in leaving if unit not in arrived)
        turning = self._is_turning(arriving, departing)
        likely_reverses = self._likely_reverses(arriving, departing)
        for reverses in (likely_reverses, not likely_reverses):
            transition = Transition(
                arriving=(arriving,), departing=(departing,), turning=turning, reverses=reverses
            )
            if departing in self._unordered_trips:
                staying = _staying_units(arrived, leaving, reverses)
                yield transition, staying + coupled
                yield transition, coupled + staying
            else:
                yield transition, leaving

    def _as_it_leaves(self, arriving: str, departing: str) -> Composition:
        """Return the units that two trips share, in their likeliest order on the departing one."""
        reverses = self._likely_reverses(arriving, departing)
        return _staying_units(self.compositions[arriving], self.compositions[departing], reverses)

    def _is_turning(self, one: str, other: str) -> bool:
        train = self._trips[one].train
        return not train or train != self._trips[other].train

    def _likely_reverses(self, arriving: str, departing: str) -> bool:
        shown = reverses_direction(self._railway, self._trips[arriving], self._trips[departing])
        return self._is_turning(arriving, departing) if shown is None else shown


def _staying_units(arrived: Composition, leaving: Composition, reverses: bool) -> Composition:
    return tuple(unit for unit in (arrived[::-1] if reverses else arrived) if unit in leaving)

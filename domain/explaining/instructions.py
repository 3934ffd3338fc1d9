"""Writes the instructions of a revision: what staff must do otherwise than the revision before said."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Literal

from msgspec.structs import replace

from ...schemas.explanations import Action, Instruction
from ...schemas.trips import Transition, Trip
from .. import wording
from ..in_force import PlanInForce
from ..model.circulation import Circulation, Composition
from ..model.holds import with_hold

End = Literal["front", "rear"]

DEPARTURE_ACTIONS = ("couple", "take_from_yard", "do_not_couple", "run_empty", "cancel", "hold", "release")


def instructions(before: Circulation, plan: PlanInForce, clock: datetime) -> list[Instruction]:
    """Return the instructions that lead from `before` to the plan. Nothing is asked for the past.

    They are in order of time, and at one time arrivals come before departures.
    """
    writer = _InstructionWriter(before, plan, clock)
    trips = sorted(_changed_trips_and_neighbours(before, plan.circulation))
    written = [instruction for trip in trips for instruction in writer.for_trip(trip)]
    return sorted(
        written, key=lambda instruction: (instruction.time.timestamp(), instruction.action in DEPARTURE_ACTIONS)
    )


def _changed_trips_and_neighbours(before: Circulation, after: Circulation) -> set[str]:
    """Return the trips that differ in any way, and those that a transition joins to them in either circulation."""
    old, new = before.timetable, after.timetable
    old_units = before.compositions.get
    trips = {trip for trip, units in after.compositions.items() if old_units(trip) != units}
    trips.update(*new.differences_from(old), new.relinked_from(old))
    for transition in (*old.transitions_at(trips), *new.transitions_at(trips)):
        trips.update(transition.arriving, transition.departing)
    return trips


class _InstructionWriter:
    """Compares what two circulations do at each end of a trip, and words the differences."""

    def __init__(self, before: Circulation, plan: PlanInForce, clock: datetime) -> None:
        self._before = before
        self._after = plan.circulation
        self._timezone = plan.timezone
        self._clock = clock
        self._now = clock.timestamp()

    def for_trip(self, trip_id: str) -> Iterator[Instruction]:
        """Yield the instructions for a trip's departure and arrival, as far as those still lie ahead."""
        timetable = self._after.timetable
        if trip_id not in timetable.trips:
            removed = self._before.timetable.trips.get(trip_id)
            if removed and removed.empty and removed.departure >= self._clock:
                yield self._at_origin(removed, "cancel", f"do not make the empty run {trip_id}")
            return
        trip = timetable.trips[trip_id]
        units = self._after.compositions[trip_id]
        if timetable.departure[trip_id] >= self._now:
            was_uncovered = self._before.compositions.get(trip_id) == ()
            if units:
                yield from self._for_departure(trip, units)
                yield from self._for_hold(trip)
            elif not was_uncovered:
                yield self._at_origin(trip, "cancel", f"cancel {self._train_to_destination(trip)}: it has no units")
        next_departures = [timetable.departure[next_trip] for next_trip in timetable.next_trips(trip_id)]
        if units and max([timetable.arrival[trip_id], *next_departures]) >= self._now:
            yield from self._for_arrival(trip, units)

    def _for_departure(self, trip: Trip, units: Composition) -> Iterator[Instruction]:
        coupled = self._after.coupled(trip.id)
        old_coupled = self._before.coupled(trip.id) if trip.id in self._before.compositions else ()
        is_whole_train = len(coupled) == len(units)
        was_whole_train = old_coupled == self._before.compositions.get(trip.id)
        if coupled == old_coupled and (is_whole_train == was_whole_train or not coupled):
            return
        unit_names = wording.with_noun("unit", coupled or old_coupled)
        if is_whole_train and trip.empty:
            text = f"run {unit_names} empty to {self._after.railway.station_name(trip.destination)}"
            yield self._at_origin(trip, "run_empty", text, coupled)
        elif is_whole_train:
            if len(coupled) > 1:
                unit_names += ", from front to rear,"
            text = f"take {unit_names} from the yard for {self._train_to_destination(trip)}"
            yield self._at_origin(trip, "take_from_yard", text, coupled)
        elif coupled:
            end = _end_of(units, coupled)
            text = f"couple {unit_names} to the {end} of {wording.train_name(trip)}"
            yield self._at_origin(trip, "couple", text, coupled, end)
        else:
            text = f"{wording.train_name(trip)} no longer takes {unit_names} from the yard"
            yield self._at_origin(trip, "do_not_couple", text, old_coupled)

    def _for_hold(self, trip: Trip) -> Iterator[Instruction]:
        """Yield the request to hold a trip, or to let it go after all. It is due when the trip could leave."""
        old = self._before.timetable.trips.get(trip.id)
        was_asked = old is not None and _awaited(self._before, old) is not None
        is_as_asked = was_asked and old is not None and old.departure == trip.departure
        awaited = _awaited(self._after, trip)
        if is_as_asked or not (awaited or was_asked):
            return
        train = self._train_to_destination(trip)
        departure = f"{wording.local_time(trip.departure, self._timezone):%H:%M}"
        action: Action = "hold" if awaited else "release"
        text = f"tell traffic control that {train} need not be held, and can leave at {departure}"
        if awaited:
            text = f"ask traffic control to hold {train} for {math.ceil(trip.hold_minutes)} min, until {departure}"
            text += f", to wait for {awaited}"
        time = max(with_hold(trip, 0).departure, self._clock)
        yield self._instruction(trip.origin, time, trip, action, text, self._after.compositions[trip.id], None, ())

    def _for_arrival(self, trip: Trip, units: Composition) -> Iterator[Instruction]:
        uncoupled = self._after.uncoupled(trip.id)
        old_id = self._arrived_as(trip)
        old_trip = self._before.timetable.trips.get(old_id)
        has_same_destination = old_trip is not None and old_trip.destination == trip.destination
        old_uncoupled = self._before.uncoupled(old_id) if has_same_destination else ()
        is_whole_train = len(uncoupled) == len(units)
        was_whole_train = old_uncoupled == self._before.compositions.get(old_id)
        transition = self._after.timetable.next_transition(trip.id)
        old_transition = self._before.timetable.next_transition(old_id)
        if old_transition is not None and old_id != trip.id:
            arriving = tuple(trip.id if name == old_id else name for name in old_transition.arriving)
            old_transition = replace(old_transition, arriving=arriving)
        has_same_transition = transition == old_transition
        if uncoupled != old_uncoupled or is_whole_train != was_whole_train:
            train = wording.train_name(trip)
            if trip.empty and not trip.train:
                train = f"the empty run from {self._after.railway.station_name(trip.origin)}"
            if is_whole_train:
                text = f"put {train} in the yard, with {wording.with_noun('unit', uncoupled)}"
                yield self._at_destination(trip, "put_in_yard", text, uncoupled)
            elif uncoupled:
                end = _end_of(units, uncoupled)
                noun = "units" if len(uncoupled) > 1 else "unit"
                text = f"uncouple the {end} {noun}, {wording.join_names(uncoupled)}, from {train}"
                yield self._at_destination(trip, "uncouple", text, uncoupled, end)
            elif has_same_transition and old_uncoupled:
                text = f"keep {wording.with_noun('unit', old_uncoupled)} on {train}, not in the yard"
                yield self._at_destination(trip, "do_not_uncouple", text, old_uncoupled)
        if transition and not is_whole_train and not has_same_transition:
            staying = tuple(unit for unit in units if unit not in uncoupled)
            yield self._for_new_transition(trip, transition, staying)

    def _arrived_as(self, trip: Trip) -> str:
        """Return the trip that made this one's arrival before: itself, or for a new last piece its whole trip."""
        old_trips = self._before.timetable.trips
        whole = old_trips.get(trip.part_of or "")
        takes_over = trip.id not in old_trips and whole is not None and whole.destination == trip.destination
        return trip.part_of if trip.part_of and takes_over else trip.id

    def _for_new_transition(self, trip: Trip, transition: Transition, units: Composition) -> Instruction:
        train = wording.train_name(trip)
        onward = []
        for next_id in transition.departing:
            next_trip = self._after.timetable.trips[next_id]
            departure = wording.local_time(next_trip.departure, self._timezone)
            onward.append(f"{self._train_to_destination(next_trip)} at {departure:%H:%M}")
        verb = "turns back" if transition.turning and transition.reverses else "goes on"
        if len(transition.departing) > 1:
            text = f"split {train}: the front goes on as {onward[0]}, and the rear as {onward[1]}"
        elif len(transition.arriving) > 1:
            portion = "front" if trip.id == transition.arriving[0] else "rear"
            text = f"{train} {verb} as the {portion} of {onward[0]}"
        else:
            text = f"{train} {verb} as {onward[0]}"
        return self._at_destination(trip, "go_on", text, units, onto=transition.departing)

    def _train_to_destination(self, trip: Trip) -> str:
        return f"{wording.train_name(trip)} to {self._after.railway.station_name(trip.destination)}"

    def _at_origin(
        self, trip: Trip, action: Action, text: str, units: Composition = (), end: End | None = None
    ) -> Instruction:
        return self._instruction(trip.origin, trip.departure, trip, action, text, units, end, ())

    def _at_destination(
        self,
        trip: Trip,
        action: Action,
        text: str,
        units: Composition,
        end: End | None = None,
        onto: tuple[str, ...] = (),
    ) -> Instruction:
        time = max(trip.arrival, self._clock)
        return self._instruction(trip.destination, time, trip, action, text, units, end, onto)

    def _instruction(
        self,
        station: str,
        time: datetime,
        trip: Trip,
        action: Action,
        text: str,
        units: Composition,
        end: End | None,
        onto: tuple[str, ...],
    ) -> Instruction:
        time = wording.local_time(time, self._timezone)
        text = f"at {self._after.railway.station_name(station)}, {time:%H:%M}: {text}"
        return Instruction(
            time=time, station=station, action=action, trip=trip.id, units=units, end=end, onto=onto, text=text
        )


def _awaited(circulation: Circulation, trip: Trip) -> str | None:
    """Return the train or the units that a trip is held for. None if it is not, or only runs on late."""
    if not trip.hold_minutes or not circulation.compositions[trip.id]:
        return None
    timetable = circulation.timetable
    transition = timetable.previous_transition(trip.id)
    arriving = [name for name in timetable.previous_trips(trip.id) if circulation.compositions[name]]
    last = max(arriving, key=timetable.arrival.__getitem__, default=None)
    is_turning = transition is not None and transition.turning
    stop_seconds = 60 * circulation.railway.stations[trip.origin].min_turn_minutes if is_turning else 0
    is_train_early = last is None or timetable.arrival[last] + stop_seconds + 1 <= timetable.departure[trip.id]
    if is_train_early and (coupled := circulation.coupled(trip.id)):
        return wording.with_noun("unit", coupled)
    if last is not None and (is_turning or len(timetable.previous_trips(trip.id)) > 1):
        return wording.train_name(timetable.trips[last])
    return None


def _end_of(composition: Composition, shunted: Composition) -> End:
    """Return the end of the train at which the shunted units stand."""
    return "front" if composition[0] in shunted else "rear"

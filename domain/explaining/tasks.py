"""Words the difference between the work that staff expect on a trip and the work that a plan has."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from msgspec.structs import replace

from ...schemas.explanations import Action, Instruction
from ...schemas.orders import Step, TripWork
from ...schemas.trips import Transition, Trip
from .. import wording
from ..in_force import PlanInForce
from ..model.circulation import Composition
from ..model.holds import with_hold
from ..model.work import awaited

DEPARTURE_ACTIONS = ("couple", "take_from_yard", "do_not_couple", "run_empty", "cancel", "run", "hold", "release")


@dataclass(frozen=True, kw_only=True)
class Task:
    """One thing to do at a station. It can be done until `until`."""

    step: Step | None
    action: Action
    text: str
    station: str
    time: datetime
    until: datetime
    trip: str | None
    units: Composition = ()
    end: Literal["front", "rear"] | None = None
    onto: tuple[str, ...] = ()

    def instruction(self, names: wording.Names, clock: datetime) -> Instruction:
        """Return the task as an instruction, which is never for a time before the clock."""
        time = wording.local_time(max(self.time, clock), names.timezone)
        return Instruction(
            time=time,
            station=self.station,
            action=self.action,
            trip=self.trip,
            units=self.units,
            end=self.end,
            onto=self.onto,
            text=f"at {names.station(self.station)}, {names.time(time)}: {self.text}",
        )


def time_order(instruction: Instruction) -> tuple[float, bool]:
    """Return the key that sorts by time, and at one time puts arrivals before departures."""
    return instruction.time.timestamp(), instruction.action in DEPARTURE_ACTIONS


def arrival_work_for_piece(whole: TripWork | None, whole_id: str, piece_id: str) -> TripWork | None:
    """Return the work that a later piece takes over from its scheduled trip: that at the trip's destination."""
    if whole is None:
        return None
    onward = whole.onward
    if onward is not None:
        renamed = {whole_id: piece_id}
        onward = replace(
            onward,
            arriving=tuple(renamed.get(name, name) for name in onward.arriving),
            reversing=tuple(renamed.get(name, name) for name in onward.reversing),
        )
    return replace(whole, covered=True, coupled=(), coupling_end=None, held_until=None, onward=onward)


class TaskWriter:
    """Writes the tasks for the trips of one plan, whether they lie ahead or not.

    With `by_position`, to leave other units behind is no new task as long as they stand where the others did.
    """

    def __init__(self, plan: PlanInForce, names: wording.Names, by_position: bool) -> None:
        self._circulation = plan.circulation
        self._timetable = plan.circulation.timetable
        self._names = names
        self._clock = plan.clock
        self._by_position = by_position

    def tasks(self, trip: Trip, expected: TripWork | None, work: TripWork) -> Iterator[Task]:
        """Yield what is to be done otherwise than `expected`, which is None for a trip that is new."""
        expected = expected or TripWork(destination=trip.destination)
        if not work.covered:
            if expected.covered:
                yield self._at_origin(trip, "cancel", f"cancel {self.departing_train(trip)}")
            return
        yield from self._for_departure(trip, expected, work)
        yield from self._for_hold(trip, expected, work)
        if expected.destination != work.destination:
            expected = TripWork(destination=work.destination)
        yield from self._for_arrival(trip, expected, work)
        yield from self._for_transition(trip, expected, work)

    def departing_train(self, trip: Trip) -> str:
        """Return what a trip is called at its origin, as in "train 3045 to Gouda"."""
        return f"{_train(trip)} to {self._names.station(trip.destination)}"

    def _arriving_train(self, trip: Trip) -> str:
        return _train(trip) if trip.train else f"{_train(trip)} from {self._names.station(trip.origin)}"

    def _for_departure(self, trip: Trip, expected: TripWork, work: TripWork) -> Iterator[Task]:
        coupled = work.coupled
        train = self.departing_train(trip)
        if (coupled, work.coupling_end) == (expected.coupled, expected.coupling_end):
            if not expected.covered:
                yield self._at_origin(trip, "run", f"run {train} after all")
            return
        units = wording.with_noun("unit", coupled or expected.coupled)
        if not coupled:
            text = f"{train} no longer takes {units} from the yard"
            yield self._at_origin(trip, "do_not_couple", text, expected.coupled)
        elif work.coupling_end:
            text = f"couple {units} to the {work.coupling_end} of {train}"
            yield self._at_origin(trip, "couple", text, coupled, work.coupling_end)
        elif trip.empty:
            text = f"run {units} empty to {self._names.station(trip.destination)}"
            yield self._at_origin(trip, "run_empty", text, coupled)
        else:
            order = ", from front to rear," if len(coupled) > 1 else ""
            yield self._at_origin(trip, "take_from_yard", f"take {units}{order} from the yard for {train}", coupled)

    def _for_hold(self, trip: Trip, expected: TripWork, work: TripWork) -> Iterator[Task]:
        """Yield the request to hold a trip, or to let it go after all. It is due when the trip could leave."""
        if work.held_until == expected.held_until:
            return
        train = self.departing_train(trip)
        departure = self._names.time(trip.departure)
        text = f"tell traffic control that {train} need not be held, and can leave at {departure}"
        waits_for = awaited(self._circulation, trip.id)
        is_over = not waits_for and self._clock is not None and trip.departure <= self._clock
        is_held = work.held_until is not None and not is_over
        if is_held:
            if isinstance(waits_for, str):
                what = self._arriving_train(self._timetable.trips[waits_for])
            else:
                what = wording.with_noun("unit", waits_for) if waits_for else "the line to reopen"
            length = f"{math.ceil(trip.hold_minutes)} min, until {departure}"
            text = f"ask traffic control to hold {train} for {length}, to wait for {what}"
        yield Task(
            step="hold",
            action="hold" if is_held else "release",
            text=text,
            station=trip.origin,
            time=with_hold(trip, 0).departure,
            until=trip.departure,
            trip=trip.id,
            units=self._circulation.compositions[trip.id],
        )

    def _for_arrival(self, trip: Trip, expected: TripWork, work: TripWork) -> Iterator[Task]:
        uncoupled = work.uncoupled
        is_same = (
            len(uncoupled) == len(expected.uncoupled) if self._by_position else uncoupled == expected.uncoupled
        )
        is_whole_train = is_put_away(work)
        if self._by_position and is_whole_train and is_put_away(expected):
            return
        if is_same and work.uncoupling_end == expected.uncoupling_end:
            return
        train = self._arriving_train(trip)
        if is_whole_train:
            text = f"put {train} in the yard, with {wording.with_noun('unit', uncoupled)}"
            yield self._at_destination(trip, "put_in_yard", text, uncoupled)
        elif uncoupled:
            noun = "units" if len(uncoupled) > 1 else "unit"
            text = f"uncouple the {work.uncoupling_end} {noun}, {wording.join_names(uncoupled)}, from {train}"
            yield self._at_destination(trip, "uncouple", text, uncoupled, work.uncoupling_end)
        elif work.onward == expected.onward or not is_put_away(expected):
            units = self._circulation.compositions[trip.id]
            kept = tuple(unit for unit in expected.uncoupled if unit in units)
            text = f"keep {wording.with_noun('unit', kept) if kept else 'all units'} on {train}, not in the yard"
            yield self._at_destination(trip, "do_not_uncouple", text, kept)

    def _for_transition(self, trip: Trip, expected: TripWork, work: TripWork) -> Iterator[Task]:
        transition = work.onward
        if transition is None or is_put_away(work):
            return
        if _is_same_link(transition, expected.onward) and work.front_portion in (0, expected.front_portion):
            return
        staying = tuple(unit for unit in self._circulation.compositions[trip.id] if unit not in work.uncoupled)
        text = self._transition_text(trip, transition, staying[: work.front_portion])
        yield self._at_destination(trip, "go_on", text, staying, onto=transition.departing)

    def _transition_text(self, trip: Trip, transition: Transition, front_units: Composition) -> str:
        train = self._arriving_train(trip)
        next_trips = [self._timetable.trips[name] for name in transition.departing]
        onward = [f"{self.departing_train(later)} at {self._names.time(later.departure)}" for later in next_trips]
        turns_back = transition.turning and transition.reverses
        verb = "turns back" if turns_back else "goes on"
        if len(next_trips) > 1:
            front = f"the front, {wording.with_noun('unit', front_units)}," if front_units else "the front"
            return f"split {train}: {front} goes on as {onward[0]}, and the rear as {onward[1]}"
        if len(transition.arriving) > 1:
            portion = "front" if trip.id == transition.arriving[0] else "rear"
            return f"{train} {verb} as the {portion} of {onward[0]}"
        (later,) = next_trips
        if trip.train and trip.train == later.train:
            route = f"to {self._names.station(later.destination)} at {self._names.time(later.departure)}"
            return f"{train} {'turns back' if turns_back else 'runs on'} {route}"
        return f"{train} {verb} as {onward[0]}"

    def _at_origin(
        self,
        trip: Trip,
        action: Action,
        text: str,
        units: Composition = (),
        end: Literal["front", "rear"] | None = None,
    ) -> Task:
        return Task(
            step="departure",
            action=action,
            text=text,
            station=trip.origin,
            time=trip.departure,
            until=trip.departure,
            trip=trip.id,
            units=units,
            end=end,
        )

    def _at_destination(
        self,
        trip: Trip,
        action: Action,
        text: str,
        units: Composition,
        end: Literal["front", "rear"] | None = None,
        onto: tuple[str, ...] = (),
    ) -> Task:
        departures = (self._timetable.trips[name].departure for name in self._timetable.next_trips(trip.id))
        return Task(
            step="onward" if action == "go_on" else "arrival",
            action=action,
            text=text,
            station=trip.destination,
            time=trip.arrival,
            until=max([trip.arrival, *departures]),
            trip=trip.id,
            units=units,
            end=end,
            onto=onto,
        )


def calling_off(run: Trip, writer: TaskWriter) -> Task:
    """Return the task for an empty run that has left the timetable."""
    return Task(
        step="departure",
        action="cancel",
        text=f"call off {writer.departing_train(run)}",
        station=run.origin,
        time=run.departure,
        until=run.departure,
        trip=run.id,
    )


def _train(trip: Trip) -> str:
    if trip.train:
        return f"train {trip.train}"
    return "the empty run" if trip.empty else "the train"


def is_put_away(work: TripWork) -> bool:
    """Return whether the whole train goes to the yard."""
    return bool(work.uncoupled) and work.uncoupling_end is None


def _is_same_link(transition: Transition, other: Transition | None) -> bool:
    """Return whether two transitions ask the same of staff, whatever wait they need."""
    return other is not None and replace(transition, needs_min_turn=other.needs_min_turn) == other

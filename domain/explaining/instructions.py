"""What must be done otherwise than the revision before said."""

from collections.abc import Iterator
from datetime import datetime
from typing import Literal

from ...schemas.explanations import Action, Instruction
from ...schemas.trips import Transition, Trip
from .. import wording
from ..in_force import PlanInForce
from ..model.circulation import Circulation, Composition

End = Literal["front", "rear"]


def instructions(before: Circulation, plan: PlanInForce, clock: datetime) -> list[Instruction]:
    """In order of time. Nothing is asked for the past."""
    after, writer = plan.circulation, _Writer(before, plan, clock)
    old, new, was = before.timetable, after.timetable, before.compositions.get
    changed = {trip for trip, units in after.compositions.items() if was(trip) != units}
    changed.update(*new.differences_from(old), new.relinked_from(old))
    links = [link(name) for name in changed for table in (old, new) for link in (table.before, table.after)]
    changed.update(name for link in links if link for name in (*link.arriving, *link.departing))
    found = [instruction for name in sorted(changed) for instruction in writer.for_trip(name)]
    return sorted(found, key=lambda instruction: (instruction.time.timestamp(), instruction.action in AT_DEPARTURE))


AT_DEPARTURE = ("couple", "take_from_yard", "do_not_couple", "run_empty", "cancel")


class _Writer:
    def __init__(self, before: Circulation, plan: PlanInForce, clock: datetime) -> None:
        self._before, self._after = before, plan.circulation
        self._timezone, self._clock, self._now = plan.timezone, clock, clock.timestamp()

    def for_trip(self, name: str) -> Iterator[Instruction]:
        timetable, had = self._after.timetable, self._before.compositions.get(name)
        if name not in timetable.trips:
            gone = self._before.timetable.trips.get(name)
            if gone and gone.empty and gone.departure >= self._clock:
                yield self._departing(gone, "cancel", f"do not make the empty run {name}")
            return
        trip, units = timetable.trips[name], self._after.compositions[name]
        if timetable.departure[name] >= self._now:
            if units:
                yield from self._departure(trip, units)
            elif had != ():
                yield self._departing(trip, "cancel", f"cancel {self._run(trip)}: it has no units")
        onward = [timetable.departure[other] for other in timetable.next_trips(name)]
        if units and max([timetable.arrival[name], *onward]) >= self._now:
            yield from self._arrival(trip, units)

    def _departure(self, trip: Trip, units: Composition) -> Iterator[Instruction]:
        taken = self._after.coupled(trip.id)
        planned = self._before.coupled(trip.id) if trip.id in self._before.compositions else ()
        is_whole = len(taken) == len(units)
        if taken == planned and is_whole == (planned == self._before.compositions.get(trip.id)):
            return
        which = wording.with_noun("unit", taken or planned)
        if trip.empty and is_whole:
            text = f"run {which} empty to {self._after.railway.name_of(trip.destination)}"
            yield self._departing(trip, "run_empty", text, taken)
        elif is_whole:
            order = ", from front to rear," * (len(taken) > 1)
            yield self._departing(
                trip, "take_from_yard", f"take {which}{order} from the yard for {self._run(trip)}", taken
            )
        elif taken:
            end = _end(units, taken)
            yield self._departing(
                trip, "couple", f"couple {which} to the {end} of {wording.train_name(trip)}", taken, end
            )
        else:
            yield self._departing(
                trip, "do_not_couple", f"{wording.train_name(trip)} no longer takes {which} from the yard", planned
            )

    def _arrival(self, trip: Trip, units: Composition) -> Iterator[Instruction]:
        left, link = self._after.uncoupled(trip.id), self._after.timetable.after(trip.id)
        old = self._before.timetable.trips.get(trip.id)
        planned = self._before.uncoupled(trip.id) if old and old.destination == trip.destination else ()
        is_whole = len(left) == len(units)
        if left != planned or is_whole != (planned == self._before.compositions.get(trip.id)):
            which = wording.join_names(left)
            if is_whole:
                text = f"put {wording.train_name(trip)} in the yard, with {wording.with_noun('unit', left)}"
                yield self._arriving(trip, "put_in_yard", text, left)
            elif left:
                end = _end(units, left)
                text = f"uncouple the {end} unit{'s' * (len(left) > 1)}, {which}, from {wording.train_name(trip)}"
                yield self._arriving(trip, "uncouple", text, left, end)
            elif link == self._before.timetable.after(trip.id):
                text = f"keep {wording.with_noun('unit', planned)} on {wording.train_name(trip)}, not in the yard"
                yield self._arriving(trip, "do_not_uncouple", text, planned)
        if link and not is_whole and link != self._before.timetable.after(trip.id):
            yield self._going_on(trip, link, tuple(unit for unit in units if unit not in left))

    def _going_on(self, trip: Trip, link: Transition, units: Composition) -> Instruction:
        onward = [self._after.timetable.trips[name] for name in link.departing]
        runs = [
            f"{self._run(other)} at {wording.local_time(other.departure, self._timezone):%H:%M}" for other in onward
        ]
        if len(runs) > 1:
            text = f"split {wording.train_name(trip)}: the front goes on as {runs[0]}, and the rear as {runs[1]}"
        else:
            portion = f"the {('front', 'rear')[link.arriving.index(trip.id)]} of " * (len(link.arriving) > 1)
            verb = "turns back" if link.turning and link.reverses else "goes on"
            text = f"{wording.train_name(trip)} {verb} as {portion}{runs[0]}"
        return self._arriving(trip, "go_on", text, units, onto=link.departing)

    def _run(self, trip: Trip) -> str:
        return f"{wording.train_name(trip)} to {self._after.railway.name_of(trip.destination)}"

    def _departing(
        self, trip: Trip, action: Action, text: str, units: Composition = (), end: End | None = None
    ) -> Instruction:
        return self._at(trip.origin, trip.departure, trip, action, text, units, end, ())

    def _arriving(
        self,
        trip: Trip,
        action: Action,
        text: str,
        units: Composition,
        end: End | None = None,
        onto: tuple[str, ...] = (),
    ) -> Instruction:
        return self._at(trip.destination, max(trip.arrival, self._clock), trip, action, text, units, end, onto)

    def _at(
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
        text = f"at {self._after.railway.name_of(station)}, {time:%H:%M}: {text}"
        return Instruction(
            time=time, station=station, action=action, trip=trip.id, units=units, end=end, onto=onto, text=text
        )


def _end(train: Composition, part: Composition) -> End:
    return "front" if train[0] in part else "rear"

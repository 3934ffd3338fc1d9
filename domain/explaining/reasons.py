"""Says what an order on a passenger plan is for, as in "so that train 3045 runs"."""

from itertools import pairwise

from ...schemas.orders import Order
from .. import wording
from ..in_force import PlanInForce
from ..model.circulation import Composition
from ..model.work import work_of
from .tasks import TaskWriter


class ReasonFinder:
    """Follows the units of an order through the rest of the day, to the first thing that depends on them."""

    def __init__(self, plan: PlanInForce, names: wording.Names) -> None:
        self._plan = plan
        self._circulation = plan.circulation
        self._timetable = plan.circulation.timetable
        self._names = names
        self._scheduled_next = {
            arriving: transition.departing
            for transition in plan.situation.scheduled_transitions
            for arriving in transition.arriving
        }

    def reason(self, order: Order) -> str:
        """Return the reason for an order."""
        trip = order.trip
        assert trip is not None
        if trip not in self._timetable.trips:
            whole = self._plan.situation.pieces.get(trip, "")
            is_whole = self._circulation.compositions.get(whole) and whole not in self._plan.situation.stopped
            return "the train runs through" if is_whole else "the train does not run"
        if not self._circulation.compositions[trip]:
            return "it has no units" if order.action == "cancel" else "the train is cancelled"
        if not self._fits(order, trip):
            return order.reason
        match order.action:
            case "take_from_yard" | "run" | "hold":
                return self._so_that_runs(trip)
            case "go_on":
                return self._so_that_runs(*order.onto)
            case "couple":
                return self._for_seats(trip, order.units) or self._purpose(order.units, trip)
            case "run_empty" | "uncouple":
                return self._purpose(order.units, trip)
            case "put_in_yard":
                return self._end_of_train(trip) or self._purpose(order.units, trip)
            case "do_not_uncouple":
                return self._for_staying(trip, order.units)
            case "do_not_couple":
                return self._elsewhere(order.units, trip)
            case "release":
                return "its train is in time"
        return self._as_planned(order)

    def _fits(self, order: Order, trip: str) -> bool:
        """Return whether a trip has what its order is about. It may not, in a plan that has been edited by hand."""
        if order.action in ("go_on", "do_not_uncouple") and not self._timetable.next_trips(trip):
            return False
        if order.action in ("couple", "run_empty", "uncouple", "put_in_yard") and not order.units:
            return False
        is_about_its_units = order.action not in ("do_not_couple", "take_back")
        return not is_about_its_units or set(order.units) <= set(self._circulation.compositions[trip])

    def _as_planned(self, order: Order) -> str:
        """Return the work that holds again, now that an order is taken back."""
        assert order.trip is not None
        work = work_of(self._circulation, order.trip)
        assert work is not None
        trip = self._timetable.trips[order.trip]
        tasks = TaskWriter(self._plan, self._names, by_position=True).tasks(trip, None, work)
        steps = ("arrival", "onward") if order.step in ("arrival", "onward") else (order.step,)
        texts = [task.text for task in tasks if task.step in steps]
        if texts:
            return f"instead: {'; '.join(texts)}"
        return "it need not wait" if order.step == "hold" else "it runs with the train that arrives"

    def _so_that_runs(self, *trips: str) -> str:
        running = [trip for trip in trips if self._circulation.compositions.get(trip)]
        trains = list(dict.fromkeys(map(self._train, running)))
        return f"so that {wording.join_names(trains)} {'run' if len(trains) > 1 else 'runs'}"

    def _train(self, trip_id: str) -> str:
        trip = self._timetable.trips.get(trip_id) or self._names.find_trip(trip_id)
        return f"train {trip.train}" if trip and trip.train else self._names.trip(trip_id)

    def _for_seats(self, trip_id: str, units: Composition) -> str | None:
        """Return that the units are for seats, if the train would lack some on its way without them."""
        railway = self._circulation.railway
        trip: str | None = trip_id
        while trip is not None and set(units) <= set(train := self._circulation.compositions[trip]):
            demand = self._timetable.trips[trip].demand
            if demand > sum(railway.type_of(unit).seats for unit in train if unit not in units):
                return f"so that {self._train(trip)} has seats for its {demand:,.0f} passengers"
            trip = self._timetable.successor.get(trip)
        return None

    def _end_of_train(self, trip: str) -> str | None:
        """Return that the train which this one was to go on as does not run, if that is so."""
        if trip in self._plan.situation.stopped or trip in self._plan.situation.shortenings:
            return f"{self._train(trip)} ends here"
        onward = self._timetable.next_trips(trip) or self._scheduled_next.get(trip, ())
        if not onward or any(self._circulation.compositions.get(name) for name in onward):
            return None
        if self._train(onward[0]) == self._train(trip):
            return f"{self._train(trip)} ends here"
        return f"{self._train(onward[0])} does not run from here"

    def _for_staying(self, trip: str, units: Composition) -> str:
        onward = self._timetable.next_trips(trip)
        as_loaded = self._plan.work_as_loaded.get(trip)
        if not units or (as_loaded is not None and as_loaded.uncoupling_end is None):
            return self._so_that_runs(*onward)
        return self._for_seats(onward[0], units) or self._purpose(units, trip)

    def _elsewhere(self, units: Composition, trip: str) -> str:
        """Return why units that a trip was to take from the yard stay away from it."""
        if set(units) & set(self._circulation.compositions[trip]):
            return f"{wording.with_noun('unit', units)} {_verb(units, 'arrives', 'arrive')} with the train"
        departure = self._timetable.departure[trip]
        station = self._timetable.trips[trip].origin
        for unit, duty in self._circulation.trips_of(units).items():
            earlier = [name for name in duty if self._timetable.departure[name] < departure]
            place = self._circulation.railway.units[unit].start
            if earlier:
                place = self._timetable.trips[earlier[-1]].destination
            if place != station:
                return f"unit {unit} is not at {self._names.station(station)} then"
            if len(earlier) < len(duty):
                return f"unit {unit} is needed for {self._names.trip(duty[len(earlier)])}"
        return f"{self._train(trip)} can do without"

    def _purpose(self, units: Composition, trip: str) -> str:
        """Return what the units are for, once they have left the train of this trip."""
        purposes = [self._purpose_of(unit, duty, trip) for unit, duty in self._circulation.trips_of(units).items()]
        return min(purposes)[1]

    def _purpose_of(self, unit: str, duty: list[str], trip: str) -> tuple[int, str]:
        """Return a unit's next purpose, with a rank that is lower for a more pressing one."""
        timetable = self._timetable
        rest = [name for name in duty if timetable.departure[name] >= timetable.departure[trip]]
        last, onward = next(
            ((earlier, later) for earlier, later in pairwise(rest) if later not in timetable.next_trips(earlier)),
            (rest[-1], None),
        )
        station = timetable.trips[last].destination
        name = self._names.station(station)
        leaves = timetable.departure[onward] if onward else float("inf")
        for booking in self._plan.maintenance:
            is_in_stay = (
                timetable.arrival[last] <= booking.since.timestamp() and booking.until.timestamp() <= leaves
            )
            if booking.unit == unit and booking.station == station and is_in_stay:
                return 1, f"so that unit {unit} is at {name} for maintenance by {self._names.time(booking.since)}"
        if any(absence.until is None for absence in self._circulation.railway.units[unit].absences):
            return 0, f"unit {unit} is withdrawn"
        if onward is None:
            return 4, f"so that unit {unit} ends the day at {name}"
        if timetable.trips[onward].empty:
            destination = self._names.station(timetable.trips[onward].destination)
            return 3, f"so that unit {unit} can run empty to {destination}"
        if self._circulation.coupled(onward) == self._circulation.compositions[onward]:
            return 2, self._so_that_runs(onward)
        return 3, f"so that unit {unit} can join {self._names.trip(onward)}"


def _verb(units: Composition, singular: str, plural: str) -> str:
    return plural if len(units) > 1 else singular

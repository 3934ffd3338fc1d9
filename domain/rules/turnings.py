"""Which turnings a revision may drop, and which it may make."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, field

from ...schemas.plan import Transition, Trip
from ..errors import Fault, quoted
from ..model.circulation import Circulation
from ..model.railway import Railway
from ..model.timetable import Timetable


@dataclass(frozen=True, kw_only=True)
class TurningChoices:
    """The transitions of one problem that are open to choice, if their departing trips are not locked."""

    is_flexible: bool = False
    """Whether all turnings are."""
    cut_arrivals: Set[str] = frozenset()
    """The trips that end where a train turns short. Any turning after one may be made or dropped."""
    cut_departures: Set[str] = frozenset()
    """Likewise the trips that begin there, for the turnings before them."""
    late_departures: Set[str] = frozenset()
    """The trips that are held for the train of their turning, which may be dropped instead."""
    restorable: Mapping[str, Transition] = field(default_factory=dict)
    """By arriving trip, the scheduled transitions that a hold can bring back. They count as no change."""
    refused: Set[tuple[str, str]] = frozenset()
    """The pairs of an arriving and a departing trip that staff cannot join."""
    put_away: Set[str] = frozenset()
    """The trips whose trains have been put in the yard."""

    @property
    def may_make_any(self) -> bool:
        """Whether a train may go on otherwise than the timetable says."""
        return bool(self.is_flexible or self.cut_arrivals or self.cut_departures or self.restorable)

    @property
    def may_change_any(self) -> bool:
        """Whether any transition may be made or dropped."""
        return self.may_make_any or bool(self.late_departures)

    def may_make(self, arriving: str, departing: str) -> bool:
        """Return whether two trip ends, once free, may be joined by a new turning that fits them."""
        is_ruled_out = arriving in self.put_away or (arriving, departing) in self.refused
        return self._is_open(arriving, departing) and not is_ruled_out

    def _is_open(self, arriving: str, departing: str) -> bool:
        return self.is_flexible or arriving in self.cut_arrivals or departing in self.cut_departures

    def may_drop(self, transition: Transition) -> bool:
        """Return whether a transition between two trips may be dropped."""
        (arriving,), (departing,) = transition.arriving, transition.departing
        return transition.turning and (self._is_open(arriving, departing) or departing in self.late_departures)

    def restores(self, transition: Transition) -> bool:
        """Return whether a transition is a scheduled one that comes back."""
        return self.restorable.get(transition.arriving[0]) == transition


def new_turning(railway: Railway, arriving: Trip, departing: Trip) -> Transition:
    """Return the turning between two trips that the timetable does not join."""
    return Transition(
        arriving=(arriving.id,),
        departing=(departing.id,),
        turning=True,
        reverses=reverses(arriving, departing),
        needs_min_turn=railway.rules.max_hold_minutes > 0,  # It may fit only while the departing trip is held.
    )


def reverses(arriving: Trip, departing: Trip) -> bool:
    """Return whether a new turning reverses the train. It does, unless it is known to leave at the other side."""
    side_in, side_out = arriving.arrival_side, departing.departure_side
    return side_in is None or side_out is None or side_in == side_out


def share_a_family(first: Trip, second: Trip) -> bool:
    """Return whether some family of units is allowed on both trips."""
    if not first.families or not second.families:
        return True
    return not set(first.families).isdisjoint(second.families)


def new_turnings(planned: Timetable, revised: Timetable) -> list[Transition]:
    """Return the transitions of `revised` that `planned` does not have, junctions aside."""
    if revised is planned:
        return []
    planned_after = planned.transition_after.get
    return [turning for trip, turning in revised.transition_after.items() if planned_after(trip) != turning]


def faults(
    planned: Circulation, revised: Circulation, locked: Set[str], choices: TurningChoices
) -> Iterator[Fault]:
    """Yield a fault for each transition that `revised` makes or drops against the rules."""
    old, new = planned.timetable, revised.timetable
    for turning in new_turnings(new, old):
        if not choices.may_drop(turning) or turning.departing[0] in locked:
            yield Fault(_place(turning), "may not be made or dropped")
    for turning in new_turnings(old, new):
        is_new = not choices.restores(turning)
        may_make = turning.turning and choices.may_make(turning.arriving[0], turning.departing[0])
        if (is_new and not may_make) or turning.departing[0] in locked:
            yield Fault(_place(turning), "may not be made or dropped")
        if is_new and (cause := _new_turning_fault(planned.railway, old, new, turning)):
            yield Fault(_place(turning), cause)
    if len(new.predecessor) < len(new.successor):
        yield Fault("transitions", "a trip has two predecessors")
    if new.junctions != old.junctions:
        yield Fault("transitions", "trains must split and combine as the timetable says")


def _new_turning_fault(railway: Railway, old: Timetable, new: Timetable, turning: Transition) -> str | None:
    arriving = old.trips[turning.arriving[0]]
    departing = old.trips[turning.departing[0]]
    at_junction = arriving.id in old.junction_after or departing.id in old.junction_before
    if arriving.destination != departing.origin or new.predecessor[departing.id] != arriving.id or at_junction:
        return "does not join two free trip ends at one station"
    if arriving.empty or departing.empty:
        return "an empty run comes from the yard and goes to the yard"
    # A hold can make a wait long enough. Whether it is too long is judged without the revision's new holds.
    wait = new.departure[departing.id] - new.arrival[arriving.id]
    is_too_long = old.departure[departing.id] - old.arrival[arriving.id] > 60 * railway.rules.max_turn_minutes
    if wait < 60 * railway.stations[departing.origin].min_turn_minutes or is_too_long:
        return f"a wait of {wait / 60:g} minutes is too short or too long"
    if turning.reverses != reverses(arriving, departing) or old.successor.get(arriving.id) == departing.id:
        return "has the wrong direction"
    return None


def _place(turning: Transition) -> str:
    return f"the turning from trip {quoted(turning.arriving[0])} to trip {quoted(turning.departing[0])}"

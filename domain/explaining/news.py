"""Describes events in a dispatcher's words, for the `news` of a report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...schemas import control, dispatching
from ...schemas.events import Change, ReoptimizeRequested, TimetableChange, TimetableChanged
from .. import wording
from ..events.naming import names_in
from ..in_force import PlanInForce

MAX_DESCRIBED_EVENTS = 20
MAX_LINE_LENGTH = 500
NO_EVENT = "no event caused this revision: a longer search found a better plan"
CHOICE_NAMES = {
    "fewest_orders": "the repair with the fewest orders",
    "balanced": "the balanced repair",
    "lowest_cost": "the repair with the lowest cost",
}


def describe_events(plan: PlanInForce, events: Sequence[Change]) -> tuple[str, ...]:
    """Return a line for each event, with its reason. `plan` is the one that they were applied to.

    Events past `MAX_DESCRIBED_EVENTS` are only counted. Without any event, the one line says so.
    """
    if not events:
        return (NO_EVENT,)
    describer = _EventDescriber(plan)
    lines = []
    for event in events[:MAX_DESCRIBED_EVENTS]:
        line = describer.describe(event)
        if reason := getattr(event.data, "reason", None):
            line = f"{line}: {reason}"
        lines.append(line[:MAX_LINE_LENGTH])
    if len(events) > MAX_DESCRIBED_EVENTS:
        lines.append(f"and {len(events) - MAX_DESCRIBED_EVENTS} more")
    return tuple(lines)


class _EventDescriber:
    """Words events with the train numbers, station names and local times of one plan."""

    def __init__(self, plan: PlanInForce) -> None:
        self._plan = plan
        self._names = names_in(plan)
        self._station = self._names.station
        self._trip = self._names.trip
        self._time = self._names.time

    def describe(self, event: Change) -> str:
        """Return what the event says. There is no default case, so that mypy fails if a type is missing."""
        match event:
            case TimetableChanged(data=change):
                return "; ".join(self._timetable_change(change)) or "the timetable stays as it is"
            case ReoptimizeRequested():
                return "a longer search was asked for"
            case control.SectionBlocked():
                return self._blockage(event)
            case control.SectionCleared(data=data):
                return f"{self._section(data.id)} is clear again"
            case control.TripDelayed(data=data):
                status = f"{data.minutes:g} min late" if data.minutes else "on time"
                return f"{self._trip(data.trip)} is {status}"
            case control.TripShortened(data=data):
                return f"{self._trip(data.trip)} ends at {self._station(data.destination)}"
            case control.DemandChanged(data=data):
                return f"{self._trip(data.trip)} expects {data.demand:,.0f} passengers"
            case control.TripPinned(data=data):
                return f"{self._trip(data.trip)} is pinned to {_units(data.units)}"
            case control.TripUnpinned(data=data):
                return f"{self._trip(data.trip)} is no longer pinned"
            case control.CompositionObserved(data=data):
                return f"{self._trip(data.trip)} was seen with {_units(data.units)}"
            case control.TripDeparted(data=data):
                return f"{self._trip(data.trip)} was seen under way"
            case control.UnitWithdrawn(data=data):
                return f"unit {data.unit} is withdrawn"
            case control.UnitRestored(data=data):
                return f"unit {data.unit} is back in service"
            case control.UnitAdded(data=data):
                return f"unit {data.unit} joins the fleet at {self._station(data.station)}"
            case control.UnitRestricted(data=data):
                status = "no longer restricted" if data.lifted else "restricted"
                return f"unit {data.unit} is {status}"
            case control.MaintenanceBooked(data=data):
                return f"unit {data.unit} is due at {self._station(data.station)} by {self._time(data.since)}"
            case control.MaintenanceCancelled(data=data):
                return f"maintenance of unit {data.unit} is cancelled"
            case control.TargetsChanged():
                return "units should end the day in other places"
            case dispatching.OrderDone(data=data):
                return f"{self._order(data.order)} is done"
            case dispatching.OrderRefused(data=data):
                return f"{self._order(data.order)} cannot be done"
            case dispatching.ProposalAccepted(data=data):
                return self._acceptance(data.choice)
            case dispatching.ProposalDeclined():
                return "the proposed repair is declined"
            case dispatching.DecisionUndone(data=data):
                return self._undoing(data.revision)

    def _timetable_change(self, change: TimetableChange) -> Iterator[str]:
        added = {trip.id: trip for trip in change.add}
        if change.cancel:
            yield _trips_are("cancelled", change.cancel, self._names)
        if added:
            yield _trips_are("added", list(added), replace(self._names, find_trip=added.get))
        if change.retime:
            yield _trips_are("retimed", [times.trip for times in change.retime], self._names)
        if change.transitions and not (change.cancel or change.add or change.retime):
            yield "trains go on as other trips"

    def _order(self, order_id: str) -> str:
        order = next(order for order in self._plan.orders if order.id == order_id)
        task = f"which takes back order {order.takes_back}" if order.action == "take_back" else f"“{order.task}”"
        return f"order {order.id} at {self._station(order.station)}, {task},"

    def _acceptance(self, choice_id: str) -> str:
        assert self._plan.proposal is not None
        choices = self._plan.proposal.choices
        kind = next(choice.kind for choice in choices if choice.id == choice_id)
        return "the proposed repair is accepted" if len(choices) == 1 else f"{CHOICE_NAMES[kind]} is accepted"

    def _undoing(self, revision: int) -> str:
        decision = next(decision for decision in self._plan.decisions if decision.revision == revision)
        return f"the decision of {decision.by} at {self._time(decision.time)} is undone: {decision.text}"

    def _blockage(self, event: control.SectionBlocked) -> str:
        data = event.data
        known = self._plan.situation.blockages.get(data.id)
        one_way = bool(known and known.one_way and not data.station) if data.one_way is None else data.one_way
        section = self._section(data.id, (data.station, data.station) if data.station else data.between)
        until = data.known_end(event.time)
        end = "further notice" if until is None else self._time(until)
        start = f" from {self._time(data.since)}" if data.since and data.since > event.time else ""
        line = f"{section} is blocked{' in that direction' if one_way else ''}{start} until {end}"
        if data.turn_at:
            line += f", and trains turn at {wording.join_names(list(map(self._station, data.turn_at)))}"
        return line

    def _section(self, blockage_id: str, between: tuple[str, str] | None = None) -> str:
        known = self._plan.situation.blockages.get(blockage_id)
        ends = between or (known.between if known else None)
        return " to ".join(map(self._station, dict.fromkeys(ends))) if ends else "a section that was not blocked"


def _trips_are(participle: str, trip_ids: Sequence[str], names: wording.Names) -> str:
    """Return a phrase like "train 3045 (10:17 from Gouda) is added"."""
    verb = "are" if len(names.by_train(trip_ids)) > 1 else "is"
    return f"{names.trips(trip_ids)} {verb} {participle}"


def _units(units: Sequence[str]) -> str:
    return wording.with_noun("unit", units) if units else "no units"

"""Undoes a decision: first the facts that it changed, then its units, turnings and holds on the trips ahead."""

from collections.abc import Iterable, Iterator

from msgspec import structs

from ....schemas import dispatching, limits
from ....schemas.decisions import Decision
from ....schemas.explanations import Notice
from ....schemas.repairs import Unrepaired
from ....schemas.trips import Transition, Trip
from ...errors import Fault, InputError
from ...in_force import PlanInForce
from ...model.availability import timestamp_or_past
from ...model.circulation import Circulation
from ...model.holds import with_hold
from ...model.timetable import Timetable
from ...rules.validation import is_valid_transition
from .. import held_timetable
from ..amendment import Amendment
from ..blockages.closures import closures
from ..naming import names_in
from .former_facts import restore_facts
from .order_rules import locked_by_done_orders
from .orders import replace_order
from .proposals import latest_change, shunting_changes


def decision_of(plan: PlanInForce, revision: int) -> Decision:
    """Return the decision that gave a revision. Raises `InputError` unless it can still be undone."""
    for decision in plan.decisions:
        if decision.revision == revision:
            return decision
    cause = f"revision {revision} is none of the last {limits.DECISIONS} decisions that stand"
    raise InputError(Fault("data.revision", f"{cause}; {latest_change(plan)}"))


def undo(amendment: Amendment, event: dispatching.DecisionUndone) -> None:
    """Plan all as it was before a decision. A search follows only if that is no longer feasible."""
    decision = decision_of(amendment.plan, event.data.revision)
    amendment.search = "if_infeasible"
    if decision.done_order:
        _reopen(amendment, decision.done_order)
        return
    fixed = set(locked_by_done_orders(amendment, amendment.circulation))
    restore_facts(amendment, decision, event)
    _restore_timetable(amendment, decision, fixed)
    units = {
        trip: units
        for trip, units in decision.units.items()
        if _is_open(amendment, trip, fixed) and amendment.situation.pins.get(trip, units) == units
    }
    amendment.set_compositions(units)
    amendment.unlocked = amendment.unlocked.union(units)
    amendment.overrides_locks = True
    _count_changes_from_restored_plan(amendment, decision)


def what_stays(
    before: PlanInForce, plan: PlanInForce, decision: Decision, notices: Iterable[Notice]
) -> Iterator[Notice]:
    """Yield notices on the trips that a revision could not put back as they were, unless `notices` name them."""
    circulation = plan.circulation
    now = timestamp_or_past(plan.clock)
    names = names_in(plan, before)
    explained = {name for notice in notices if notice.kind == "not_undone" for name in notice.trips}
    groups: dict[str, list[str]] = {}
    for trip, units in decision.units.items():
        if circulation.compositions.get(trip, ()) == units or trip in explained or names.find_trip(trip) is None:
            continue
        if trip not in circulation.compositions:
            cause = "cannot run again"
        elif circulation.timetable.departure[trip] < now:
            cause = "cannot be changed after departure"
        else:
            cause = "cannot have the same units as before"
        groups.setdefault(cause, []).append(trip)
    for trip, units in before.circulation.compositions.items():
        if trip not in decision.units and circulation.compositions.get(trip, units) != units:
            groups.setdefault("must change too, since the earlier plan no longer fits", []).append(trip)
    for cause, trips in groups.items():
        yield Notice(kind="not_undone", trips=tuple(trips), text=f"{names.trips(trips)} {cause}")


def _reopen(amendment: Amendment, order_id: str) -> None:
    order = next((order for order in amendment.plan.orders if order.id == order_id), None)
    if order is None or order.until < amendment.clock:
        amendment.add_notice("not_undone", f"order {order_id} is in the past, or the plan no longer asks it")
    else:
        replace_order(amendment, structs.replace(order, done_by=None))


def _is_open(amendment: Amendment, trip: str, fixed: set[str]) -> bool:
    return trip in amendment.circulation.compositions and not amendment.has_departed(trip) and trip not in fixed


def _restore_timetable(amendment: Amendment, decision: Decision, fixed: set[str]) -> None:
    """Restore the empty runs, the holds and the transitions, as far as they lie ahead and fit the facts."""
    old = amendment.circulation
    runs = {
        run.id: run for run in decision.empty_runs if run.id not in old.compositions and _can_leave(amendment, run)
    }
    held = (
        with_hold(old.timetable.trips[name], 60 * minutes)
        for name, minutes in decision.hold_minutes.items()
        if _is_open(amendment, name, fixed)
    )
    trips = old.timetable.trips | runs | {trip.id: trip for trip in held if _can_leave(amendment, trip)}
    timetable = old.timetable.with_changes(trips)

    def is_ahead(transition: Transition) -> bool:
        return all(name in runs or _is_open(amendment, name, fixed) for name in transition.departing)

    dropped = [
        made for made in decision.made if timetable.next_transition(made.arriving[0]) == made and is_ahead(made)
    ]
    timetable = timetable.with_changes(drop=dropped)
    is_latest = decision.revision == amendment.plan.revision
    made = [
        transition
        for transition in decision.dropped
        if is_ahead(transition)
        and is_valid_transition(transition, trips)
        and all(map(is_ahead, timetable.conflicting_transitions(transition)))
        and (is_latest or _leaves_time_to_turn(amendment, timetable, transition))
    ]
    compositions = old.compositions | dict.fromkeys(runs, ())
    restored = Circulation(old.railway, timetable.with_changes(make=made), compositions)
    if decision.hold_minutes:
        restored, amendment.situation = held_timetable.record_holds(restored, old, amendment.situation)
    amendment.circulation = restored
    amendment.cancelled = amendment.cancelled.difference(compositions)


def _can_leave(amendment: Amendment, trip: Trip) -> bool:
    """Return whether a trip's departure lies ahead, and leads it into no blockage."""
    departure = trip.departure.timestamp()
    return departure >= amendment.now and not any(
        start < departure < end for start, end in closures(amendment, trip)
    )


def _leaves_time_to_turn(amendment: Amendment, timetable: Timetable, transition: Transition) -> bool:
    """Return whether a turning is as scheduled, or has the time that a late train needs."""
    changed = {trip.id for trip in amendment.situation.scheduled_trips}
    if not transition.turning or changed.isdisjoint(transition.arriving):
        return True
    station = amendment.circulation.railway.stations[timetable.trips[transition.departing[0]].origin]
    ready = max(map(timetable.arrival.__getitem__, transition.arriving)) + 60 * station.min_turn_minutes
    return all(timetable.departure[name] >= ready for name in transition.departing)


def _count_changes_from_restored_plan(amendment: Amendment, decision: Decision) -> None:
    """Make it free to shunt as before the decision, and bring back a repair that was waiting then."""
    restored = amendment.circulation
    changes = shunting_changes(amendment.plan.circulation.shunting, restored.shunting, restored)
    waiting = decision.unrepaired or amendment.unrepaired or Unrepaired()
    agreed = waiting.agreed_shunting
    amendment.unrepaired = structs.replace(
        waiting,
        agreed_shunting=structs.replace(
            agreed, coupled=changes.coupled | agreed.coupled, uncoupled=changes.uncoupled | agreed.uncoupled
        ),
    )
    if decision.unrepaired is not None:
        amendment.search = "always"

"""What orders mean for later revisions: done ones lock, refused ones are avoided, released ones have a price."""

from collections.abc import Iterator

from msgspec.structs import replace

from ....schemas.fleet import Restriction
from ....schemas.orders import Order, RuledOut
from ...model.circulation import Circulation
from ...rules.order_costs import OrderCosts
from ..amendment import Amendment

KEPT_SECONDS = 4 * 3600
"""A refusal is kept so long after the time of its order, since its train may be late."""
SHUNTING_WHEN_REFUSED = {
    "couple": False,
    "uncouple": False,
    "put_in_yard": False,
    "do_not_couple": True,
    "do_not_uncouple": True,
}
"""By the action of a refused order, whether its trip end should move units to or from the yard."""


def refusals(amendment: Amendment, *actions: str) -> Iterator[tuple[str, RuledOut]]:
    """Yield the refused orders with one of these actions, each with its trip, if the timetable has that."""
    for refusal in amendment.situation.ruled_out.values():
        if refusal.action in actions and refusal.trip in amendment.circulation.compositions:
            yield refusal.trip, refusal


def done_orders(amendment: Amendment) -> Iterator[tuple[str, Order]]:
    """Yield the orders that have been carried out, each with its trip, if the timetable has that."""
    for order in amendment.plan.orders:
        if order.done_by and order.action != "take_back" and order.trip in amendment.circulation.compositions:
            yield order.trip, order


def forget_old_refusals(amendment: Amendment) -> None:
    """Take the refusals of orders that are long past out of the situation."""
    known = amendment.situation.ruled_out
    kept = {name: item for name, item in known.items() if item.time.timestamp() + KEPT_SECONDS >= amendment.now}
    if len(kept) < len(known):
        amendment.update_situation(ruled_out=kept)


def enforce_refusals(amendment: Amendment) -> None:
    """Take the work of refused orders out of the planned circulation, as far as that needs no search."""
    forget_old_refusals(amendment)
    _bar_units(amendment)
    for trip, refusal in refusals(amendment, "go_on"):
        transition = amendment.circulation.timetable.next_transition(trip)
        if (
            transition
            and transition.departing == refusal.onto
            and not any(map(amendment.has_departed, refusal.onto))
        ):
            amendment.drop_transition(transition, f"order {refusal.order} cannot be done")
    impossible = [trip for trip in _trips_that_need_refused_work(amendment) if not amendment.has_departed(trip)]
    if impossible:
        amendment.set_compositions(dict.fromkeys(impossible, ()))


def _trips_that_need_refused_work(amendment: Amendment) -> Iterator[str]:
    circulation = amendment.circulation
    for trip, refusal in refusals(amendment, "couple", "uncouple", "hold", "run_empty"):
        match refusal.action:
            case "couple" if circulation.coupled(trip):
                yield trip
            case "uncouple" if circulation.uncoupled(trip):
                yield from circulation.timetable.next_trips(trip)
            case "hold" if circulation.timetable.trips[trip].hold_minutes:
                yield trip
            case "run_empty":
                yield trip


def _bar_units(amendment: Amendment) -> None:
    """Bar each unit that cannot be taken from the yard for a trip from that trip, and no others."""
    railway = amendment.circulation.railway
    barred: dict[str, set[str]] = {unit: set() for unit in railway.constrained_units}
    for trip, refusal in refusals(amendment, "take_from_yard"):
        for name in refusal.units:
            if not (amendment.has_departed(trip) and name in amendment.circulation.compositions[trip]):
                barred.setdefault(name, set()).add(trip)
    changed = []
    for name, trips in barred.items():
        unit = railway.units[name]
        known = unit.restriction or Restriction()
        if trips != set(known.trips):
            restriction = replace(known, trips=tuple(sorted(trips)))
            changed.append(replace(unit, restriction=None if restriction == Restriction() else restriction))
    if changed:
        amendment.set_units(*changed)


def locked_by_done_orders(amendment: Amendment, fallback: Circulation) -> Iterator[str]:
    """Yield the trips that must stay as they are, because work on them has been done and can still serve."""
    in_force = amendment.plan.circulation.compositions
    for trip, order in done_orders(amendment):
        onward = fallback.timetable.next_trips(trip) if order.step in ("arrival", "onward") else ()
        for name in (trip, *onward):
            units = fallback.compositions[name]
            if units == in_force.get(name) and (units or order.action == "cancel"):
                yield name


def order_costs(amendment: Amendment) -> OrderCosts:
    """Return the prices on changing released orders, and on asking what has been refused."""
    at_departure: dict[str, bool] = {}
    at_arrival = {trip: True for trip, order in done_orders(amendment) if order.action == "put_in_yard"}
    for trip, refusal in refusals(amendment, *SHUNTING_WHEN_REFUSED):
        ends = at_departure if refusal.step == "departure" else at_arrival
        ends[trip] = SHUNTING_WHEN_REFUSED[refusal.action]
    is_calm = amendment.circulation.railway.rules.calm
    departures, arrivals = _ordered_trip_ends(amendment) if is_calm else (set(), set())
    return OrderCosts(
        ordered_departures=departures,
        ordered_arrivals=arrivals,
        shunts_at_departure=at_departure,
        shunts_at_arrival=at_arrival,
        must_run=frozenset(trip for trip, _ in refusals(amendment, "cancel")),
    )


def _ordered_trip_ends(amendment: Amendment) -> tuple[set[str], set[str]]:
    """Return the departures and the arrivals that staff have been given an order for.

    An order also settles which units its train has at its next stops, as far ahead as orders are released.
    """
    timetable = amendment.circulation.timetable
    horizon = amendment.now + 60 * amendment.circulation.railway.rules.release_minutes
    departures: set[str] = set()
    arrivals: set[str] = set()
    for trip, order in _released_orders(amendment):
        if order.step == "hold":
            continue
        (departures if order.step == "departure" else arrivals).add(trip)
        while (onward := timetable.successor.get(trip)) is not None and timetable.departure[onward] <= horizon:
            arrivals.add(trip)
            departures.add(onward)
            trip = onward
    return departures, arrivals


def _released_orders(amendment: Amendment) -> Iterator[tuple[str, Order]]:
    """Yield the orders that staff have been given and that lie ahead, but for those to cancel a train."""
    for order in amendment.plan.orders:
        is_given = order.release <= amendment.clock <= order.until
        if is_given and order.action != "cancel" and order.trip in amendment.circulation.compositions:
            yield order.trip, order

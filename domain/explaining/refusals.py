"""Marks the orders that staff have refused and that a plan still asks for, since it found no way round them."""

from collections.abc import Iterator
from dataclasses import replace

from msgspec import structs

from ...schemas.explanations import Notice
from ...schemas.orders import Order, RuledOut
from ..in_force import PlanInForce


def with_refusals_marked(plan: PlanInForce) -> PlanInForce:
    """Return the plan with `refused_by` on each order that repeats a refused one, and on no other."""
    refusals = {(refusal.trip, refusal.action): refusal for refusal in plan.situation.ruled_out.values()}
    orders = []
    for order in plan.orders:
        refusal = refusals.get((order.trip, order.action))
        refused_by = refusal.by if refusal and _repeats(order, refusal) else None
        orders.append(order if refused_by == order.refused_by else structs.replace(order, refused_by=refused_by))
    return replace(plan, orders=tuple(orders))


def unavoidable_notices(before: PlanInForce, plan: PlanInForce) -> Iterator[Notice]:
    """Yield a notice for each refused order that a repair has newly left in the plan."""
    known = set() if before.proposal else {order.id for order in before.orders if order.refused_by}
    station_name = plan.circulation.railway.station_name
    for order in plan.orders:
        if order.refused_by and order.id not in known:
            text = f"no plan was found without order {order.id} at {station_name(order.station)}, “{order.task}”"
            trips = (order.trip,) if order.trip else ()
            yield Notice(kind="order_unavoidable", trips=trips, units=order.units, text=text)


def _repeats(order: Order, refusal: RuledOut) -> bool:
    """Return whether an order with the trip and the action of a refused one asks what cannot be done."""
    if order.action == "take_from_yard" or (order.action == "couple" and order.end is None):
        return not set(order.units).isdisjoint(refusal.units)
    return order.onto == refusal.onto

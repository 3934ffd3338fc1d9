"""Handles the reports that an order has been carried out, or that it cannot be."""

from dataclasses import replace
from datetime import timedelta

from msgspec import structs

from ....schemas import dispatching
from ....schemas.envelope import CloudEvent
from ....schemas.orders import Order, RuledOut
from ...errors import Fault, InputError, quoted
from ..amendment import Amendment
from ..naming import names_for

NOTHING_TO_RULE_OUT = {
    "take_back": "it only takes an order back. To keep the units of that order, pin them to the train",
    "release": "it only takes a hold back. If the train leaves late all the same, report its delay",
    "run": "if the train cannot run, cancel it",
    "call_off": "it only calls a movement off",
}
"""By action, why an order cannot be refused."""


def decider(event: CloudEvent) -> str:
    """Return who is behind an event: its dispatcher, or else its source."""
    return event.authid or event.source


def report_done(amendment: Amendment, event: dispatching.OrderDone) -> None:
    """Mark a released order as done, which locks the trips that it is about."""
    order = _open_order(amendment, event.data.order)
    if order.release > amendment.clock:
        release = names_for(amendment).time(order.release)
        raise InputError(Fault("data.order", f"order {order.id} is outlook, and is not released until {release}"))
    until = order.until
    if order.action == "put_in_yard":  # Until then a train at the platform could be given a new turning.
        until = max(until, order.time + timedelta(minutes=amendment.circulation.railway.rules.max_turn_minutes))
    replace_order(amendment, structs.replace(order, done_by=decider(event), until=until))
    amendment.search = "if_infeasible"


def refuse(amendment: Amendment, event: dispatching.OrderRefused) -> None:
    """Rule out an order, and unlock the trips of its units so that the plan can do without it."""
    order = _open_order(amendment, event.data.order)
    if cause := NOTHING_TO_RULE_OUT.get(order.action):
        raise InputError(Fault("data.order", f"order {order.id} cannot be refused: {cause}"))
    if order.until < amendment.clock:
        raise InputError(Fault("data.order", f"order {order.id} is in the past; report what the train left with"))
    if known := amendment.situation.ruled_out.get(order.id):
        raise InputError(Fault("data.order", f"{known.by} has refused order {order.id} already"))
    ruled_out = RuledOut(
        order=order.id,
        action=order.action,
        step=order.step,
        trip=order.trip,
        units=order.units,
        onto=order.onto,
        station=order.station,
        time=order.time,
        task=order.task,
        by=decider(event),
        reason=event.data.reason,
    )
    amendment.update_situation(ruled_out=amendment.situation.ruled_out | {order.id: ruled_out})
    circulation = amendment.circulation
    units = {*order.units, *circulation.compositions.get(order.trip or "", ())}
    amendment.unlocked = amendment.unlocked.union(*circulation.trips_of(units).values())


def replace_order(amendment: Amendment, order: Order) -> None:
    """Put an order in place of the one with its id."""
    orders = tuple(order if other.id == order.id else other for other in amendment.plan.orders)
    amendment.plan = replace(amendment.plan, orders=orders)


def _open_order(amendment: Amendment, order_id: str) -> Order:
    """Return the order with this id. Raises `InputError` if there is none, or it is done."""
    orders = amendment.plan.orders
    order = next((order for order in orders if order.id == order_id), None)
    if order is not None and order.done_by is None:
        return order
    cause = f"there is no open order {quoted(order_id)}: it is in the past, or the plan no longer asks it"
    if order is not None:
        cause = f"{order.done_by} has reported order {order_id} done already"
    elif refusal := amendment.situation.ruled_out.get(order_id):
        cause = f"{refusal.by} has refused order {order_id} already"
    elif later := next((order for order in orders if order.takes_back == order_id), None):
        cause = f"order {order_id} has been taken back by order {later.id}: {later.task}"
    raise InputError(Fault("data.order", cause))

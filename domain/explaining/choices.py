"""Describes repairs for dispatchers to choose from, and keeps those that really differ."""

import hashlib
from collections.abc import Iterable, Sequence
from datetime import datetime

import msgspec
from msgspec.structs import replace

from ...schemas.orders import Order
from ...schemas.repairs import Choice, ChoiceKind, Figures, Repair
from ...schemas.report import Report
from ..events.naming import names_in
from ..in_force import PlanInForce
from ..model.availability import timestamp_or_past
from .orders import as_instruction, last_moment

MAX_INSTRUCTIONS = 200
MAX_TRAINS_NAMED = 10
MAX_SHARE_OF_ORDERS = 0.85
MIN_ORDERS_SAVED = 2
"""A dearer plan is worth a look if it has at most that share of a cheaper one's orders, and this many fewer."""


def figures_of(plan: PlanInForce, report: Report, since: int) -> Figures:
    """Return the figures of a revision with its orders. Those count that revisions from `since` on have issued."""
    circulation = plan.circulation
    timetable = circulation.timetable
    now = timestamp_or_past(plan.clock)
    ahead = [trip for name, trip in timetable.trips.items() if timetable.departure[name] >= now]
    covered = [(trip, units) for trip in ahead if (units := circulation.compositions[trip.id])]
    uncovered = [trip for trip in circulation.uncovered if timetable.departure[trip] >= now]
    names = names_in(plan)
    return Figures(
        uncovered=len(uncovered),
        cancelled_trains=tuple(map(names.train, names.by_train(uncovered)[:MAX_TRAINS_NAMED])),
        missing_seats=round(
            sum(max(0, trip.demand - circulation.railway.size_of(units).seats) for trip, units in covered)
        ),
        hold_minutes=round(sum(trip.hold_minutes for trip, _ in covered), 1),
        off_target=round(report.amounts.inventory_deviation / 2),
        orders=len(_new_orders(plan, since)),
    )


def choice_of(plan: PlanInForce, report: Report, repair: Repair, unrepaired: PlanInForce, since: int) -> Choice:
    """Return the choice that a repaired plan is, beside the plan without a repair. Both have their orders."""
    orders = _new_orders(plan, since)
    return Choice(
        id=_fingerprint(repair),
        kind="lowest_cost",
        figures=figures_of(plan, report, since),
        cost=report.cost,
        bound=report.bound,
        decide_by=_first_difference(orders, _new_orders(unrepaired, since), repair.clock),
        instructions=tuple(map(as_instruction, orders[:MAX_INSTRUCTIONS])),
        repair=repair,
    )


def really_different(choices: Sequence[Choice]) -> tuple[Choice, ...]:
    """Return the cheapest choice and those with clearly fewer orders, from the fewest orders to the lowest cost.

    Of several at one cost, the first stands unless another has fewer orders.
    """
    kept: list[Choice] = []
    for choice in sorted(choices, key=lambda choice: (round(choice.cost.total, 2), choice.figures.orders)):
        if not kept or _has_clearly_fewer_orders(choice, kept[-1]):
            kept.append(choice)
    kinds: list[ChoiceKind] = ["lowest_cost", "balanced", "fewest_orders"]
    if len(kept) == 2:
        kinds.remove("balanced")
    return tuple(replace(choice, kind=kind) for choice, kind in zip(kept, kinds, strict=False))[::-1]


def is_small(choice: Choice, repaired: PlanInForce, before: PlanInForce, max_orders: int) -> bool:
    """Return whether a repair has at most so many orders, and cancels no trip that staff expect to run."""
    displaced = before.proposal.unrepaired.displaced if before.proposal else {}
    expected = before.circulation.compositions | displaced
    departure = repaired.circulation.timetable.departure
    now = timestamp_or_past(repaired.clock)
    cancels = any(expected.get(trip) != () and departure[trip] >= now for trip in repaired.circulation.uncovered)
    return choice.figures.orders <= max_orders and not cancels


def _has_clearly_fewer_orders(choice: Choice, other: Choice) -> bool:
    most = min(MAX_SHARE_OF_ORDERS * other.figures.orders, other.figures.orders - MIN_ORDERS_SAVED)
    return choice.figures.orders <= most


def _new_orders(plan: PlanInForce, since: int) -> list[Order]:
    return [order for order in plan.orders if order.since >= since and order.done_by is None]


def _first_difference(orders: Iterable[Order], others: Iterable[Order], clock: datetime) -> datetime | None:
    """Return the last moment for the first order that only one of two plans has."""
    first, second = (
        {(order.trip, order.station, order.task): order for order in some} for some in (orders, others)
    )
    differing = ((first | second)[key] for key in first.keys() ^ second.keys())
    return min((last_moment(order, clock) for order in differing), default=None)


def _fingerprint(repair: Repair) -> str:
    """Return an id for what a repair changes, whenever it was found."""
    changes = (repair.units, repair.hold_minutes, repair.empty_runs, repair.dropped, repair.made)
    return hashlib.sha256(msgspec.json.encode(changes, order="deterministic")).hexdigest()[:12]

"""Counts and weighs the terms of the cost of a revised circulation."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from msgspec import UNSET, to_builtins

from ...schemas.cost_terms import TermWeights
from ...schemas.fleet import Booking
from ...schemas.report import Cost, Terms
from ..model.circulation import Circulation, Inventory, Shunting
from ..model.duties import changed_units
from . import turnings, yard_stays
from .order_costs import OrderCosts


@dataclass(frozen=True, kw_only=True)
class CostReference:
    """What a circulation is compared with when its cost is counted."""

    shunting: Shunting
    """The shunting of the plan in force."""
    free_shunting: Shunting | None = None
    """Shunting that costs nothing either, such as that of the plan as loaded."""
    planned: Circulation
    """The planned units and turnings, on the timetable of the circulation."""
    targets: Inventory
    bookings: Sequence[Booking]
    now: float
    choices: turnings.TurningChoices = field(default_factory=turnings.TurningChoices)
    orders: OrderCosts = field(default_factory=OrderCosts)


def amounts(revised: Circulation, reference: CostReference) -> Terms:
    """Return the amount of each term of the cost, over the whole day."""
    seat_shortage_km, carriage_km, empty_km = _kilometres(revised)
    shunting = _shunting_changes(revised, reference.shunting, reference.free_shunting)
    final = revised.final_inventory
    made = turnings.new_turnings(reference.planned.timetable, revised.timetable)
    new_turnings = [turning for turning in made if not reference.choices.restores(turning)]
    orders = reference.orders
    is_calm = revised.railway.rules.calm
    counts_duties = revised.railway.weights.changed_duty > 0
    return Terms(
        cancellation=sum(revised.timetable.trips[trip].importance for trip in revised.uncovered),
        seat_shortage_km=seat_shortage_km,
        carriage_km=carriage_km,
        new_shunting=shunting["new"],
        changed_shunting=shunting["changed"],
        cancelled_shunting=shunting["cancelled"],
        inventory_deviation=(final - reference.targets).total() + (reference.targets - final).total(),
        changed_turning=len(new_turnings),
        changed_duty=len(changed_units(reference.planned, revised)) if counts_duties else 0,
        empty_km=empty_km,
        yard_overflow=yard_stays.overflow(revised, reference.now, reference.planned),
        missed_maintenance=len(yard_stays.missed_bookings(revised, reference.bookings)),
        delay_minute=_hold_minutes(revised),
        changed_order=orders.changed_orders(revised, reference.shunting, new_turnings) if is_calm else UNSET,
        refused_order=orders.refused_orders(revised) if orders.has_refusals else UNSET,
    )


def weigh(terms: Terms, weights: TermWeights) -> Cost:
    """Return each amount times its weight, with the total. A term without a weight costs nothing."""
    weighted = {
        term: amount * getattr(weights, term)
        for term, amount in to_builtins(terms).items()
        if term in weights.__struct_fields__
    }
    return Cost(**weighted, total=sum(weighted.values()))


def _kilometres(circulation: Circulation) -> tuple[float, float, float]:
    """Return the seat shortage km, the carriage km and the empty km of the covered trips."""
    seat_shortage_km = carriage_km = empty_km = 0.0
    size_of = circulation.railway.size_of
    for trip_id, trip in circulation.timetable.trips.items():
        units = circulation.compositions[trip_id]
        if not units:
            continue
        _, carriages, seats = size_of(units)
        if trip.demand > seats:
            seat_shortage_km += (trip.demand - seats) * trip.km
        if trip.empty:
            empty_km += trip.km
        carriage_km += carriages * trip.km
    return seat_shortage_km, carriage_km, empty_km


def _hold_minutes(circulation: Circulation) -> float:
    """Return the sum of the holds of the covered trips."""
    trips = circulation.timetable.trips.values()
    return sum(trip.hold_minutes for trip in trips if trip.hold_minutes and circulation.compositions[trip.id])


def _shunting_changes(revised: Circulation, planned: Shunting, free: Shunting | None) -> Counter[str]:
    """Count the trip ends whose shunting is new, changed or cancelled, unless it now equals `free`."""
    changes: Counter[str] = Counter()
    # One round for the departures, and one for the arrivals.
    for old_types, new_types, free_types in zip(planned, revised.shunting, free or planned, strict=True):
        for trip in old_types.keys() | new_types.keys():
            if new_types.get(trip) in (old_types.get(trip), free_types.get(trip)):
                continue
            if trip not in revised.compositions:
                continue
            if trip not in old_types:
                changes["new"] += 1
            elif trip in new_types:
                changes["changed"] += 1
            else:
                changes["cancelled"] += 1
    return changes

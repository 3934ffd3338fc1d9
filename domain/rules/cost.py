"""What a revised circulation costs."""

from collections import Counter

from msgspec import to_builtins

from ...schemas.plan import Weights
from ...schemas.report import Cost, Terms
from ..model.circulation import Circulation, Inventory, Shunting


def amounts(
    revised: Circulation,
    planned_shunting: Shunting,
    targets: Inventory,
    new_turnings: int = 0,
    first_shunting: Shunting | None = None,
) -> Terms:
    """The terms that trips and their ends add up to, over the whole day. `first_shunting` is free."""
    seat_shortage_km, carriage_km, empty_km = _kilometres(revised)
    shunting = _shunting_changes(revised, planned_shunting, first_shunting)
    ends = revised.final_inventory
    return Terms(
        cancellation=sum(revised.timetable.trips[trip].importance for trip in revised.uncovered),
        seat_shortage_km=seat_shortage_km,
        carriage_km=carriage_km,
        new_shunting=shunting["new"],
        changed_shunting=shunting["changed"],
        cancelled_shunting=shunting["cancelled"],
        inventory_deviation=(ends - targets).total() + (targets - ends).total(),
        changed_turning=new_turnings,
        empty_km=empty_km,
    )


def weigh(terms: Terms, weights: Weights) -> Cost:
    weighted = {name: amount * getattr(weights, name) for name, amount in to_builtins(terms).items()}
    return Cost(**weighted, total=sum(weighted.values()))


def _kilometres(circulation: Circulation) -> tuple[float, float, float]:
    seat_shortage_km = carriage_km = empty_km = 0.0
    size_of = circulation.railway.size_of
    for name, trip in circulation.timetable.trips.items():
        if not (units := circulation.compositions[name]):
            continue
        _, carriages, seats = size_of(units)
        if trip.demand > seats:
            seat_shortage_km += (trip.demand - seats) * trip.km
        if trip.empty:
            empty_km += trip.km
        carriage_km += carriages * trip.km
    return seat_shortage_km, carriage_km, empty_km


def _shunting_changes(revised: Circulation, planned: Shunting, first: Shunting | None) -> Counter[str]:
    changes: Counter[str] = Counter()
    for was, now, free in zip(planned, revised.shunting, first or planned, strict=True):
        for trip in was.keys() | now.keys():
            if now.get(trip) not in (was.get(trip), free.get(trip)) and trip in revised.compositions:
                changes["new" if trip not in was else "changed" if trip in now else "cancelled"] += 1
    return changes

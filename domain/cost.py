"""What a revised circulation costs."""

from collections import Counter

from msgspec.structs import asdict

from ..schemas.plan import Weights
from ..schemas.report import Cost, Terms
from .circulation import Circulation, Inventory, Shunting


def amounts(revised: Circulation, planned_shunting: Shunting, targets: Inventory, new_turnings: int = 0) -> Terms:
    """How much there is of each term, over the whole day."""
    seat_shortage_km, carriage_km = _kilometres(revised)
    shunting = _shunting_changes(revised, planned_shunting)
    ends = revised.final_inventory
    return Terms(
        cancellation=len(revised.uncovered),
        seat_shortage_km=seat_shortage_km,
        carriage_km=carriage_km,
        new_shunting=shunting["new"],
        changed_shunting=shunting["changed"],
        cancelled_shunting=shunting["cancelled"],
        inventory_deviation=(ends - targets).total() + (targets - ends).total(),
        changed_turning=new_turnings,
    )


def weigh(terms: Terms, weights: Weights) -> Cost:
    weighted = {name: amount * getattr(weights, name) for name, amount in asdict(terms).items()}
    return Cost(**weighted, total=sum(weighted.values()))


def _kilometres(circulation: Circulation) -> tuple[float, float]:
    seat_shortage_km = carriage_km = 0.0
    size_of = circulation.railway.size_of
    for name, trip in circulation.timetable.trips.items():
        if not (units := circulation.compositions[name]):
            continue
        _, carriages, seats = size_of(units)
        if trip.demand > seats:
            seat_shortage_km += (trip.demand - seats) * trip.km
        carriage_km += carriages * trip.km
    return seat_shortage_km, carriage_km


def _shunting_changes(revised: Circulation, planned: Shunting) -> Counter[str]:
    changes: Counter[str] = Counter()
    for was, now in zip(planned, revised.shunting, strict=True):
        changes["new"] += len(now.keys() - was.keys())
        changes["changed"] += sum(was[trip] != now[trip] for trip in was.keys() & now.keys())
        changes["cancelled"] += sum(trip in revised.compositions for trip in was.keys() - now.keys())
    return changes

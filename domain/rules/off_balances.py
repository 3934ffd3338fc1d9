"""Off-balances, after Budai, Maróti, Dekker, Huisman and Kroon (2010)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from msgspec.structs import replace

from ...schemas.balance import Balance, OffBalance, When
from ...schemas.plan import Plan
from ..model.circulation import Circulation, Inventory
from ..model.railway import Railway


def off_balances(circulation: Circulation, homes: Mapping[str, str], targets: Inventory) -> tuple[OffBalance, ...]:
    """`homes` has where the units really are, if that is not where the circulation starts them."""
    units = circulation.railway.units.values()
    there = Counter((homes.get(unit.id, unit.start), unit.type) for unit in units)
    wanted = Counter((unit.start, unit.type) for unit in units)
    return (*_differences("start", there, wanted), *_differences("end", circulation.final_inventory, targets))


def _differences(when: When, there: Inventory, wanted: Inventory) -> Iterator[OffBalance]:
    for key in sorted(there.keys() | wanted.keys(), key=lambda key: key[::-1]):
        if surplus := there[key] - wanted[key]:
            yield OffBalance(when=when, station=key[0], type=key[1], surplus=surplus)


def count(off: Iterable[OffBalance]) -> int:
    """A surplus and the deficit that it would fill are one."""
    sides: Counter[tuple[str, str, bool]] = Counter()
    for one in off:
        sides[one.when, one.type, one.surplus > 0] += abs(one.surplus)
    return sum(max(sides[*key, True], sides[*key, False]) for key in {side[:2] for side in sides})


def summary(balance: Balance) -> str:
    return f"off-balances: {count(balance.before)} before, {count(balance.after)} after"


def with_units_at_duty_starts(plan: Plan) -> tuple[Plan, dict[str, str]]:
    """The plan with its units where their duties begin, and where those that had to move really are.

    First each duty goes to a unit of its type that stands at its origin, if there is one.
    """
    railway = Railway.of(plan)
    begins: dict[str, str] = {}
    for trip in sorted(plan.trips, key=lambda trip: (trip.departure, trip.id)):
        begins |= {unit: trip.origin for unit in trip.units if unit not in begins and unit in railway.units}
    booked = {booking.unit for booking in plan.maintenance}
    astray = [name for name, origin in begins.items() if railway.units[name].start != origin]
    free = [
        u
        for u in plan.units
        if (u.id in astray or u.id not in begins) and u.id not in railway.constrained_units | booked
    ]
    runs = {duty: duty for duty in astray if railway.units[duty] not in free}
    for is_near in (True, False):
        for duty in (duty for duty in astray if duty not in runs):
            alike = sorted(
                (u for u in free if u.type == railway.units[duty].type), key=lambda unit: unit.id != duty
            )
            if unit := next((u for u in alike if u.start == begins[duty] or not is_near), None):
                runs[duty] = unit.id
                free.remove(unit)
    starts = {unit: begins[duty] for duty, unit in runs.items() if railway.units[unit].start != begins[duty]}
    units = tuple(replace(unit, start=starts.get(unit.id, unit.start)) for unit in plan.units)
    trips = tuple(replace(trip, units=tuple(runs.get(unit, unit) for unit in trip.units)) for trip in plan.trips)
    return replace(plan, units=units, trips=trips), {unit: railway.units[unit].start for unit in starts}

"""Off-balances: units too many or too few at a station, at the start or the end of the day.

The term is that of Budai, Maróti, Dekker, Huisman and Kroon (2010).
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from msgspec.structs import replace

from ...schemas.balance import Balance, OffBalance, When
from ...schemas.plan import Plan
from ..model.circulation import Circulation, Inventory
from ..model.railway import Railway


def off_balances(
    circulation: Circulation, actual_starts: Mapping[str, str], targets: Inventory
) -> tuple[OffBalance, ...]:
    """Return the off-balances at the start of the day, and then those at its end.

    `actual_starts` has where units really are, if that is not where the circulation starts them.
    """
    units = circulation.railway.units.values()
    present = Counter((actual_starts.get(unit.id, unit.start), unit.type) for unit in units)
    wanted = Counter((unit.start, unit.type) for unit in units)
    return (*_differences("start", present, wanted), *_differences("end", circulation.final_inventory, targets))


def _differences(when: When, present: Inventory, wanted: Inventory) -> Iterator[OffBalance]:
    """Yield the surpluses and deficits, by type and then by station."""
    for station, unit_type in sorted(present.keys() | wanted.keys(), key=lambda key: key[::-1]):
        if surplus := present[station, unit_type] - wanted[station, unit_type]:
            yield OffBalance(when=when, station=station, type=unit_type, surplus=surplus)


def count_off_balances(entries: Iterable[OffBalance]) -> int:
    """Return the number of units that are off balance. A surplus and the deficit that it would fill count once."""
    surpluses: Counter[tuple[str, str]] = Counter()
    deficits: Counter[tuple[str, str]] = Counter()
    for entry in entries:
        side = surpluses if entry.surplus > 0 else deficits
        side[entry.when, entry.type] += abs(entry.surplus)
    return sum(max(surpluses[key], deficits[key]) for key in surpluses.keys() | deficits.keys())


def summary(balance: Balance) -> str:
    """Return one line with the number of off-balances before and after."""
    return f"off-balances: {count_off_balances(balance.before)} before, {count_off_balances(balance.after)} after"


def with_units_at_duty_starts(plan: Plan) -> tuple[Plan, dict[str, str]]:
    """Return the plan with its units where their duties begin, and where those that had to move really are.

    First each duty goes to a unit of its type that stands at its origin, if there is one.
    """
    railway = Railway.of(plan)
    duty_origins: dict[str, str] = {}
    for trip in sorted(plan.trips, key=lambda trip: (trip.departure, trip.id)):
        for unit_id in trip.units:
            if unit_id in railway.units:
                duty_origins.setdefault(unit_id, trip.origin)
    unit_by_duty = _reassign_misplaced_duties(plan, railway, duty_origins)
    new_starts = {
        unit: duty_origins[duty]
        for duty, unit in unit_by_duty.items()
        if railway.units[unit].start != duty_origins[duty]
    }
    units = tuple(replace(unit, start=new_starts.get(unit.id, unit.start)) for unit in plan.units)
    trips = tuple(
        replace(trip, units=tuple(unit_by_duty.get(duty, duty) for duty in trip.units)) for trip in plan.trips
    )
    actual_starts = {unit: railway.units[unit].start for unit in new_starts}
    return replace(plan, units=units, trips=trips), actual_starts


def _reassign_misplaced_duties(plan: Plan, railway: Railway, duty_origins: Mapping[str, str]) -> dict[str, str]:
    """Return a unit for each duty that begins away from its own. A duty is named after its planned unit.

    Constrained units and those with a booking keep their duties.
    """
    misplaced = [duty for duty, origin in duty_origins.items() if railway.units[duty].start != origin]
    fixed = railway.constrained_units | {booking.unit for booking in plan.maintenance}
    free = [
        unit
        for unit in plan.units
        if (unit.id in misplaced or unit.id not in duty_origins) and unit.id not in fixed
    ]
    unit_by_duty = {duty: duty for duty in misplaced if railway.units[duty] not in free}
    for only_at_origin in (True, False):
        for duty in misplaced:
            if duty in unit_by_duty:
                continue
            candidates = [unit for unit in free if unit.type == railway.units[duty].type]
            if only_at_origin:
                candidates = [unit for unit in candidates if unit.start == duty_origins[duty]]
            if candidates:
                chosen = next((unit for unit in candidates if unit.id == duty), candidates[0])
                unit_by_duty[duty] = chosen.id
                free.remove(chosen)
    return unit_by_duty

"""The amounts of the terms of a freight plan's cost."""

from collections.abc import Iterable

from ...schemas.freight import Deadhead, Freight
from ...schemas.report import Terms
from ..model.circulation import Circulation
from .duties import LocomotiveDuty, activities_by_unit, initial_duties
from .light_running import LightRunning


def completed_duties(
    light_running: LightRunning, circulation: Circulation, freight: Freight
) -> list[LocomotiveDuty]:
    """Return the duties of a feasible plan, each followed to its end."""
    activities = activities_by_unit(circulation, (*freight.deadheads, *freight.visits))
    return [
        duty.after(light_running, filter(duty.spans, activities[duty.unit]))
        for duty in initial_duties(circulation.railway, light_running)
    ]


def changed_trips(planned: Circulation, revised: Circulation) -> list[str]:
    """Return the trips that had one locomotive and now have another."""
    before = planned.compositions
    return [
        trip for trip, units in revised.compositions.items() if units and before[trip] and units != before[trip]
    ]


def amounts(planned: Circulation, revised: Circulation, duties: Iterable[LocomotiveDuty]) -> Terms:
    """Return the amount of each term. `empty_km` is reported, but has no weight."""
    missed = 0
    empty_km = 0.0
    for duty in duties:
        missed += len(duty.missed)
        empty_km += sum(movement.km for movement in duty.movements if isinstance(movement, Deadhead))
    return Terms(
        cancellation=sum(revised.timetable.trips[trip].importance for trip in revised.uncovered),
        missed_maintenance=missed,
        changed_locomotive=len(changed_trips(planned, revised)),
        empty_km=round(empty_km, 3),
    )

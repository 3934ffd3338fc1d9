"""What a freight plan costs."""

from collections.abc import Iterable

from ...schemas.freight import Freight
from ...schemas.report import Terms
from ..model.circulation import Circulation
from .journeys import Journey, openings, tasks_by_unit
from .light_running import LightRunning


def journeys_of(lines: LightRunning, circulation: Circulation, freight: Freight) -> list[Journey]:
    """Of a feasible plan, each at its end."""
    tasks = tasks_by_unit(circulation, (*freight.deadheads, *freight.visits))
    return [one.after(lines, filter(one.holds, tasks[one.unit])) for one in openings(circulation.railway, lines)]


def changed_trips(planned: Circulation, revised: Circulation) -> list[str]:
    """Those that had one locomotive, and have another."""
    was = planned.compositions
    return [trip for trip, units in revised.compositions.items() if units and was[trip] and units != was[trip]]


def amounts(planned: Circulation, revised: Circulation, journeys: Iterable[Journey]) -> Terms:
    """`empty_km` is told, and has no price."""
    missed, far = 0, 0.0
    for journey in journeys:
        missed += len(journey.missed)
        far += sum(getattr(movement, "km", 0) for movement in journey.movements)
    return Terms(
        cancellation=sum(revised.timetable.trips[trip].importance for trip in revised.uncovered),
        missed_maintenance=missed,
        changed_locomotive=len(changed_trips(planned, revised)),
        empty_km=round(far, 3),
    )

"""Finds the contingency plan for a blockage."""

from collections.abc import Sequence

from ....schemas.plan import Contingency
from ....schemas.trips import Trip
from ... import wording
from ...model import geography
from ...model.geography import Leg
from ...model.railway import Railway


def contingency_for(railway: Railway, trips: Sequence[Trip], legs: Sequence[Leg]) -> int | None:
    """Return the index of the contingency plan with the smallest section that contains these legs, if any does."""
    blocked = {station for leg in legs for station in leg}
    routes = map(geography.stops, trips) if railway.contingencies else ()
    nearby = blocked.union(*(route for route in routes if not blocked.isdisjoint(route)))
    candidates = []
    for index, contingency in enumerate(railway.contingencies):
        if not nearby.isdisjoint(contingency.between):
            stations = {
                station for leg in geography.section_legs(railway, trips, contingency.between) for station in leg
            }
            if blocked and blocked <= stations:
                candidates.append((len(stations), index))
    return min(candidates)[1] if candidates else None


def describe(railway: Railway, contingency: Contingency) -> str:
    """Return the notice that a contingency plan applies."""
    section = " to ".join(map(railway.station_name, contingency.between))
    name = f"contingency plan {contingency.name}" if contingency.name else f"the contingency plan for {section}"
    measures = []
    for turn in contingency.turn:
        trains = f"trains of {wording.with_noun('line', turn.lines)}" if turn.lines else "trains"
        measures.append(f"{trains} turn at {wording.join_names(list(map(railway.station_name, turn.at)))}")
    if contingency.drop:
        measures.append(f"no trains run on {wording.with_noun('line', contingency.drop)}")
    return ": ".join(filter(None, (f"{name} applies", "; ".join(measures))))

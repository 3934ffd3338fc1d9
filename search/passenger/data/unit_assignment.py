"""Changes the circulation in the arrays, and keeps its duties and the availability index in step."""

import numpy as np

from ...common.arrays import NONE, Flags, Ints, Records, Shorts, nones
from ...common.compilation import kernel
from . import availability
from .problem_data import ProblemData, UnitAssignment


def new_assignment(slots: int, stations: int, units: int, width: int) -> UnitAssignment:
    """Return an assignment in which no trip has a unit."""
    return UnitAssignment(
        composition=np.zeros(slots, np.int16),
        units=nones(slots, width),
        next_trip=nones(slots, width),
        first_trip=nones(units),
        available=np.zeros((slots + stations, availability.words_for(units)), np.uint64),
    )


def overwrite(
    data: ProblemData, assignment: UnitAssignment, composition: Shorts, units: Ints, trips: Records
) -> Ints:
    """Write a feasible circulation, with the transitions of `trips`. Return the units whose duties changed."""
    differs = np.zeros(len(data.units), np.bool_)
    _flag_changed_duties(data, assignment, units, trips, differs)
    changed = np.flatnonzero(differs).astype(np.int32)
    availability.erase(data, assignment, changed)
    assignment.composition[:] = composition
    assignment.units[:] = units
    if trips is not data.trips:
        data.trips[:] = trips
    link_duties(data, assignment)
    availability.enter(data, assignment, changed)
    return changed


@kernel
def link_duties(data: ProblemData, assignment: UnitAssignment) -> None:
    """Work out each unit's trips from each trip's units."""
    assignment.first_trip[:] = NONE
    for rank in range(len(data.order) - 1, -1, -1):
        trip = data.order[rank]
        for position in range(data.catalog.facts[assignment.composition[trip]].length):
            unit = assignment.units[trip, position]
            assignment.next_trip[trip, position] = assignment.first_trip[unit]
            assignment.first_trip[unit] = trip


@kernel
def _flag_changed_duties(
    data: ProblemData, assignment: UnitAssignment, units: Ints, trips: Records, differs: Flags
) -> None:
    """Set `differs` for each unit that gains or loses a position, or whose train goes on as another trip."""
    for trip in data.order:
        for position in range(units.shape[1]):
            was, now = assignment.units[trip, position], units[trip, position]
            if was != now or trips[trip].successor != data.trips[trip].successor:
                if was != NONE:
                    differs[was] = True
                if now != NONE:
                    differs[now] = True

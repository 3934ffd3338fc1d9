"""Changes the circulation that the arrays hold, and keeps its duties and its index in step."""

import numpy as np

from ...common.arrays import NONE, Flags, Ints, Records, Shorts, nones
from ...common.compilation import kernel
from . import availability
from .problem_data import ProblemData, UnitAssignment


def new_roster(slots: int, stations: int, units: int, width: int) -> UnitAssignment:
    return UnitAssignment(
        composition=np.zeros(slots, np.int16),
        units=nones(slots, width),
        next_trip=nones(slots, width),
        first_trip=nones(units),
        available=np.zeros((slots + stations, availability.words_for(units)), np.uint64),
    )


def adopt(model: ProblemData, roster: UnitAssignment, composition: Shorts, units: Ints, trips: Records) -> Ints:
    """Hold this feasible circulation, with the transitions of `trips`. Returns the units whose duties changed."""
    differs = np.zeros(len(model.units), np.bool_)
    _compare(model, roster, units, trips, differs)
    changed = np.flatnonzero(differs).astype(np.int32)
    availability.erase(model, roster, changed)
    roster.composition[:], roster.units[:] = composition, units
    if trips is not model.trips:
        model.trips[:] = trips
    link_duties(model, roster)
    availability.enter(model, roster, changed)
    return changed


@kernel
def link_duties(model: ProblemData, roster: UnitAssignment) -> None:
    """Work out each unit's trips from each trip's units."""
    roster.first_trip[:] = NONE
    for rank in range(len(model.order) - 1, -1, -1):
        trip = model.order[rank]
        for position in range(model.catalog.facts[roster.composition[trip]].length):
            unit = roster.units[trip, position]
            roster.next_trip[trip, position] = roster.first_trip[unit]
            roster.first_trip[unit] = trip


@kernel
def _compare(model: ProblemData, roster: UnitAssignment, units: Ints, trips: Records, differs: Flags) -> None:
    for trip in model.order:
        for position in range(units.shape[1]):
            was, now = roster.units[trip, position], units[trip, position]
            if was != now or trips[trip].successor != model.trips[trip].successor:
                if was != NONE:
                    differs[was] = True
                if now != NONE:
                    differs[now] = True

"""The rules and costs that name units, as arrays beside `ProblemData`."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ....domain.events.problem import Problem
from ....domain.model.availability import DISTANT_FUTURE, timestamp_or_past
from ....domain.model.circulation import Circulation, Composition
from ...common.arrays import NONE, Bytes, Flags, Ints, Records, record
from ...common.compilation import inline
from ..data.encoder import ArrayEncoder
from ..data.problem_data import ProblemData

# Whether a trip may have any units, should have the required ones, or must.
OPEN, PINNED, LOCKED = range(3)

TIE_BREAK = 1e-3
"""The least weight of a changed duty, so that fewer changes win among plans of equal cost."""

UNIT_RULE = record(
    restricted_since=np.float64,
    not_alone=np.bool_,
    has_restricted_cab=np.bool_,
    cab_faces_a=np.bool_,  # that cab faces end A of the station at the start
    planned_trips=np.int32,  # how many
    bookings_from=np.int32,  # its rows of `UnitRules.bookings`
    bookings_to=np.int32,
)
"""The restriction, the bookings and the planned duty of one unit."""

BOOKING = record(
    since=np.float64,
    until=np.float64,
    station=np.int32,
    node=np.int32,  # the first yard node at or after `until`
)
"""One maintenance booking. It is a stay and not a trip here, so it may be shorter than the reallocation time."""


class UnitRules(NamedTuple):
    """What kernels know of a problem's named units. The last row of `units` and `barred` has no rule or duty."""

    units: Records  # [unit]: UNIT_RULE
    barred: Flags  # [unit, line]
    bookings: Records  # BOOKING
    requirement: Bytes  # [trip]: OPEN, PINNED or LOCKED
    required: Ints  # [trip, position]
    planned: Ints  # [trip, position]
    is_too_short: Flags  # [profile, composition]
    missed_maintenance: float  # the weights of these two terms
    changed_duty: float


def unit_rules(encoder: ArrayEncoder, problem: Problem, start: Circulation) -> UnitRules:
    """Return the rules of a problem, for arrays that hold `start`. Each unit must have one availability window.

    Its planned and fallback circulations must have all trips of `start`.
    """
    railway = encoder.railway
    locks = {trip: problem.fallback.compositions[trip] for trip in problem.locked}
    locks |= dict.fromkeys(_unconnected_trips(problem, start), ())
    requirement = np.full(len(encoder.data.trips), OPEN, np.uint8)
    requirement[encoder.slots_of(problem.unmet_pins)] = PINNED
    requirement[encoder.slots_of(locks)] = LOCKED
    planned = unit_rows(encoder, start, problem.planned.compositions)
    required = unit_rows(encoder, start, problem.unmet_pins | locks)
    required[requirement == OPEN] = NONE

    units = np.zeros(len(encoder.units) + 1, UNIT_RULE)
    units["planned_trips"] = np.bincount(planned[planned != NONE], minlength=len(units))
    units["restricted_since"] = DISTANT_FUTURE
    barred = np.zeros((len(units), len(encoder.lines)), np.bool_)
    for number, unit in enumerate(railway.units.values()):
        if (restriction := unit.restriction) is not None:
            row = units[number]
            row["restricted_since"] = timestamp_or_past(restriction.since)
            row["not_alone"] = restriction.not_alone
            row["has_restricted_cab"] = restriction.cab is not None
            row["cab_faces_a"] = restriction.cab == railway.availability[unit.id][0].facing
            barred[number, encoder.barred_lines(restriction)] = True

    bookings = sorted(problem.amendment.maintenance, key=lambda booking: encoder.units[booking.unit])
    owners = [encoder.units[booking.unit] for booking in bookings]
    units["bookings_from"] = np.searchsorted(owners, np.arange(len(units)))
    units["bookings_to"] = np.searchsorted(owners, np.arange(len(units)), side="right")
    stays = [(stay.since.timestamp(), stay.until.timestamp(), encoder.stations[stay.station]) for stay in bookings]
    booking_rows = [(since, until, at, _node_at(encoder.data, at, until)) for since, until, at in stays]
    return UnitRules(
        units=units,
        barred=barred,
        bookings=np.array(booking_rows, BOOKING),
        requirement=requirement,
        required=required,
        planned=planned,
        is_too_short=_too_short(encoder.data),
        missed_maintenance=float(railway.weights.missed_maintenance),
        changed_duty=max(TIE_BREAK, float(railway.weights.changed_duty)),
    )


def unit_rows(encoder: ArrayEncoder, start: Circulation, trains: Mapping[str, Composition]) -> Ints:
    """Return the units by trip and position of `start`, which the arrays hold, with these trains in their place."""
    rows = encoder.assignment.units.copy()
    for trip, train in trains.items():
        if train != start.compositions[trip]:
            rows[encoder.slots[trip]] = encoder.row_of(train)
    return rows


def _unconnected_trips(problem: Problem, start: Circulation) -> Iterator[str]:
    """Yield the trips that must stay without units, since a transition at one end has too little time."""
    timetable = start.timetable
    limits = problem.hold_limits
    for trip in (trip for trip, units in start.compositions.items() if not units):
        links = [(before, trip) for before in timetable.previous_trips(trip)]
        links += [(trip, after) for after in timetable.next_trips(trip)]
        for before, after in links:
            transition = timetable.next_transition(before)
            assert transition is not None
            needed = limits.connection_seconds(problem.fallback, transition, before, after) if limits else 0
            if timetable.arrival[before] + needed > timetable.departure[after]:
                yield trip


def _node_at(data: ProblemData, station: int, time: float) -> int:
    """Return the station's first yard node at or after `time`."""
    trips = data.trips
    is_later = (trips["origin"] == station) & (trips["departure"] >= time)
    nodes = data.order[is_later[data.order]]
    return int(nodes[0]) if len(nodes) else len(trips) + station


def _too_short(data: ProblemData) -> Flags:
    """Return the compositions that each profile forbids although it allows a longer one of their family."""
    facts = data.catalog.facts
    is_too_short = np.zeros_like(data.allowed)
    for family in np.unique(facts["family"]):
        is_member = facts["family"] == family
        longest = ((data.allowed & is_member) * facts["carriages"]).max(axis=1)
        is_too_short |= is_member & (facts["carriages"] < longest[:, None])
    return is_too_short & ~data.allowed


@inline
def position_in(rows: Ints, trip: int, unit: int) -> int:
    """Return the unit's position in a trip's row of units, or NONE. The trip may be NONE too."""
    if trip != NONE:
        for position in range(rows.shape[1]):
            if rows[trip, position] == unit:
                return position
    return NONE


@inline
def is_restricted(data: ProblemData, rules: UnitRules, unit: int, trip: int) -> bool:
    """Return whether the unit has a restriction that holds on this trip."""
    return bool(data.trips[trip].departure >= rules.units[unit].restricted_since)


@inline
def breaks_restriction(data: ProblemData, rules: UnitRules, unit: int, trip: int, length: int) -> bool:
    """Return whether the unit may not run the trip in a train of so many units, whichever cab leads."""
    return is_restricted(data, rules, unit, trip) and bool(
        rules.barred[unit, data.trips[trip].line] or (length == 1 and rules.units[unit].not_alone)
    )


@inline
def bookings_met(rules: UnitRules, unit: int, station: int, since: float, until: float) -> int:
    """Return how many of the unit's bookings one stay in a yard meets."""
    met = 0
    for index in range(rules.units[unit].bookings_from, rules.units[unit].bookings_to):
        booking = rules.bookings[index]
        met += booking.station == station and since <= booking.since and booking.until <= until
    return met

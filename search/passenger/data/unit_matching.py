"""Puts units on compositions of types, keeping them on the trips where they are wished."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import NONE, Ints, Records, Shorts, record
from ...common.compilation import helper, inline, kernel
from .catalog import ADD_FRONT, ADD_REAR, DROP_FRONT, DROP_REAR, EMPTY
from .costs import turned
from .holding import is_free
from .problem_data import ProblemData, UnitAssignment

WHEREABOUTS = record(
    ready=np.float64,
    station=np.int32,  # NONE while it is on a train
    wished_at=np.int32,  # the rank of the next departure from this yard that wishes it
    spare=np.int32,  # added to its claim to stand in for another unit
    strayed=np.bool_,  # it has left its wished duty, so a further change to it is free
)


STRAYED = 4


class Walk(NamedTuple):
    composition: Shorts
    wish: Ints  # [trip, position]
    units: Ints  # [trip, position]
    fleet: Records  # [unit]


def assign(model: ProblemData, roster: UnitAssignment, composition: Shorts, wish: Ints) -> Ints | None:
    """Units by trip and position, with held trips as in `roster`. None if a yard runs out."""
    walk = attempt(model, roster, composition, wish, np.zeros(len(model.units), np.int32))
    return None if walk is None else walk.units


def attempt(
    model: ProblemData, roster: UnitAssignment, composition: Shorts, wish: Ints, spare: Ints
) -> Walk | None:
    """`spare` makes units likelier to stand in for others, on a scale where the whole day counts its trips."""
    walk = Walk(composition, wish, np.full_like(wish, NONE), np.zeros(len(model.units), WHEREABOUTS))
    walk.fleet["spare"] = spare
    return walk if _walk(model, roster, walk) else None


@kernel
def _walk(model: ProblemData, roster: UnitAssignment, walk: Walk) -> bool:
    for unit in range(len(model.units)):
        walk.fleet[unit].station, walk.fleet[unit].ready = model.units[unit].start, model.units[unit].ready
    for trip in model.order:
        length = model.catalog.facts[walk.composition[trip]].length
        if model.trips[trip].held:
            for position in range(length):
                walk.units[trip, position] = roster.units[trip, position]
        elif _includes(walk.units[:, :length], trip, NONE):
            _couple_wished(model, walk, trip, True)
            _couple_wished(model, walk, trip, False)
        for position in range(length):
            if walk.units[trip, position] == NONE and not _couple_other(model, walk, trip, position):
                return False
        for position in range(walk.wish.shape[1]):
            if walk.wish[trip, position] != walk.units[trip, position]:
                _note_strays(walk, trip, position)
        _hand_on(model, walk, trip)
    return True


@inline
def _includes(units: Ints, trip: int, unit: int) -> bool:
    found = False
    for position in range(units.shape[1]):
        found |= units[trip, position] == unit
    return found


@inline
def _note_strays(walk: Walk, trip: int, position: int) -> None:
    wished, given = walk.wish[trip, position], walk.units[trip, position]
    if wished != NONE and not _includes(walk.units, trip, wished):
        walk.fleet[wished].strayed = True
    if given != NONE and not _includes(walk.wish, trip, given):
        walk.fleet[given].strayed = True


@inline
def _can_couple(model: ProblemData, walk: Walk, trip: int, position: int, unit: int) -> bool:
    return bool(
        walk.fleet[unit].station == model.trips[trip].origin
        and model.units[unit].type == model.catalog.types[walk.composition[trip], position]
        and walk.fleet[unit].ready <= model.trips[trip].departure
        and is_free(model, unit, trip)
    )


@helper
def _couple_wished(model: ProblemData, walk: Walk, trip: int, must_last: bool) -> None:
    """Give wished units places in the train. With `must_last`, only places that last as long as the wish."""
    length = model.catalog.facts[walk.composition[trip]].length
    for wished_at, unit in enumerate(walk.wish[trip]):
        for offset in range(length if unit != NONE else 0):
            position = (wished_at + offset) % length
            if (
                walk.units[trip, position] == NONE
                and _can_couple(model, walk, trip, position, unit)
                and (not must_last or _lasts(model, walk, trip, position, unit))
            ):
                walk.units[trip, position], walk.fleet[unit].station = unit, NONE


@inline
def _lasts(model: ProblemData, walk: Walk, trip: int, position: int, unit: int) -> bool:
    """Whether the unit in that place leaves the train just when it is no longer wished."""
    while model.trips[trip].successor != NONE:
        row = model.trips[trip]
        length = model.catalog.facts[walk.composition[row.successor]].length
        least, most = _shifts(model, walk, trip)
        if least != most:
            return True
        position += least
        stays = 0 <= position < length
        if not stays or not _includes(walk.wish, row.successor, unit):
            return stays == _includes(walk.wish, row.successor, unit)
        trip, position = row.successor, length - 1 - position if row.reverses else position
    return True


@inline
def _shifts(model: ProblemData, walk: Walk, trip: int) -> tuple[int, int]:
    """How far back the arriving units come to stand: when shunting at the rear, and at the front."""
    row, catalog = model.trips[trip], model.catalog
    arriving, departing = walk.composition[trip], walk.composition[row.successor]
    ways = catalog.joint[arriving, turned(model, trip, departing)] & row.joints
    shift = (
        catalog.facts[departing].length - catalog.facts[arriving].length if ways & (DROP_FRONT | ADD_FRONT) else 0
    )
    return 0 if ways & (DROP_REAR | ADD_REAR) else shift, shift


@helper
def _couple_other(model: ProblemData, walk: Walk, trip: int, position: int) -> bool:
    """Take a unit that has strayed anyway, or else the one that this yard can spare longest."""
    never = len(model.order)
    for whereabouts in walk.fleet:
        whereabouts.wished_at = never
    node = model.trips[trip].next_node
    while node < len(model.trips):
        for unit in walk.wish[node]:
            if unit != NONE:
                walk.fleet[unit].wished_at = min(walk.fleet[unit].wished_at, model.trips[node].rank)
        node = model.trips[node].next_node
    best, best_score = NONE, -1
    for unit in range(len(model.units)):
        score = walk.fleet[unit].wished_at + walk.fleet[unit].spare + STRAYED * never * walk.fleet[unit].strayed
        if score > best_score and _can_couple(model, walk, trip, position, unit):
            best, best_score = unit, score
    if best != NONE:
        walk.units[trip, position], walk.fleet[best].station = best, NONE
    return best != NONE


@inline
def _hand_on(model: ProblemData, walk: Walk, trip: int) -> None:
    """Leave the trip's units in the yard, but for those that go on with an open successor."""
    row, arriving = model.trips[trip], walk.composition[trip]
    for position in range(model.catalog.facts[arriving].length):
        whereabouts = walk.fleet[walk.units[trip, position]]
        whereabouts.station, whereabouts.ready = row.destination, row.ready
    if arriving == EMPTY or row.successor == NONE or model.trips[row.successor].held:
        return
    other, shift = _shifts(model, walk, trip)
    if other != shift and _match(model, walk, trip, other, False) >= _match(model, walk, trip, shift, False):
        shift = other
    _match(model, walk, trip, shift, True)


@inline
def _match(model: ProblemData, walk: Walk, trip: int, shift: int, carry_out: bool) -> int:
    """How well units go on as wished, to the very place, when the arriving ones stand `shift` further back."""
    row, facts = model.trips[trip], model.catalog.facts
    length, wished = facts[walk.composition[row.successor]].length, 0
    for position in range(max(0, -shift), min(facts[walk.composition[trip]].length, length - shift)):
        unit, place = (
            walk.units[trip, position],
            length - 1 - position - shift if row.reverses else position + shift,
        )
        if carry_out:
            walk.units[row.successor, place], walk.fleet[unit].station = unit, NONE
        else:
            wished += length * _includes(walk.wish, row.successor, unit) + (walk.wish[row.successor, place] == unit)
    return wished

"""Splits the open timetable into parts that share no unit type, and so can be solved apart."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import NONE, Flags, Floats, Ints
from ...common.compilation import kernel
from ..data.holding import entry_node
from ..data.problem_data import ProblemData


class YardTimeline(NamedTuple):
    """A part's own yard nodes, called places: station by station, its departures and then the end of the day."""

    place_of: Ints  # [node]: the first place at or after it
    end_of: Ints  # [place]: the last place of its station
    supply: Floats  # [type, place]: free units that come to stand there, whatever the open trips do
    targets: Floats  # [type, place], at the end places


class Component(NamedTuple):
    types: Ints  # the model's unit types; within the part they are numbered by their place in this array
    trips: Ints  # chain by chain
    chain_from: Ints  # [chain]: where it starts in `trips`
    yards: YardTimeline


def split_into_components(model: ProblemData, family_of: list[int]) -> list[Component]:
    """Trips that no unit could run, and types that no open trip allows, are in no part."""
    trips, chain_of = chains(model)
    if not len(trips):
        return []
    families = np.arange(max(family_of, default=NONE) + 1)
    by_profile = model.allowed @ (model.catalog.facts["family"][:, None] == families)
    by_chain: Flags = np.logical_or.reduceat(by_profile[model.trips["profile"][trips]], _starts(chain_of)[:-1])
    return [
        component_of(model, np.flatnonzero(linked[family_of]), trips[(by_chain @ linked)[chain_of]])
        for linked in _linked_families(by_chain)
    ]


def component_of(model: ProblemData, types: NDArray[np.integer], some_trips: Ints) -> Component:
    """The chains through `some_trips`, run by `types`."""
    trips, chain_of = chains(model)
    is_own = np.zeros(len(model.trips), np.bool_)
    is_own[some_trips] = True
    own = np.isin(chain_of, chain_of[is_own[trips]])
    is_own[trips[own]] = True
    types = types.astype(np.int32)
    return Component(types, trips[own], _starts(chain_of[own]), _yards(model, types, is_own))


def chains(model: ProblemData) -> tuple[Ints, Ints]:
    """The open trips chain by chain, and the number of each one's chain."""
    trips, chain_of = np.zeros(len(model.order), np.int32), np.zeros(len(model.order), np.int32)
    size = _list_chains(model, trips, chain_of)
    return trips[:size], chain_of[:size]


def _starts(chain_of: Ints) -> Ints:
    return np.flatnonzero(np.diff(chain_of, prepend=NONE, append=NONE)).astype(np.int32)


def _linked_families(by_chain: Flags) -> list[Flags]:
    linked = by_chain.T @ by_chain
    while not np.array_equal(wider := linked @ linked, linked):
        linked = wider
    return [row for family, row in enumerate(linked) if row[family] and row.argmax() == family]


def _yards(model: ProblemData, types: Ints, is_own: Flags) -> YardTimeline:
    stations, day = np.arange(len(model.first_node)), len(model.order) + 1
    ranks = np.minimum(model.trips["rank"], day - 1)  # A slot that is out of use may have any rank.
    node_keys = np.concatenate([model.trips["origin"] * np.int64(day) + ranks, (stations + 1) * day - 1])
    keys = np.sort(np.concatenate([node_keys[np.flatnonzero(is_own)], node_keys[len(model.trips) :]]))
    place_of = np.searchsorted(keys, node_keys).astype(np.int32)
    ends = place_of[len(model.trips) :]
    yards = YardTimeline(
        place_of, ends[keys // day], np.zeros((len(types), len(keys))), np.zeros((len(types), len(keys)))
    )
    yards.targets[:, ends] = model.targets[:, types].T
    _count_supply(model, types, is_own, yards)
    return yards


@kernel
def _list_chains(model: ProblemData, trips: Ints, chain_of: Ints) -> int:
    size = chain = 0
    for trip in model.order:
        before = model.trips[trip].predecessor
        if not model.trips[trip].held and (before == NONE or model.trips[before].held):
            while trip != NONE and not model.trips[trip].held:
                trips[size], chain_of[size] = trip, chain
                size, trip = size + 1, model.trips[trip].successor
            chain += 1
    return size


@kernel
def _count_supply(model: ProblemData, types: Ints, is_own: Flags, yards: YardTimeline) -> None:
    for own, kind in enumerate(types):
        for unit in range(len(model.units)):
            node, last = entry_node(model, unit), model.units[unit].last_held
            if node == NONE and not is_own[model.trips[last].successor]:
                node = model.trips[last].ready_node  # Its train goes on as a trip for other families.
            if model.units[unit].type == kind and node != NONE:
                yards.supply[own, yards.place_of[node]] += 1

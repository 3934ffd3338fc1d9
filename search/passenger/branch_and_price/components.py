"""Splits the open trips into chains, and the chains into components that share no unit type."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import NONE, Flags, Floats, Ints
from ...common.compilation import kernel
from ..data.holding import entry_node
from ..data.problem_data import ProblemData


class YardTimeline(NamedTuple):
    """A component's own yard nodes, called places: station by station, its departures and the end of the day."""

    place_of: Ints  # [node]: the first place at or after it
    end_of: Ints  # [place]: the last place of its station
    supply: Floats  # [type, place]: free units that come to stand there, whatever the open trips do
    targets: Floats  # [type, place], at the end places
    has_targets: Flags  # [type]: a subtype has none


class Component(NamedTuple):
    """Some chains and the unit types that may run them, which can be solved apart from all others."""

    types: Ints  # the problem's unit types; within the component they are numbered by their index in this array
    trips: Ints  # chain by chain
    chain_from: Ints  # [chain], and one more: where it starts in `trips`
    yards: YardTimeline


def split_into_components(data: ProblemData, family_of: list[int]) -> list[Component]:
    """Return the components. Trips that no unit could run, and types that no open trip allows, are in none."""
    trips, chain_of = _chains(data)
    if not len(trips):
        return []
    families = np.arange(max(family_of, default=NONE) + 1)
    profile_allows = data.allowed @ (data.catalog.facts["family"][:, None] == families)
    trip_allows = profile_allows[data.trips["profile"][trips]]
    chain_allows: Flags = np.logical_or.reduceat(trip_allows, _chain_starts(chain_of)[:-1])
    components = []
    for has_family in _connected_families(chain_allows):
        has_chain = chain_allows @ has_family
        components.append(component_of(data, np.flatnonzero(has_family[family_of]), trips[has_chain[chain_of]]))
    return components


def component_of(data: ProblemData, types: NDArray[np.integer], some_trips: Ints) -> Component:
    """Return the component of the chains through `some_trips`, run by `types`."""
    trips, chain_of = _chains(data)
    in_component = np.zeros(len(data.trips), np.bool_)
    in_component[some_trips] = True
    is_selected = np.isin(chain_of, chain_of[in_component[trips]])
    in_component[trips[is_selected]] = True
    types = types.astype(np.int32)
    yards = _yard_timeline(data, types, in_component)
    return Component(types, trips[is_selected], _chain_starts(chain_of[is_selected]), yards)


def _chains(data: ProblemData) -> tuple[Ints, Ints]:
    """Return the open trips chain by chain, and the number of each one's chain."""
    trips = np.zeros(len(data.order), np.int32)
    chain_of = np.zeros(len(data.order), np.int32)
    size = _list_chains(data, trips, chain_of)
    return trips[:size], chain_of[:size]


def _chain_starts(chain_of: Ints) -> Ints:
    """Return the index at which each chain starts, and the one at which the last ends."""
    return np.flatnonzero(np.diff(chain_of, prepend=NONE, append=NONE)).astype(np.int32)


def _connected_families(chain_allows: Flags) -> list[Flags]:
    """Return a mask for each group of families that are connected by chains which allow more than one."""
    connected = chain_allows.T @ chain_allows
    while True:
        closure = connected @ connected
        if np.array_equal(closure, connected):
            return [row for family, row in enumerate(connected) if row[family] and row.argmax() == family]
        connected = closure


def _yard_timeline(data: ProblemData, types: Ints, in_component: Flags) -> YardTimeline:
    # Nodes are sorted by station and then by rank, where the end of the day has the last rank.
    rank_count = len(data.order) + 1
    ranks = np.minimum(data.trips["rank"], rank_count - 1)  # A slot that is out of use may have any rank.
    departure_keys = data.trips["origin"] * np.int64(rank_count) + ranks
    end_keys = (np.arange(len(data.first_node)) + 1) * rank_count - 1
    place_keys = np.sort(np.concatenate([departure_keys[in_component], end_keys]))
    place_of = np.searchsorted(place_keys, np.concatenate([departure_keys, end_keys])).astype(np.int32)
    end_places = place_of[len(data.trips) :]
    shape = len(types), len(place_keys)
    yards = YardTimeline(
        place_of,
        end_places[place_keys // rank_count],
        np.zeros(shape),
        np.zeros(shape),
        data.catalog.real_type[types] == types,
    )
    yards.targets[:, end_places] = data.targets[:, types].T
    _count_supply(data, types, in_component, yards)
    return yards


@kernel
def _list_chains(data: ProblemData, trips: Ints, chain_of: Ints) -> int:
    size = 0
    chain = 0
    for trip in data.order:
        before = data.trips[trip].predecessor
        if not data.trips[trip].held and (before == NONE or data.trips[before].held):
            while trip != NONE and not data.trips[trip].held:
                trips[size] = trip
                chain_of[size] = chain
                size += 1
                trip = data.trips[trip].successor
            chain += 1
    return size


@kernel
def _count_supply(data: ProblemData, types: Ints, in_component: Flags, yards: YardTimeline) -> None:
    for type_index, unit_type in enumerate(types):
        for unit in range(len(data.units)):
            node = entry_node(data, unit)
            last_held = data.units[unit].last_held
            if node == NONE and not in_component[data.trips[last_held].successor]:
                node = data.trips[last_held].ready_node  # Its train goes on as a trip for other families.
            own_type = data.units[unit].type
            is_counted = own_type == unit_type or data.catalog.real_type[own_type] == unit_type
            if is_counted and node != NONE:
                yards.supply[type_index, yards.place_of[node]] += 1

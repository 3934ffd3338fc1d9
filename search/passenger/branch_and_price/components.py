"""Splits the open trips into chains, and the chains into components that share no unit type."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import NONE, Flags, Ints, Records, record
from ...common.compilation import inline, kernel
from ..data.junctions import previous_trips
from ..data.problem_data import ProblemData
from ..data.type_problem import TypeProblem

CHAIN = record(
    entry=np.int32,  # the frozen trip whose train it takes over, or NONE
    trips_from=np.int32,  # where its open trips begin in `Component.trips`
)
"""A run of open trips that one train makes. It has none if all that is open is the turning after its entry."""


class Component(NamedTuple):
    """Some chains and the unit types that may run them, which can be solved apart from all others."""

    types: Ints  # the problem's unit types; within the component they are numbered by their index in this array
    trips: Ints  # chain by chain
    chains: Records  # and one more, so that a chain's trips end where the next one's begin
    counts_overflow: bool = False
    """Whether its cost includes the overflow of the problem's limited yards."""


def entries_of(data: ProblemData, component: Component) -> Ints:
    """Return the frozen trips whose trains the chains take over: their entries, and the portions that join them."""
    junctions = data.junctions[~data.junctions["splits"] & np.isin(data.junctions["whole"], component.trips)]
    trips = np.concatenate([component.chains["entry"], junctions["front"], junctions["rear"]])
    return np.unique(trips[(trips != NONE) & data.trips["frozen"][trips]])


def split_into_components(problem: TypeProblem) -> list[Component]:
    """Return the components. Trips that no unit could run, and types that can do nothing, are in none."""
    data = problem.data
    family_of = np.array(problem.family_of, np.intp)
    everything = whole_component(problem)
    chain_of = _chain_of_each_trip(data, everything)
    allows = _families_by_chain(problem, everything, chain_of)
    _share_across_junctions(data, chain_of, allows)
    groups = [allows]
    if len(problem.routes.rows):
        groups.append(np.eye(allows.shape[1], dtype=np.bool_))  # An empty run may help a family without trips.
    in_limited_yards = _families_in_limited_yards(problem, chain_of, allows)
    components = []
    for has_family in _connected_families(np.vstack([*groups, in_limited_yards])):
        component = _select(everything, np.flatnonzero(has_family[family_of]), allows @ has_family)
        components.append(component._replace(counts_overflow=bool(in_limited_yards @ has_family)))
    return components


def families_in(problem: TypeProblem, component: Component) -> frozenset[int]:
    """Return the families of a component's types."""
    return frozenset(problem.family_of[unit_type] for unit_type in component.types.tolist())


def whole_component(problem: TypeProblem) -> Component:
    """Return all chains and all types as one component."""
    data = problem.data
    may_turn = np.zeros(len(data.trips), np.bool_)
    may_turn[problem.turnings.options["arriving"]] = True
    trips = np.zeros(len(data.order), np.int32)
    chains = np.zeros(len(data.order) + 1, CHAIN)
    count = _list_chains(data, may_turn, trips, chains)
    types = np.arange(data.targets.shape[1], dtype=np.int32)
    return Component(types, trips[: chains["trips_from"][count]], chains[: count + 1], problem.limits is not None)


def chains_through(problem: TypeProblem, trips: Ints) -> Component:
    """Return the component of all types and the chains through some trips, whatever else they depend on."""
    everything = whole_component(problem)
    is_selected = np.zeros(len(everything.chains) - 1, np.bool_)
    is_selected[_chain_of_each_trip(problem.data, everything)[trips]] = True
    return _select(everything, everything.types, is_selected)


def _select(component: Component, types: NDArray[np.integer], is_selected: Flags) -> Component:
    """Return the component with these types, and only the selected chains."""
    lengths = np.diff(component.chains["trips_from"])
    chains = component.chains[np.append(is_selected, True)]
    chains["trips_from"] = np.append(0, lengths[is_selected].cumsum())
    return Component(types.astype(np.int32), component.trips[is_selected.repeat(lengths)], chains)


def _chain_of_each_trip(data: ProblemData, component: Component) -> Ints:
    """Return the chain of each open trip and of each entry, and NONE for other trips."""
    chains = component.chains[:-1]
    numbers = np.arange(len(chains), dtype=np.int32)
    chain_of = np.full(len(data.trips) + 1, NONE, np.int32)  # The extra entry takes what is written for NONE.
    chain_of[chains["entry"]] = numbers
    chain_of[component.trips] = numbers.repeat(np.diff(component.chains["trips_from"]))
    junctions = data.junctions[~data.junctions["splits"] & ~data.trips["frozen"][data.junctions["whole"]]]
    for portions in (junctions["front"], junctions["rear"]):
        is_frozen = data.trips["frozen"][portions]
        chain_of[portions[is_frozen]] = chain_of[junctions["whole"][is_frozen]]
    return chain_of[:-1]


def _families_by_chain(problem: TypeProblem, component: Component, chain_of: Ints) -> Flags:
    """Return by [chain, family] whether a chain allows a family on any trip, or takes over a train of it."""
    data = problem.data
    has_family = data.catalog.facts["family"][:, None] == np.arange(max(problem.family_of, default=NONE) + 1)
    allows = np.zeros((len(component.chains) - 1, has_family.shape[1]), np.bool_)
    by_open_trip = (data.allowed @ has_family)[data.trips["profile"][component.trips]]
    entries = entries_of(data, component)
    for trips, by_trip in (
        (component.trips, by_open_trip),
        (entries, has_family[problem.start.composition[entries]]),
    ):
        index, family = np.nonzero(by_trip)
        allows[chain_of[trips[index]], family] = True
    return allows


def _share_across_junctions(data: ProblemData, chain_of: Ints, allows: Flags) -> None:
    """Give the chains that meet at junctions each other's families, so that they fall into one component."""
    pairs = np.column_stack([chain_of[data.junctions["front"]], chain_of[data.junctions["rear"]]])
    first, second = pairs[(pairs != NONE).all(axis=1)].T
    while (allows[first] != allows[second]).any():
        np.logical_or.at(allows, first, allows[second])
        np.logical_or.at(allows, second, allows[first])


def _families_in_limited_yards(problem: TypeProblem, chain_of: Ints, allows: Flags) -> Flags:
    """Return the families that can come to stand in a yard whose capacity counts."""
    if problem.limits is None or len(problem.routes.rows):
        return np.full(allows.shape[1], problem.limits is not None)
    trips = problem.data.trips
    stations = problem.limits.stations
    calls_there = np.isin(trips["origin"], stations) | np.isin(trips["destination"], stations)
    return np.asarray(allows[chain_of[calls_there & (chain_of != NONE)]].any(axis=0))


def _connected_families(groups: Flags) -> list[Flags]:
    """Return a mask for each set of families that are connected by being in a group together."""
    connected = groups.T @ groups
    while True:
        closure = connected @ connected
        if np.array_equal(closure, connected):
            return [row for family, row in enumerate(connected) if row[family] and row.argmax() == family]
        connected = closure


@inline
def through_portion(data: ProblemData, junction: int) -> int:
    """Return the portion that shares the whole train's chain: the front one, unless only the rear is open."""
    row = data.junctions[junction]
    return int(row.rear if data.trips[row.front].frozen and not data.trips[row.rear].frozen else row.front)


@inline
def is_open_junction(data: ProblemData, junction: int) -> bool:
    """Return whether `junction` is one, and a trip that departs from it is open."""
    if junction == NONE:
        return False
    departing = (
        through_portion(data, junction) if data.junctions[junction].splits else data.junctions[junction].whole
    )
    return not data.trips[departing].frozen


@inline
def next_in_chain(data: ProblemData, trip: int) -> int:
    """Return the open trip that follows `trip` in its chain, or NONE."""
    junction = data.trips[trip].junction_after
    after = data.trips[trip].successor
    if junction != NONE and data.junctions[junction].splits:
        after = through_portion(data, junction)
    elif junction != NONE and trip == through_portion(data, junction):
        after = data.junctions[junction].whole
    return NONE if after == NONE or data.trips[after].frozen else int(after)


@kernel
def _list_chains(data: ProblemData, may_turn: Flags, trips: Ints, chains: Records) -> int:
    """Write the chains and their trips, and return the number of chains."""
    count = 0
    size = 0
    for slot in data.order:
        first = slot
        entry = NONE
        if data.trips[slot].frozen:
            first = next_in_chain(data, slot)
            entry = slot
            if first == NONE and not may_turn[slot]:
                continue
        elif _continues_a_chain(data, slot):
            continue
        chains[count].entry = entry
        chains[count].trips_from = size
        while first != NONE:
            trips[size] = first
            size += 1
            first = next_in_chain(data, first)
        count += 1
    chains[count].entry = NONE
    chains[count].trips_from = size
    return count


@inline
def _continues_a_chain(data: ProblemData, trip: int) -> bool:
    first, second = previous_trips(data, trip)
    follows_first = first != NONE and next_in_chain(data, first) == trip
    return follows_first or (second != NONE and next_in_chain(data, second) == trip)

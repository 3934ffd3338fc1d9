"""What one search leaves for the next, on a similar problem with the same trip slots."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Floats, Ints, Longs, Records, Shorts, record
from ..data.catalog import MAX_COMPOSITIONS
from ..data.type_problem import Solution, TypeProblem
from . import paths
from .moments import Moments
from .relaxation import Relaxation
from .resources import project_duals
from .timeline import YardTimeline
from .tree import BranchAndPrice

MOMENT = record(station=np.int32, time=np.float64)


class WarmStart(NamedTuple):
    """The roots' duals and the latest columns of one search."""

    duals: Floats  # [type, node], and after the nodes those of `moments`
    token_codes: Longs
    token_duals: Floats
    compositions: list[Shorts]  # each by trip, and so a path for every chain
    moments: Records  # MOMENT: with holds, the places of all components
    departures: Records  # those that the graphs had listed

    def on_other_types(self, duals: Floats, old_composition: Shorts) -> "WarmStart":
        """Return the warm start for another catalog, with these duals in the yards and no columns.

        Each composition gets the tokens' duals of its `old_composition`.
        """
        trip_end, composition = np.divmod(self.token_codes, MAX_COMPOSITIONS)
        by_old = np.argsort(old_composition, kind="stable")
        first, end = (np.searchsorted(old_composition[by_old], composition, side) for side in ("left", "right"))
        token = np.arange(len(composition)).repeat(end - first)
        new = by_old[np.arange(len(token)) + (end - (end - first).cumsum())[token]]
        codes = trip_end[token] * MAX_COMPOSITIONS + new
        return self._replace(duals=duals, token_codes=codes, token_duals=self.token_duals[token], compositions=[])

    def in_other_slots(self, old_slot: Ints, station_count: int) -> "WarmStart":
        """Return the warm start for new arrays. `old_slot` has the former slot of each new one, or NONE."""
        old_nodes = np.append(old_slot, np.arange(-station_count - len(self.moments), 0)).astype(np.intp)
        new_slot = np.full(self.duals.shape[1], NONE)
        new_slot[old_slot] = np.arange(len(old_slot))
        trip, rest = np.divmod(self.token_codes, 2 * MAX_COMPOSITIONS)
        is_kept = new_slot[trip] != NONE
        codes = new_slot[trip] * 2 * MAX_COMPOSITIONS + rest
        compositions = [trains[old_slot] for trains in self.compositions]
        duals = self.duals[:, old_nodes]
        duals[:, np.flatnonzero(old_slot == NONE)] = -INF  # It gets the dual of the next place.
        departures = self.departures[new_slot[self.departures["trip"]] != NONE]
        departures["trip"] = new_slot[departures["trip"]]
        return WarmStart(duals, codes[is_kept], self.token_duals[is_kept], compositions, self.moments, departures)

    def duals_for(self, relaxation: Relaxation) -> Floats:
        """Return the duals at a component's keys, made valid for its problem."""
        component = relaxation.component
        model = relaxation.model
        duals = relaxation.zero_duals()
        in_yards = model.yard_view(duals)
        in_yards[:] = -INF  # A place without a departure gets the dual of the next.
        by_node = self.duals[component.types]
        slot_count = len(relaxation.problem.data.trips)
        node_count = slot_count + len(model.yards.end_place)
        if len(self.moments):
            places = _places_at(model.yards, self.moments)
            is_same = model.yards.time[places] == self.moments["time"]
            in_yards[:, places[is_same]] = by_node[:, node_count:][:, is_same]
        in_yards[:, model.yards.departure_place[component.trips]] = by_node[:, component.trips]
        in_yards[:, model.yards.end_place] = by_node[:, slot_count:node_count]
        if len(self.token_codes):
            codes = _codes(model.graph.tokens)
            by_code = np.argsort(self.token_codes)
            known = by_code[np.searchsorted(self.token_codes[by_code], codes).clip(max=len(by_code) - 1)]
            own = np.flatnonzero(self.token_codes[known] == codes)
            duals[model.graph.keys.first_token + own] = self.token_duals[known[own]]
        project_duals(model.resources, duals, False)
        return duals

    def paths_for(self, relaxation: Relaxation) -> list[Ints]:
        """Return the columns as paths through a component's graph."""
        trips = relaxation.problem.data.trips
        return [paths.trace(relaxation.graph, Solution(INF, trains, trips)) for trains in self.compositions]


def warm_start_of(problem: TypeProblem, trees: Sequence[BranchAndPrice], best: Solution) -> WarmStart:
    """Return the duals and columns of a problem's trees. No thread may be searching them."""
    data = problem.data
    moments = [_moments_of(tree.relaxation.model.yards) for tree in trees if problem.holds.exist]
    all_moments = np.concatenate([np.zeros(0, MOMENT), *moments], dtype=MOMENT)
    duals = np.zeros((data.targets.shape[1], len(data.trips) + len(data.first_node) + len(all_moments)))
    holds = problem.holds
    codes = [np.zeros(0, np.int64)]
    token_duals = [np.zeros(0)]
    compositions: list[Shorts] = []
    for tree in trees:
        relaxation = tree.relaxation
        model = relaxation.model
        places = np.concatenate(
            [
                model.yards.departure_place[: len(data.trips)],
                model.yards.end_place,
                _places_at(model.yards, all_moments),
            ]
        )
        holds = holds.with_listed(relaxation.problem.holds.listed)
        duals[relaxation.component.types] = model.yard_view(tree.root.duals)[:, places]
        codes.append(_codes(model.graph.tokens))
        token_duals.append(tree.root.duals[model.graph.keys.first_token : relaxation.key_count])
        recent_paths = tree.column_generation.recent_paths if tree.column_generation else tree.initial_paths
        for number, some_paths in enumerate(recent_paths):
            if number == len(compositions):
                compositions.append(best.composition.copy())
            paths.write_compositions(model.graph, some_paths, compositions[number])
    all_duals = np.concatenate(token_duals)
    return WarmStart(
        duals,
        np.concatenate(codes)[all_duals != 0],
        all_duals[all_duals != 0],
        compositions,
        all_moments,
        holds.listed,
    )


def _moments_of(yards: YardTimeline) -> Records:
    moments = np.zeros(len(yards.time), MOMENT)
    moments["station"] = np.searchsorted(yards.end_place, yards.end_of)
    moments["time"] = yards.time
    return moments


def _places_at(yards: YardTimeline, moments: Records) -> Ints:
    """Return the first place at or after each moment."""
    if not len(moments):
        return np.zeros(0, np.int32)
    own = _moments_of(yards)
    return Moments(own["station"], own["time"]).first_from(moments["station"], moments["time"])


def _codes(tokens: Records) -> Longs:
    """Return a number for each token that depends neither on the graph nor on its timing."""
    codes: Longs = (2 * tokens["trip"].astype(np.int64) + tokens["at_arrival"]) * MAX_COMPOSITIONS + tokens[
        "composition"
    ]
    return codes

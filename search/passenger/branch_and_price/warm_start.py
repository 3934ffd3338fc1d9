"""What one search leaves for the next, on a similar problem with the same trip slots."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Flags, Floats, Ints, Longs, Records, Shorts, record
from ..data.catalog import MAX_COMPOSITIONS
from ..data.holds import NO_DEPARTURE_TIMES
from ..data.type_problem import Solution, TypeProblem
from . import paths
from .components import families_in
from .moments import Moments
from .relaxation import Relaxation
from .resources import project_duals
from .tree import BranchAndPrice

MOMENT = record(station=np.int32, time=np.float64, family=np.int32)
"""A place of the component that has this family."""

NO_MOMENTS = np.zeros(0, MOMENT)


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
            own = _moments_of(relaxation)
            known = np.flatnonzero(self.moments["family"] == own["family"][0])
            moments = self.moments[known]
            places = Moments(own["station"], own["time"]).first_from(moments["station"], moments["time"])
            is_same = own["time"][places] == moments["time"]
            in_yards[:, places[is_same]] = by_node[:, node_count + known[is_same]]
        in_yards[:, model.yards.departure_place[component.trips]] = by_node[:, component.trips]
        in_yards[:, model.yards.end_place] = by_node[:, slot_count:node_count]
        if len(self.token_codes):
            codes = _codes(model.graph.tokens)
            by_code = np.argsort(self.token_codes)
            known = by_code[np.searchsorted(self.token_codes[by_code], codes).clip(max=len(by_code) - 1)]
            is_known = np.flatnonzero(self.token_codes[known] == codes)
            duals[model.graph.keys.first_token + is_known] = self.token_duals[known[is_known]]
        tokens = model.graph.tokens
        timings = model.graph.timings
        shifts = np.where(tokens["at_arrival"], 0, timings.rows["shift"][tokens["timing"]])
        duals[model.graph.keys.first_token : relaxation.key_count] -= timings.second_cost * shifts
        project_duals(model.resources, duals, False)
        return duals

    def paths_for(self, relaxation: Relaxation) -> list[Ints]:
        """Return the columns as paths through a component's graph."""
        trips = relaxation.problem.data.trips
        return [paths.trace(relaxation.graph, Solution(INF, trains, trips)) for trains in self.compositions]


def warm_start_of(
    problem: TypeProblem, trees: Sequence[BranchAndPrice], best: Solution, earlier: WarmStart | None = None
) -> WarmStart:
    """Return the duals and columns of a problem's trees, and for all else those of an `earlier` search.

    No thread may be searching the trees.
    """
    data = problem.data
    node_count = len(data.trips) + len(data.first_node)
    is_searched = np.zeros(len(data.trips), np.bool_)
    for tree in trees:
        is_searched[tree.relaxation.component.trips] = True
    kept = _of_proved_families(earlier, problem, is_searched)
    new_moments = [_moments_of(tree.relaxation) if problem.holds.exist else NO_MOMENTS for tree in trees]
    moments = np.concatenate([kept.moments, *new_moments], dtype=MOMENT)
    duals = np.zeros((data.targets.shape[1], node_count + len(moments)))
    duals[:, : kept.duals.shape[1]] = kept.duals
    holds = problem.holds
    codes = [kept.token_codes]
    token_duals = [kept.token_duals]
    compositions = [np.where(is_searched, best.composition, trains) for trains in kept.compositions]
    first_moment = node_count + len(kept.moments)
    for tree, own_moments in zip(trees, new_moments, strict=True):
        relaxation = tree.relaxation
        model = relaxation.model
        in_yards = model.yard_view(tree.root.duals)
        places = np.concatenate([model.yards.departure_place[: len(data.trips)], model.yards.end_place])
        duals[relaxation.component.types, :node_count] = in_yards[:, places]
        duals[relaxation.component.types, first_moment : first_moment + len(own_moments)] = in_yards[
            :, : len(own_moments)
        ]
        first_moment += len(own_moments)
        holds = holds.with_listed(relaxation.problem.holds.listed)
        is_present = model.graph.tokens["timing"] == model.graph.tokens["trip"]
        codes.append(_codes(model.graph.tokens[is_present]))
        token_duals.append(tree.root.duals[model.graph.keys.first_token : relaxation.key_count][is_present])
        recent_paths = tree.column_generation.recent_paths if tree.column_generation else tree.initial_paths
        for number, some_paths in enumerate(recent_paths):
            if number == len(compositions):
                compositions.append(best.composition.copy())
            paths.write_compositions(model.graph, some_paths, compositions[number])
    all_duals = np.concatenate(token_duals)
    has_dual = all_duals != 0
    return WarmStart(
        duals, np.concatenate(codes)[has_dual], all_duals[has_dual], compositions, moments, holds.listed
    )


def _of_proved_families(earlier: WarmStart | None, problem: TypeProblem, is_searched: Flags) -> WarmStart:
    """Return an earlier warm start without the moments and tokens that a new search replaces, or an empty one."""
    if earlier is None:
        no_duals = np.zeros((problem.data.targets.shape[1], 0))
        return WarmStart(no_duals, np.zeros(0, np.int64), np.zeros(0), [], NO_MOMENTS, NO_DEPARTURE_TIMES)
    keeps_moment = np.isin(earlier.moments["family"], list(problem.proved_families))
    keeps_node = np.ones(earlier.duals.shape[1] - len(earlier.moments), np.bool_)
    keeps_token = ~is_searched[earlier.token_codes // (2 * MAX_COMPOSITIONS)]
    return earlier._replace(
        duals=earlier.duals[:, np.append(keeps_node, keeps_moment)],
        moments=earlier.moments[keeps_moment],
        token_codes=earlier.token_codes[keeps_token],
        token_duals=earlier.token_duals[keeps_token],
    )


def _moments_of(relaxation: Relaxation) -> Records:
    """Return a moment for each of a component's places."""
    yards = relaxation.model.yards
    moments = np.zeros(len(yards.time), MOMENT)
    moments["station"] = yards.stations()
    moments["time"] = yards.time
    moments["family"] = min(families_in(relaxation.problem, relaxation.component))
    return moments


def _codes(tokens: Records) -> Longs:
    """Return a number for each token that depends neither on the graph nor on its timing."""
    codes: Longs = (2 * tokens["trip"].astype(np.int64) + tokens["at_arrival"]) * MAX_COMPOSITIONS + tokens[
        "composition"
    ]
    return codes

"""Branching, which splits a fractional solution in two.

The decisions, in the order in which they are taken: whether a trip is covered, how long it is held, how many empty
runs there are, where a train goes after a turning, how many units of a type a trip has, when empty runs leave, and
last any single arc. Among decisions of one kind, pseudo-costs choose.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...common.arrays import NONE, Flags, Floats, Ints, Records
from .columns import ArcFlow
from .graph import NO_TOKEN, tokens_of
from .pseudo_costs import Candidate, PseudoCosts
from .relaxation import ArcBranch, Branch, Relaxation
from .run_pricing import ANY, RunBranch


class Dichotomy(NamedTuple):
    """Two branches that together allow every whole solution. All but the first on runs cut off the present one."""

    candidate: Candidate
    up: Branch
    """The one that rounds the candidate up."""
    leans_up: bool
    is_on_relaxed: bool = False

    def branch(self, is_up: bool) -> Branch:
        """Return one of the two."""
        return self.up if is_up else self.up.opposite()


class FractionalSolution:
    """The arcs and runs of a master's solution, and the ways to branch on them.

    A flow within `noise` of a whole number counts as that number.
    """

    def __init__(self, relaxation: Relaxation, arc_flow: ArcFlow, noise: float, pseudo_costs: PseudoCosts) -> None:
        self._data = relaxation.problem.data
        self._graph = relaxation.graph
        self._types = relaxation.component.types
        self._minute_count = relaxation.problem.routes.minute_count
        self._noise = noise
        self._pseudo_costs = pseudo_costs
        self._arcs, self._flow = arc_flow
        self._tails = self._tails_of(self._arcs)
        self._trips, self._flow_above = self._flow_above_each_count()
        self._is_fractional = self._are_fractional(self._flow_above)

    def on_relaxed(self, arc: int) -> Dichotomy:
        """Return the branching on whether a step is taken by any relaxed arc. It leans to the real ones.

        A dive then still ends with a plan, before the search starts again on a graph with more departures.
        """
        arcs = self._arcs_of(self._tails_of(np.array([arc]))["step"][0])
        is_relaxed = self._graph.relaxed["seconds"][arcs] > 0
        return _on_arcs(Candidate(("relaxed", arc), 0.0), arcs, is_relaxed)._replace(is_on_relaxed=True)

    def on_cover(self) -> Dichotomy | None:
        """Return a branching on whether a trip is covered, if that is fractional for any."""
        return self._best_on_count(np.argwhere(self._is_fractional[:, :1, :1]))

    def on_units(self) -> Dichotomy | None:
        """Return a branching on a trip's number of units, of one type or of all, if any is fractional."""
        return self._best_on_count(np.argwhere(self._is_fractional))

    def surest_of_each_chain(self, share: float) -> list[Dichotomy]:
        """Return the least fractional branching on units of this share of the chains, least fractional first."""
        counts = np.argwhere(self._is_fractional)
        counts = counts[np.argsort(-np.abs(self._flow_above[self._is_fractional] - 0.5), kind="stable")]
        chains = np.searchsorted(self._graph.source, self._graph.first_state[self._trips[counts[:, 0]]], "right")
        _, first_of_chain = np.unique(chains, return_index=True)
        surest = counts[np.sort(first_of_chain)]
        return [self._on_count(*count) for count in surest[: int(share * len(surest))].tolist()]

    def on_turning(self) -> Dichotomy | None:
        """Return a branching on whether a train goes on as a certain trip or to the yard, if that is fractional."""
        steps = self._tails["step"].astype(np.int64)
        trips = self._graph.steps["trip"][steps]
        may_turn = (trips != NONE) & (self._data.trips["junction_after"][trips] == NONE)
        stride = len(self._data.trips) + 1
        codes = steps * stride + self._next_trips(self._arcs) + 1
        pairs, pair_of = np.unique(codes[may_turn], return_inverse=True)
        flow = np.bincount(pair_of, self._flow[may_turn]).astype(float)
        is_fractional = self._are_fractional(flow)
        if not is_fractional.any():
            return None
        pairs = pairs[is_fractional]
        candidates = list(map(Candidate, pairs.tolist(), flow[is_fractional].tolist()))
        best = self._best(candidates, self._graph.steps["trip"][pairs // stride])
        step, next_trip = divmod(int(pairs[best]), stride)
        arcs = self._arcs_of(step)
        return _on_arcs(candidates[best], arcs, self._next_trips(arcs) == next_trip - 1)

    def on_hold(self) -> Dichotomy | None:
        """Return a branching on whether a trip leaves later than one of its timings, if that is fractional."""
        rows = self._graph.timings.rows
        is_trip = self._tails["trip"] != NONE
        timings = rows[self._tails["timing"][is_trip]]
        if not timings["level"].any():
            return None
        trips, trip_index = np.unique(timings["trip"], return_inverse=True)
        is_later = timings["level"][:, None] > np.arange(timings["level"].max())
        flow_later = np.zeros((len(trips), is_later.shape[1]))
        np.add.at(flow_later, trip_index, self._flow[is_trip, None] * is_later)
        index, levels = np.nonzero(self._are_fractional(flow_later))
        if not len(index):
            return None
        quantities = [
            ("hold", trip, level) for trip, level in zip(trips[index].tolist(), levels.tolist(), strict=True)
        ]
        candidates = list(map(Candidate, quantities, flow_later[index, levels].tolist()))
        best = self._best(candidates, trips[index])
        arcs = self._arcs_of(self._graph.states["step"][self._graph.first_state[trips[index[best]]]])
        return _on_arcs(candidates[best], arcs, rows["level"][self._tails_of(arcs)["timing"]] > levels[best])

    def on_arc(self) -> Dichotomy | None:
        """Return a branching on the first fractional arc. Its step is one that the solution never skips."""
        fractional = np.flatnonzero(self._are_fractional(self._flow))
        if not len(fractional):
            return None
        arc = int(self._arcs[fractional[0]])
        arcs = self._arcs_of(self._tails["step"][fractional[0]])
        return _on_arcs(Candidate(("arc", arc), float(self._flow[fractional[0]])), arcs, arcs == arc)

    def on_runs(self, runs: Records, values: Floats, is_first: bool) -> Dichotomy | None:
        """Return a branching on a number of empty runs that is fractional, if any is.

        A fraction of a long train is the cheapest way to move one unit. So the first is on whether any run has
        several units, and later ones are on such runs on one route, on all its runs, and on their trains.
        """
        fractional = runs[self._are_fractional(values)].tolist()
        if not fractional:
            return None
        lengths = self._data.catalog.facts["length"][runs["composition"]]
        long_runs = RunBranch(ANY, 0, self._minute_count - 1, 2, ANY, 0, True)
        if is_first and (total := float(values[lengths > 1].sum())) >= self._noise:
            return Dichotomy(Candidate(long_runs, min(total, 0.5)), long_runs, leans_up=False)
        routes = sorted({route for route, _, _ in fractional})
        kinds_by_priority = (
            [long_runs._replace(route=route) for route in routes],
            [long_runs._replace(route=route, min_units=1) for route in routes],
            [long_runs._replace(route=route, min_units=1, composition=train) for route, _, train in fractional],
        )
        return self._on_kinds_of_run(runs, values, kinds_by_priority)

    def on_run_times(self, runs: Records, values: Floats) -> Dichotomy | None:
        """Return a branching on a route's number of runs up to some minute, with any train or with one."""
        fractional = runs[self._are_fractional(values)].tolist()
        cuts = [(route, _halfway(runs, route, minute), train) for route, minute, train in fractional]
        kinds_by_priority = (
            [RunBranch(route, 0, minute, 1, ANY, 0, True) for route, minute, _ in cuts],
            [RunBranch(route, 0, minute, 1, train, 0, True) for route, minute, train in cuts],
        )
        return self._on_kinds_of_run(runs, values, kinds_by_priority)

    def _on_kinds_of_run(
        self, runs: Records, values: Floats, kinds_by_priority: Iterable[list[RunBranch]]
    ) -> Dichotomy | None:
        """Return the best branching among the first kinds of which any has a fractional number of runs."""
        lengths = self._data.catalog.facts["length"][runs["composition"]]
        for kinds in kinds_by_priority:
            totals = np.array([values[kind.counts(runs, lengths)].sum() for kind in kinds])
            indices = np.flatnonzero(self._are_fractional(totals)).tolist()
            branches = [kinds[index]._replace(runs=int(totals[index])) for index in indices]
            if branches:
                candidates = list(map(Candidate, branches, (totals[indices] % 1).tolist()))
                best = int(np.argmax(self._pseudo_costs.scores(candidates)))
                return Dichotomy(candidates[best], branches[best], candidates[best].fraction >= 0.5)
        return None

    def _are_fractional(self, flow: Floats) -> Flags:
        is_fractional: Flags = np.abs(flow - np.round(flow)) >= self._noise
        return is_fractional

    def _best(self, candidates: list[Candidate], trips: Ints) -> int:
        """Return the index of the best candidate. One on an early trip settles more, and counts up to double."""
        earliness = 2 - self._data.trips["rank"][trips] / len(self._data.order)
        return int((self._pseudo_costs.scores(candidates) * earliness).argmax())

    def _arcs_of(self, step: int) -> Ints:
        return np.arange(*self._graph.steps["arcs_from"][step : step + 2], dtype=np.int32)

    def _tails_of(self, arcs: Records) -> Records:
        states = self._graph.states
        return states[np.searchsorted(states["arcs_from"], arcs, side="right") - 1]

    def _next_trips(self, numbers: Records) -> Ints:
        """Return the trip that a train goes on as by each arc, or NONE for the yard."""
        arcs = self._graph.arcs[numbers]
        trips: Ints = self._graph.states["trip"][arcs["head"]]
        turns = arcs["token"] != NO_TOKEN
        trips[turns] = tokens_of(self._graph, arcs[turns])["trip"]
        return trips

    def _units(self, compositions: Ints) -> Ints:
        """Return the units of compositions by type. The first type stands for all, and the component's follow."""
        catalog = self._data.catalog
        by_type = catalog.units_of[compositions][:, self._types]
        return np.column_stack([catalog.facts["length"][compositions], by_type])

    def _flow_above_each_count(self) -> tuple[Ints, Floats]:
        """Return the trips with fractional arcs, and by [trip, type, count] their flow above that count."""
        is_trip = self._tails["trip"] != NONE
        states = self._tails[is_trip]
        trips, trip_index = np.unique(states["trip"], return_inverse=True)
        is_above = self._units(states["composition"])[:, :, None] > np.arange(self._data.catalog.types.shape[1])
        flow_above = np.zeros((len(trips), *is_above.shape[1:]))
        np.add.at(flow_above, trip_index, self._flow[is_trip, None, None] * is_above)
        return trips, flow_above

    def _best_on_count(self, counts: Records) -> Dichotomy | None:
        """Return the best branching among rows that index `_flow_above`."""
        if not len(counts):
            return None
        trips = self._trips[counts[:, 0]]
        quantities = zip(trips.tolist(), counts[:, 1].tolist(), counts[:, 2].tolist(), strict=True)
        candidates = list(map(Candidate, quantities, self._flow_above[tuple(counts.T)].tolist()))
        return self._on_count(*counts[self._best(candidates, trips)].tolist())

    def _on_count(self, trip_index: int, unit_type: int, count: int) -> Dichotomy:
        trip = int(self._trips[trip_index])
        candidate = Candidate((trip, unit_type, count), float(self._flow_above[trip_index, unit_type, count]))
        arcs = self._arcs_of(self._graph.states["step"][self._graph.first_state[trip]])
        return _on_arcs(candidate, arcs, self._units(self._tails_of(arcs)["composition"])[:, unit_type] > count)


def _on_arcs(candidate: Candidate, arcs: Ints, is_counted: Flags) -> Dichotomy:
    """Return the branching on whether a step is taken by one of the counted arcs."""
    return Dichotomy(candidate, ArcBranch(arcs[is_counted], arcs[~is_counted]), candidate.fraction >= 0.5)


def _halfway(runs: Records, route: int, minute: int) -> int:
    """Return the minute halfway to the route's next run. A branch at the run's own would only move it by one."""
    later = runs["minute"][(runs["route"] == route) & (runs["minute"] > minute)]
    return (minute + int(later.min())) // 2 if len(later) else minute

"""The composition model as a block of a program: flow through the chains' graph, and the stock in the yards."""

import numpy as np

from ...common.arrays import INF, NONE, Flags, Floats, Shorts
from ...common.linear_program import Indices, LinearProgram
from ...passenger.data.catalog import EMPTY
from ..data import PlanningData


class Flow:
    """It has no costs. Arrays of columns hold NONE where there is none."""

    states: Indices  # [state]
    arcs: Indices  # [arc]
    starts: Indices  # [type, station]: the stock at `since`
    ends: Indices

    def __init__(
        self, program: LinearProgram, ground: PlanningData, covers: bool = False, since: float = -INF
    ) -> None:
        """With `covers`, a trip that has a train keeps one.

        What happens in the yards before `since` is left out, and so are the trips that do nothing later. The first
        trip that is left of a chain must then be given its composition.
        """
        self.ground, self._program, graph, trips = ground, program, ground.graph, ground.data.trips
        self.trip_of, self.train_of = graph.states["trip"][:-1], graph.states["composition"][:-1]
        self._tail, self._head = (
            np.repeat(np.arange(len(self.trip_of)), np.diff(graph.states["arcs_from"])),
            graph.arcs["head"],
        )
        onward = np.where(trips["successor"] == NONE, -INF, trips["departure"][trips["successor"]])
        is_real = self.trip_of != NONE
        is_used = is_real & (np.maximum(trips["ready"], onward) >= since)[self.trip_of]
        if covers:
            is_used &= (self.train_of != EMPTY) | ((ground.composition == EMPTY) | (trips["cancellation"] == 0))[
                self.trip_of
            ]
        self.states = self._columns(is_used, whole=True)
        self.arcs = self._columns((is_used | ~is_real)[self._tail] & (is_used | ~is_real)[self._head])
        self._conserve(is_used, is_real)

        sign = graph.moves["sign"][graph.arcs["move"]]
        self._shunting = np.flatnonzero((self.arcs != NONE) & (sign != 0))
        self._is_leaving = sign[self._shunting] > 0
        self._at = self.trip_of[np.where(self._is_leaving, self._tail[self._shunting], self._head[self._shunting])]
        self._keep_stock(since)

    def shunting(self) -> tuple[Indices, Indices]:
        """For each column that moves units: twice its trip, and one more at the arrival; and the column."""
        return 2 * self._at + self._is_leaving, self.arcs[self._shunting]

    def stock_before(self, time: float) -> Indices:
        """By type and station."""
        found = self.starts.copy().ravel()
        is_earlier = self._times < time
        found[self._yards[is_earlier]] = self._stock[
            is_earlier
        ]  # They are in order of time, and the last one stays.
        return found.reshape(self.starts.shape)

    def composition(self, values: Floats) -> Shorts:
        composition, chosen = (
            np.zeros_like(self.ground.composition),
            (self.states != NONE) & (values[self.states] > 0.5),
        )
        composition[self.trip_of[chosen]] = self.train_of[chosen]
        return composition

    def _columns(self, wanted: Flags, whole: bool = False) -> Indices:
        columns = np.full(len(wanted), NONE, np.intp)
        columns[wanted] = self._program.add_columns(int(wanted.sum()), integer=whole)
        return columns

    def _conserve(self, is_used: Flags, is_real: Flags) -> None:
        program, arcs = self._program, np.flatnonzero(self.arcs != NONE)
        is_entered = is_used & np.isin(self.trip_of, self.trip_of[self._head[arcs]])
        for has_row, ends in ((is_used, self._tail[arcs]), (is_entered, self._head[arcs])):
            row_of = np.full(len(is_used), NONE)
            row_of[has_row] = program.add_rows(int(has_row.sum()))
            program.add_entries(row_of[has_row], self.states[has_row], -1)
            program.add_entries(row_of[ends][has_row[ends]], self.arcs[arcs][has_row[ends]])
        first = arcs[~is_real[self._tail[arcs]]]
        sources, index = np.unique(self._tail[first], return_inverse=True)
        program.add_entries(program.add_rows(len(sources), 1)[index], self.arcs[first])

    def _keep_stock(self, since: float) -> None:
        """A column for each yard and moment at which units can come or go."""
        program, model, graph, shape = self._program, self.ground.data, self.ground.graph, self.ground.starts.shape
        self.starts = program.add_columns(shape[0] * shape[1], integer=True).reshape(shape)
        trips, kinds = (
            model.trips[self._at],
            graph.bag_types[graph.moves["bag"][graph.arcs["move"][self._shunting]]],
        )
        time = np.where(self._is_leaving, trips["ready"], trips["departure"])
        move, position = np.nonzero((kinds != NONE) & (time >= since)[:, None])
        yard = (
            kinds[move, position].astype(np.intp) * shape[1]
            + np.where(self._is_leaving, trips["destination"], trips["origin"])[move]
        )
        nodes, index = np.unique(np.column_stack([yard, time[move]]), axis=0, return_inverse=True)
        self._yards, self._times = nodes[:, 0].astype(np.intp), nodes[:, 1]
        self._stock, rows = program.add_columns(len(nodes)), program.add_rows(len(nodes))
        is_first = np.diff(self._yards, prepend=NONE) != 0
        program.add_entries(rows, self._stock, -1)
        program.add_entries(rows, np.where(is_first, self.starts.ravel()[self._yards], self._stock - 1))
        program.add_entries(
            rows[index.ravel()], self.arcs[self._shunting][move], np.where(self._is_leaving, 1, -1)[move]
        )
        self.ends = self.stock_before(INF)

"""The restricted master: the linear program that mixes segments and other columns, within what the keys allow.

It starts without rows. A row is added when it is violated or sure to be needed, since few ever bind.
"""

from collections import deque
from collections.abc import Iterator

import highspy
import numpy as np

from ...common.arrays import INF, NONE, Flags, Floats, Ints, Records
from ...common.highs import new_highs
from . import columns, paths, resources
from .columns import ArcFlow, MatrixEntries, Rows
from .graph import ComponentModel, max_shifts_per_arc
from .resources import EPSILON

PIVOTS_BY_STEP = (500, 500, 1000, 1000, 2000, 4000, 8000, 16_000, 32_000)
"""The limits of the steps of one solve, where a hundred pivots are usual. They grow, since HiGHS perturbs the
costs anew in each step, and may never finish in short ones."""
SEGMENT_LIMIT = 2.0
"""Its row keeps a segment at 1 or less. A bound of its own spares the dual simplex method its first phase."""
HIGHS_OPTIONS: dict[str, bool | float | str] = {
    "presolve": "off",
    "solver": "simplex",
    "simplex_strategy": 0,  # HiGHS chooses: the primal method after new columns alone, and otherwise the dual.
    "simplex_dual_edge_weight_strategy": 1,  # Devex. The default takes long to set up after each change.
    "simplex_scale_strategy": 0,  # The coefficients are small integers.
    "dual_feasibility_tolerance": 1e-5,  # Costs go into the millions.
    "dual_simplex_cost_perturbation_multiplier": 0.01,  # Likewise.
}
RECENT_SOLVES = 10
MAX_PATHS_IN_USE = 30
INITIAL_BUFFER_SIZE = 10_000
HASH_TABLE_SIZE = 1 << 14
STABILIZING_SLACK = 0.001
"""By how much a stabilized master may break a row, at the cost that the centre's dual gives that."""
STABILIZED_NOISE = 0.08
EXACT_NOISE = 1e-5

NO_INDICES = np.zeros(0, np.int32)
NO_VALUES = np.zeros(0)


class MasterUnsolved(Exception):
    """HiGHS gave up on the restricted master."""


class RestrictedMaster:
    """The restricted master of one component. It keeps its basis from one solve to the next.

    `base_paths` are those of a feasible circulation. With that circulation's other columns, they keep the linear
    program feasible.
    """

    def __init__(self, model: ComponentModel, base_paths: Ints) -> None:
        self._graph = model.graph
        self._key_count = len(model.resources.supply)
        self._lines = resources.joined(model.resources, columns.overlap_lines(model.graph))
        self._base_inflow = self._lines.supply.copy()
        self._base_cost = paths.add_inflow(model.graph, base_paths, self._base_inflow)
        self._base_stock = self._base_inflow.copy()
        resources.accumulate(self._lines.end_of, self._base_stock)
        self._pool = columns.new_pool(base_paths, self._key_count)
        self.column_count = 0
        self._rows = Rows(NO_INDICES, NO_INDICES)
        self._has_row = np.zeros(len(self._base_inflow), np.bool_)
        self._next_row = np.zeros(len(self._base_inflow), np.int32)
        self._new_keys = np.zeros(len(self._base_inflow) + 1, np.int32)
        self._entry_room = INITIAL_BUFFER_SIZE
        self._surcharge = 0.0
        self._forbidden_in_base = 0
        self._forbidden = NO_VALUES  # [column]: how many more forbidden arcs it has than the base
        self._costs = NO_VALUES  # [column]: as HiGHS has them, with surcharges

        self._highs = new_highs(**HIGHS_OPTIONS)
        self._known_segments = np.zeros(HASH_TABLE_SIZE, np.uint64)
        self._stabilizer_of = np.full(self._key_count, NONE, np.int32)  # [key]: its row's column
        self._is_stabilized = False

        self.cost = INF
        self.values = NO_VALUES
        """The value of each column in the last solution."""
        self._recent_values: deque[Floats] = deque(maxlen=RECENT_SOLVES)
        self.row_duals = NO_VALUES
        self.inflow = self._base_inflow
        """By key, in the last solution."""
        self._duals = np.zeros_like(self._base_inflow)

    @property
    def duals(self) -> Floats:
        """By key of the model: the sum of the duals of the rows in which an inflow there counts."""
        return self._duals[: self._key_count]

    @property
    def noise(self) -> float:
        """By how much a flow in the last solution may be off, and still count as a whole number."""
        return STABILIZED_NOISE if self._is_stabilized else EXACT_NOISE

    def solve(self, centre: Floats, is_stabilized: bool) -> Iterator[None]:
        """Solve in steps of some milliseconds, and set the solution's fields. May raise `MasterUnsolved`.

        Among duals that are about equally good, a stabilized master takes those nearest to the `centre`, and its
        solution is only nearly feasible. A token that no column has keeps the centre's dual.
        """
        if is_stabilized or self._is_stabilized:
            self._stabilize(centre, STABILIZING_SLACK if is_stabilized else 0.0)
        self._is_stabilized = is_stabilized
        if not self.column_count:
            self.row_duals = np.zeros(self._highs.getNumRow())
        else:
            yield from self._run_simplex()
            solution = self._highs.getSolution()
            self.values = np.array(solution.col_value)
            self.row_duals = np.array(solution.row_dual)
            self._recent_values.append(self.values)
        self.cost = self._base_cost + self._surcharge * self._forbidden_in_base + float(self.values @ self._costs)
        self._duals = np.zeros_like(self._duals)
        tokens = slice(self._graph.keys.first_token, self._key_count)
        self._duals[tokens] = centre[tokens]
        self._duals[self._rows.keys] = self.row_duals[self._rows.numbers]
        resources.project_duals(self._lines, self._duals, True)
        self.inflow = self._base_inflow.copy()
        columns.add_shifts(self._pool, self.values, self.inflow)

    def add_segments(self, new_paths: Ints) -> int:
        """Add the segments of these paths that have a negative reduced cost. Returns how many."""
        return self._add_segments(new_paths, self._duals)

    def add_initial_segments(self, new_paths: Ints) -> None:
        """Add the segments of these paths, whatever they cost."""
        self._add_segments(new_paths, NO_VALUES)

    def add_columns(self, costs: Floats, shifts: Records, shifts_from: Ints) -> Ints:
        """Add columns that are no segments, and return their numbers. `shifts_from` has one more entry."""
        first = self.column_count
        self._pool = columns.with_room(self._pool, first, len(costs), 0, len(shifts))
        added = self._pool.columns[first : first + len(costs) + 1]
        offset = added["shifts_from"][0]
        added["cost"][:-1] = costs
        added["first_step"] = NONE
        added["arcs_from"] = added["arcs_from"][0]
        added["shifts_from"] = offset + shifts_from
        self._pool.shifts[offset : offset + len(shifts)] = shifts
        self._pass_columns(first + len(costs))
        return np.arange(first, self.column_count, dtype=np.int32)

    def add_slack_columns(self, rows: Ints, signs: Floats, costs: Floats) -> Ints:
        """Add for each row a column that has only this sign in it. Returns their numbers."""
        first = self.column_count
        count = len(rows)
        self._pool = columns.with_room(self._pool, first, count, 0, 0)
        added = self._pool.columns[first : first + count + 1]
        added[1:] = added[0]  # They have no arcs and no shifts.
        added["cost"][:-1] = costs
        self._append_to_program(costs, np.zeros(count), np.arange(count, dtype=np.int32), rows, signs)
        return np.arange(first, self.column_count, dtype=np.int32)

    def add_side_row(self, lower: float, upper: float, members: Ints) -> int:
        """Add a row that belongs to no key, on the sum of some columns. Returns its number."""
        self._highs.addRow(lower, upper, len(members), members, np.ones(len(members)))
        return int(self._highs.getNumRow()) - 1

    def add_to_side_row(self, row: int, members: Ints) -> None:
        """Add new columns to the sum in a side row."""
        for column in members.tolist():
            self._highs.changeCoeff(row, column, 1.0)

    def set_upper_bounds(self, numbers: Ints, upper: Floats) -> None:
        """Limit the values of some columns."""
        self._highs.changeColsBounds(len(numbers), numbers, np.zeros(len(numbers)), upper)

    def set_costs(self, numbers: Ints, costs: Floats) -> None:
        """Change the costs of some columns that are no segments."""
        self._pool.columns["cost"][numbers] = self._costs[numbers] = costs
        self._highs.changeColsCost(len(numbers), numbers, costs)

    def separate_rows(self) -> int:
        """Add rows that the last solution violates. Returns how many: 0 only if it is feasible at its cost."""
        stock = self.inflow.copy()
        resources.accumulate(self._lines.end_of, stock)
        if self._is_stabilized:
            stock[np.abs(stock) < STABILIZED_NOISE] = 0
        count = resources.mark_violations(self._lines, stock, self._has_row, self._new_keys)
        if count:
            self._add_rows(self._new_keys[:count].copy())
        return count

    def add_initial_rows(self, duals: Floats) -> None:
        """Add the rows of the yards that bind according to `duals`."""
        count = self._graph.keys.first_token
        is_last = self._lines.end_of[:count] == np.arange(count)
        binds = np.abs(duals[:count] - np.where(is_last, 0, np.roll(duals[:count], -1))) > EPSILON
        self._add_rows(np.flatnonzero(binds & ~self._has_row[:count]).astype(np.int32))

    def penalize(self, surcharge: float) -> None:
        """Make each use of an arc that the graph forbids cost `surcharge`, and all other arcs their own cost."""
        self._surcharge = surcharge
        self._forbidden_in_base = columns.count_forbidden_arcs(self._graph, self._pool, 0, self._forbidden)
        costs = self._pool.columns["cost"][: self.column_count] + surcharge * self._forbidden
        changed = np.flatnonzero(costs != self._costs).astype(np.int32)
        self._highs.changeColsCost(len(changed), changed, costs[changed])
        self._costs = costs

    def uses_forbidden_arcs(self) -> bool:
        """Return whether the last solution has flow on an arc that the graph forbids."""
        return bool(self._forbidden_in_base + self.values @ self._forbidden[: len(self.values)] > self.noise)

    def rounded_paths_and_flow(self) -> tuple[Ints, ArcFlow]:
        """Return paths that follow the greatest flow in the last solution, and its fractional flows."""
        arc_flow = np.zeros(len(self._graph.arcs))
        touched = np.empty(2 * self._pool.columns["arcs_from"][self.column_count], np.int32)
        arcs = np.unique(touched[: columns.write_arc_flow(self._pool, self.values, arc_flow, touched)])
        arcs = arcs[(arc_flow[arcs] > EPSILON) & (arc_flow[arcs] < 1 - EPSILON)]
        rounded = paths.new_paths(self._graph)
        columns.follow_greatest_flow(self._graph, arc_flow, rounded)
        return rounded, ArcFlow(arcs, arc_flow[arcs])

    def was_used_lately(self, numbers: Ints) -> Flags:
        """Return which of some columns were in one of the last solutions."""
        is_used = np.zeros(self.column_count, np.bool_)
        for values in self._recent_values:
            is_used[: len(values)] |= values > EPSILON
        used: Flags = is_used[numbers]
        return used

    def paths_in_use(self) -> list[Ints]:
        """Return the base paths, and further paths that together have the segments of the last solutions."""
        pool = self._pool
        arcs_from = pool.columns["arcs_from"][: self.column_count + 1]
        segments = np.flatnonzero(np.diff(arcs_from)).astype(np.int32)
        segments = segments[self.was_used_lately(segments)]
        first_steps = pool.columns["first_step"][segments]
        all_paths: list[Ints] = []
        free_from: list[int] = []  # For each of those, the first step after its last segment.
        for first, segment in sorted(zip(first_steps.tolist(), segments.tolist(), strict=True)):
            arcs = pool.arcs[arcs_from[segment] : arcs_from[segment + 1]]
            index = next((index for index, step in enumerate(free_from) if step <= first), len(free_from))
            if index == len(all_paths):
                all_paths.append(pool.base_paths.copy())
                free_from.append(0)
            all_paths[index][first : first + len(arcs)] = arcs
            free_from[index] = first + len(arcs)
        return [pool.base_paths, *all_paths[:MAX_PATHS_IN_USE]]

    def _stabilize(self, centre: Floats, slack: float) -> None:
        """Give each of the model's rows a column between `-slack` and `slack`, which costs its dual at the centre.

        In the dual program, that is a penalty on the distance from the centre (du Merle et al. 1999).
        """
        count = np.searchsorted(self._rows.keys, self._key_count)
        keys = self._rows.keys[:count]
        is_new = self._stabilizer_of[keys] == NONE
        if is_new.any():
            rows = self._rows.numbers[:count][is_new]
            self._stabilizer_of[keys[is_new]] = self.add_slack_columns(
                rows, np.ones(len(rows)), np.zeros(len(rows))
            )
        numbers = self._stabilizer_of[keys]
        at_rows = centre[keys]
        has_later_row = np.diff(self._lines.end_of[keys], append=NONE) == 0
        self.set_costs(numbers, at_rows - np.where(has_later_row, np.roll(at_rows, -1), 0))
        self._highs.changeColsBounds(len(keys), numbers, np.full(len(keys), -slack), np.full(len(keys), slack))

    def _run_simplex(self) -> Iterator[None]:
        """Run HiGHS, and yield every so many pivots. If it fails, it starts once more without a basis."""
        has_restarted = False
        for pivots in PIVOTS_BY_STEP:
            self._highs.setOptionValue("simplex_iteration_limit", pivots)
            self._highs.run()
            status = self._highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return
            if status != highspy.HighsModelStatus.kIterationLimit:
                if has_restarted:
                    break
                has_restarted = True
                self._highs.clearSolver()
            yield
        raise MasterUnsolved

    def _add_segments(self, new_paths: Ints, duals: Floats) -> int:
        first = self.column_count
        steps = len(new_paths)
        max_shifts = 2 * (max_shifts_per_arc(self._graph) + 1) * steps
        self._pool = columns.with_room(self._pool, first, steps, steps, max_shifts)
        stop = columns.append_segments(
            self._graph, self._pool, first, new_paths, self._known_segments, duals, self._surcharge
        )
        if stop > first:
            count = columns.list_needed_rows(self._graph, self._pool, first, stop, self._has_row, self._new_keys)
            keys = self._new_keys[:count].copy()
            self._add_rows(keys)  # These have no slack columns, which would come between.
            self._pass_columns(stop)
            self.set_upper_bounds(np.arange(first, stop, dtype=np.int32), np.full(stop - first, SEGMENT_LIMIT))
        return stop - first

    def _pass_columns(self, stop: int) -> None:
        """Hand HiGHS the columns of the pool up to `stop` that it does not have yet."""
        first = self.column_count
        entries = self._coefficients(first, stop, self._rows, self._next_row)
        starts = np.searchsorted(entries.column, np.arange(first, stop)).astype(np.int32)
        forbidden = np.zeros(stop - first)
        if self._surcharge:
            columns.count_forbidden_arcs(self._graph, self._pool, first, forbidden)
        costs = self._pool.columns["cost"][first:stop] + self._surcharge * forbidden
        self._append_to_program(costs, forbidden, starts, entries.row, entries.value)

    def _append_to_program(
        self, costs: Floats, forbidden: Floats, starts: Ints, rows: Ints, values: Floats
    ) -> None:
        """Hand HiGHS new columns, whose entries begin at `starts` in `rows` and `values`."""
        count = len(costs)
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, INF), len(rows), starts, rows, values)
        self._costs = np.concatenate([self._costs, costs])
        self._forbidden = np.concatenate([self._forbidden, forbidden])
        self.column_count += count

    def _add_rows(self, keys: Ints) -> None:
        """Add rows that hold the stock at these keys to zero, on each side that has a cost."""
        if not len(keys):
            return
        keys.sort()
        first = self._highs.getNumRow()
        numbers = np.arange(first, first + len(keys), dtype=np.int32)
        columns.index_rows(keys, self._next_row)
        entries = self._coefficients(0, self.column_count, Rows(keys, numbers), self._next_row)
        by_row = np.argsort(entries.row, kind="stable")
        starts = np.searchsorted(entries.row[by_row], numbers).astype(np.int32)
        under = self._lines.under[keys]
        over = self._lines.over[keys]
        lower = np.where(under > 0, -self._base_stock[keys], -INF)
        upper = np.where(over > 0, -self._base_stock[keys], INF)
        self._highs.addRows(
            len(keys), lower, upper, len(by_row), starts, entries.column[by_row], entries.value[by_row]
        )
        all_keys = np.concatenate([self._rows.keys, keys])
        by_key = np.argsort(all_keys, kind="stable")
        self._rows = Rows(all_keys[by_key], np.concatenate([self._rows.numbers, numbers])[by_key])
        self._has_row[keys] = True
        columns.index_rows(self._rows.keys, self._next_row)
        costs = np.concatenate([under, over])
        has_slack = (costs > 0) & (costs < INF)
        if has_slack.any():
            signs = np.repeat([1.0, -1.0], len(keys))
            self.add_slack_columns(np.tile(numbers, 2)[has_slack], signs[has_slack], costs[has_slack])

    def _coefficients(self, first: int, stop: int, rows: Rows, next_row: Ints) -> MatrixEntries:
        """Return the entries in `rows` of the columns from `first` up to `stop`."""
        while True:
            room = self._entry_room
            out = MatrixEntries(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room + len(rows.keys)))
            out.value[room:] = 0
            size = columns.write_coefficients(self._lines.end_of, self._pool, first, stop, rows, next_row, out)
            if size <= room:
                return MatrixEntries(out.row[:size], out.column[:size], out.value[:size])
            self._entry_room = 2 * size

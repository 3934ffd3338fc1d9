"""The composition model of Fioole, Kroon, Maróti and Schrijver (2006), as one mixed-integer program.

Columns: one for each arc of the graph, which is a change of composition; a binary for each open trip and
composition; an integer for each empty run; the stock at each key where it can change; and units over and under it
where that has a cost. docs/model.md has the equations.
"""

import numpy as np

from ...common.arrays import INF, NONE, Floats, Records
from ...common.linear_program import Indices, LinearProgram
from ..branch_and_price import resources
from ..branch_and_price.components import whole_component
from ..branch_and_price.decomposition import solution_of
from ..branch_and_price.graph import NO_TOKEN
from ..branch_and_price.paths import new_paths, relaxed_among
from ..branch_and_price.relaxation import Relaxation, Selection
from ..branch_and_price.run_network import RunNetwork, shifts_of
from ..data.routes import NO_RUNS, RUN
from ..data.type_problem import Solution, TypeProblem

MAX_RUN_COLUMNS = 1_000_000
MAX_ARCS_TO_REFINE = 50_000
"""A larger graph gets no more timings."""


class Formulation:
    """The mixed-integer program for a problem, and the translation between its columns and circulations."""

    def __init__(self, problem: TypeProblem) -> None:
        self._problem = problem
        self._relaxation = relaxation = _with_all_departures(problem)
        graph = relaxation.graph
        self._tails = np.arange(len(graph.states) - 1).repeat(np.diff(graph.states["arcs_from"]))
        self._runs = NO_RUNS
        is_real = np.ones(len(graph.arcs), np.bool_)
        is_real[relaxed_among(graph, np.arange(len(graph.arcs), dtype=np.int32))] = False
        self.is_complete = bool(is_real.all())
        """Whether the program has every hold and empty run. Otherwise it has some, such as every other minute's."""
        if relaxation.runs is not None:
            self._runs, has_all_runs = _list_runs(relaxation.runs.network)
            self.is_complete &= has_all_runs

        self.program = program = LinearProgram()
        arriving = graph.steps["trip"][graph.states["step"][self._tails]]
        chooses_a_turning = np.isin(arriving, problem.turnings.options["arriving"])
        self._arc_columns = program.add_columns(
            len(graph.arcs), graph.arcs["cost"], is_real.astype(float), integer=chooses_a_turning
        )
        self._trip_states = np.flatnonzero(graph.states["trip"] != NONE)
        self._state_columns = program.add_columns(len(self._trip_states), upper=1, integer=True)
        run_costs = problem.routes.costs(problem.data.catalog, self._runs)
        self._run_columns = program.add_columns(len(self._runs), run_costs, integer=True)
        self._add_flow_conservation()
        self._add_stocks()
        self.offset = problem.start.cost - relaxation.cost(relaxation.selection_of(problem.start))
        """The cost of a circulation, less the program's objective there. It is the same for all."""

    def values_of(self, solution: Solution) -> Floats:
        """Return the value of every column in a circulation without new empty runs, as a complete MIP start."""
        relaxation = self._relaxation
        selection = relaxation.selection_of(solution)
        arcs = selection.paths[selection.paths != NONE]
        values = np.zeros(self.program.column_count)
        values[self._arc_columns[arcs]] = 1
        values[self._state_columns] = np.isin(self._trip_states, self._tails[arcs])
        lines = relaxation.model.resources
        stock = lines.supply.copy()
        relaxation.add_inflow(selection, stock)
        resources.accumulate(lines.end_of, stock)
        for keys, columns, sign in self._stock_columns:
            values[columns] = np.maximum(sign * stock[keys], 0)
        return values

    def read_solution(self, columns: Indices, values: Floats) -> Solution:
        """Return the circulation of an integer solution, given the columns that are not zero and their values."""
        relaxation = self._relaxation
        graph = relaxation.graph
        counts = np.zeros(self.program.column_count, np.intp)
        counts[columns] = np.round(values)
        arcs = np.flatnonzero(counts[self._arc_columns])
        paths = new_paths(graph)
        paths[graph.states["step"][self._tails[arcs]]] = arcs
        selection = Selection(paths, self._runs.repeat(counts[self._run_columns]))
        return solution_of(self._problem, [(relaxation, selection)], self.offset + relaxation.cost(selection))

    def _add_flow_conservation(self) -> None:
        """Add the rows by which one unit flows through each chain, and a state's binary is the flow through it."""
        program = self.program
        graph = self._relaxation.graph
        state_count = len(graph.states) - 1
        net_outflow = np.zeros(state_count)
        net_outflow[graph.source[:-1]] = 1
        net_outflow[graph.source[1:] - 1] = -1
        outflow_rows = program.add_rows(state_count, net_outflow)
        # The flow into a trip's state has a row of its own, and the binary ties the two rows.
        inflow_rows = outflow_rows.copy()
        inflow_rows[self._trip_states] = program.add_rows(len(self._trip_states))
        program.add_entries(outflow_rows[self._tails], self._arc_columns)
        program.add_entries(inflow_rows[graph.arcs["head"]], self._arc_columns, -1)
        program.add_entries(outflow_rows[self._trip_states], self._state_columns, -1)
        program.add_entries(inflow_rows[self._trip_states], self._state_columns)

    def _add_stocks(self) -> None:
        """Add the rows and columns by which each stock is the one before it, plus what comes, less what goes."""
        program = self.program
        lines = self._relaxation.model.resources
        columns, entry_keys, units = self._inflows()
        has_cost = ((lines.under > 0) & (lines.under < INF)) | ((lines.over > 0) & (lines.over < INF))
        keys = np.union1d(entry_keys, np.flatnonzero(has_cost | (lines.supply != 0)))
        rows = program.add_rows(len(keys), -lines.supply[keys])
        program.add_entries(rows[np.searchsorted(keys, entry_keys)], columns, units)
        goes_on = np.diff(lines.end_of[keys], append=NONE) == 0
        self._stock_columns: list[tuple[Indices, Indices, int]] = []
        for costs, sign in ((lines.over[keys], 1), (lines.under[keys], -1)):
            is_allowed = costs < INF
            stock_columns = program.add_columns(int(is_allowed.sum()), costs[is_allowed])
            program.add_entries(rows[is_allowed], stock_columns, -sign)
            program.add_entries(rows[is_allowed & goes_on] + 1, stock_columns[goes_on[is_allowed]], sign)
            self._stock_columns.append((keys[is_allowed], stock_columns, sign))

    def _inflows(self) -> tuple[Indices, Indices, Floats]:
        """Return the column, the key and the amount of each inflow, without the tokens' bags, which cancel out."""
        relaxation = self._relaxation
        graph = relaxation.graph
        keys = graph.keys
        moves = graph.moves[graph.arcs["move"]]
        types = keys.bag_types[moves["bag"]].astype(np.intp)
        arc, position = np.nonzero(types != NONE)
        in_period = np.flatnonzero((moves["sign"] != 0) & (moves["period"] != NONE))
        with_token = np.flatnonzero(graph.arcs["token"] != NO_TOKEN)
        token, takes = np.divmod(graph.arcs["token"][with_token] - 1, 2)
        blocks = [
            (
                self._arc_columns[arc],
                types[arc, position] * keys.place_count + moves["place"][arc],
                moves["sign"][arc],
            ),
            (
                self._arc_columns[in_period],
                keys.first_period + moves["period"][in_period],
                (moves["sign"] * keys.bag_carriages[moves["bag"]])[in_period],
            ),
            (self._arc_columns[with_token], keys.first_token + token, 1 - 2 * takes),
        ]
        if relaxation.runs is not None:
            shifts, shifts_from = shifts_of(relaxation.runs.network, self._problem.data.catalog, self._runs)
            blocks.append((self._run_columns.repeat(np.diff(shifts_from)), shifts["key"], shifts["units"]))
        columns, entry_keys, units = (np.concatenate(field) for field in zip(*blocks, strict=True))
        return columns, entry_keys, units.astype(float)


def _with_all_departures(problem: TypeProblem) -> Relaxation:
    """Return the whole problem's relaxation, with more departures until no arc is relaxed or it grows too large."""
    while True:
        relaxation = Relaxation(problem, whole_component(problem))
        arc_count = len(relaxation.graph.arcs)
        if arc_count > MAX_ARCS_TO_REFINE:
            return relaxation
        missing = relaxation.departures_for(np.arange(arc_count, dtype=np.int32))
        if not len(missing):
            return relaxation
        problem = problem._replace(holds=problem.holds.with_listed(missing))


def _list_runs(network: RunNetwork) -> tuple[Records, bool]:
    """Return the empty runs of every minute, or of every so many if those are too many, and whether that is all."""
    routes = network.routes
    ranges = network.train_ranges[routes.rows["profile"]]
    stride = 1 + int((ranges["end"] - ranges["first"]).sum()) * routes.minute_count // MAX_RUN_COLUMNS
    minutes = np.arange(0, routes.minute_count, stride)
    blocks = []
    for route, (first, _, end) in enumerate(ranges.tolist()):
        open_minutes = minutes[routes.latest_open[routes.rows["closures"][route], minutes] == minutes]
        block = np.zeros((len(open_minutes), end - first), RUN)
        block["route"] = route
        block["minute"] = open_minutes[:, None]
        block["composition"] = network.trains["composition"][first:end]
        blocks.append(block.ravel())
    return np.concatenate(blocks), stride == 1

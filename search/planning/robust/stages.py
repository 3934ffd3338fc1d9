"""The two stages of a robust plan as blocks of a linear program (Cacchiani et al. 2012, section 3).

The recovery stage relaxes a real recovery, so that its cost is a lower bound: it is fractional, it pays only for
cancellations, new shunting and missed targets, and a frozen trip is locked only where that holds for every plan.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....domain.events.dispatch import amend
from ....domain.in_force import PlanInForce
from ....domain.model.timetable import Timetable
from ....domain.planning.problem import PlanningProblem
from ....domain.planning.scenarios import blockage_event
from ....schemas.stress import Scenario
from ...common.arrays import INF, NONE
from ...common.linear_program import Indices, LinearProgram
from ...passenger.data.catalog import EMPTY, Types
from ..data import PlanningData
from .composition_model import CompositionBlock

CostedColumns = tuple[Indices, np.ndarray | float]
"""Some columns, and their costs."""


class NominalStage:
    """The first stage: the circulation of the undisturbed day.

    Each unit is free to start anywhere, and a unit that moves takes its target along.
    """

    target_offset: np.ndarray  # [type, station]: the target less the initial inventory
    cost: int
    """The column of the nominal cost, without the fleet's."""
    undisturbed_cost: int
    """The column of what a recovery would count with no blockage: the plan's own cancellations and off-balances."""
    zero: int
    """A column that is fixed at 0. It stands for a composition or a shunting move that no plan can have."""
    shunting_columns: dict[tuple[str, bool], int]
    """Whether units are shunted at a trip's arrival (True) or departure (False)."""
    composition_columns: dict[tuple[str, Types], int]
    """Whether a trip runs with a composition."""

    def __init__(
        self, program: LinearProgram, problem: PlanningProblem, plan: PlanInForce, max_cost: float = INF
    ) -> None:
        """Add the stage to `program`. `problem` must have `plan` as its draft, and `max_cost` limits `cost`."""
        planning = PlanningData(problem.as_rescheduling())
        block = CompositionBlock(program, planning, keep_covered=True)
        self.problem = problem
        self.plan = plan
        self.planning = planning
        self.block = block
        self.target_offset = planning.targets - planning.starts

        fleet_rows = program.add_rows(len(planning.starts), planning.starts.sum(axis=1))
        program.add_entries(fleet_rows[:, None], block.starts)
        deviations = _add_deviations(program, block, block.starts, self.target_offset)
        deviation_costs = (deviations, planning.data.weights.inventory_deviation)
        arcs = np.flatnonzero(block.arcs != NONE)
        arc_costs = (block.arcs[arcs], planning.graph.arcs["cost"][arcs])
        self.cost, self.undisturbed_cost, self.zero = program.add_columns(3, upper=[max_cost, INF, 0]).tolist()
        _define_as_sum(program, self.cost, arc_costs, deviation_costs)
        _define_as_sum(program, self.undisturbed_cost, _cancellation_costs(block), deviation_costs)

        trip_ends, shunting_arcs = block.shunting()
        distinct_ends, row_of = np.unique(trip_ends, return_inverse=True)
        is_shunted = program.add_columns(len(distinct_ends))
        rows = program.add_rows(len(distinct_ends))
        program.add_entries(rows, is_shunted, -1)
        program.add_entries(rows[row_of], shunting_arcs)
        self.shunting_columns = dict(zip(_named_ends(planning, distinct_ends), is_shunted.tolist(), strict=True))
        self.composition_columns = dict(_composition_columns(block))


class RecoveryStage:
    """The second stage: the circulation after one scenario's blockage has begun.

    It has its own copy of each nominal column that it depends on. The caller must tie the two together.
    """

    copies: NDArray[np.int32]
    originals: NDArray[np.int32]
    """The nominal column for which the copy at the same index stands."""
    costs: tuple[CostedColumns, ...]
    """The terms of the recovery cost, which the program itself does not yet hold."""

    def __init__(self, program: LinearProgram, nominal: NominalStage, scenario: Scenario) -> None:
        """Add the stage to `program`, which need not be the one that holds `nominal`."""
        plan = nominal.plan
        now = scenario.since.timestamp()
        timetable = amend(plan, blockage_event(plan, scenario), scenario.since).circulation.timetable
        no_trains: dict[str, tuple[str, ...]] = dict.fromkeys(timetable.trips, ())
        blocked = replace(nominal.problem.empty_plan.circulation, timetable=timetable, compositions=no_trains)
        planning = PlanningData(nominal.problem.as_rescheduling(blocked))
        locked = _locked_trips(plan, timetable, now)
        since = min([now, *_divergence_times(plan, timetable, locked)])
        block = CompositionBlock(program, planning, since=since)

        # The stock at `since`, the initial inventory and the locked trips are the nominal plan's.
        day_starts = program.add_columns(block.starts.size).reshape(block.starts.shape)
        copied: list[tuple[int, int]] = []
        copied += zip(
            block.starts.ravel().tolist(), nominal.block.stock_before(since).ravel().tolist(), strict=True
        )
        copied += zip(day_starts.ravel().tolist(), nominal.block.starts.ravel().tolist(), strict=True)
        for (trip, types), column in _composition_columns(block):
            if trip in locked:
                copied.append((column, nominal.composition_columns.get((trip, types), nominal.zero)))

        # Shunting is new where the nominal plan has none. That before a locked trip's departure is not counted.
        trip_ends, shunting_arcs = block.shunting()
        is_open = np.array(
            [is_arrival or trip not in locked for trip, is_arrival in _named_ends(planning, trip_ends)], bool
        )
        distinct_ends, row_of = np.unique(trip_ends[is_open], return_inverse=True)
        is_new = program.add_columns(len(distinct_ends))
        is_planned = program.add_columns(len(distinct_ends))
        rows = program.add_rows(len(distinct_ends), 0, INF)
        program.add_entries(rows, [is_new, is_planned])
        program.add_entries(rows[row_of], shunting_arcs[is_open], -1)
        for column, trip_end in zip(is_planned, _named_ends(planning, distinct_ends), strict=True):
            copied.append((column, nominal.shunting_columns.get(trip_end, nominal.zero)))

        weights = plan.circulation.railway.weights
        deviations = _add_deviations(program, block, day_starts, nominal.target_offset)
        self.costs = (
            _cancellation_costs(block),
            (is_new, weights.new_shunting),
            (deviations, weights.inventory_deviation),
        )
        self.copies, self.originals = np.array(copied, np.int32).T.copy()


def _named_ends(planning: PlanningData, trip_ends: Indices) -> list[tuple[str, bool]]:
    """Return each trip end as its trip's id and whether it is the arrival, which is the same in both stages."""
    trip_ids = list(planning.encoder.slots)
    return [(trip_ids[end // 2], end % 2 == 1) for end in trip_ends.tolist()]


def _composition_columns(block: CompositionBlock) -> Iterator[tuple[tuple[str, Types], int]]:
    """Yield each state's trip id and unit types, which are the same in both stages, with its column."""
    trip_ids = list(block.planning.encoder.slots)
    types_of = block.planning.encoder.compositions.trains
    for state in np.flatnonzero(block.states != NONE):
        yield (trip_ids[block.trip_of[state]], types_of[block.composition_of[state]]), block.states[state]


def _locked_trips(plan: PlanInForce, timetable: Timetable, now: float) -> set[str]:
    """Return the trips that have left, and the frozen trips that keep their units under every nominal plan.

    A frozen trip keeps its units if its train comes as planned, and those from the yard were there already.
    """
    circulation = plan.circulation
    freeze_seconds = 60 * circulation.railway.rules.freeze_minutes
    locked: set[str] = set()
    for trip in timetable.order:
        departure = timetable.departure[trip]
        reallocation_seconds = circulation.railway.reallocation_seconds(timetable.trips[trip].origin)
        if departure < now or (
            departure < now + min(freeze_seconds, reallocation_seconds)
            and circulation.compositions[trip]
            and timetable.previous_transition(trip) == circulation.timetable.previous_transition(trip)
            and locked.issuperset(timetable.previous_trips(trip))
        ):
            locked.add(trip)
    return locked


def _divergence_times(plan: PlanInForce, timetable: Timetable, locked: set[str]) -> Iterator[float]:
    """Yield the moments from which a yard may differ from the plan's."""
    planned = plan.circulation.timetable
    railway = plan.circulation.railway
    for name, trip in planned.trips.items():
        if name not in timetable.trips or timetable.previous_transition(name) != planned.previous_transition(name):
            yield planned.departure[name]
        if timetable.next_transition(name) != planned.next_transition(name) or not locked.issuperset(
            planned.next_trips(name)
        ):
            arrival = min(planned.arrival[name], timetable.arrival.get(name, INF))
            yield arrival + railway.reallocation_seconds(trip.destination)


def _cancellation_costs(block: CompositionBlock) -> CostedColumns:
    is_empty = (block.states != NONE) & (block.composition_of == EMPTY)
    return block.states[is_empty], block.planning.data.trips["cancellation"][block.trip_of[is_empty]]


def _add_deviations(
    program: LinearProgram, block: CompositionBlock, starts: Indices, target_offset: np.ndarray
) -> Indices:
    """Add and return columns for the units over and under each target, which is `starts` plus `target_offset`."""
    rows = program.add_rows(target_offset.size, target_offset.ravel())
    deviations = program.add_columns(2 * target_offset.size)
    surplus, deficit = deviations.reshape(2, -1)
    program.add_entries(rows, [block.ends.ravel(), deficit])
    program.add_entries(rows, [starts.ravel(), surplus], -1)
    return deviations


def _define_as_sum(program: LinearProgram, column: int, *terms: CostedColumns) -> None:
    """Add a row that makes `column` equal the cost of `terms`."""
    row = program.add_rows(1)
    program.add_entries(row, column, -1)
    for columns, costs in terms:
        program.add_entries(row, columns, costs)

"""The two stages of a robust plan as blocks of a program (Cacchiani et al. 2012, section 3).

The recovery is looser than a real one, so that its cost is a lower bound: it is fractional, it pays only for
cancellations, new shunting and missed targets, and a frozen trip is locked only where that holds for every plan.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....domain.events.dispatch import amend
from ....domain.in_force import PlanInForce
from ....domain.model.timetable import Timetable
from ....domain.planning.problem import PlanningProblem
from ....domain.planning.scenarios import event_of
from ....schemas.stress import Scenario
from ...common.arrays import INF, NONE
from ...common.linear_program import Indices, LinearProgram
from ...passenger.data.catalog import EMPTY
from ..data import PlanningData
from .flows import Flow


class Planned:
    """The circulation, with each unit free to start anywhere. A unit that moves takes its target along."""

    def __init__(
        self, program: LinearProgram, brief: PlanningProblem, plan: PlanInForce, most: float = INF
    ) -> None:
        """`brief` has `plan` as its draft. `most` limits the cost, which is without the fleet's."""
        self.brief, self.plan, self.ground = brief, plan, PlanningData(brief.problem())
        self.flow = flow = Flow(program, ground := self.ground, covers=True)
        self.offset, arcs = ground.targets - ground.starts, np.flatnonzero(flow.arcs != NONE)
        program.add_entries(program.add_rows(len(ground.starts), ground.starts.sum(axis=1))[:, None], flow.starts)
        off, price = _off_target(program, flow, flow.starts, self.offset), ground.data.weights.inventory_deviation
        self.cost, self.usual, self.nothing = program.add_columns(3, upper=[most, INF, 0])
        """`usual` is the part of a recovery's cost that the plan has by itself."""
        _define(program, self.cost, (flow.arcs[arcs], ground.graph.arcs["cost"][arcs]), (off, price))
        _define(program, self.usual, _cancellations(flow), (off, price))
        ends, columns = flow.shunting()
        known, index = np.unique(ends, return_inverse=True)
        shunts, rows = program.add_columns(len(known)), program.add_rows(len(known))
        program.add_entries(rows, shunts, -1)
        program.add_entries(rows[index], columns)
        names, trains = list(ground.encoder.slots), ground.encoder.compositions.trains
        self.shunts = {
            (names[end // 2], end % 2): column for end, column in zip(known.tolist(), shunts, strict=True)
        }
        used = np.flatnonzero(flow.states != NONE)
        self.trains = {(names[flow.trip_of[s]], trains[flow.train_of[s]]): flow.states[s] for s in used}


class Recovered:
    """Each of its `copies` stands for the column of the plan at the same place in `originals`."""

    def __init__(self, program: LinearProgram, planned: Planned, scenario: Scenario) -> None:
        plan, blank, now = planned.plan, planned.brief.empty_plan.circulation, scenario.since.timestamp()
        timetable = amend(plan, event_of(plan, scenario), scenario.since).circulation.timetable
        ground = PlanningData(
            planned.brief.problem(
                replace(blank, timetable=timetable, compositions=dict.fromkeys(timetable.trips, ()))
            )
        )
        locked = set(_locked(plan, timetable, now))
        flow = Flow(program, ground, since=(since := min([now, *_first_differences(plan, timetable, locked)])))
        names, trains = list(ground.encoder.slots), ground.encoder.compositions.trains
        starts = program.add_columns(flow.starts.size).reshape(flow.starts.shape)
        pairs = [*zip(flow.starts.flat, planned.flow.stock_before(since).flat, strict=True)]
        pairs += zip(starts.flat, planned.flow.starts.flat, strict=True)
        for state in (s for s in np.flatnonzero(flow.states != NONE) if names[flow.trip_of[s]] in locked):
            key = names[flow.trip_of[state]], trains[flow.train_of[state]]
            pairs.append((flow.states[state], planned.trains.get(key, planned.nothing)))

        ends, columns = flow.shunting()
        is_open = np.array([end % 2 or names[end // 2] not in locked for end in ends.tolist()], bool)
        known, index = np.unique(ends[is_open], return_inverse=True)
        new, was, rows = (
            program.add_columns(len(known)),
            program.add_columns(len(known)),
            program.add_rows(len(known), 0, INF),
        )
        program.add_entries(rows, [new, was])
        program.add_entries(rows[index], columns[is_open], -1)
        pairs += zip(
            was,
            (planned.shunts.get((names[end // 2], end % 2), planned.nothing) for end in known.tolist()),
            strict=True,
        )

        weights, self.cancellations = plan.circulation.railway.weights, _cancellations(flow)
        off = _off_target(program, flow, starts, planned.offset)
        self.terms = self.cancellations, (new, weights.new_shunting), (off, weights.inventory_deviation)
        self.copies, self.originals = np.array(pairs, np.int32).T.copy()


def _locked(plan: PlanInForce, timetable: Timetable, now: float) -> Iterator[str]:
    """A frozen trip keeps its units if its train comes as planned, and those from the yard were there already."""
    circulation, locked = plan.circulation, set[str]()
    freeze = 60 * circulation.railway.rules.freeze_minutes
    for name in timetable.order:
        if timetable.departure[name] < now or (
            timetable.departure[name]
            < now + min(freeze, circulation.railway.reallocation_seconds(timetable.trips[name].origin))
            and circulation.compositions[name]
            and timetable.before(name) == circulation.timetable.before(name)
            and locked.issuperset(timetable.previous_trips(name))
        ):
            locked.add(name)
            yield name


def _first_differences(plan: PlanInForce, timetable: Timetable, locked: set[str]) -> Iterator[float]:
    """The moments from which the yards may differ from the plan's."""
    old, railway = plan.circulation.timetable, plan.circulation.railway
    for name, trip in old.trips.items():
        if name not in timetable.trips or timetable.before(name) != old.before(name):
            yield old.departure[name]
        if timetable.after(name) != old.after(name) or not locked.issuperset(old.next_trips(name)):
            yield min(old.arrival[name], timetable.arrival.get(name, INF)) + railway.reallocation_seconds(
                trip.destination
            )


def _cancellations(flow: Flow) -> tuple[Indices, np.ndarray]:
    empty = (flow.states != NONE) & (flow.train_of == EMPTY)
    return flow.states[empty], flow.ground.data.trips["cancellation"][flow.trip_of[empty]]


def _off_target(program: LinearProgram, flow: Flow, starts: Indices, offset: np.ndarray) -> Indices:
    """Columns for the units over and under each target."""
    rows, off = program.add_rows(offset.size, offset.ravel()), program.add_columns(2 * offset.size)
    program.add_entries(rows, [flow.ends.ravel(), starts.ravel(), *off.reshape(2, -1)], [[1], [-1], [-1], [1]])
    return off


def _define(program: LinearProgram, column: int, *terms: tuple[Indices, np.ndarray | float]) -> None:
    program.add_entries(row := program.add_rows(1), column, -1)
    for columns, values in terms:
        program.add_entries(row, columns, values)

"""How long one exploration takes, and an update of the index against a rebuild."""

import time
from collections.abc import Callable
from functools import partial
from statistics import median

import numba

from omloop.domain.events.problem import Problem
from omloop.search.common.arrays import Ints, Records, Shorts
from omloop.search.common.params import SolveParams
from omloop.search.common.statistics import Statistics
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.data import availability
from omloop.search.passenger.data.candidate_move import discard
from omloop.search.passenger.data.encoder import ArrayEncoder
from omloop.search.passenger.data.problem_data import ProblemData, UnitAssignment
from omloop.search.passenger.data.state import SearchState
from omloop.search.passenger.methods import run_vns
from omloop.search.passenger.vns.moves import adjusted_path

from .networks import Network

REPEATS = 50
ITERATIONS = 10


class RecordingWorkspace(SearchState):
    """Notes which units each move changes."""

    changes: list[Ints]

    def hold(self, composition: Shorts, units: Ints, trips: Records) -> Ints:
        self.changes.append(super().hold(composition, units, trips))
        return self.changes[-1]


def measure(network: Network) -> dict[str, object]:
    explorations, updates, rebuilds = [], [], []
    for event in network.events:
        problem = Problem.after(network.plan, event)
        space = RecordingWorkspace(ArrayEncoder(problem.fallback), problem, Statistics())
        explorations.append(median(_seconds(partial(_explore, space)) for _ in range(5)))
        space.changes = []
        run_vns(space, SolveParams(seed=1, stop=StoppingRule(iterations=ITERATIONS)))
        # Timed inside a kernel, since a call from Python takes longer than an update.
        _repeat_update(space.data, space.assignment, space.data.order[:0])
        _repeat_rebuild(space.data, space.assignment)
        for units in filter(len, space.changes):
            updates.append(_seconds(partial(_repeat_update, space.data, space.assignment, units)) / REPEATS)
        rebuilds.append(_seconds(partial(_repeat_rebuild, space.data, space.assignment)) / REPEATS)
    update = sum(updates) / max(1, len(updates))
    return {
        "exploration ms, median": round(1e3 * median(explorations), 2),
        "most": round(1e3 * max(explorations), 2),
        "index update µs, mean": round(1e6 * update, 1),
        "rebuild µs": round(1e6 * median(rebuilds), 1),
        "ratio": round(median(rebuilds) / update) if update else "",
    }


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _explore(space: SearchState) -> None:
    """Every starting point of every unit type."""
    for units, family in zip(space.units_of, space.family_of, strict=True):
        if not len(units):
            continue
        adjusted_path.explore(space.data, space.assignment, space.lanes[family], space.draft, space.graphs, units)
        discard(space.data, space.draft)


@numba.njit
def _repeat_update(model: ProblemData, roster: UnitAssignment, units: Ints) -> None:
    for _ in range(REPEATS):
        availability.erase(model, roster, units)
        availability.enter(model, roster, units)


@numba.njit
def _repeat_rebuild(model: ProblemData, roster: UnitAssignment) -> None:
    for _ in range(REPEATS):
        availability.rebuild(model, roster)

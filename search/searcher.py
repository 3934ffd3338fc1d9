"""The way into the search: one `Searcher` follows one plan through its day."""

import time
from dataclasses import dataclass

from ..domain.circulation import Circulation
from ..domain.problem import Problem
from ..schemas.options import Method
from . import methods
from .arrays import NEVER
from .chains.decomposition import Lessons
from .effort import Effort
from .finishing import finish
from .mirror import Mirror
from .moves.adjusted_path import GAIN
from .stop import Stop
from .workspace import Workspace


@dataclass(frozen=True)
class Found:
    circulation: Circulation
    bound: float | None = None
    optimal: bool = False


@dataclass(frozen=True, kw_only=True)
class Order:
    """How to search. With one thread, the same seed and iterations give the same plan."""

    method: Method = "auto"
    seed: int = 0
    threads: int = 1
    stop: Stop
    stop_finishing: Stop = lambda _: False


class Searcher:
    """Keeps the arrays, the index, prices and columns between events. Not for two threads at once."""

    def __init__(self) -> None:
        self._mirror: Mirror | None = None
        self._learned: tuple[Circulation, Lessons] | None = None

    def follow(self, circulation: Circulation, effort: Effort) -> Mirror:
        """Bring the arrays to a feasible circulation: in place where it fits them, and otherwise anew."""
        mirror, self._mirror = self._mirror, None
        if mirror is not None and mirror.follow(circulation):
            effort.index_updates += 1
        else:
            mirror, self._learned = Mirror(circulation), None
            effort.index_rebuilds += 1
        self._mirror = mirror
        return mirror

    def improve(self, problem: Problem, order: Order, effort: Effort) -> Found:
        """A feasible circulation that keeps the locks and costs no more than the fallback plan."""
        mirror = self.follow(problem.fallback, effort)
        self._mirror = None  # A search that fails may leave the arrays half changed.
        space = Workspace(mirror, problem, effort)
        started = time.monotonic()
        effort.improved("fallback", space.cost)
        if order.method == "vns":
            bound, lessons = methods.run_vns(space, order.seed, order.stop)
        elif order.method == "milp":
            bound, lessons = methods.run_milp(space, order.stop)
        else:
            bound, lessons = methods.run_auto(
                space, order.seed, order.stop, order.threads, self._lessons_for(problem)
            )
        finish(space, order.stop_finishing)
        effort.seconds += time.monotonic() - started
        self._mirror, circulation = mirror, mirror.circulation()
        self._learned = (circulation, lessons) if lessons else None
        if bound == -NEVER or not space.is_whole_problem:
            return Found(circulation)
        return Found(circulation, min(max(0.0, bound), space.cost), space.cost - bound <= space.tolerance + GAIN)

    def _lessons_for(self, problem: Problem) -> Lessons | None:
        """Only from the search that gave the plan in force, so that no case profits from an unrelated one."""
        return self._learned[1] if self._learned and self._learned[0] is problem.in_force.circulation else None

"""The way into the search: one `Searcher` follows one plan through its day."""

import time
from dataclasses import dataclass

from ..domain.circulation import Circulation
from ..domain.problem import Problem
from ..schemas.options import Method
from .effort import Effort
from .mirror import Mirror
from .stop import Stop
from .vns import Vns
from .workspace import Workspace


@dataclass(frozen=True)
class Found:
    circulation: Circulation
    method: str
    bound: float | None = None


class Searcher:
    """Keeps the arrays and the index between events. Not for two threads at once."""

    def __init__(self) -> None:
        self._mirror: Mirror | None = None

    def follow(self, circulation: Circulation, effort: Effort) -> Mirror:
        """Bring the arrays to a feasible circulation: in place where it fits them, and otherwise anew."""
        mirror, self._mirror = self._mirror, None
        if mirror is not None and mirror.follow(circulation):
            effort.index_updates += 1
        else:
            mirror = Mirror(circulation)
            effort.index_rebuilds += 1
        self._mirror = mirror
        return mirror

    def improve(self, problem: Problem, method: Method, seed: int, stop: Stop, effort: Effort) -> Found:
        """A feasible circulation that keeps the locks and costs no more than the fallback plan."""
        mirror = self.follow(problem.fallback, effort)
        self._mirror = None  # A search that fails may leave the arrays half changed.
        space = Workspace(mirror, problem, effort)
        started = time.monotonic()
        Vns(space, seed, stop).run()
        space.compose(space.roster.composition.copy(), space.planned_units)
        effort.seconds += time.monotonic() - started
        self._mirror = mirror
        return Found(mirror.circulation(), "vns")

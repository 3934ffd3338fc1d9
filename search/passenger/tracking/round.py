"""The two ways to solve the relaxation of one round: branch and price with the VNS beside it, and the MILP."""

import time
from collections.abc import Generator
from contextlib import ExitStack, closing
from typing import Protocol

from ...common.params import SolveParams
from ...common.stepping import Stepper
from ..branch_and_price.decomposition import Decomposition
from ..branch_and_price.warm_start import WarmStart
from ..data.state import SearchState
from ..data.type_problem import Solution
from ..milp.run import MilpSearch
from ..vns.search import Vns
from .state import TrackedState

STEPS_PER_EXPLORATION = 3
"""On one thread, the steps of branch and price between two explorations of the VNS."""
STEPS_BEFORE_VNS = 60
SHARE_BEFORE_VNS = 0.2
"""Most events are proved within these steps and this share of the time, and the VNS would only slow that down."""
SHARE_BEFORE_THIRD_THREAD = 0.6
"""While two trees each have a thread, the VNS waits for this share of the time."""


class RoundSearch(Protocol):
    """A search that improves a solution and a bound."""

    @property
    def best(self) -> Solution: ...

    @property
    def bound(self) -> float: ...

    def steps(self) -> Generator[None]:
        """Search until nothing more can be done, and yield every few milliseconds. The caller must close it."""


class VnsPartner:
    """The VNS, which goes on from round to round. It knows only real types, and makes no new empty runs."""

    def __init__(self, state: SearchState, params: SolveParams) -> None:
        self.state = state
        self.joins_at = params.stop.with_share(SHARE_BEFORE_VNS).deadline
        self.joins_two_trees_at = params.stop.with_share(SHARE_BEFORE_THIRD_THREAD).deadline
        self._seed = params.seed
        self._vns: Vns | None = None

    @property
    def vns(self) -> Vns:
        """The search, which is set up when it is first needed."""
        self._vns = self._vns or Vns(self.state, self._seed)
        return self._vns


class AutoSearch:
    """Branch and price, in one or two other threads if `is_parallel`. If it takes long, the VNS joins in.

    Each component takes the VNS's plan if that is cheaper and keeps the rules there.
    """

    def __init__(
        self,
        tracked: TrackedState,
        partner: VnsPartner,
        warm_start: WarmStart | None,
        incumbent: Solution | None,
        is_parallel: bool,
    ) -> None:
        self._tracked = tracked
        self._partner = partner
        self._decomposition = Decomposition(tracked.problem, warm_start, incumbent)
        self._stepper = Stepper(self._decomposition.steps(), in_background=is_parallel)
        self._steppers = [self._stepper]
        if is_parallel and self._decomposition.unproved_count > 1:
            self._steppers.append(Stepper(self._decomposition.steps(), in_background=True))
        self._is_idle = True

    @property
    def best(self) -> Solution:
        """The best solution so far."""
        return self._decomposition.best

    @property
    def bound(self) -> float:
        """The lower bound so far."""
        return self._decomposition.bound

    def warm_start(self) -> WarmStart | None:
        """Return the duals and columns for a similar problem, or None if a thread is still at work on them."""
        return self._decomposition.warm_start() if self._is_idle else None

    def steps(self) -> Generator[None]:
        """Search until the trees are done, and yield every few milliseconds."""
        if not self._decomposition.unproved_count:
            return
        try:
            with ExitStack() as stack:
                for stepper in self._steppers:
                    stack.enter_context(stepper)
                for _ in stack.enter_context(closing(self._beside_the_trees())):
                    if not self._running():
                        return
                    yield
        finally:
            self._is_idle = all(stepper.is_idle for stepper in self._steppers)

    def _running(self) -> list[Stepper]:
        return [stepper for stepper in self._steppers if not stepper.is_done]

    def _advance(self, count: int) -> None:
        for stepper in self._running()[:1]:
            stepper.advance(count)

    def _is_vns_due(self) -> bool:
        """Return whether the trees take long, and either leave a core free or have had their share of the time."""
        if len(self._running()) > 1:
            return time.monotonic() >= self._partner.joins_two_trees_at
        steps_done = sum(stepper.steps_done for stepper in self._steppers)
        return steps_done >= STEPS_BEFORE_VNS or time.monotonic() >= self._partner.joins_at

    def _beside_the_trees(self) -> Generator[None]:
        while not self._is_vns_due():
            self._advance(1)
            yield
        if not len(self._tracked.problem.routes.rows):
            yield from self._with_vns()
        while True:
            self._advance(STEPS_PER_EXPLORATION)
            self._partner.state.statistics.iterations += 1
            yield

    def _with_vns(self) -> Generator[None]:
        vns = self._partner.vns
        decomposition = self._decomposition
        taken = offered = None
        for _ in vns.steps():
            if not self._stepper.in_background:
                self._stepper.advance(STEPS_PER_EXPLORATION)
            best = decomposition.best
            if best is not taken and (on_real_types := self._tracked.on_real_types(best)):
                vns.accept_if_better(on_real_types, "decomposition")
            taken = best
            if vns.best is not offered:
                offered = vns.best
                decomposition.offered = self._tracked.from_real_types(offered)
            unproved = decomposition.unproved_trips
            vns.shake_trips = unproved[~self._partner.state.trips["frozen"][unproved]]
            yield


def milp_search(tracked: TrackedState, threads: int) -> MilpSearch:
    """Return the MILP for a round, with the constructed circulation as its start."""
    return MilpSearch(tracked.problem, Decomposition(tracked.problem).best, threads)

"""The variable neighbourhood search as a method of its own."""

import contextlib

from ..common.params import SolveParams
from ..common.result import SolveResult
from ..common.stopping import StoppingRule
from .branch_and_price.decomposition import Decomposition
from .branch_and_price.model_builder import TooManyArcs
from .data.holds import HoldOptions
from .data.routes import Routes
from .data.state import SearchState
from .data.turnings import Turnings
from .data.type_problem import Solution
from .tie_breaking import in_planned_order, match_fewest_changes
from .vns.propagated_start import propagated_start
from .vns.search import Vns


def run_vns(state: SearchState, params: SolveParams) -> SolveResult[Solution]:
    """Run the VNS from the start that `params` names, and leave its best circulation in the state."""
    vns = Vns(state, params.seed)
    if params.vns_start == "propagated":
        vns.start_from(propagated_start(state))
    else:
        problem = state.type_problem()._replace(turnings=Turnings(), routes=Routes(), holds=HoldOptions())
        with contextlib.suppress(TooManyArcs):
            vns.accept_if_better(Decomposition(problem).best, "start")
    for _ in vns.steps():
        if params.stop.is_met(state.statistics.iterations):
            break
    vns.restore_best()
    return SolveResult(state.solution())


def break_ties(state: SearchState, stop: StoppingRule) -> None:
    """Put the types of each train back in their planned order, and change as few units' duties as it can."""
    solution = state.solution()
    reordered = in_planned_order(state.type_problem(), solution, state.planned_composition)
    units = match_fewest_changes(state.data, state.assignment, reordered, state.planned_units, stop)
    if units is not None:
        state.set_circulation(reordered, units, solution.trips)

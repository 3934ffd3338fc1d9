"""`omloop plan` makes a circulation for a timetable."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated, Final, Literal

from cyclopts import Group, Parameter, validators

from ...domain.fleets import fleet_kind_of
from ...domain.planning.problem import PlanningProblem
from ...search.common.params import SolveParams
from .. import files
from ..observability import logging_setup
from . import plan_text
from .output import DONE, prepare_search, print_line
from .progress import interruptible, progress_display
from .settings import BadUsage, Seed, check_budget
from .stress import History, draw_blockages

Robust = Parameter(group=Group("Robust plans", sort_key=1))

DEFAULT_BUDGET = 30
DEFAULT_ROBUST_BUDGET = 300
DEFAULT_OBJECTIVE: Final = "worst"
DEFAULT_SCENARIOS = 28


def plan(
    plan: Path,
    /,
    *,
    out: Path,
    budget: Annotated[float | None, Parameter(validator=check_budget)] = None,
    gap: Annotated[float, Parameter(validator=validators.Number(gte=0, lte=100))] = 0.0,
    seed: Seed = 0,
    size: bool = False,
    spares: Annotated[int, Parameter(validator=validators.Number(gte=0, lte=1000))] = 0,
    robust: Annotated[bool, Robust] = False,
    objective: Annotated[Literal["worst", "mean"], Robust] = DEFAULT_OBJECTIVE,
    scenarios: Annotated[
        int, Robust, Parameter(validator=validators.Number(gte=1, lte=10_000))
    ] = DEFAULT_SCENARIOS,
    max_extra: Annotated[float | None, Robust, Parameter(validator=validators.Number(gte=0))] = None,
    history: Annotated[History, Robust] = None,
) -> int:
    """Put units on a timetable. If it has no units, size and place the fleet.

    Parameters
    ----------
    plan
        A timetable, with or without units.
    out
        Where to write the plan.
    budget
        The most seconds to search: 30, or 300 with --robust. Ctrl-C stops sooner, and keeps the best plan so far.
    gap
        Stop within this many percent of the bound.
    size
        Size a new fleet, although the plan has units.
    spares
        Add this many reserve units.
    robust
        Also count the cost of recovering from blockages, and choose where units start.
    objective
        Which recovery cost counts.
    scenarios
        How many blockages to plan for.
    max_extra
        The most percent by which the planned cost may rise.
    """
    from ...search.planning.robust.planner import RobustParams, make_robust_plan
    from ..rescheduling.registry import new_adapter
    from ..scenarios.stress.pool import RecoveryPool

    has_robust_flags = (
        history is not None
        or max_extra is not None
        or objective != DEFAULT_OBJECTIVE
        or scenarios != DEFAULT_SCENARIOS
    )
    if has_robust_flags and not robust:
        raise BadUsage("--objective, --scenarios, --max-extra and --history are for --robust")
    if budget is None:
        budget = DEFAULT_ROBUST_BUDGET if robust else DEFAULT_BUDGET
    logging_setup.configure("warning", "text")
    document = files.read_document(plan)
    fleet_kind = fleet_kind_of(document)
    robust_problem = None
    blockages = []
    if robust:
        files.require_feature(plan, fleet_kind, "stress_tests", "--robust")
        with files.locate_faults_in(plan):
            robust_problem = PlanningProblem.of(document, new_fleet=size)
        # This seed gives other blockages than those that a stress test draws from the same --seed.
        blockages = draw_blockages(robust_problem.empty_plan, scenarios, f"plan {seed}", history)
    elif spares:
        files.require_feature(plan, fleet_kind, "spares", "--spares")
    prepare_search()
    with files.locate_faults_in(plan), progress_display("Planning") as show, interruptible() as is_interrupted:
        params = SolveParams.for_seconds(
            budget,
            gap=gap / 100,
            seed=seed,
            is_interrupted=is_interrupted,
            on_progress=lambda progress: show(partial(plan_text.progress_line, progress)),
        )
        if robust_problem is None:
            planned = new_adapter(fleet_kind).plan(document, params, size, spares)
        else:
            extra = math.inf if max_extra is None else max_extra / 100
            with RecoveryPool() as pool:
                robust_params = RobustParams(
                    scenarios=blockages, recover_all=pool.recover_all, objective=objective, max_extra_cost=extra
                )
                planned = make_robust_plan(robust_problem, params, robust_params, spares)
    files.write_plan(out, planned)
    for line in plan_text.planning_lines(str(out), planned):
        print_line(line)
    if document.freight is None and (size or not document.units):
        for line in plan_text.fleet_size_lines(planned):
            print_line(line)
    return DONE

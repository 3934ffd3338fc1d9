import math
from contextlib import ExitStack
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Group, Parameter, validators

from ...domain.fleets import fleet_kind_of
from ...domain.planning.problem import PlanningProblem
from ...search.common.params import SolveParams
from .. import files
from ..observability import logging_setup
from . import plan_text
from .output import DONE, prepare_search, say
from .progress import interruptible, progress
from .settings import BadUsage, Seed, check_budget
from .stress import History, scenarios_for

Robust = Parameter(group=Group("Robust plans", sort_key=1))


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
    objective: Annotated[Literal["worst", "mean"], Robust] = "worst",
    scenarios: Annotated[int, Robust, Parameter(validator=validators.Number(gte=1, lte=10_000))] = 28,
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
    from ...search.planning.robust.planner import RobustParams, make_robust
    from ..rescheduling.registry import new_adapter
    from ..scenarios.stress.pool import RecoveryPool

    if not robust and (history or max_extra is not None or (objective, scenarios) != ("worst", 28)):
        raise BadUsage("--objective, --scenarios, --max-extra and --history are for --robust")
    logging_setup.configure("warning", "text")
    document = files.read_document(plan)
    if robust or spares:
        files.require_feature(
            plan,
            fleet_kind_of(document),
            "stress_tests" if robust else "spares",
            "--robust" if robust else "--spares",
        )
    with files.locate_faults_in(plan):
        brief = PlanningProblem.of(document, new_fleet=size) if robust else None
    # Other blockages than those that a stress test draws from the same seed.
    drawn = list(islice(scenarios_for(brief.empty_plan, f"plan {seed}", history), scenarios)) if brief else []
    prepare_search()
    with (
        files.locate_faults_in(plan),
        progress("Planning") as show,
        interruptible() as give_way,
        ExitStack() as stack,
    ):
        params = SolveParams.for_seconds(
            (300 if robust else 30) if budget is None else budget,
            gap=gap / 100,
            seed=seed,
            is_interrupted=give_way,
            on_progress=lambda step: show(partial(plan_text.progress_line, step)),
        )
        if brief is None:
            made = new_adapter(fleet_kind_of(document)).plan(document, params, size, spares)
        else:
            extra, judge = (
                math.inf if max_extra is None else max_extra / 100,
                stack.enter_context(RecoveryPool()).judge,
            )
            made = make_robust(
                brief, params, RobustParams(scenarios=drawn, judge=judge, objective=objective, extra=extra), spares
            )
    files.write_plan(out, made)
    for line in plan_text.planned(str(out), made):
        say(line)
    return DONE

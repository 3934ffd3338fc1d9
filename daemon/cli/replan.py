from functools import partial
from pathlib import Path
from typing import Annotated, Literal, cast

from cyclopts import Parameter, validators
from msgspec.structs import replace

from ...domain.fleets import fleet_kind_of
from ...domain.in_force import PlanInForce
from ...domain.rotations.days import with_days
from ...domain.rotations.week import Week
from ...schemas.plan import Plan
from ...schemas.rotations import Rotations
from ...search.common.params import SolveParams
from .. import files
from ..decoding import validated_rotations
from . import plan_text, rotation_text
from .output import DONE, say
from .progress import interruptible, progress
from .settings import BadUsage, check_budget


def replan(
    rotations: Path,
    /,
    *timetable: Path,
    out: Path,
    budget: Annotated[float, Parameter(validator=check_budget)] = 300.0,
    gap: Annotated[float, Parameter(validator=validators.Number(gte=0, lte=100))] = 0.0,
    templates: Literal["both", "rotation", "connection", "none"] = "both",
    workshop: tuple[str, ...] = (),
    maintenance_km: Annotated[float | None, Parameter(validator=validators.Number(gte=1, lte=1_000_000))] = None,
    explain: bool = False,
) -> int:
    """Fit weekly rotations to a changed timetable, with as few changes as possible.

    Parameters
    ----------
    rotations
        The rotations in use. To make the first ones, give a week's timetable, or a plan for each of its days.
    timetable
        The changed week, or a plan for each day that changes.
    out
        Where to write the new rotations.
    budget
        The most seconds to search. Ctrl-C stops sooner, and keeps the best so far.
    gap
        Stop within this many percent of the bound.
    templates
        Which kinds to use.
    workshop
        Add a station where units are maintained.
    maintenance_km
        Set the km between two maintenances, for every type.
    explain
        Print every deviation, instead of the first few.
    """
    from ...search.rotations import replanner

    first, *others = (files.read_plan_or_rotations(path) for path in (rotations, *timetable))
    before = first if isinstance(first, Rotations) else None
    if before:
        files.checked_week(rotations, before)
    changed = _changed(
        before,
        dict(zip(timetable, others, strict=True))
        if before
        else dict(zip((rotations, *timetable), (first, *others), strict=True)),
    )
    kinds = (replace(kind, maintenance_km=maintenance_km or kind.maintenance_km) for kind in changed.unit_types)
    changed = replace(
        changed, unit_types=tuple(kinds), workshops=tuple(dict.fromkeys((*changed.workshops, *workshop)))
    )
    with files.locate_faults_in(timetable[0] if len(timetable) == 1 else Path("the week")):
        Week(changed := validated_rotations(changed))
    with progress("Replanning") as show, interruptible() as give_way:
        params = SolveParams.for_seconds(
            budget,
            gap=gap / 100,
            is_interrupted=give_way,
            on_progress=lambda step: show(partial(plan_text.progress_line, step)),
        )
        made = replanner.replan(before, changed, params, templates)
    files.write_document(out, made)
    for line in rotation_text.replanned(str(out), made, bool(before and before.rotations), explain):
        say(line)
    return DONE


def _changed(before: Rotations | None, given: dict[Path, Plan | Rotations]) -> Rotations:
    weeks = [one for one in given.values() if isinstance(one, Rotations)]
    if weeks and (len(given) > 1 or before is None):
        raise BadUsage("after the rotations in use, give either one changed week or plans for days")
    plans = []
    for path, plan in given.items():
        if isinstance(plan, Plan):
            files.require_feature(path, fleet_kind_of(plan), "rotations", "replanning")
            with files.locate_faults_in(path):
                PlanInForce.of(plan)
            plans.append(plan)
    return with_days(before, plans) if plans else weeks[0] if weeks else cast(Rotations, before)

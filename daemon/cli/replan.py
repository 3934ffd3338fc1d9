"""`omloop replan` fits weekly rotations to a changed timetable."""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter, validators
from msgspec.structs import replace

from ...domain.fleets import fleet_kind_of
from ...domain.in_force import PlanInForce
from ...domain.rotations.days import with_days
from ...domain.rotations.week import StandardWeek
from ...schemas.plan import Plan
from ...schemas.rotations import Rotations
from ...search.common.params import SolveParams
from .. import files
from ..decoding import validated_rotations
from . import plan_text, rotation_text
from .output import DONE, print_line
from .progress import interruptible, progress_display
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

    documents = {path: files.read_plan_or_rotations(path) for path in dict.fromkeys((rotations, *timetable))}
    first = documents[rotations]
    in_use = first if isinstance(first, Rotations) else None
    if in_use:
        files.checked_week(rotations, in_use)
        documents = {path: documents[path] for path in timetable}
    changed = _with_maintenance(_changed_week(in_use, documents), workshop, maintenance_km)
    with files.locate_faults_in(timetable[0] if len(timetable) == 1 else Path("the week")):
        changed = validated_rotations(changed)
        StandardWeek(changed)  # Raises if the week is inconsistent, before the search begins.
    with progress_display("Replanning") as show, interruptible() as is_interrupted:
        params = SolveParams.for_seconds(
            budget,
            gap=gap / 100,
            is_interrupted=is_interrupted,
            on_progress=lambda progress: show(partial(plan_text.progress_line, progress)),
        )
        replanned = replanner.replan(in_use, changed, params, templates)
    files.write_document(out, replanned)
    had_reference = in_use is not None and bool(in_use.rotations)
    for line in rotation_text.replanning_lines(str(out), replanned, had_reference, explain):
        print_line(line)
    return DONE


def _changed_week(in_use: Rotations | None, documents: dict[Path, Plan | Rotations]) -> Rotations:
    """Return the week to plan: the one among `documents`, or else the week in use with their days put in."""
    weeks = [document for document in documents.values() if isinstance(document, Rotations)]
    if weeks:
        if len(documents) > 1 or in_use is None:
            raise BadUsage("after the rotations in use, give either one changed week or plans for days")
        return weeks[0]
    plans = {path: document for path, document in documents.items() if isinstance(document, Plan)}
    for path, plan in plans.items():
        files.require_feature(path, fleet_kind_of(plan), "rotations", "replanning")
        with files.locate_faults_in(path):
            PlanInForce.of(plan)  # Raises unless the plan is feasible.
    if plans:
        return with_days(in_use, list(plans.values()))
    assert in_use is not None
    return in_use


def _with_maintenance(week: Rotations, workshops: tuple[str, ...], maintenance_km: float | None) -> Rotations:
    """Return the week with these workshops added, and with `maintenance_km`, if given, for every unit type."""
    unit_types = tuple(
        replace(unit_type, maintenance_km=maintenance_km or unit_type.maintenance_km)
        for unit_type in week.unit_types
    )
    return replace(week, unit_types=unit_types, workshops=tuple(dict.fromkeys((*week.workshops, *workshops))))

"""`omloop validate` checks a plan or rotations."""

from pathlib import Path

from ...domain.in_force import PlanInForce
from ...domain.rotations.cost import deviations, units_needed_by_type
from ...domain.rotations.templates import ReferenceRotations
from ...schemas.plan import Plan
from ...schemas.rotations import Rotations
from .. import files
from ..wording import counted
from .output import DONE, print_line
from .rotation_text import week_summary


def validate(plan: Path, /) -> int:
    """Check a plan or rotations, and name each fault.

    Parameters
    ----------
    plan
        A file of JSON, plain or gzipped.
    """
    document = files.read_plan_or_rotations(plan)
    if isinstance(document, Rotations):
        _validate_rotations(plan, document)
    else:
        _validate_plan(plan, document)
    return DONE


def _validate_rotations(path: Path, document: Rotations) -> None:
    """Check rotations, and print their size, their uncovered trips and their overdue maintenance."""
    week = files.checked_week(path, document)
    summary = week_summary(document, units_needed_by_type(week, document.rotations))
    print_line(f"{path}: feasible. {document.network} has {summary}.")
    if not document.rotations:
        return
    for deviation in deviations(week, ReferenceRotations(None, week), document.rotations):
        if deviation.kind in ("cancellation", "overdue_km"):
            print_line(deviation.text)


def _validate_plan(path: Path, document: Plan) -> None:
    """Check a plan, and print its size and its cost."""
    with files.locate_faults_in(path):
        plan = PlanInForce.of(document)
    circulation = plan.circulation
    trips = counted(len(circulation.compositions), "trip")
    units = counted(len(circulation.railway.units), "unit")
    total = plan.cost(plan.amounts()).total
    print_line(
        f"{path}: feasible. {plan.network} on {plan.day} has {trips} "
        f"({len(circulation.uncovered):,} uncovered) and {units}, and costs {total:,.0f}."
    )

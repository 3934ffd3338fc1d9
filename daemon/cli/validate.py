from pathlib import Path

from ...domain.in_force import PlanInForce
from ...domain.rotations.cost import deviations, fleet_of
from ...domain.rotations.templates import Reference
from ...schemas.rotations import Rotations
from .. import files
from ..wording import counted
from .output import DONE, say
from .rotation_text import described


def validate(plan: Path, /) -> int:
    """Check a plan or rotations, and name each fault.

    Parameters
    ----------
    plan
        A file of JSON, plain or gzipped.
    """
    if isinstance(document := files.read_plan_or_rotations(plan), Rotations):
        week = files.checked_week(plan, document)
        say(f"{plan}: feasible. {document.network} has {described(document, fleet_of(week, document.rotations))}.")
        for one in deviations(week, Reference(None, week), document.rotations) if document.rotations else ():
            if one.kind in ("cancellation", "overdue_km"):
                say(one.text)
        return DONE
    with files.locate_faults_in(plan):
        found = PlanInForce.of(document)
    circulation = found.circulation
    total = found.cost(found.amounts()).total
    say(
        f"{plan}: feasible. {found.network} on {found.day} has {counted(len(circulation.compositions), 'trip')} "
        f"({len(circulation.uncovered):,} uncovered) and {counted(len(circulation.railway.units), 'unit')}, "
        f"and costs {total:,.0f}."
    )
    return DONE

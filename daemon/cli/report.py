"""`omloop report` draws a plan as an HTML file."""

from pathlib import Path

from ...domain.errors import Fault, InputError, quoted
from ...domain.in_force import PlanInForce
from .. import files
from .output import DONE, print_line


def report(plan: Path, revised: Path | None = None, /, *, out: Path) -> int:
    """Draw a plan in one HTML file, to mail or print.

    Parameters
    ----------
    plan
        The plan to draw, or the one to compare with.
    revised
        A later plan, whose changes are then shown.
    out
        The file to write.
    """
    from ..http.console.pages import report_page

    first = files.read_plan(plan)
    if revised is None:
        page = report_page(first, None)
    else:
        second = files.read_plan(revised)
        if (second.network, second.day) != (first.network, first.day):
            cause = f"is for {_network_and_day(second)}, but {plan} for {_network_and_day(first)}"
            raise InputError(Fault(str(revised), cause))
        page = report_page(second, first)
    files.write_atomically(out, page)
    print_line(str(out))
    return DONE


def _network_and_day(plan: PlanInForce) -> str:
    return f"{quoted(plan.network)} on {plan.day}"

from pathlib import Path

from ...domain.errors import Fault, InputError, quoted
from .. import files
from .output import DONE, say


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

    first, second = files.read_plan(plan), revised and files.read_plan(revised)
    if second and (second.network, second.day) != (first.network, first.day):
        own, other = (f"{quoted(one.network)} on {one.day}" for one in (second, first))
        cause = f"is for {own}, but {plan} for {other}"
        raise InputError(Fault(str(revised), cause))
    files.write(out, report_page(second, first) if second else report_page(first, None))
    say(str(out))
    return DONE

"""Tells what a change of targets has done to the off-balances."""

from collections.abc import Sequence

from msgspec.structs import replace

from ...schemas.control import TargetsChanged
from ...schemas.events import Change
from ...schemas.report import Report
from ..in_force import PlanInForce
from ..rules.off_balances import off_balances, summary
from ..rules.settlement import TransportationSolver, balance_of


def with_off_balances(
    report: Report, events: Sequence[Change], before: PlanInForce, revised: PlanInForce, solve: TransportationSolver
) -> Report:
    """Return the report with the off-balances before and after the revision, if an event changed the targets."""
    if not any(isinstance(event, TargetsChanged) for event in events):
        return report
    unrepaired = off_balances(before.circulation, {}, revised.targets)
    balance = balance_of(unrepaired, revised.circulation, {}, revised.targets, solve)
    return replace(report, balance=balance, news=(*report.news, summary(balance)))

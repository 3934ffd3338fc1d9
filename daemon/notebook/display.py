"""Shows a plan in a notebook or at a prompt: in a few lines, where the struct would list every field."""

from collections.abc import Iterator
from html import escape

from ...domain.wording import local_time
from ...schemas.plan import Plan
from ..wording import counted, revision_summary
from .duty_chart import DutyChart

MAX_UNITS_SHOWN = 40
MAX_REMARKS_SHOWN = 5


def register_display() -> None:
    """Give `Plan` its short `repr` and its HTML. The struct's own layer cannot import the code for those."""
    for name, method in {"__repr__": plan_text, "_repr_html_": plan_html}.items():
        setattr(Plan, name, method)


def plan_text(plan: Plan) -> str:
    """Return a plan in one line."""
    return f"<Plan {_title(plan)}: {_size(plan)}>"


def plan_html(plan: Plan) -> str:
    """Return a plan's summary and its duty chart. Of a large fleet, that has the changed duties first."""
    changed = set(plan.report.changed_units if plan.report else ())
    units = sorted((unit.id for unit in plan.units), key=lambda unit: unit not in changed)
    lines = [f"<strong>{escape(_title(plan))}</strong>: {_size(plan)}", *map(escape, _revision_lines(plan))]
    parts = [f"<p>{'<br>'.join(lines)}</p>"]
    if plan.trips:
        parts.append(DutyChart(plan, units[:MAX_UNITS_SHOWN]).svg())
    if len(units) > MAX_UNITS_SHOWN:
        parts.append(f"<p>{MAX_UNITS_SHOWN} of {len(units):,} units. <code>api.duty_chart</code> shows all.</p>")
    return f"<div>{''.join(parts)}</div>"


def _title(plan: Plan) -> str:
    revision = f", revision {plan.revision}" if plan.revision else ""
    clock = f" at {local_time(plan.clock, plan.timezone):%H:%M}" if plan.clock else ""
    return f"{plan.network} on {plan.day}{revision}{clock}"


def _size(plan: Plan) -> str:
    trips = f"{counted(len(plan.trips), 'trip')} ({_uncovered(plan):,} uncovered)"
    orders = f", {counted(len(plan.orders), 'order')}" if plan.orders else ""
    return f"{trips}, {counted(len(plan.units), 'unit')}, {counted(len(plan.stations), 'station')}{orders}"


def _uncovered(plan: Plan) -> int:
    return sum(not trip.units and not trip.empty for trip in plan.trips)


def _revision_lines(plan: Plan) -> Iterator[str]:
    """Yield what the last revision answered, its notices, and what it came to."""
    report = plan.report
    if report is None:
        return
    if not plan.revision:
        yield f"Cost {report.cost.total:,.0f}{' (optimal)' if report.optimal else ''}"
        return
    remarks = [*report.news, *(notice.text for notice in report.notices)]
    yield from remarks[:MAX_REMARKS_SHOWN]
    if len(remarks) > MAX_REMARKS_SHOWN:
        yield f"and {len(remarks) - MAX_REMARKS_SHOWN:,} more in the report"
    yield revision_summary(report, _uncovered(plan))
    if plan.proposal:
        yield f"A proposal with {counted(len(plan.proposal.choices), 'choice')} waits"

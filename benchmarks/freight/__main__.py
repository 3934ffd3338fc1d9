"""python -m benchmarks.freight: prints each measurement as a Markdown table."""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import cyclopts

from omloop.daemon import files
from omloop.daemon.cli.output import prepare_search
from omloop.daemon.observability import logging_setup
from omloop.domain.events.freight.problem import FreightProblem
from omloop.domain.freight.tracks import tracks_of
from omloop.schemas.options import Options
from omloop.schemas.report import Report, Terms
from omloop.search.common.params import SolveParams
from omloop.search.common.stopping import StoppingRule
from omloop.search.freight import cooling
from omloop.search.freight.annealing import new_best
from omloop.search.freight.assignment import new_assignment
from omloop.search.freight.problem_data import FreightEncoder
from omloop.search.planning.freight import plan_locomotives

from ..tables import table
from . import cases, exact, real_week

Rows = Iterator[tuple[str, dict[str, object]]]

OPTIONS = Options(seed=1)
COOLER_TEMPERATURES = (cooling.INITIAL_TEMPERATURE, cooling.FINAL_TEMPERATURE)
PLANNING_SECONDS = 30
REAL_DISRUPTIONS = ((0.06, 16), (0.1, 10), (0.12, 6), (0.16, 12), (0.19, 19), (0.08, 36))
"""The severity and the hours of each disruption of the real week."""


def main(
    *,
    only: tuple[Literal["exact", "largest"], ...] = ("exact", "largest"),
    real: Path | None = None,
    save: Path | None = None,
    small: int = 40,
    large: int = 3,
    papers_seconds: float = 120,
) -> None:
    """Measure the search for locomotives, with 2 s.

    Parameters
    ----------
    real
        Measure only the week in this folder, which holds the ROMSOC benchmark's CSV files.
    save
        Where to write that week's plan.
    small
        How many cases to compare with the exact model.
    large
        How many to compare with the paper's method.
    """
    logging_setup.configure("error")
    prepare_search()
    if real:
        table(_on_real_week(real, save), "case")
        return
    if "exact" in only:
        table(_against_exact(small), "cases")
    if "largest" in only:
        table((row for seed in range(1, large + 1) for row in _against_paper(seed, papers_seconds)), "case")


def _against_exact(count: int) -> Rows:
    """Yield one row that compares the search with the exact model over the small cases."""
    reports = []
    optima = []
    exact_seconds = []
    for case in cases.small(count):
        reports.append(case.revise(OPTIONS).report)
        started = time.monotonic()
        optima.append(exact.solve(case.problem()))
        exact_seconds.append(time.monotonic() - started)
    pairs = list(zip(reports, optima, strict=True))
    row: dict[str, object] = {
        "exact proved": sum(optimum.is_proved for optimum in optima),
        "uncovered if nobody acts": sum(report.uncovered_in_fallback for report in reports),
        "uncovered": round(sum(report.amounts.cancellation for report in reports)),
        "exact": sum(optimum.cancellations for optimum in optima),
        "same cancellations": sum(
            report.amounts.cancellation == optimum.cancellations for report, optimum in pairs
        ),
        "same cost": sum(report.cost.total == optimum.cost for report, optimum in pairs),
        "proved": sum(report.optimal for report in reports),
        "median s": round(statistics.median(report.seconds for report in reports), 2),
        "most s": round(max(report.seconds for report in reports), 2),
        "exact, most s": round(max(exact_seconds), 1),
    }
    yield str(count), row


def _against_paper(seed: int, papers_seconds: float) -> Rows:
    """Yield the rows of one large case: the fallback plan, the default search, and two runs of the paper's."""
    case = cases.largest(seed)
    report = case.revise(OPTIONS).report
    amendment = case.batch().amendment
    assert amendment is not None
    tracks_of.cache_clear()
    started = time.monotonic()
    problem = FreightProblem.of(amendment)
    encoder = FreightEncoder(problem)
    fallback = problem.fallback_revision
    timing = f"{time.monotonic() - started:.2f} for all deadheads"
    yield f"{seed}, nobody acts", _row(fallback.amounts, fallback.cost.total, "", timing)
    yield f"{seed}, default", _report_row(report)
    for name, seconds, temperatures in (
        ("paper", papers_seconds, cooling.PAPER_TEMPERATURES),
        ("paper's moves, cooler", papers_seconds / 4, COOLER_TEMPERATURES),
    ):
        assignment = new_assignment(encoder.data, encoder.fallback, OPTIONS.seed)
        best = new_best(assignment)
        stop = StoppingRule(deadline=time.monotonic() + seconds)
        cooling.cool_as_in_paper(encoder.data, assignment, best, stop, temperatures)
        revision = problem.next_revision(encoder.decode(best.locomotive))
        timing = f"{seconds:g}, {best.tried.sum() / 1e6:,.0f} million moves"
        yield f"{seed}, {name}", _row(revision.amounts, revision.cost.total, "", timing)


def _on_real_week(folder: Path, save: Path | None) -> Rows:
    """Yield a row for planning the real week, and one for each disruption of that plan."""
    timetable = real_week.timetable(folder)
    plan = plan_locomotives(timetable, SolveParams.for_seconds(PLANNING_SECONDS, seed=1))
    assert plan.report is not None
    assert timetable.freight is not None
    if save:
        files.write_plan(save, plan)
    fleet = f"{len(plan.circulation.railway.units)} locomotives ({plan.report.news[0]})"
    name = f"{len(timetable.freight.sections)} sections, {fleet}, {plan.report.amounts.empty_km:,.0f} km light"
    yield name, _report_row(plan.report)
    for seed, (severity, hours) in enumerate(REAL_DISRUPTIONS):
        report = cases.disrupted(plan.document(), severity, hours, seed).revise(OPTIONS).report
        name = f"{severity:.0%} for {hours} h, {report.uncovered_in_fallback} uncovered if nobody acts"
        yield name, _report_row(report)


def _report_row(report: Report) -> dict[str, object]:
    bound = "" if report.bound is None else f"{report.bound:,.0f}"
    return _row(report.amounts, report.cost.total, bound, f"{report.seconds:.2f}")


def _row(amounts: Terms, total: float, bound: str, seconds: str) -> dict[str, object]:
    return {
        "cancelled": round(amounts.cancellation),
        "missed": amounts.missed_maintenance,
        "changed": amounts.changed_locomotive,
        "cost": f"{total:,.0f}",
        "bound": bound,
        "s": seconds,
    }


if __name__ == "__main__":
    cyclopts.run(main)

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
from omloop.search.freight import cooling
from omloop.search.freight.annealing import new_incumbent
from omloop.search.freight.assignment import new_assignment
from omloop.search.freight.problem_data import FreightEncoder
from omloop.search.planning.freight import plan_locomotives

from ..tables import table
from . import cases, exact, real_week

Rows = Iterator[tuple[str, dict[str, object]]]

OPTIONS = Options(seed=1)
COOLER = (cooling.HOT, cooling.COLD)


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
        table(_real(real, save), "case")
        return
    if "exact" in only:
        table(_against_exact(small), "cases")
    if "largest" in only:
        table((row for seed in range(1, large + 1) for row in _against_paper(seed, papers_seconds)), "case")


def _against_exact(count: int) -> Rows:
    found = []
    for case in cases.small(count):
        report, started = case.answered(OPTIONS).report, time.monotonic()
        found.append((report, exact.optimum(case.problem()), time.monotonic() - started))
    yield (
        str(count),
        {
            "exact proved": sum(best.is_proved for _, best, _ in found),
            "uncovered if nobody acts": sum(report.uncovered_in_fallback for report, *_ in found),
            "uncovered": round(sum(report.amounts.cancellation for report, *_ in found)),
            "exact": sum(best.cancellations for _, best, _ in found),
            "same cancellations": sum(
                report.amounts.cancellation == best.cancellations for report, best, _ in found
            ),
            "same cost": sum(report.cost.total == best.cost for report, best, _ in found),
            "proved": sum(report.optimal for report, *_ in found),
            "median s": round(statistics.median(report.seconds for report, *_ in found), 2),
            "most s": round(max(report.seconds for report, *_ in found), 2),
            "exact, most s": round(max(seconds for *_, seconds in found), 1),
        },
    )


def _against_paper(seed: int, papers_seconds: float) -> Rows:
    case = cases.largest(seed)
    report, batch = case.answered(OPTIONS).report, case.batch()
    assert batch.amendment is not None
    tracks_of.cache_clear()
    started = time.monotonic()
    posed = FreightEncoder(problem := FreightProblem.of(batch.amendment))
    unrepaired, posing = problem.fallback_revision, time.monotonic() - started
    yield (
        f"{seed}, nobody acts",
        _row(unrepaired.amounts, unrepaired.cost.total, "", f"{posing:.2f} for all deadheads"),
    )
    yield f"{seed}, default", _reported(report)
    for name, seconds, temperatures in (
        ("paper", papers_seconds, (cooling.FIRST, cooling.LAST)),
        ("paper's moves, cooler", papers_seconds / 4, COOLER),
    ):
        best = new_incumbent(rota := new_assignment(posed.data, posed.start, OPTIONS.seed))
        cooling.as_in_the_paper(posed.data, rota, best, seconds, temperatures)
        outcome = problem.next_revision(posed.trains(best.locomotive))
        yield (
            f"{seed}, {name}",
            _row(
                outcome.amounts, outcome.cost.total, "", f"{seconds:g}, {best.tried.sum() / 1e6:,.0f} million moves"
            ),
        )


def _real(folder: Path, save: Path | None) -> Rows:
    plan = plan_locomotives(timetable := real_week.timetable(folder), SolveParams.for_seconds(30, seed=1))
    assert plan.report is not None
    assert timetable.freight is not None
    if save:
        files.write_plan(save, plan)
    fleet = f"{len(plan.circulation.railway.units)} locomotives ({plan.report.news[0]})"
    yield (
        f"{len(timetable.freight.sections)} sections, {fleet}, {plan.report.amounts.empty_km:,.0f} km light",
        _reported(plan.report),
    )
    for seed, (severity, hours) in enumerate(
        [(0.06, 16), (0.1, 10), (0.12, 6), (0.16, 12), (0.19, 19), (0.08, 36)]
    ):
        report = cases.disrupted(plan.document(), severity, hours, seed).answered(OPTIONS).report
        yield (
            f"{severity:.0%} for {hours} h, {report.uncovered_in_fallback} uncovered if nobody acts",
            _reported(report),
        )


def _reported(report: Report) -> dict[str, object]:
    return _row(
        report.amounts,
        report.cost.total,
        "" if report.bound is None else f"{report.bound:,.0f}",
        f"{report.seconds:.2f}",
    )


def _row(amounts: Terms, total: float, bound: str, seconds: str) -> dict[str, object]:
    terms = {
        "cancelled": round(amounts.cancellation),
        "missed": amounts.missed_maintenance,
        "changed": amounts.changed_locomotive,
    }
    return {**terms, "cost": f"{total:,.0f}", "bound": bound, "s": seconds}


if __name__ == "__main__":
    cyclopts.run(main)

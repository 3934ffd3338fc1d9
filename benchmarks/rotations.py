"""python -m benchmarks.rotations: the experiment of Borndörfer et al., with and without each template."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

import cyclopts
from msgspec.structs import replace

from omloop.daemon import files
from omloop.daemon.cli import main as omloop
from omloop.daemon.scenarios.demo import weeks
from omloop.domain.rotations.days import with_days
from omloop.schemas.rotations import RotationReport, Rotations
from omloop.search.common.params import SolveParams
from omloop.search.rotations.replanner import Templates, replan

from .tables import table

Rows = Iterator[tuple[str, dict[str, object]]]
ChangeName = Literal["works", "holiday"]

GAP = 0.01
REFERENCE_SECONDS = 20
"""The budget for planning reference rotations from nothing."""

MAX_SECONDS_WITHOUT_BOTH = 45
"""The budget for a run without one kind of template, which has a smaller model or no bound to reach."""

ALL_TEMPLATES: tuple[Templates, ...] = ("none", "connection", "rotation", "both")
LINE_GROUPS = ("12", "34", "567")


def main(
    *,
    seeds: int = 2,
    first_seed: int = 1,
    changes: tuple[ChangeName, ...] = ("works", "holiday"),
    only_both: bool = False,
    budget: float = 300,
    feed: Path | None = None,
    mondays: tuple[date, date] | None = None,
    workshop: str = "",
    maintenance_km: float = 3000,
) -> None:
    """Replan generated weeks, or a week of a feed.

    Parameters
    ----------
    seeds
        How many weeks to generate.
    first_seed
        The seed of the first generated week.
    changes
        How to change each generated week.
    only_both
        Run only the experiment with both templates.
    mondays
        Of the feed's usual week, and of the changed one.
    workshop
        The feed's station at which maintenance is modelled.
    """
    templates: tuple[Templates, ...] = ("both",) if only_both else ALL_TEMPLATES
    if feed and mondays:
        usual, changed = (_import_week(feed, monday, workshop, maintenance_km) for monday in mondays)
        before = replan(None, usual, SolveParams.for_seconds(REFERENCE_SECONDS))
        table(experiment(feed.stem, before, changed, budget, templates), "week")
        return
    for seed in range(first_seed, first_seed + seeds):
        table(_on_generated_week(seed, changes, budget, templates), "week")


def reference(seed: int) -> Rotations:
    """Return a generated week with rotations.

    Groups of lines are planned apart, so that a type has several rotations, as at a large railway.
    """
    week = weeks.generate_week(seed=seed)
    rotations = []
    for lines in LINE_GROUPS:
        part = replace(week, trips=tuple(trip for trip in week.trips if trip.line in list(lines)))
        planned = replan(None, part, SolveParams.for_seconds(REFERENCE_SECONDS)).rotations
        for type_id in dict.fromkeys(rotation.type for rotation in planned):
            cycles = tuple(cycle for rotation in planned if rotation.type == type_id for cycle in rotation.cycles)
            rotations.append(replace(planned[0], id=f"{type_id}/{lines}", type=type_id, units=None, cycles=cycles))
    return replace(week, rotations=tuple(rotations))


def experiment(name: str, before: Rotations, changed: Rotations, budget: float, runs: Sequence[Templates]) -> Rows:
    """Yield a row for replanning a week with each choice of templates. Only that with both has gaps."""
    for templates in runs:
        has_both = templates == "both"
        seconds = budget if has_both else min(budget, MAX_SECONDS_WITHOUT_BOTH)
        report = replan(before, changed, SolveParams.for_seconds(seconds, gap=GAP), templates).report
        assert report is not None
        fleet_cost = report.cost["fleet"]
        row: dict[str, object] = {
            "templates": "rotation and connection" if has_both else templates,
            "out of rotation": round(report.amounts.get("rotation", 0)),
            "new connections": round(report.amounts.get("connection", 0)),
            "cost": f"{report.total:,.0f}",
            "of that, changes": f"{report.total - fleet_cost:,.0f}",
            "gap": format_gap(report) if has_both else "",
            "gap on changes": format_gap(report, fleet_cost) if has_both else "",
            "s": round(report.seconds, 1),
        }
        yield (
            f"{name}: {len(changed.trips)} trips, {report.recognized_trips} recognized, {report.new_trips} new",
            row,
        )


def format_gap(report: RotationReport, left_out: float = 0.0) -> str:
    """Return the relative gap between the total and the bound, each less `left_out`, or "" if there is none.

    Leaving out the fleet's cost can give over 100%, if the bound allows for a smaller fleet than the solution has.
    """
    total = report.total - left_out
    if report.bound is None or total <= 0:
        return ""
    return f"{1 - (report.bound - left_out) / total:.2%}"


def _on_generated_week(seed: int, changes: Sequence[ChangeName], budget: float, runs: Sequence[Templates]) -> Rows:
    before = reference(seed)
    for change in changes:
        changed = weeks.with_works(before, seed) if change == "works" else weeks.with_holiday(before, seed=seed)
        yield from experiment(f"{change} {seed}", before, changed, budget, runs)


def _import_week(feed: Path, monday: date, workshop: str, maintenance_km: float) -> Rotations:
    """Return a week of a GTFS feed, with one workshop and the same maintenance interval for all types."""
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{monday + timedelta(day)}.json") for day in range(7)]
        for path in paths:
            assert omloop(["import-gtfs", str(feed), "--day", path.stem, "--out", str(path)]) == 0
        week = with_days(None, [files.read_document(path) for path in paths])
    unit_types = tuple(replace(unit_type, maintenance_km=maintenance_km) for unit_type in week.unit_types)
    return replace(week, unit_types=unit_types, workshops=(workshop,))


if __name__ == "__main__":
    cyclopts.run(main)

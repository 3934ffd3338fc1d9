"""python -m benchmarks.rotations: the experiment of Borndörfer et al., with and without each template."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import cyclopts
from msgspec.structs import replace

from omloop.daemon import files
from omloop.daemon.cli import main as omloop
from omloop.daemon.scenarios.demo import weeks
from omloop.domain.rotations.days import with_days
from omloop.schemas.rotations import Rotations
from omloop.search.common.params import SolveParams
from omloop.search.rotations.replanner import Templates, replan

from .tables import table

Rows = Iterator[tuple[str, dict[str, object]]]

GAP = 0.01
FIRST_SECONDS = 20
LEAN_SECONDS = 45
"""For a run without one kind of template, which has a smaller model or no bound to reach."""

TEMPLATES: dict[tuple[bool, bool], Templates] = {
    (False, False): "none",
    (False, True): "connection",
    (True, False): "rotation",
    (True, True): "both",
}
LINE_GROUPS = ("12", "34", "567")


def main(
    *,
    seeds: int = 2,
    budget: float = 300,
    feed: Path | None = None,
    mondays: tuple[date, date] | None = None,
    workshop: str = "",
    maintenance_km: float = 3000,
) -> None:
    """Replan generated weeks, or a week of a feed.

    Parameters
    ----------
    mondays
        Of the feed's usual week, and of the changed one.
    workshop
        The feed's station at which maintenance is modelled.
    """
    if feed and mondays:
        usual, changed = (_imported(feed, monday, workshop, maintenance_km) for monday in mondays)
        table(
            experiment(feed.stem, replan(None, usual, SolveParams.for_seconds(FIRST_SECONDS)), changed, budget),
            "week",
        )
        return
    for seed in range(1, seeds + 1):
        before = reference(seed)
        changes = {"works": weeks.with_works(before, seed), "holiday": weeks.with_holiday(before, seed=seed)}
        table(
            (
                row
                for name, changed in changes.items()
                for row in experiment(f"{name} {seed}", before, changed, budget)
            ),
            "week",
        )


def reference(seed: int) -> Rotations:
    """Groups of lines are planned apart, so that a type has several rotations, as at a large railway."""
    week, rotations = weeks.generate_week(seed=seed), []
    for lines in LINE_GROUPS:
        part = replace(week, trips=tuple(trip for trip in week.trips if trip.line in list(lines)))
        made = replan(None, part, SolveParams.for_seconds(FIRST_SECONDS)).rotations
        for kind in dict.fromkeys(one.type for one in made):
            cycles = tuple(cycle for one in made if one.type == kind for cycle in one.cycles)
            rotations.append(replace(made[0], id=f"{kind}/{lines}", type=kind, units=None, cycles=cycles))
    return replace(week, rotations=tuple(rotations))


def experiment(name: str, before: Rotations, changed: Rotations, budget: float) -> Rows:
    for by_rotation, by_connection in product((False, True), repeat=2):
        seconds = budget if by_rotation and by_connection else min(budget, LEAN_SECONDS)
        params = SolveParams.for_seconds(seconds, gap=GAP)
        report = replan(before, changed, params, TEMPLATES[by_rotation, by_connection]).report
        assert report is not None
        is_whole, changes = by_rotation and by_connection, report.total - report.cost["fleet"]
        yield (
            f"{name}: {len(changed.trips)} trips, {report.recognized_trips} recognized, {report.new_trips} new",
            {
                "templates": " and ".join(["rotation"] * by_rotation + ["connection"] * by_connection) or "none",
                "out of rotation": round(report.amounts.get("rotation", 0)),
                "new connections": round(report.amounts.get("connection", 0)),
                "cost": f"{report.total:,.0f}",
                "of that, changes": f"{changes:,.0f}",
                "gap": f"{1 - report.bound / report.total:.2%}" if is_whole and report.bound else "",
                "s": round(report.seconds, 1),
            },
        )


def _imported(feed: Path, monday: date, workshop: str, maintenance_km: float) -> Rotations:
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{monday + timedelta(day)}.json") for day in range(7)]
        for path in paths:
            assert omloop(["import-gtfs", str(feed), "--day", path.stem, "--out", str(path)]) == 0
        week = with_days(None, [files.read_document(path) for path in paths])
    kinds = tuple(replace(kind, maintenance_km=maintenance_km) for kind in week.unit_types)
    return replace(week, unit_types=kinds, workshops=(workshop,))


if __name__ == "__main__":
    cyclopts.run(main)

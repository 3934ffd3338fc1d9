"""Plays the demo's disruptions through the real daemon, on an embedded log that is thrown away."""

import tempfile
from collections.abc import AsyncIterator
from pathlib import Path

import anyio
import msgspec
from rich.console import Console
from rich.table import Table

from ....domain import wording
from ....schemas.events import Change, TimetableChanged
from ....schemas.options import Options
from ....schemas.plan import Plan
from ....schemas.revisions import PlanRevised, Revision
from ...http import server
from ...log.address import LogAddress
from ...log.interface import Log, Record, Topic
from ...records import publishing
from ...service import Daemon
from .feeds import save_feeds
from .stories import Story
from .weeks import generate_week, with_works

PATIENCE_SECONDS = 120


def save(story: Story, folder: Path) -> list[Path]:
    plan, events = story
    contents = {
        folder / "plan.json": msgspec.json.format(msgspec.json.encode(plan)) + b"\n",
        folder / "events.jsonl": msgspec.json.Encoder().encode_lines(events),
    }
    if plan.freight is None:
        week = generate_week(lines=2, every_minutes=180)
        for name, document in (("week", week), ("works", with_works(week))):
            contents[folder / f"{name}.json"] = msgspec.json.format(msgspec.json.encode(document)) + b"\n"
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        path.write_bytes(content)
    return [*contents, *(() if plan.freight else save_feeds(plan, folder))]


async def play(story: Story, options: Options) -> None:
    with tempfile.TemporaryDirectory(prefix="omloop-demo-") as folder, server.listen("127.0.0.1", 0) as listener:
        address = LogAddress(data_dir=Path(folder))
        daemon = Daemon(address, options, listener)
        async with address.open() as log, anyio.create_task_group() as tasks:
            tasks.start_soon(daemon.run)
            try:
                async with log.follow(Topic.REVISIONS) as revisions:
                    await _disrupt(story, log, revisions, options.budget + PATIENCE_SECONDS)
            finally:
                daemon.stop()


async def _disrupt(story: Story, log: Log, revisions: AsyncIterator[Record], patience: float) -> None:
    async def revision() -> Revision:
        with anyio.fail_after(patience):
            return msgspec.json.decode((await anext(revisions)).value or b"", type=PlanRevised).data

    console, (plan, events) = Console(markup=False, highlight=False), story
    units, what = ("locomotives", "a locomotive") if plan.freight else ("units", "a train")
    await log.append(publishing.plan_records(plan))
    await revision()
    console.print(
        f"A generated railway: {len(plan.trips)} trips, {len(plan.units)} {units}, {len(plan.stations)} stations. "
        f"Every trip has {what}."
    )
    saved = 0
    for event in events:
        await log.append(publishing.event_records(msgspec.json.encode(event)))
        revised = await revision()
        saved += revised.report.uncovered_in_fallback - len(revised.uncovered)
        _show(console, event, revised, plan, what)
    console.print(f"\n{saved} trips got {what} back, and {len(revised.uncovered)} went without.", style="bold")


def _show(console: Console, event: Change, revision: Revision, plan: Plan, what: str) -> None:
    report = revision.report
    if isinstance(event, TimetableChanged):
        console.print(f"\n{event.time:%H:%M}  {event.data.reason}", style="bold")
    else:
        console.print(f"\n{wording.weekday_and_time(event.time, plan.timezone)}  {report.news[0]}", style="bold")
    table = Table.grid(padding=(0, 2), pad_edge=False)
    table.add_column(width=5)
    table.add_column(style="dim", no_wrap=True)
    table.add_row("", f"Trips without {what}", f"{report.uncovered_in_fallback} if nothing is done")
    table.add_row(
        "",
        f"Revision {revision.revision}, in {report.seconds:.2f} s",
        f"{len(revision.uncovered)} still without"
        + (f": {', '.join(revision.uncovered)}" if revision.uncovered else ""),
    )
    table.add_row("", "Cost", f"{report.cost.total:,.0f}" + (", proved optimal" if report.optimal else ""))
    table.add_row("", "Units that change duty", ", ".join(report.changed_units) or "none")
    if report.instructions:
        table.add_row("", f"First of {len(report.instructions)} instructions", report.instructions[0].text)
    if runs := [one for one in report.instructions if one.action == "run_empty" and plan.freight]:
        table.add_row("", f"First of {len(runs)} new deadheads", runs[0].text)
    for cause in report.causes:
        if cause.event == event.id and cause.nearest:
            table.add_row("", f"Why {cause.trip} has none", f"{cause.text}. Nearest: {cause.nearest.text}")
    console.print(table)

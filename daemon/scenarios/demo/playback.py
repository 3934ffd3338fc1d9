"""Plays the demo's disruptions through the real daemon, on an embedded log that is thrown away."""

import tempfile
from collections.abc import AsyncIterator, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import anyio
import msgspec
from rich.console import Console
from rich.table import Table

from ....domain import wording
from ....domain.fleets import fleet_kind_of
from ....schemas.events import Change, TimetableChanged
from ....schemas.explanations import Instruction
from ....schemas.options import Options
from ....schemas.revisions import PlanRevised, Revision
from ...http import server
from ...log.address import LogAddress
from ...log.interface import Log, Record, Topic
from ...records import publishing
from ...service import Daemon
from ...wording import counted
from .baseline import BaselineComparison, closing_lines, explain_baseline
from .catalog import DemoScenario

MAX_WAIT_BEYOND_BUDGET_SECONDS = 120


async def play(scenario: DemoScenario, options: Options) -> None:
    """Start a daemon, send it the scenario's plan and events one by one, and print each revision."""
    with tempfile.TemporaryDirectory(prefix="omloop-demo-") as folder, server.listen("127.0.0.1", 0) as listener:
        address = LogAddress(data_dir=Path(folder))
        daemon = Daemon(address, replace(options, idle_budget=0), listener)  # One revision for each event.
        async with address.open() as log, anyio.create_task_group() as tasks:
            tasks.start_soon(daemon.run)
            try:
                async with log.follow(Topic.REVISIONS) as revisions:
                    await _send_events(scenario, log, revisions, options.budget + MAX_WAIT_BEYOND_BUDGET_SECONDS)
            finally:
                daemon.stop()


async def _send_events(scenario: DemoScenario, log: Log, revisions: AsyncIterator[Record], max_wait: float) -> None:
    async def next_revision() -> Revision:
        with anyio.fail_after(max_wait):
            record = await anext(revisions)
        return msgspec.json.decode(record.value or b"", type=PlanRevised).data

    printer = DemoPrinter(scenario)
    await log.append(publishing.plan_records(scenario.plan))
    await next_revision()
    printer.print_opening()
    for event in scenario.events:
        await log.append(publishing.event_records(msgspec.json.encode(event)))
        printer.print_revision(event, await next_revision())
    printer.print_closing()


class DemoPrinter:
    """Prints the course of a demo, in the words of its kind of fleet."""

    def __init__(self, scenario: DemoScenario) -> None:
        self._scenario = scenario
        self._fleet_kind = fleet_kind_of(scenario.plan)
        self._console = Console(markup=False, highlight=False)
        self._comparisons: list[BaselineComparison] = []

    def print_opening(self) -> None:
        """Print the size of the railway."""
        plan = self._scenario.plan
        self._console.print(
            f"A generated railway: {len(plan.trips)} trips, {len(plan.units)} {self._fleet_kind.vehicles}, "
            f"{len(plan.stations)} stations. Every trip has {self._fleet_kind.trip_needs}."
        )

    def print_revision(self, event: Change, revision: Revision) -> None:
        """Print an event and its answer. A baseline is explained before its first use."""
        comparison = BaselineComparison.of(revision)
        if all(earlier.baseline != comparison.baseline for earlier in self._comparisons):
            self._console.print(explain_baseline(comparison.baseline, self._fleet_kind.vehicles))
        self._comparisons.append(comparison)
        self._console.print(f"\n{self._heading(event, revision)}", style="bold")
        table = Table.grid(padding=(0, 2), pad_edge=False)
        table.add_column(width=len("00:00"))
        table.add_column(style="dim", no_wrap=True)
        for label, text in (*self._outcome_rows(revision, comparison), *self._explanation_rows(event, revision)):
            table.add_row("", label, text)
        self._console.print(table)

    def print_closing(self) -> None:
        """Print the comparison with the baseline over all events."""
        self._console.print()
        for line in closing_lines(self._comparisons, self._fleet_kind.trip_needs):
            self._console.print(line, style="bold")

    def _heading(self, event: Change, revision: Revision) -> str:
        timezone = self._scenario.plan.timezone
        if self._fleet_kind.spans_days:
            time = wording.weekday_and_time(event.time, timezone)
        else:
            time = f"{wording.local_time(event.time, timezone):%H:%M}"
        # The demo's timetable changes have a whole sentence as their reason.
        reason = event.data.reason if isinstance(event, TimetableChanged) else None
        text = reason or revision.report.news[0]
        return f"{time}  {text[0].upper()}{text[1:]}"

    def _outcome_rows(self, revision: Revision, comparison: BaselineComparison) -> Iterator[tuple[str, str]]:
        report = revision.report
        trip_needs = self._fleet_kind.trip_needs
        if revision.uncovered:
            coverage = (
                f"{counted(len(revision.uncovered), 'trip')} without {trip_needs}: {_list_uncovered(revision)}"
            )
        else:
            coverage = f"every trip has {trip_needs}"
        yield f"Revision {revision.revision}, in {report.seconds:.2f} s", coverage
        proof = ", proved optimal" if report.optimal else ""
        penalty = f" ({report.cost.cancellation:,.0f} for uncovered trips)" if report.cost.cancellation else ""
        yield "Cost", f"{report.cost.total:,.0f}{penalty}{proof}"
        yield comparison.baseline.capitalize(), comparison.describe(trip_needs)
        yield (
            f"{self._fleet_kind.vehicles.capitalize()} that change duty",
            ", ".join(report.changed_units) or "none",
        )

    def _explanation_rows(self, event: Change, revision: Revision) -> Iterator[tuple[str, str]]:
        instructions = revision.report.instructions
        for notice in revision.report.notices:
            if notice.kind == "contingency_applied":
                yield "Notice", notice.text
        holds = [instruction for instruction in instructions if instruction.action == "hold"]
        turn_backs = self._turn_backs(instructions)
        if instructions and instructions[0] not in (*holds, *turn_backs):
            yield f"First of {counted(len(instructions), 'instruction')}", instructions[0].text
        if turn_backs:
            yield f"Turning short, 1 of {len(turn_backs)}", turn_backs[0].text
        for hold in holds:
            yield "Hold", hold.text
        empty_runs = [instruction for instruction in instructions if instruction.action == "run_empty"]
        if empty_runs:
            yield f"{self._scenario.empty_run_noun.capitalize()}s ordered", str(len(empty_runs))
        for cause in revision.report.causes:
            if cause.event == event.id and cause.nearest:
                yield f"Why {cause.trip} has none", f"{cause.text}. Nearest: {cause.nearest.text}"

    def _turn_backs(self, instructions: Sequence[Instruction]) -> list[Instruction]:
        """Return the instructions by which a train goes on as another, short of its scheduled destination."""
        via = {trip.id: trip.via for trip in self._scenario.plan.trips}
        return [item for item in instructions if item.onto and item.station in via.get(item.trip or "", ())]


def _list_uncovered(revision: Revision) -> str:
    """Return the ids of the uncovered trips, and mark those that an earlier event left so."""
    earlier = {cause.trip for cause in revision.report.causes if cause.event not in revision.caused_by}
    return ", ".join(f"{trip} (as before)" if trip in earlier else trip for trip in revision.uncovered)

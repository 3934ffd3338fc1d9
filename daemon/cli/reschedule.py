"""`omloop reschedule` answers events from a file, without a log."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators

from ...domain.errors import InputError
from ...domain.events.naming import names_in
from ...domain.in_force import PlanInForce
from ...schemas.events import PlanPart
from ...schemas.options import Options
from ...schemas.report import Report
from ...schemas.revisions import BriefProposal
from .. import files, wording
from ..decoding import decode_event
from ..observability import logging_setup
from ..records.plan_parts import PlanAssembler
from .output import BAD_INPUT, DONE, prepare_search, print_error, print_faults, print_line
from .settings import AcceptOrders, Budget, MaxBudget, Method, Mode, Seed, VnsStart, check_policy


def reschedule(
    plan: Path,
    events: Path,
    /,
    *,
    out: Path,
    mode: Mode = "automatic",
    accept_orders: AcceptOrders = 0,
    budget: Budget = 2.0,
    max_budget: MaxBudget = 60.0,
    method: Method = "auto",
    vns_start: VnsStart = "constructed",
    seed: Seed = 0,
    iterations: Annotated[int | None, Parameter(validator=validators.Number(gte=0))] = None,
    each: bool = False,
    explain: bool = False,
) -> int:
    """Answer a file of events with revised plans, as the daemon would.

    Parameters
    ----------
    plan
        The plan in force.
    events
        Events as JSON Lines.
    out
        The folder for the revised plans, one file for each event.
    iterations
        Stop after this many iterations instead of at the budget, so that a run repeats exactly.
    each
        Apply every event to PLAN, instead of one after another.
    explain
        Also print each revision's notices and instructions, and why trips are uncovered.
    """
    from ..engine import Engine

    check_policy(mode, accept_orders)
    logging_setup.configure("warning", "text")
    in_force = files.read_plan(plan)
    entries = files.json_documents(events, files.read_text(events))
    out.mkdir(parents=True, exist_ok=True)
    prepare_search()
    options = Options(
        budget=budget,
        max_budget=max_budget,
        method=method,
        vns_start=vns_start,
        seed=seed,
        iterations=iterations,
        mode=mode,
        accept_orders=accept_orders,
    )
    engine = Engine(options)
    engine.put_in_force(in_force)
    file_names = files.FileNames()
    assembler = PlanAssembler()
    status = DONE
    for entry in entries:
        try:
            decoded = decode_event(entry.raw)
            event = assembler.add(decoded) if isinstance(decoded, PlanPart) else decoded
            if event is None:  # More parts of a plan have to come.
                continue
            revised = engine.answer(event)
        except InputError as error:
            print_faults(error.within(entry.place))
            status = BAD_INPUT
            continue
        if revised is None:
            print_line(f"{event.id}: a duplicate, ignored")
            continue
        for revision in (revised, *revised.following):
            name = event.id if revision is revised else f"{event.id}@{revision.plan.day}"
            path = out / file_names.unique_name(name)
            files.write_plan(path, revision.plan)
            _print_revision(path, revision.plan, revision.report, explain)
            if not each:
                engine.put_in_force(revision.plan)
    if assembler.waiting_parts:
        print_error(f"{events}: ends with parts of a plan still missing")
        status = BAD_INPUT
    return status


def _print_revision(path: Path, plan: PlanInForce, report: Report, explain: bool) -> None:
    summary = wording.revision_summary(report, len(plan.circulation.uncovered))
    details = []
    if plan.proposal is not None:
        waiting, *details = wording.proposal_lines(BriefProposal.of(plan.proposal))
        summary += f"; {waiting}"
    if explain:
        details += wording.explanation_lines(report, names_in(plan).trip)
        if outlook := sum(plan.clock is not None and order.release > plan.clock for order in plan.orders):
            details.append(
                f"outlook: {wording.counted(outlook, 'order')} not yet released, which `omloop orders` lists"
            )
    print_line(f"{path}: {summary}")
    for line in details:
        print_line(f"  {line}")

"""The one step from an event to a revised plan, for the daemon and for files alike."""

import threading
import time
import unicodedata
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime

import structlog

from ..domain import cost
from ..domain.duties import changed_units
from ..domain.errors import Fault, InputError, quoted
from ..domain.in_force import PlanInForce
from ..domain.problem import Problem
from ..schemas.events import PlanLoaded, TimetableChanged
from ..schemas.options import Options
from ..schemas.report import Report
from ..search import stop
from ..search.effort import Effort
from ..search.searcher import Found, Searcher

# Checking and pricing an answer takes about twice as long as posing the problem did.
WRAP_UP_FACTOR = 3
WRAP_UP_SECONDS = 0.015

logger = structlog.get_logger()


@dataclass(frozen=True)
class Revised:
    before: PlanInForce | None
    plan: PlanInForce
    report: Report
    effort: Effort = field(default_factory=Effort)


class Engine:
    """Holds the plans in force. An answer changes nothing until it is put in force."""

    def __init__(self, options: Options | None = None, interrupt: threading.Event | None = None) -> None:
        """Setting `interrupt` cuts a running search short."""
        self.options = options or Options()
        self.plans: dict[tuple[str, date], PlanInForce] = {}
        self._interrupt = interrupt or threading.Event()
        self._searchers: dict[tuple[str, date], Searcher] = {}

    def put_in_force(self, plan: PlanInForce) -> Effort:
        """Later events apply to `plan`. Returns the work done to have the search ready for them."""
        key, effort = (plan.network, plan.day), Effort()
        old = self.plans.get(key)
        self.plans[key] = plan
        if old is None or old.circulation.railway is not plan.circulation.railway:
            self._searchers[key] = Searcher()
            try:
                self._searchers[key].follow(plan.circulation, effort)
            except Exception:
                logger.exception("the search cannot hold this plan", network=plan.network)
        return effort

    def answer(self, event: PlanLoaded | TimetableChanged) -> Revised | None:
        """None for a duplicate. Raises `InputError` if the event does not apply."""
        started = time.monotonic()
        plan = self.plans.get((event.subject, event.data.day))
        if plan is not None and plan.has_applied(event):
            return None
        if isinstance(event, PlanLoaded):
            return _load(plan, event, started)
        if plan is None:
            raise InputError(self._no_plan(event.subject, event.data.day))
        return self._revise(plan, event, started)

    def _no_plan(self, network: str, day: date) -> Fault:
        if days := sorted(known for name, known in self.plans if name == network):
            listed = ", ".join(map(str, days[-5:]))
            return Fault("data.day", f"network {quoted(network)} has no plan for {day}, only for {listed}")
        cause = f"no plan is loaded for network {quoted(network)}"
        if alike := [name for name, _ in self.plans if _folded(name) == _folded(network)]:
            cause += f"; {alike[0]!a} differs only in letter case, spaces or the encoding of its accents"
        return Fault("subject", cause)

    def _revise(self, plan: PlanInForce, event: TimetableChanged, started: float) -> Revised:
        problem = Problem.after(plan, event, datetime.now(UTC) if self.options.clock == "wall" else None)
        effort = Effort()
        found = self._search(problem, started, effort)
        answer = problem.fallback if found is None else found.circulation
        amounts = problem.amounts(answer)
        report = Report(
            cost=cost.weigh(amounts, answer.railway.weights),
            bound=None if found is None else found.bound,
            amounts=amounts,
            method="none" if found is None else found.method,
            fallback=found is None,
            uncovered_in_fallback=len(problem.fallback.uncovered),
            changed_units=changed_units(problem.planned, answer),
            unexplained_trips=problem.unexplained_trips(),
            seconds=_since(started),
        )
        revised = replace(problem.settled(answer), report=report, applied=plan.applied_with(event))
        return Revised(plan, revised, report, effort)

    def _search(self, problem: Problem, started: float, effort: Effort) -> Found | None:
        """None if the search fails, or its answer breaks a rule: dispatchers then get the fallback plan."""
        options, key = self.options, (problem.in_force.network, problem.in_force.day)
        wrap_up = WRAP_UP_SECONDS + WRAP_UP_FACTOR * (time.monotonic() - started)
        deadline = started + options.budget - min(wrap_up, options.budget / 4)
        limit = stop.at(deadline) if options.iterations is None else stop.after(options.iterations)
        try:
            until = stop.first_of(limit, stop.when(self._interrupt))
            found = self._searchers[key].improve(problem, options.method, options.seed, until, effort)
            if (fault := next(problem.faults(found.circulation), None)) is None:
                return found
            logger.error("the search broke a rule, so the fallback plan stands", fault=str(fault))
        except Exception:
            logger.exception("the search failed, so the fallback plan stands")
        self._searchers[key] = Searcher()
        return None


def _load(before: PlanInForce | None, event: PlanLoaded, started: float) -> Revised:
    if event.data.network != event.subject:
        cause = f"{quoted(event.subject)} is not the plan's network, {quoted(event.data.network)}"
        raise InputError(Fault("subject", cause))
    try:
        plan = PlanInForce.of(event.data)
    except InputError as error:
        raise error.within("data") from None
    circulation = plan.circulation
    amounts = cost.amounts(circulation, circulation.shunting, plan.targets)
    report = Report(
        cost=cost.weigh(amounts, circulation.railway.weights),
        amounts=amounts,
        uncovered_in_fallback=len(circulation.uncovered),
        seconds=_since(started),
    )
    revision = plan.revision if before is None else before.revision + 1
    return Revised(
        before, replace(plan, revision=revision, report=report, applied=plan.applied_with(event)), report
    )


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def _since(started: float) -> float:
    return round(time.monotonic() - started, 4)

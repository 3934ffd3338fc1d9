"""The one step from an event to a revised plan, for the daemon and for files alike."""

import math
import threading
import time
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime

import structlog

from ..domain import cost
from ..domain.duties import changed_units
from ..domain.errors import Fault, InputError, quoted
from ..domain.in_force import PlanInForce
from ..domain.problem import Problem
from ..schemas.events import PlanLoaded, ReoptimizeRequested, TimetableChanged
from ..schemas.options import Options
from ..schemas.report import Report
from ..search import stop
from ..search.effort import Effort
from ..search.methods import usable_cores
from ..search.searcher import Found, Order, Searcher

# Checking and pricing an answer takes about twice as long as posing the problem did.
WRAP_UP_FACTOR = 3
WRAP_UP_SECONDS = 0.01
FINISHING_SHARE = 0.02

logger = structlog.get_logger()


@dataclass(frozen=True)
class Revised:
    before: PlanInForce | None
    plan: PlanInForce
    report: Report
    effort: Effort = field(default_factory=Effort)


@dataclass(frozen=True)
class Limit:
    """On the time for one event."""

    started: float
    budget: float
    give_way: Callable[[], bool]

    def order(self, options: Options) -> Order:
        """To be made once the problem is posed, since that shows how long the rest will take."""
        wrap_up = WRAP_UP_SECONDS + WRAP_UP_FACTOR * (time.monotonic() - self.started)
        end = self.started + self.budget - wrap_up
        order = Order(method=options.method, seed=options.seed, stop=lambda _: self.give_way())
        if options.iterations is not None and options.method != "milp":
            return replace(order, stop=stop.first_of(order.stop, stop.after(options.iterations)))
        until = stop.first_of(order.stop, stop.at(end - min(wrap_up, self.budget * FINISHING_SHARE)))
        return replace(order, threads=usable_cores(), stop=until, stop_finishing=stop.at(end))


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

    def answer(
        self, event: PlanLoaded | TimetableChanged | ReoptimizeRequested, is_awaited: Callable[[], bool] = bool
    ) -> Revised | None:
        """None for a duplicate. Raises `InputError` if the event does not apply.

        A request to reoptimize gives way, with its best plan so far, once `is_awaited` returns true.
        """
        started = time.monotonic()
        plan = self.plans.get((event.subject, event.data.day))
        if plan is not None and plan.has_applied(event):
            return None
        if isinstance(event, PlanLoaded):
            return _load(plan, event, started)
        if plan is None:
            raise InputError(self._no_plan(event.subject, event.data.day))
        budget, give_way = self.options.budget, self._interrupt.is_set
        if isinstance(event, ReoptimizeRequested):
            budget = min(self.options.max_budget, math.inf if event.data.budget is None else event.data.budget)
            give_way = lambda: self._interrupt.is_set() or is_awaited()  # noqa: E731
        return self._revise(plan, event, Limit(started, budget, give_way))

    def _no_plan(self, network: str, day: date) -> Fault:
        if days := sorted(known for name, known in self.plans if name == network):
            listed = ", ".join(map(str, days[-5:]))
            return Fault("data.day", f"network {quoted(network)} has no plan for {day}, only for {listed}")
        cause = f"no plan is loaded for network {quoted(network)}"
        if alike := [name for name, _ in self.plans if _folded(name) == _folded(network)]:
            cause += f"; {alike[0]!a} differs only in letter case, spaces or the encoding of its accents"
        return Fault("subject", cause)

    def _revise(self, plan: PlanInForce, event: TimetableChanged | ReoptimizeRequested, limit: Limit) -> Revised:
        problem = Problem.after(plan, event, datetime.now(UTC) if self.options.clock == "wall" else None)
        effort = Effort()
        found = self._search(problem, limit, effort)
        answer = problem.fallback if found is None else found.circulation
        amounts = problem.amounts(answer)
        weighted = cost.weigh(amounts, answer.railway.weights)
        report = Report(
            cost=weighted,
            bound=None if found is None or found.bound is None else min(found.bound, weighted.total),
            optimal=found is not None and found.optimal,
            amounts=amounts,
            method="none" if found is None else self.options.method,
            fallback=found is None,
            uncovered_in_fallback=len(problem.fallback.uncovered),
            changed_units=changed_units(problem.planned, answer),
            unexplained_trips=problem.unexplained_trips(),
            seconds=_since(limit.started),
        )
        revised = replace(problem.settled(answer), report=report, applied=plan.applied_with(event))
        return Revised(plan, revised, report, effort)

    def _search(self, problem: Problem, limit: Limit, effort: Effort) -> Found | None:
        """None if the search fails, or its answer breaks a rule: dispatchers then get the fallback plan."""
        key = problem.in_force.network, problem.in_force.day
        try:
            found = self._searchers[key].improve(problem, limit.order(self.options), effort)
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
    amounts = plan.amounts()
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

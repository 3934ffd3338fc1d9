"""Makes one revision: by a search, from a dispatcher's decision, or as a proposal that waits for one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from msgspec import structs

from ...domain.events.amendment import Amendment
from ...domain.events.decisions import records, repairs, undo
from ...domain.events.decisions.orders import decider
from ...domain.events.minor_events import are_minor
from ...domain.explaining import choices, refusals
from ...domain.explaining.news import MAX_DESCRIBED_EVENTS, NO_EVENT
from ...domain.explaining.orders import newly_released, with_orders
from ...domain.in_force import PlanInForce
from ...schemas import limits
from ...schemas.dispatching import DecisionUndone, OrderDone, ProposalAccepted, ProposalDeclined
from ...schemas.events import Change
from ...schemas.options import Options
from ...schemas.repairs import Choice, Repair, RepairProposal
from ...schemas.report import Report
from ...search.common.statistics import Statistics
from .adapter import FleetAdapter, Offer
from .time_budget import TimeBudget

POLICY = "policy"
"""Stands for the dispatcher in a repair that advisory mode has accepted by itself."""


class Outcome(NamedTuple):
    """A revision with its orders, its report but for the seconds, and for a preview the choices."""

    plan: PlanInForce
    report: Report
    choices: tuple[Choice, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Reviser:
    """Answers one amendment, which these events have made and `news` describes."""

    adapter: FleetAdapter
    amendment: Amendment
    events: Sequence[Change]
    event_id: str | None
    news: tuple[str, ...]
    budget: TimeBudget
    options: Options
    statistics: Statistics

    def revise(self) -> Outcome:
        """Return the revision to put in force. Raises `InputError` if a decision no longer fits the plan."""
        amendment = self.amendment
        if amendment.repair is not None and not self._brings_back_a_proposal():
            return self._finished(self._as_decided())
        self._spare_needless_search()
        if self.options.mode == "advisory":
            return self._finished(self._as_proposal())
        plan, report = self.adapter.revise(amendment, self.event_id, self.budget, self.options, self.statistics)
        return self._finished(Outcome(self._with_orders(plan), report))

    def preview(self) -> Outcome:
        """Return the revision with the cheapest repair, and the choices if there is anything to choose."""
        has_no_choices = isinstance(self.events[0], OrderDone | ProposalAccepted | ProposalDeclined)
        if has_no_choices or self.amendment.repair is not None or self._brings_back_a_proposal():
            return self.revise()
        self._spare_needless_search()
        offer = self._offer(self.events[0])
        offered, outcomes = self._choices(offer, self._with_orders(offer.fallback))
        return self._finished(outcomes[offered[-1].id]._replace(choices=offered))

    @property
    def _before(self) -> PlanInForce:
        return self.amendment.plan

    @property
    def _since(self) -> int:
        """The first revision whose orders a repair could replace."""
        before = self._before
        return before.proposal.since if before.proposal else before.revision + 1

    def _brings_back_a_proposal(self) -> bool:
        """Return whether the event undoes the answer to a proposal, which must then wait again."""
        event = self.events[0] if self.events else None
        if self.options.mode != "advisory" or not isinstance(event, DecisionUndone):
            return False
        return undo.decision_of(self._before, event.data.revision).unrepaired is not None

    def _spare_needless_search(self) -> None:
        """Leave the plan alone after minor events, if it is to be calm or dispatchers have had a say in it."""
        before = self._before
        is_steady = before.circulation.railway.rules.calm or self.options.mode == "advisory" or before.decisions
        if is_steady and are_minor(self.events):
            self.amendment.search = "if_worse"

    def _as_decided(self) -> Outcome:
        amendment = self.amendment
        assert amendment.decided_at is not None
        plan, report = self.adapter.make_repair(amendment, self.event_id)
        return Outcome(self._with_orders(repairs.at_later_clock(self._before, plan, amendment.decided_at)), report)

    def _as_proposal(self) -> Outcome:
        """Return the plan without a repair and with its proposal, or the repaired one if that is a small change."""
        offer = self._offer(None)
        unrepaired = self._with_orders(offer.fallback, held_since=self._since)
        offered, outcomes = self._choices(offer, unrepaired)
        best = offered[-1]
        outcome = outcomes[best.id]
        if not repairs.changes_anything(best.repair):
            return outcome
        is_undo = any(isinstance(event, DecisionUndone) for event in self.events)
        if not is_undo and choices.is_small(best, outcome.plan, self._before, self.options.accept_orders):
            return outcome._replace(report=structs.replace(outcome.report, decided_by=POLICY))
        offered = tuple(choice for choice in offered if repairs.changes_anything(choice.repair))
        deadlines = [choice.decide_by for choice in offered if choice.decide_by]
        earlier = self._before.proposal.news if self._before.proposal else ()
        news = tuple(dict.fromkeys(line for line in (*earlier, *self.news) if line != NO_EVENT))
        proposal = RepairProposal(
            since=self._since,
            news=news[:MAX_DESCRIBED_EVENTS],
            decide_by=min(deadlines, default=self.amendment.clock),
            without=choices.figures_of(unrepaired, offer.fallback_report, self._since),
            choices=offered,
            unrepaired=offer.unrepaired,
        )
        return Outcome(replace(unrepaired, proposal=proposal), offer.fallback_report)

    def _offer(self, previewed: Change | None) -> Offer:
        """Return the repairs, each based on the revision that will be in force when one is chosen."""
        clock = self.amendment.clock
        blank = Repair(based_on=self._before.revision + 1, clock=clock, time=clock)
        if previewed is not None:
            blank = Repair(based_on=self._before.revision, clock=clock, time=previewed.time)
        return self.adapter.offer(self.amendment, self.event_id, self.budget, self.options, self.statistics, blank)

    def _choices(self, offer: Offer, unrepaired: PlanInForce) -> tuple[tuple[Choice, ...], dict[str, Outcome]]:
        """Return the choices that really differ, and the revision of each by its id."""
        described = []
        outcomes: dict[str, Outcome] = {}
        for candidate in offer.candidates:
            plan = self._with_orders(candidate.plan)
            described.append(choices.choice_of(plan, candidate.report, candidate.repair, unrepaired, self._since))
            outcomes.setdefault(described[-1].id, Outcome(plan, candidate.report))
        return choices.really_different(described), outcomes

    def _with_orders(self, plan: PlanInForce, held_since: int | None = None) -> PlanInForce:
        return refusals.with_refusals_marked(with_orders(self._before, plan, held_since))

    def _finished(self, outcome: Outcome) -> Outcome:
        """Return the outcome with its news, its released orders as instructions, and its decision on record."""
        before = self._before
        plan = outcome.plan
        report = structs.replace(outcome.report, news=self.news)
        if plan.circulation.railway.rules.calm or plan.proposal or before.proposal:
            released = newly_released(before, plan)
            is_cut = len(released) > limits.EXPLANATIONS or len(report.causes) < len(plan.circulation.uncovered)
            report = structs.replace(report, instructions=tuple(released[: limits.EXPLANATIONS]), abridged=is_cut)
        notices = [*report.notices, *(() if plan.proposal else refusals.unavoidable_notices(before, plan))]
        for event in filter(records.is_decision, self.events):
            if isinstance(event, DecisionUndone):
                notices += list(
                    undo.what_stays(before, plan, undo.decision_of(before, event.data.revision), notices)
                )
            plan = records.with_decision(before, plan, event, self.news[0])
            report = structs.replace(report, decided_by=decider(event))
        return Outcome(plan, structs.replace(report, notices=tuple(notices)), outcome.choices)

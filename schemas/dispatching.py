"""The events by which dispatchers answer orders and proposals, and take their decisions back."""

from typing import Annotated

from msgspec import Meta

from .control import News
from .envelope import CloudEvent
from .fields import Id, Number


class OrderNews(News, frozen=True, kw_only=True):
    """The data of an event about one open order."""

    order: Id


class Acceptance(News, frozen=True, kw_only=True):
    """The choice of the proposal that is to come into force."""

    choice: Id


class Declining(News, frozen=True, kw_only=True):
    """The proposal that is not wanted, named by any of its choices."""

    choice: Id


class Undoing(News, frozen=True, kw_only=True):
    """The decision to take back."""

    revision: Annotated[Number, Meta(description="The revision that the decision gave.")]


class OrderDone(CloudEvent, frozen=True, kw_only=True, tag="omloop.order.done"):
    """An order has been carried out, so later revisions keep it."""

    data: OrderNews


class OrderRefused(CloudEvent, frozen=True, kw_only=True, tag="omloop.order.refused"):
    """An order cannot be carried out, so the plan is repaired without it."""

    data: OrderNews


class ProposalAccepted(CloudEvent, frozen=True, kw_only=True, tag="omloop.proposal.accepted"):
    """A proposed repair comes into force."""

    data: Acceptance


class ProposalDeclined(CloudEvent, frozen=True, kw_only=True, tag="omloop.proposal.declined"):
    """The plan stays as it is, without a repair."""

    data: Declining


class DecisionUndone(CloudEvent, frozen=True, kw_only=True, tag="omloop.decision.undone"):
    """A decision is taken back, as far as the clock allows."""

    data: Undoing


DispatcherEvent = OrderDone | OrderRefused | ProposalAccepted | ProposalDeclined | DecisionUndone

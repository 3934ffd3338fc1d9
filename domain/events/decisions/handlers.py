"""The handlers of the dispatchers' events, which are the same for each kind of fleet."""

from collections.abc import Callable
from typing import Any

from ....schemas import dispatching
from ....schemas.events import Change
from ..amendment import Amendment
from . import orders, proposals, undo

DECISION_HANDLERS: dict[type[Change], Callable[[Amendment, Any], None]] = {
    dispatching.OrderDone: orders.report_done,
    dispatching.OrderRefused: orders.refuse,
    dispatching.ProposalAccepted: proposals.accept,
    dispatching.ProposalDeclined: proposals.decline,
    dispatching.DecisionUndone: undo.undo,
}

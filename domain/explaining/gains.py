"""Tells whether a plan is worth a longer search, and whether what that finds is worth a dispatcher's attention."""

import math

from msgspec import UNSET

from ..in_force import PlanInForce

MIN_GAIN = 0.01
"""A smaller difference in cost may be one of rounding."""
PROVED_GAP = 0.25
"""A choice that is this near to its bound counts as optimal."""


def meets_bound(cost: float, bound: float | None) -> bool:
    """Return whether the cost of a choice is so near to its bound that it counts as optimal."""
    return bound is not None and cost - bound <= PROVED_GAP


def may_hide_a_gain(plan: PlanInForce) -> bool:
    """Return whether the plan came of a search that did not prove it optimal, or its proposal did."""
    report = plan.report
    if report is None or report.decided_by is not UNSET:
        return False
    if plan.proposal is not None:
        cheapest = plan.proposal.choices[-1]
        return not meets_bound(cheapest.cost.total, cheapest.bound)
    return report.method != "none" and not report.optimal


def is_gain_worth_having(revised: PlanInForce) -> bool:
    """Return whether a revision that no event caused is so much better that it should replace the plan in force.

    It must be cheaper, with its own changes paid for. It must also lose less to uncovered trips or to missed
    maintenance, or else save more than one new shunting weighs. Freight has no shunting, so there only the first
    two count.
    """
    report = revised.report
    if report is None or report.cost_of_fallback is None:
        return False
    before = report.cost_of_fallback  # Without an event, the fallback plan is the plan in force.
    after = report.cost
    gain = before.total - after.total
    if gain < MIN_GAIN:
        return False
    if after.cancellation < before.cancellation or after.missed_maintenance < before.missed_maintenance:
        return True
    return gain > getattr(revised.fleet_kind.weights(revised), "new_shunting", math.inf)

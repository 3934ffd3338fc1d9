"""Checks that a plan's orders, proposal and decisions name only units that it has."""

from collections.abc import Iterable, Iterator

from ...schemas.plan import Plan
from ..errors import Fault
from ..model.railway import Railway
from .validation import unknown_references

ADVICE = "; after editing a revised plan, leave this field out"


def order_faults(plan: Plan, railway: Railway) -> Iterator[Fault]:
    """Yield what would keep later revisions from going on with these parts of a plan."""
    for fault in _faults(plan, railway):
        yield Fault(fault.place, fault.cause + ADVICE)


def _faults(plan: Plan, railway: Railway) -> Iterator[Fault]:
    for index, order in enumerate(plan.orders):
        yield from _unknown_units(f"orders[{index}]", [order.units], railway)
        if plan.freight is None and (order.trip is None or order.step is None):
            yield Fault(f"orders[{index}]", "needs `trip` and `step`")
    if plan.situation is not None:
        refused = (refusal.units for refusal in plan.situation.ruled_out.values())
        yield from _unknown_units("situation.ruled_out", refused, railway)
    if plan.proposal is not None:
        yield from _unknown_units("proposal", plan.proposal.unrepaired.displaced.values(), railway)
    for index, decision in enumerate(plan.decisions):
        displaced = decision.unrepaired.displaced.values() if decision.unrepaired else ()
        trains = (*decision.units.values(), *displaced, tuple(decision.before.units))
        yield from _unknown_units(f"decisions[{index}]", trains, railway)


def _unknown_units(place: str, trains: Iterable[tuple[str, ...]], railway: Railway) -> Iterator[Fault]:
    return unknown_references(place, "unit", sorted(set[str]().union(*trains)), railway.units, "units")

"""Locomotives' duties, with their deadheads and visits."""

from msgspec.structs import replace

from ...schemas.freight import Deadhead, Visit
from ...schemas.revisions import Duty
from ..in_force import PlanInForce
from ..model.duties import duties


def differing(before: PlanInForce | None, plan: PlanInForce) -> list[Duty]:
    old = {duty.unit: duty for duty in _duties(before)} if before else {}
    return [duty for duty in _duties(plan) if old.get(duty.unit) != duty]


def _duties(plan: PlanInForce) -> list[Duty]:
    """A plan may take the place of one for the other kind of fleet."""
    found = {duty.unit: duty for duty in duties(plan.circulation)}
    if plan.freight is None:
        return list(found.values())
    runs: dict[str, list[Deadhead]] = {unit: [] for unit in found}
    visits: dict[str, list[Visit]] = {unit: [] for unit in found}
    for run in plan.freight.deadheads:
        runs[run.unit].append(run)
    for visit in plan.freight.visits:
        visits[visit.unit].append(visit)
    return [replace(duty, deadheads=tuple(runs[unit]), visits=tuple(visits[unit])) for unit, duty in found.items()]

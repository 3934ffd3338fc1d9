"""Handles the answers to a proposed repair, and carries what the plan lacks from one event to the next."""

from collections.abc import Mapping

from msgspec.structs import replace

from ....schemas import dispatching
from ....schemas.repairs import Choice, ShuntingChanges, Unrepaired
from ...errors import Fault, InputError
from ...in_force import PlanInForce
from ...model.circulation import Circulation, Shunting
from ..amendment import Amendment
from ..timetable.effective_timetable import recompute_timetable, scheduled_circulation


def accept(amendment: Amendment, event: dispatching.ProposalAccepted) -> None:
    """Have one of the proposed repairs made, exactly as it was shown."""
    choice = _choice(amendment.plan, event.data.choice)
    assert amendment.unrepaired is not None
    amendment.unrepaired = replace(amendment.unrepaired, displaced={})
    amendment.commit_to(choice.repair, was_checked=True)


def decline(amendment: Amendment, event: dispatching.ProposalDeclined) -> None:
    """Let the plan stand without a repair."""
    _choice(amendment.plan, event.data.choice)
    amendment.unrepaired = None
    amendment.repair = None
    amendment.search = "if_infeasible"


def _choice(plan: PlanInForce, choice_id: str) -> Choice:
    """Return the proposed choice with this id. Raises `InputError`, with what came between, if there is none."""
    for choice in plan.proposal.choices if plan.proposal else ():
        if choice.id == choice_id:
            return choice
    state = "the proposal has changed" if plan.proposal else "no proposal is waiting"
    raise InputError(Fault("data.choice", f"{state}; {latest_change(plan)}"))


def latest_change(plan: PlanInForce) -> str:
    """Return what gave the revision in force, for a dispatcher who decided on an earlier one."""
    report = plan.report
    if report is None or not report.news:
        return f"revision {plan.revision} is in force"
    by = f", by {report.decided_by}" if isinstance(report.decided_by, str) else ""
    return f"revision {plan.revision} came first{by}: {report.news[0]}"


def resume_repair(amendment: Amendment) -> None:
    """Plan again the units that trips have lost while the repair waits, and unlock what it was free to change."""
    unrepaired = amendment.unrepaired
    if unrepaired is None:
        return
    compositions = amendment.circulation.compositions
    restored = {
        trip: units
        for trip, units in unrepaired.displaced.items()
        if compositions.get(trip) == ()
        and not amendment.has_departed(trip)
        and trip not in amendment.situation.pins
    }
    if restored:
        amendment.set_compositions(restored)
    if restored and amendment.situation.scheduled_trips:  # A trip without units has waited for no late train.
        recompute_timetable(amendment, scheduled_circulation(amendment))
    amendment.unlocked = amendment.unlocked.union(unrepaired.unlocked)


def left_unrepaired(amendment: Amendment, fallback: Circulation) -> Unrepaired:
    """Return what a later search must know if the fallback plan of this amendment comes into force."""
    earlier = amendment.unrepaired.displaced if amendment.unrepaired else {}
    displaced = {trip: units for trip, units in earlier.items() if trip not in fallback.compositions}
    planned = amendment.circulation.compositions
    ahead = {trip for trip in fallback.compositions if not amendment.has_departed(trip)}
    displaced |= {trip: planned[trip] for trip in fallback.uncovered if trip in ahead and planned[trip]}
    return Unrepaired(
        displaced=displaced,
        unlocked=tuple(sorted(amendment.unlocked & ahead)),
        agreed_shunting=shunting_changes(fallback.shunting, agreed_shunting(amendment), fallback),
    )


def agreed_shunting(amendment: Amendment) -> Shunting:
    """Return the shunting against which changes count: that of the plan in force, before any repair was due."""
    in_force = amendment.plan.circulation.shunting
    if amendment.unrepaired is None:
        return in_force
    changes = amendment.unrepaired.agreed_shunting
    return Shunting(_changed(in_force.coupled, changes.coupled), _changed(in_force.uncoupled, changes.uncoupled))


def shunting_changes(old: Shunting, new: Shunting, circulation: Circulation) -> ShuntingChanges:
    """Return where `new` differs from `old`, for the trips of a circulation."""
    coupled, uncoupled = (
        {
            trip: new_types.get(trip, ())
            for trip in sorted(old_types.keys() | new_types.keys())
            if old_types.get(trip) != new_types.get(trip) and trip in circulation.compositions
        }
        for old_types, new_types in zip(old, new, strict=True)
    )
    return ShuntingChanges(coupled=coupled, uncoupled=uncoupled)


def _changed(
    types: dict[str, tuple[str, ...]], changes: Mapping[str, tuple[str, ...]]
) -> dict[str, tuple[str, ...]]:
    return {trip: moved for trip, moved in {**types, **changes}.items() if moved}

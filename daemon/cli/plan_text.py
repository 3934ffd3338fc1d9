"""The progress and the results of planning and rebalancing, in words."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta

from msgspec import UNSET, to_builtins

from ...domain.building.fleet_size import oversize_warning, planned_fleet
from ...domain.in_force import PlanInForce
from ...domain.model.railway import Railway
from ...domain.rules import off_balances
from ...schemas.balance import Balance, OffBalance
from ...schemas.report import Report
from ...schemas.stress import Robustness
from ...search.common.params import Progress, Stage
from ..wording import counted, gap_text, units_by_type

STAGES: dict[Stage, str] = {
    "sizing": "Sizing the fleet",
    "improving": "Improving the circulation",
    "hardening": "Planning for blockages",
    "connecting": "Choosing trains and connections",
    "keeping_rotations": "Keeping trips in their rotations",
    "maintaining": "Fitting in maintenance and orientation",
}
MIN_GOOD_BOUND_SHARE = 0.99
"""With a bound below this share of the cost, the user is told that a longer search may help."""


def progress_line(progress: Progress, seconds: float) -> str:
    """Return the line that shows how far a long search has come."""
    line = f"{STAGES[progress.stage]}, {seconds:.0f} s"
    if progress.cost is None:
        return line
    return f"{line}: cost {progress.cost:,.0f}{gap_text(progress.cost, progress.bound)}"


def planning_lines(file_name: str, plan: PlanInForce) -> Iterator[str]:
    """Yield the lines that describe a new plan: its fleet, its cost by term, and any advice."""
    circulation = plan.circulation
    report = plan.report
    assert report is not None
    fleet = Counter(unit.type for unit in circulation.railway.units.values())
    trips = counted(len(circulation.compositions), "trip")
    yield f"{file_name}: {units_by_type(fleet)} for {trips}, {len(circulation.uncovered):,} uncovered."
    proof = ", proved optimal" if report.optimal else gap_text(report.cost.total, report.bound)
    yield f"Cost {report.cost.total:,.0f}{proof}, in {report.seconds:.1f} s."
    amounts = to_builtins(report.amounts)
    for term, cost in to_builtins(report.cost).items():
        if cost and term != "total":
            yield f"  {term:<20}{amounts[term]:>12,.0f}{cost:>14,.0f}"
    yield from _deadhead_lines(plan, report)
    has_wide_gap = report.bound is not None and report.bound < MIN_GOOD_BOUND_SHARE * report.cost.total
    if has_wide_gap and not report.optimal:
        yield "A larger --budget may give a better plan."
    # A unit in the wrong yard counts twice: as a surplus there, and as a deficit elsewhere.
    if off_target := round(report.amounts.inventory_deviation / 2):
        units_end = counted(off_target, "unit ends", "units end")
        yield f"{units_end} the day in another yard than is wanted. Longer trains or `empty_runs` may help."
    if isinstance(report.robustness, Robustness):
        yield from _robustness_lines(circulation.railway, report.robustness)


def fleet_size_lines(plan: PlanInForce) -> Iterator[str]:
    """Yield the reasons to distrust the size of a fleet that was sized for this plan."""
    circulation = plan.circulation
    timetable = circulation.timetable
    if warning := oversize_warning(circulation.railway, timetable, planned_fleet(circulation)):
        yield f"Warning: {warning}"
    long_trips = [trip for trip in timetable.trips.values() if trip.arrival - trip.departure > timedelta(days=1)]
    if long_trips and all(trip.departure.date() >= plan.day for trip in long_trips):
        trips_last = counted(len(long_trips), "trip lasts", "trips last")
        yield f"Warning: {trips_last} over a day. The fleet leaves out the trains of earlier days."


def _deadhead_lines(plan: PlanInForce, report: Report) -> Iterator[str]:
    """Yield a line on deadheads and workshop visits, if the duties of this kind of fleet list them."""
    visits_by_duty = [duty.visits for duty in plan.fleet_kind.duties(plan) if duty.visits is not UNSET]
    if visits_by_duty:
        visits = counted(sum(map(len, visits_by_duty)), "workshop visit")
        yield "; ".join([f"{report.amounts.empty_km:,.0f} km of deadhead, and {visits}", *report.news]) + "."


def _robustness_lines(railway: Railway, robustness: Robustness) -> Iterator[str]:
    nominal = robustness.nominal
    robust = robustness.robust
    heading = f"Over {counted(robustness.scenarios, 'blockage')}"
    yield f"{heading:<30}{'nominal':>12}{'robust':>12}"
    extra = robust.planned / max(1, nominal.planned) - 1
    yield f"  {'planned cost':<28}{nominal.planned:>12,.0f}{robust.planned:>12,.0f}  {extra:+.2%}"
    recovery = f"{robustness.objective} recovery cost"
    yield f"  {recovery:<28}{nominal.recovery:>12,.0f}{robust.recovery:>12,.0f}"
    yield f"  {'with a further cancellation':<28}{nominal.failures:>12,}{robust.failures:>12,}"
    total = robust.planned + robust.recovery
    yield f"Planned cost and recovery together: {total:,.0f}{gap_text(total, robustness.bound)}."
    reserves = _starts_text(railway, robust.reserves)
    yield f"Reserve units: {reserves}. In the nominal plan: {_starts_text(railway, nominal.reserves)}."
    yield f"Units that start elsewhere, with their targets: {_starts_text(railway, robustness.moved)}."


def _starts_text(railway: Railway, starts: Mapping[str, str]) -> str:
    return ", ".join(f"{unit} at {railway.station_name(station)}" for unit, station in starts.items()) or "none"


def rebalancing_lines(file_name: str, plan: PlanInForce) -> Iterator[str]:
    """Yield the lines that describe a rebalanced plan: its off-balances, and the empty runs that settle them."""
    report = plan.report
    assert report is not None
    balance = report.balance
    assert isinstance(balance, Balance)
    railway = plan.circulation.railway
    proof = " (the fewest possible)" if report.optimal and balance.after else ""
    changed = counted(len(report.changed_units), "duty", "duties")
    yield f"{file_name}: {off_balances.summary(balance)}{proof}. {changed} changed, in {report.seconds:.1f} s."
    yield from _surplus_table(railway, balance)
    for run in balance.empty_runs:
        when = "Before the day" if run.when == "start" else "After the day"
        route = f"from {railway.station_name(run.origin)} to {railway.station_name(run.destination)}"
        distance = f", {run.km:,.0f} km" if run.km else ""
        yield f"{when}, run {run.units} {run.type} empty {route}{distance}."
    if any(off_balance.when == "start" for off_balance in balance.after):
        yield "The plan starts those units where their empty runs end."


def _surplus_table(railway: Railway, balance: Balance) -> Iterator[str]:
    """Yield each off-balance before and after, with those at the start of the day first."""
    before = _signed_surpluses(balance.before)
    after = _signed_surpluses(balance.after)
    keys = sorted(before | after, key=lambda key: (key[0] == "end", key))
    if keys:
        yield f"  {'Surplus at the':<16}{'type':<12}{'station':<28}{'before':>7}{'after':>7}"
    for key in keys:
        when, unit_type, station = key
        surpluses = f"{before.get(key, '0'):>7}{after.get(key, '0'):>7}"
        yield f"  {when:<16}{unit_type:<12}{railway.station_name(station):<28}{surpluses}"


def _signed_surpluses(entries: Iterable[OffBalance]) -> dict[tuple[str, str, str], str]:
    return {(entry.when, entry.type, entry.station): f"{entry.surplus:+}" for entry in entries}

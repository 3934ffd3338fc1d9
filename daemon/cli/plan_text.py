"""What planning and rebalancing gave, in words."""

from collections import Counter
from collections.abc import Iterator, Mapping

from msgspec import to_builtins

from ...domain.in_force import PlanInForce
from ...domain.model.railway import Railway
from ...domain.rules import off_balances
from ...schemas.balance import Balance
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
WORTH_MORE_TIME = 0.99


def progress_line(progress: Progress, seconds: float) -> str:
    """Return the line that shows how far a long search has come."""
    line = f"{STAGES[progress.stage]}, {seconds:.0f} s"
    if progress.cost is None:
        return line
    return f"{line}: cost {progress.cost:,.0f}{gap_text(progress.cost, progress.bound)}"


def planned(name: str, plan: PlanInForce) -> Iterator[str]:
    circulation, report = plan.circulation, plan.report
    assert report is not None
    types = Counter(unit.type for unit in circulation.railway.units.values())
    trips = counted(len(circulation.compositions), "trip")
    yield f"{name}: {units_by_type(types)} for {trips}, {len(circulation.uncovered):,} uncovered."
    proof = ", proved optimal" if report.optimal else gap_text(report.cost.total, report.bound)
    yield f"Cost {report.cost.total:,.0f}{proof}, in {report.seconds:.1f} s."
    amounts = to_builtins(report.amounts)
    for term, cost in to_builtins(report.cost).items():
        if cost and term != "total":
            yield f"  {term:<20}{amounts[term]:>12,.0f}{cost:>14,.0f}"
    if plan.freight is not None:
        visits = counted(len(plan.freight.visits), "workshop visit")
        yield "; ".join([f"{report.amounts.empty_km:,.0f} km of deadhead, and {visits}", *report.news]) + "."
    if not report.optimal and report.bound is not None and report.bound < WORTH_MORE_TIME * report.cost.total:
        yield "A larger --budget may give a better plan."
    if off := round(report.amounts.inventory_deviation / 2):
        astray = counted(off, "unit ends", "units end")
        yield f"{astray} the day in another yard than is wanted. Longer trains or `empty_runs` may help."
    if isinstance(report.robustness, Robustness):
        yield from _robust(circulation.railway, report.robustness)


def _robust(railway: Railway, found: Robustness) -> Iterator[str]:
    was, now = found.nominal, found.robust
    over, total = f"Over {counted(found.scenarios, 'blockage')}", now.planned + now.recovery
    yield f"{over:<30}{'nominal':>12}{'robust':>12}"
    extra = now.planned / max(1, was.planned) - 1
    yield f"  {'planned cost':<28}{was.planned:>12,.0f}{now.planned:>12,.0f}  {extra:+.2%}"
    yield f"  {f'{found.objective} recovery cost':<28}{was.recovery:>12,.0f}{now.recovery:>12,.0f}"
    yield f"  {'with a further cancellation':<28}{was.failures:>12,}{now.failures:>12,}"
    yield f"Planned cost and recovery together: {total:,.0f}{gap_text(total, found.bound)}."
    yield f"Reserve units: {_placed(railway, now.reserves)}. In the nominal plan: {_placed(railway, was.reserves)}."
    yield f"Units that start elsewhere, with their targets: {_placed(railway, found.moved)}."


def _placed(railway: Railway, starts: Mapping[str, str]) -> str:
    return ", ".join(f"{unit} at {railway.name_of(station)}" for unit, station in starts.items()) or "none"


def rebalanced(name: str, plan: PlanInForce) -> Iterator[str]:
    report, station = plan.report, plan.circulation.railway.name_of
    assert report is not None
    found = report.balance
    assert isinstance(found, Balance)
    proof = " (the fewest possible)" if report.optimal and found.after else ""
    changed = counted(len(report.changed_units), "duty", "duties")
    yield f"{name}: {off_balances.summary(found)}{proof}. {changed} changed, in {report.seconds:.1f} s."
    before, after = (
        {(one.when, one.type, one.station): one.surplus for one in off} for off in (found.before, found.after)
    )
    if keys := sorted(before | after, key=lambda key: (key[0] == "end", key)):
        yield f"  {'Surplus at the':<16}{'type':<12}{'station':<28}{'before':>7}{'after':>7}"
    for key in keys:
        was, now = (f"{off[key]:+}" if key in off else "0" for off in (before, after))
        yield f"  {key[0]:<16}{key[1]:<12}{station(key[2]):<28}{was:>7}{now:>7}"
    for run in found.empty_runs:
        when, far = (
            "Before the day" if run.when == "start" else "After the day",
            f", {run.km:,.0f} km" if run.km else "",
        )
        way = f"from {station(run.origin)} to {station(run.destination)}"
        yield f"{when}, run {run.units} {run.type} empty {way}{far}."
    if any(one.when == "start" for one in found.after):
        yield "The plan starts those units where their empty runs end."

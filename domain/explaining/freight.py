"""A freight revision in a dispatcher's words: what to do, what is missed, and why a train has no locomotive."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import datetime

from ...schemas.explanations import Action, Cause, Instruction, NearestUnit, Notice, Uncovered
from ...schemas.freight import Deadhead, Visit
from ...schemas.trips import Trip
from .. import wording
from ..freight.checks import unsuitable
from ..freight.journeys import Journey, Movement, Task, begins, ends, origin, standing_after, start, tasks_by_unit
from ..freight.light_running import LightRunning, LocomotivePosition
from ..in_force import PlanInForce

YEAR_SECONDS = 365 * 24 * 3600
MOST_EXPLAINED = 200
"""Uncovered trips, since each takes a look at the whole fleet."""


def instructions(before: PlanInForce, plan: PlanInForce) -> list[Instruction]:
    """In order of time. A deadhead is called off only if its locomotive makes no other from there instead."""
    assert before.freight is not None
    assert plan.freight is not None
    had, circulation, clock = before.circulation.compositions, plan.circulation, plan.clock
    found = [
        _train(plan, circulation.timetable.trips[name], units, had.get(name, ()))
        for name, units in circulation.compositions.items()
        if units != had.get(name) and (units or had.get(name))
    ]
    old, new = (set[Movement]((*one.deadheads, *one.visits)) for one in (before.freight, plan.freight))
    station, made = circulation.railway.name_of, sorted(new - old, key=lambda one: one.unit)
    for one in made:
        if isinstance(one, Visit):
            text = f"maintain locomotive {one.unit} until {_time(plan, one.until)}"
        else:
            text = f"run locomotive {one.unit} light to {station(one.destination)}, {one.km:,.0f} km"
        found.append(_said(plan, one, "maintain" if isinstance(one, Visit) else "run_empty", (one.unit,), text))
    replaced = {(type(one), one.unit, origin(one)) for one in made}
    for one in sorted(old - new, key=lambda one: one.unit):
        if (type(one), one.unit, origin(one)) not in replaced:
            what = f"deadhead to {station(one.destination)}" if isinstance(one, Deadhead) else "maintenance"
            found.append(_said(plan, one, "call_off", (one.unit,), f"call off the {what} of locomotive {one.unit}"))
    return sorted(
        (one for one in found if clock is None or one.time >= clock), key=lambda one: one.time.timestamp()
    )


def _train(plan: PlanInForce, trip: Trip, units: tuple[str, ...], had: tuple[str, ...]) -> Instruction:
    train = f"{wording.train_name(trip)} to {plan.circulation.railway.name_of(trip.destination)}"
    if not units:
        return _said(plan, trip, "cancel", had, f"cancel {train}")
    text = f"put locomotive {units[0]} on {train}" + (f", in place of {had[0]}" if had else "")
    return _said(plan, trip, "couple", units, text)


def _said(plan: PlanInForce, task: Task, action: Action, units: tuple[str, ...], text: str) -> Instruction:
    time, station = start(task), origin(task)
    return Instruction(
        time=time,
        station=station,
        action=action,
        trip=task.id if isinstance(task, Trip) else None,
        units=units,
        text=f"at {plan.circulation.railway.name_of(station)}, {_time(plan, time)}: {text}",
    )


def missed(plan: PlanInForce, journeys: Sequence[Journey]) -> Iterator[Notice]:
    for journey in journeys:
        for name in dict.fromkeys(journey.missed):
            trip = plan.circulation.timetable.trips[name]
            train = f"{wording.train_name(trip)}, {_time(plan, trip.departure)}"
            text = f"locomotive {journey.unit} runs past its maintenance on {train}"
            yield Notice(kind="maintenance_missed", trips=(name,), units=(journey.unit,), text=text)


def causes(
    lines: LightRunning, plan: PlanInForce, starts: Sequence[Journey], before: PlanInForce | None, event: str | None
) -> list[Uncovered]:
    """`starts` are the journeys at the clock. A trip that has departed keeps the cause that it had."""
    known = {cause.trip: cause for cause in before.report.causes} if before and before.report else {}
    circulation, had = plan.circulation, before.circulation.compositions if before else {}
    trips = [circulation.timetable.trips[name] for name in circulation.uncovered]
    ahead = {t.id for t in [t for t in trips if plan.clock is None or t.departure >= plan.clock][:MOST_EXPLAINED]}
    tasks, found = tasks_by_unit(circulation) if ahead else {}, []
    duties = [[t for t in tasks[s.unit] if s.holds(t) and begins(t) >= s.standing.ready] for s in starts if ahead]
    for trip in trips:
        blame = known[trip.id].event if trip.id in known else event if had.get(trip.id) != () else None
        if trip.id in ahead:
            cause, text, nearest = _why(lines, plan, trip, list(zip(starts, duties, strict=True)))
            found.append(Uncovered(trip=trip.id, cause=cause, event=blame, text=text, nearest=nearest))
        elif trip.id in known:
            found.append(known[trip.id])
    return found


def _why(
    lines: LightRunning, plan: PlanInForce, trip: Trip, duties: Sequence[tuple[Journey, list[Task]]]
) -> tuple[Cause, str, NearestUnit | None]:
    railway, options = plan.circulation.railway, list[tuple[int, str, LocomotivePosition, Task | None]]()
    for journey, duty in duties:
        if journey.holds(trip) and not unsuitable(railway, trip, (journey.unit,)):
            count = bisect_right(duty, begins(trip), key=ends)
            standing = standing_after(lines, duty[count - 1]) if count else journey.standing
            if label := lines.tracks.when_open(standing.station).get(trip.origin):
                options.append(
                    (standing.free + label.seconds, journey.unit, standing, next(iter(duty[count:]), None))
                )
    if not options:
        return "train_does_not_fit", "no locomotive in service may pull it and can get there", None
    # Blockages can only make a way longer, so those that come after the best so far need no look.
    best: tuple[int, str, LocomotivePosition, Task | None] | None = None
    for soonest, unit, standing, onward in sorted(options, key=lambda option: option[:2]):
        if (best is None or soonest < best[0]) and (
            reach := lines.reach(standing, trip.origin, begins(trip) + YEAR_SECONDS)
        ):
            best = (reach.ready, unit, standing, onward) if best is None or reach.ready < best[0] else best
    if best is None:
        return "unit_elsewhere", "blockages keep every locomotive that may pull it away", None
    ready, unit, standing, onward = best
    here, moment = f"locomotive {unit} at {railway.name_of(standing.station)}", lines.moment(ready)
    if ready > begins(trip):
        text = f"{here} could be ready for it at {_time(plan, moment)}"
        nearest = NearestUnit(unit=unit, station=standing.station, ready=moment, obstacle="too_late", text=text)
        return "unit_elsewhere", "no locomotive that may pull it can get there in time", nearest
    text = (
        f"{here} is needed for {wording.train_name(onward)}"
        if isinstance(onward, Trip)
        else f"{here} has no other train"
    )
    nearest = NearestUnit(unit=unit, station=standing.station, ready=moment, obstacle="needed", text=text)
    if not isinstance(onward, Trip):
        return "no_units_planned", "no locomotive is planned for it", nearest
    return "units_needed_elsewhere", "the locomotives that could get there have other trains", nearest


def _time(plan: PlanInForce, moment: datetime) -> str:
    return wording.weekday_and_time(moment, plan.timezone)

"""A train comes so late that its turning passes on one minute more than a turning does without holds."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from random import Random
from statistics import median

from msgspec import structs

from omloop.daemon.engine import Engine
from omloop.daemon.scenarios.simulation.sampler import DaySampler
from omloop.domain.in_force import PlanInForce
from omloop.domain.model.holds import connection_seconds
from omloop.schemas.control import TripDelayed
from omloop.schemas.options import Options

from .networks import Network

TURNING_COUNT = 100
LATE_MINUTES = 16
MAX_HOLDS = (0, 30)


def measure(network: Network, options: Options, every: int) -> Iterator[tuple[str, dict[str, object]]]:
    """Yield a row without holds and one with. Each delay applies to the plan by itself."""
    events = late_turnings(network.plan, options.seed)[::every]
    for minutes in MAX_HOLDS:
        plan = with_max_hold(network.plan, minutes)
        engine = Engine(options)
        reports = []
        for event in events:
            engine.put_in_force(plan)
            revised = engine.answer(event)
            assert revised is not None
            reports.append(revised.report)
        uncovered = plan.amounts().cancellation
        yield (
            network.name,
            {
                "max hold": minutes,
                "turnings": len(reports),
                "lose a trip": sum(report.amounts.cancellation > uncovered for report in reports),
                "wait": sum(report.amounts.delay_minute > 0 for report in reports),
                "proved": sum(report.optimal for report in reports),
                "median s": round(median(report.seconds for report in reports), 2),
            },
        )


def with_max_hold(plan: PlanInForce, minutes: float) -> PlanInForce:
    """Return the plan under another `max_hold_minutes`."""
    railway = plan.circulation.railway
    railway = replace(railway, rules=structs.replace(railway.rules, max_hold_minutes=minutes))
    return replace(plan, circulation=replace(plan.circulation, railway=railway))


def late_turnings(plan: PlanInForce, seed: int) -> list[TripDelayed]:
    """Return a delay for each of some random turnings, reported a minute after the arriving trip has left."""
    circulation = plan.circulation
    timetable = circulation.timetable
    turnings = [
        turning
        for turning in timetable.transition_after.values()
        if turning.turning and all(circulation.compositions[trip] for trip in turning.arriving + turning.departing)
    ]
    sampler = DaySampler(plan, seed)
    events = []
    for number, turning in enumerate(Random(seed).sample(turnings, min(TURNING_COUNT, len(turnings)))):
        arriving = timetable.trips[turning.arriving[0]]
        departing = timetable.trips[turning.departing[0]]
        wait = timetable.departure[departing.id] - timetable.arrival[arriving.id]
        slack = wait - connection_seconds(circulation.railway, turning, arriving, departing)
        time = arriving.departure + timedelta(minutes=1)
        event = sampler.new_event(TripDelayed, time, trip=arriving.id, minutes=slack / 60 + LATE_MINUTES)
        events.append(structs.replace(event, id=f"late-{number}"))
    return events

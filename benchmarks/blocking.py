"""A section is blocked, and then cleared long before the blockage was to end."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import pairwise

from msgspec.structs import replace

from omloop.daemon.engine import Engine, Revised
from omloop.daemon.scenarios.simulation.sampler import DaySampler
from omloop.domain.model import geography
from omloop.schemas.control import SectionBlocked, SectionCleared
from omloop.schemas.events import Change
from omloop.schemas.options import Options

from .networks import Network

# Every 47 minutes, so that the starts meet a clock-face timetable at every point of its cycle.
STARTS = [timedelta(hours=6, minutes=47 * step) for step in range(21)]
EXPECTED_DURATION = timedelta(hours=2)
CLEARED_AFTER_MINUTES = (0, 1)


def measure(
    network: Network, options: Options, between: tuple[str, str] | None
) -> Iterator[tuple[str, dict[str, object]]]:
    """Yield a row for each time until the clearing. Without `between`, the busiest section is blocked."""
    plan = network.plan
    scene = DaySampler(plan, 0)
    legs = Counter(geography.leg(*pair) for trip in scene.trips for pair in pairwise(geography.stops(trip)))
    between = between or legs.most_common(1)[0][0]
    midnight = datetime.combine(plan.day, time(), scene.trips[0].departure.tzinfo)
    engine = Engine(options)
    revisions: dict[int, list[tuple[Revised, Revised]]] = {minutes: [] for minutes in CLEARED_AFTER_MINUTES}
    for start in STARTS:
        since = midnight + start
        engine.put_in_force(plan)
        blockage = scene.new_event(SectionBlocked, since, id="1", between=between, until=since + EXPECTED_DURATION)
        blocked = _reschedule(engine, blockage)
        engine.put_in_force(blocked.plan)
        for minutes, pairs in revisions.items():
            clearing = scene.new_event(SectionCleared, since + timedelta(minutes=minutes), id="1")
            pairs.append((blocked, _reschedule(engine, clearing)))
    planned_trips = plan.circulation.compositions.keys()
    for minutes, pairs in revisions.items():
        missing = [len(planned_trips - cleared.plan.circulation.compositions.keys()) for _, cleared in pairs]
        uncovered = [len(cleared.plan.circulation.uncovered) for _, cleared in pairs]
        yield (
            network.name,
            {
                "cleared after min": minutes,
                "starts": len(pairs),
                "trips stopped": sum(len(blocked.plan.situation.stopped) for blocked, _ in pairs),
                "uncovered while blocked": sum(len(blocked.plan.circulation.uncovered) for blocked, _ in pairs),
                "not brought back": sum(missing),
                "uncovered once cleared": sum(uncovered),
                "starts with all covered": uncovered.count(0),
                "most s": round(max(revised.report.seconds for pair in pairs for revised in pair), 2),
            },
        )


def _reschedule(engine: Engine, event: Change) -> Revised:
    revised = engine.answer(replace(event, id=type(event).__name__))
    assert revised is not None
    return revised

"""How many orders a day of events gives, and how steady they are, with and without `rules.calm`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from msgspec.structs import replace

from omloop.daemon.engine import Engine
from omloop.domain.errors import InputError
from omloop.domain.in_force import PlanInForce
from omloop.schemas.control import SectionBlocked
from omloop.schemas.events import Change
from omloop.schemas.options import Options

from .networks import Network, read_events

SOON_SECONDS = 90 * 60


def measure(network: Network, options: Options, day: Path) -> Iterator[tuple[str, dict[str, object]]]:
    """Yield a row for the plain plan, for the calm one, and for a calm one that believes every estimate at once."""
    events = list(read_events(day))
    # A dispatcher's estimate counts at once.
    believed = [
        replace(event, authid="benchmark") if isinstance(event, SectionBlocked) else event for event in events
    ]
    for name, is_calm, played in (
        ("plain", False, events),
        ("calm, believing", True, believed),
        ("calm", True, events),
    ):
        document = network.plan.document()
        plan = PlanInForce.of(replace(document, rules=replace(document.rules, calm=is_calm)))
        yield network.name, {"plan": name} | _play(plan, played, options)


def _play(plan: PlanInForce, events: Sequence[Change], options: Options) -> dict[str, object]:
    engine = Engine(options)
    engine.put_in_force(plan)
    counts: Counter[str] = Counter(dict.fromkeys(("instructions", "changed twice", "proved"), 0))
    released: dict[str, bool] = {}
    changed_once: set[str] = set()
    for event in events:
        try:
            revised = engine.answer(event)
        except InputError:
            continue
        if revised is None:
            continue
        clock = revised.plan.clock
        assert clock is not None
        given = (order for order in (*plan.orders, *revised.plan.orders) if order.release <= clock)
        released |= {order.id: order.takes_back is not None for order in given}
        changed = _changed_soon(plan, revised.plan)
        counts["instructions"] += len(revised.report.instructions)
        counts["changed twice"] += len(changed & changed_once)
        counts["proved"] += revised.report.optimal
        changed_once |= changed
        plan = revised.plan
        engine.put_in_force(plan)
    released |= {order.id: order.takes_back is not None for order in plan.orders}
    assert plan.report is not None
    return {
        "released orders": len(released),
        "taken back": sum(released.values()),
        **counts,
        "uncovered at the end": len(plan.circulation.uncovered),
        "train-km lost": round(getattr(plan.report.impact, "lost_km", 0)),
        "standing km": round(plan.report.amounts.seat_shortage_km),
    }


def _changed_soon(before: PlanInForce, plan: PlanInForce) -> set[str]:
    """Return the trips that run in both revisions, but with other units, and that leave soon."""
    assert plan.clock is not None
    old_units = before.circulation.compositions.get
    departure = plan.circulation.timetable.departure
    now = plan.clock.timestamp()
    return {
        trip
        for trip, units in plan.circulation.compositions.items()
        if units and old_units(trip) not in (None, (), units) and 0 <= departure[trip] - now < SOON_SECONDS
    }

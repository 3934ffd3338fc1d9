"""Random events, late and out of order. `RoundTripEngine` checks that each revision is feasible and reads back."""

from datetime import timedelta
from random import Random

import pytest

from omloop.daemon.scenarios.demo import freight
from omloop.daemon.scenarios.simulation.day import simulate
from omloop.domain.errors import InputError
from tests.support import builders
from tests.support.freight import RoundTripEngine


def random_event(random, plan, now):
    """Return the type and the data of an event, which need not apply."""
    document = plan.document()
    near = [trip for trip in document.trips if abs(trip.departure - now) < timedelta(hours=6)] or document.trips
    trip = random.choice(near)
    unit = random.choice(document.units).id
    later = now + timedelta(minutes=random.randrange(-60, 400))
    station = random.choice(document.stations).id
    blockage = str(random.randrange(3))
    extra = {
        "id": str(random.random()),
        "origin": station,
        "destination": trip.origin,
        "km": 90,
        "max_carriages": 1,
    }
    return random.choice(
        [
            ("section.blocked", {"id": blockage, "between": [trip.origin, station], "until": later}),
            ("section.cleared", {"id": blockage}),
            ("trip.delayed", {"trip": trip.id, "minutes": random.choice([0, 7.51, 200])}),
            ("trip.shortened", {"trip": trip.id, "destination": station, "arrival": later}),
            ("timetable.changed", {"cancel": [trip.id]}),
            (
                "timetable.changed",
                {"add": [extra | {"departure": later, "arrival": later + timedelta(hours=1), "units": [unit]}]},
            ),
            ("unit.withdrawn", {"unit": unit, "at": later}),
            ("unit.restored", {"unit": unit, "at": later, "station": random.choice([None, station])}),
            ("unit.added", {"unit": str(random.random()), "type": "E4", "station": station}),
            ("trip.pinned", {"trip": trip.id, "units": [unit][: random.randrange(5)]}),
            ("trip.unpinned", {"trip": trip.id}),
            ("composition.observed", {"trip": trip.id, "units": [unit][: random.randrange(5)]}),
        ]
    )


@pytest.mark.parametrize("seed", range(8))
def test_every_revision_is_feasible_and_no_search_changes_the_past(seed):
    random = Random(seed)
    engine = RoundTripEngine(freight.generate(40, 4, 7, seed, days=2), 3)
    now = freight.WEEK_START
    applied = 0
    for number in range(50):
        now += timedelta(minutes=random.uniform(-30, 100))
        before = engine.plan
        kind, data = random_event(random, before, now)
        event = builders.news(kind, id=str(number)) | {
            "subject": "freight",
            "time": now,
            "data": {"day": before.day} | data,
        }
        try:
            report = engine.answer(builders.event(event))
        except InputError:
            continue
        applied += 1
        circulation = engine.plan.circulation
        assert report.cost.total <= report.cost_of_fallback.total
        assert report.amounts.missed_maintenance == engine.plan.amounts().missed_maintenance
        for trip, units in before.circulation.compositions.items():
            if (
                trip != data.get("trip")
                and circulation.timetable.departure.get(trip, 1e12) < engine.plan.clock.timestamp()
            ):
                assert circulation.compositions[trip] == units or trip in report.unexplained_trips
    assert applied > 25


def test_a_simulated_week_applies_whole():
    engine = RoundTripEngine(freight.generate(80, 5, 10), 3)
    reports = [engine.answer(event) for event in simulate(engine.plan, 2, 60)]
    assert (
        sum(report is not None and report.uncovered_in_fallback > report.amounts.cancellation for report in reports)
        > 0
    )

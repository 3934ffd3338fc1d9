"""Random decisions on random days, each undone at once or some time later."""

from random import Random

import pytest

from omloop.daemon.engine import Engine
from omloop.schemas.options import Options
from tests.support import builders
from tests.support.line_days import FEATURES, KINDS, START, line_event, line_plan, time_text
from tests.support.physics.history import History
from tests.support.physics.plans import Plan


def answer(document, event):
    engine = Engine(Options(iterations=1))
    engine.put_in_force(builders.in_force(document))
    revised = engine.answer(builders.event(event))
    assert not revised.report.fallback
    return builders.decode(revised.plan.document())


def undone(document, now):
    event = builders.news("decision.undone", id="undo", revision=document["decisions"][-1]["revision"])
    return answer(document, event | {"time": time_text(now), "authid": "Ada"})


def trains(document, until=float("inf")):
    return {run.id: run.units for run in Plan(document).covered if run.departure < until}


def check_day(seed):
    """Return how many decisions were undone exactly, and how many with a notice."""
    random = Random(seed)
    document = line_plan(random, [feature for feature in FEATURES if random.random() < 0.5], trains=3)
    history = History(document)
    now = START
    exact = noticed = 0
    for number in range(8):
        now += random.choice([60, 200, 600])
        event = line_event(random, history, random.choice(KINDS), now, f"e{number}")
        if not event:
            continue
        before = history.plan.document
        decided = answer(before, event | {"authid": "Ada"})
        at_once = undone(decided, now)
        if trains(at_once) == trains(before):
            exact += 1
        else:
            assert Plan(at_once).noticed("not_undone"), f"{event} is not undone, and nothing says so"
            noticed += 1
        later = undone(decided, now + 900)
        builders.in_force(later)
        assert trains(later, until=now + 900) == trains(decided, until=now + 900), (
            f"undoing {event} alters the past"
        )
        history.record(event, decided)
    return exact, noticed


@pytest.mark.parametrize(
    "seeds", [range(4), pytest.param(range(4, 80), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_an_undo_restores_the_units_or_says_so_and_never_alters_the_past(seeds):
    exact, noticed = map(sum, zip(*map(check_day, seeds), strict=True))
    assert exact > 9 * noticed

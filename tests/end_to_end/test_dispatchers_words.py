"""Whatever happens, a dispatcher reads station names and train numbers, and no ids."""

import re
from random import Random

import pytest

from omloop.daemon.engine import Engine
from omloop.domain.errors import InputError
from omloop.schemas.options import Options
from tests.support import builders, line_days, random_events
from tests.support.checked_day import CheckedDay

STATION_NAMES = dict(zip("ABCDEF", ("Assen", "Breda", "Cuijk", "Delft", "Ede", "Franeker"), strict=True))
TELL_TALES = {
    "the id of a station": r"\b[A-E]\b|(at|from|to) F\b",
    "the id of a trip, piece or empty run": r"\b(t|front|rear)\d|(?<!-)\bevent\d|~|empty-",
    "the id of a blockage": r"blockage-",
    "a quoted id": r"(?<!\w)'|\[",
    "a time that is not HH:MM": r"\d:\d\d:\d|\dT\d",
    "a train that goes on as itself": r"train (\d+) (goes on|turns back) as train \1\b",
    "a blank name": r"  |\bunits? ([,.;:]|$)|\bNone\b",
}


def with_names(document, random):
    """Name the stations, and give most trips a train number, which some share."""
    for station in document["stations"]:
        station["name"] = STATION_NAMES[station["id"]]
    for trip in document["trips"]:
        if random.random() < 0.7:
            trip["train"] = str(3000 + random.randrange(12))
    return document


def with_tell_tale_blockage(event):
    if not event["type"].startswith("omloop.section."):
        return event
    return event | {"data": event["data"] | {"id": f"blockage-{event['data']['id']}"}}


def texts_of(revision):
    """Yield what the JSON of a revision says to dispatchers."""
    report = revision["report"]
    yield from report["news"]
    for item in (*report.get("notices", ()), *report.get("instructions", ()), *revision.get("orders", ())):
        yield item["text"]
    for cause in report.get("causes", ()):
        yield cause["text"]
        if cause.get("nearest"):
            yield cause["nearest"]["text"]


def tell_tales(texts):
    return [(what, text) for text in texts for what, pattern in TELL_TALES.items() if re.search(pattern, text)]


def seeds(quick):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, 20))]


@pytest.mark.parametrize("seed", seeds(quick=2))
def test_no_event_of_a_control_room_brings_out_an_id(seed):
    random = Random(seed)
    document = with_names(random_events.detailed_plan(random, chains=4, longest=4, units=6), random)
    engine = Engine(Options(iterations=1))
    engine.put_in_force(builders.in_force(document))
    texts = []
    for number in range(25):
        kind = random.choice(random_events.KINDS)
        event = random_events.random_event(random, document, f"event{number}", 8 * number, kind)
        try:
            plan = engine.answer(builders.event(with_tell_tale_blockage(event))).plan
        except InputError as error:
            if kind in ("trip.pinned", "composition.observed"):
                texts += [fault.cause for fault in error.faults]
            continue
        engine.put_in_force(plan)
        document = builders.decode(plan.document())
        texts += texts_of(document)
    assert len(set(texts)) > 5
    assert tell_tales(texts) == []


@pytest.mark.parametrize("seed", seeds(quick=2))
def test_no_piece_trap_or_empty_run_brings_out_an_id(seed):
    random = Random(seed)
    day = CheckedDay(with_names(line_days.line_plan(random, line_days.FEATURES, trains=3), random))
    texts = []
    for number in range(12):
        now = line_days.START + 900 + 300 * number
        if event := line_days.line_event(random, day.history, random.choice(line_days.KINDS), now, f"e{number}"):
            revision = day.revision(with_tell_tale_blockage(event))
            day.history.record(event, revision)
            texts += texts_of(revision)
    assert texts
    assert tell_tales(texts) == []

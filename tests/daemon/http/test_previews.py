"""Which remembered what-if an event gets the repair of."""

from datetime import datetime

import msgspec
import pytest

from omloop.daemon.http.console.previews import PreviewMemory
from omloop.daemon.http.console.requests import PlanHeader
from omloop.schemas.console import Proposal
from tests.support.builders import DAY, at, encode

AT_SIX = datetime.fromisoformat(at("06:00"))


def proposed(revision=3, **fields):
    """Return a proposal and its event."""
    proposal = Proposal(**{"type": "timetable.changed", "data": {"cancel": ["t1"]}, "based_on": revision} | fields)
    header = PlanHeader("test", DAY, [], revision, datetime.fromisoformat(at("05:00")))
    return proposal, header.build_event(proposal, None).event


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"by": "Anna"}, ("Anna's", None)),
        ({"by": "Cas"}, ("Bo's", AT_SIX)),
        ({"by": "Anna", "time": AT_SIX}, ("Bo's", AT_SIX)),
        ({"time": datetime.fromisoformat(at("07:00"))}, None),
        ({"data": {"cancel": ["t2"]}}, None),
        ({"revision": 4}, None),
        ({"based_on": None}, None),
    ],
)
def test_an_event_gets_the_repair_and_the_time_of_the_same_what_if(fields, expected):
    memory = PreviewMemory()
    for name, time in (("Anna", None), ("Bo", AT_SIX)):
        outlook = {"based_on": 3, "choices": [{"repair": "not the last"}, {"repair": f"{name}'s"}]}
        memory.remember(*proposed(by=name, time=time), encode(outlook))
    found = memory.with_repair(*proposed(**fields))
    assert (found and (msgspec.json.decode(found.data["preview"]), found.time)) == expected

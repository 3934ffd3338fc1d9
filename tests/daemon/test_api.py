import numpy as np
import pandas as pd
import polars as pl
import pytest

from omloop.daemon import api
from omloop.daemon.decoding import decode_plan
from tests.support import builders


@pytest.fixture
def plan():
    return decode_plan(builders.encode(builders.shuttle(timezone="Europe/Amsterdam")))


def test_applying_leaves_a_trip_uncovered_and_rescheduling_finds_it_the_spare(plan):
    event = api.event(plan, "timetable.changed", "05:00", cancel=np.array(["t1"]))
    unrepaired = api.apply(plan, event)
    revised = api.reschedule(plan, event)
    assert (api.compare(plan, unrepaired).cancelled, api.compare(plan, unrepaired).uncovered) == (("t1",), ("t2",))
    assert api.compare(plan, revised).recomposed["t2"] == (("a1",), ("a2",))
    assert api.compare(plan, revised).changed_units == revised.report.changed_units
    assert (api.apply(revised, event), api.reschedule(revised, event)) == (revised, revised)
    assert api.compare(plan, api.reschedule(unrepaired)).uncovered == ()


def test_an_event_may_be_a_dictionary_or_json_and_its_times_local(plan):
    delay = builders.news("trip.delayed", trip="t4", minutes=5)
    assert api.apply(plan, delay).trips == api.apply(plan, builders.encode(delay).decode()).trips != plan.trips
    since = pd.Timestamp("2026-03-10 08:50")
    blocked = api.event(plan, "section.blocked", "07:00", id="b", between=["A", "B"], since=since, until="09:50")
    assert api.compare(plan, api.apply(plan, blocked)).cancelled == ("t2",)


@pytest.mark.parametrize("function", [api.apply, api.reschedule])
@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (builders.change(cancel=["t9"]), "no trip 't9'"),
        (builders.change(subject="other"), "network 'other'"),
        ("{", "JSON"),
    ],
)
def test_bad_input_is_named(plan, function, event, cause):
    with pytest.raises(api.InputError, match=cause):
        function(plan, event)


def test_duties_go_into_pandas_and_polars_with_their_types(plan):
    rows = api.duty_rows(plan)
    for frame in (pd.DataFrame(rows), pl.DataFrame(rows)):
        assert (list(frame["trip"]), frame["km"].sum()) == (["t1", "t2", "t3", "t4"], 40)
        assert frame["departure"].min().isoformat() == builders.at("08:00")


def test_a_plan_is_saved_and_loaded(plan, tmp_path):
    planned = api.plan(plan)
    api.save(planned, tmp_path / "plan.json.gz")
    assert api.load(str(tmp_path / "plan.json.gz")) == planned


def test_a_proposal_is_accepted_and_gives_orders(plan):
    proposed = api.reschedule(plan, api.event(plan, "timetable.changed", "05:00", cancel=["t1"]), mode="advisory")
    assert api.compare(plan, proposed).uncovered == ("t2",)
    acceptance = api.event(proposed, "proposal.accepted", "05:01", choice=proposed.proposal.choices[-1].id)
    accepted = api.reschedule(proposed, acceptance, mode="advisory")
    assert ("take_from_yard", ("a2",)) in [
        (order.action, order.units) for order in api.orders(accepted, station="B")
    ]
    assert api.orders(accepted, minutes=60) == api.orders(plan) == []
    with pytest.raises(api.InputError, match="mode: choose from"):
        api.reschedule(plan, mode="manual")

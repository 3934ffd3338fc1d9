import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from omloop.daemon.decoding import decode_event, decode_plan, nesting_depth
from omloop.daemon.engine import Engine
from omloop.domain.errors import InputError
from omloop.schemas.options import Options
from tests.support.builders import at, change, encode, in_force, link, loaded, shuttle, trip

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text('a"\\[]{}\n', max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text('a"[', max_size=2), inner, max_size=3),
    max_leaves=8,
)


def faults(document):
    with pytest.raises(InputError) as refusal:
        decode_plan(document if isinstance(document, bytes) else encode(document))
    return [str(fault) for fault in refusal.value.faults]


def test_nulls_whole_floats_letter_case_and_unknown_fields_read_like_a_clean_plan():
    clean, other = shuttle(stations={"A": {"couple": "front"}}), shuttle(stations={"A": {"couple": "Front"}})
    other["trips"][0] |= {"max_carriages": 12.0, "demand": None, "via": None, "colour": "yellow"}
    other["trips"][1]["departure"] = "2026-03-10 08:00:00Z"
    assert decode_plan(b"\xef\xbb\xbf" + encode(other | {"rules": None})) == decode_plan(encode(clean))


def test_each_malformed_item_is_named_where_it_stands():
    document = shuttle()
    document["trips"][1]["departure"] = "2026-03-10T09:00:00"
    document["trips"][2]["km"] = "ten"
    del document["trips"][3]["origin"]
    assert faults(document) == [
        "trips[1] ('t2').departure: expected `datetime` with a timezone component (found '2026-03-10T09:00:00'); "
        "write a time with seconds and offset, like 2026-03-10T08:00:00+01:00",
        "trips[2] ('t3').km: expected `float`, got `str` (found 'ten')",
        "trips[3] ('t4'): object missing required field `origin`",
    ]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"weights": {"cancelation": 5}}, "weights: object contains unknown field `cancelation`"),
        ({"rules": {"freeze": 5}}, "rules: object contains unknown field `freeze`"),
        ({"format": "omloop.plan/2"}, "this version reads 'omloop.plan/1'"),
        ({"day": "10-03-2026"}, "write a day like 2026-03-10"),
        ({"timezone": "../Amsterdam"}, "timezone: '../Amsterdam' is not a time zone"),
        ({"timezone": "Europe"}, "timezone: 'Europe' is not a time zone"),
        ({"weights": {"cancellation": -1}}, "weights.cancellation: expected `float` >= 0"),
    ],
)
def test_a_bad_field_is_explained(edit, message):
    assert message in faults(shuttle() | edit)[0]


def test_a_syntax_error_has_its_line_and_column():
    assert faults(b'{\n  "format": "omloop.plan/1",\n  network: 1\n}')[0].startswith(
        "line 3, column 3: not valid JSON"
    )


@given(JSON)
def test_nesting_counts_brackets_outside_strings(value):
    def depth(item):
        inner = item.values() if isinstance(item, dict) else item
        return 1 + max(map(depth, inner), default=0) if isinstance(item, list | dict) else 0

    assert nesting_depth(json.dumps(value).encode()) == depth(value)


@given(st.data())
def test_a_damaged_event_is_answered_or_refused_and_never_crashes(data):
    full = change(
        cancel=["t1"],
        add=[trip("n", "A 12:00 B 13:00", "a1")],
        retime=[{"trip": "t2", "departure": at("09:01"), "arrival": at("09:41")}],
        transitions=[link("t4", "n")],
    )
    document = json.loads(json.dumps(data.draw(st.sampled_from([full, loaded(shuttle(), "again")]))))
    holder = document
    while True:
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
        if not (holder[key] and isinstance(holder[key], dict | list)):
            break
        holder = holder[key]
    extremes = ["0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "\ud800", 1e300, 10**30, "t3", "B"]
    holder[key] = data.draw(JSON | st.sampled_from(extremes))
    engine = Engine(Options(iterations=1))
    engine.put_in_force(in_force(shuttle()))
    try:
        outcome = engine.answer(decode_event(json.dumps(document).encode()))
    except InputError as error:
        outcome = str(error)
    assert outcome.isprintable() if isinstance(outcome, str) else not outcome.report.fallback

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from omloop.daemon.formats.sheets import lists
from omloop.daemon.formats.tables import escaping, numbers, times

CALENDAR = times.TimeResolver(date(2026, 3, 10), ZoneInfo("Europe/Amsterdam"))
FIVE_PAST_EIGHT = [
    *("08:05", "8:05", "8.05", "0805", "805", "8h05", "08:05:00", "8:05 AM", "8:05a.m.", "08:05 uur", 805, 8.05),
    *("2026-03-10 08:05", "2026-03-10T07:05:00Z", "2026-03-10T08:05:00+01:00", "2026/3/10 8:05", "20260310T080500"),
    *("10/03/2026 08:05", "3/10/26 8:05 AM", "10.03.2026 08:05", "10-mrt-2026 8:05", "Tue, 10 Mar 2026 08:05"),
    *("March 10, 2026 8:05", "10 März 2026, 08:05", "2026-03-10 09:05 +0200", "46091.336805556", "46091,336805556"),
    *(time(8, 4, 59, 999_997), timedelta(hours=8, minutes=5), datetime.fromisoformat("2026-03-10 08:05")),
]


@pytest.mark.parametrize("cell", FIVE_PAST_EIGHT, ids=str)
def test_spellings_of_one_time(cell):
    assert CALENDAR.resolve(times.parse_time(cell)) == datetime.fromisoformat("2026-03-10T08:05+01:00")


@pytest.mark.parametrize("cell", ["24:30", "00:30+1", "12:30 am (+1)", datetime.fromisoformat("1900-01-01 00:30")])
def test_spellings_of_the_night_after(cell):
    assert CALENDAR.resolve(times.parse_time(cell)).isoformat() == "2026-03-11T00:30:00+01:00"


def test_a_quarter_is_six_in_the_morning_only_among_other_parts_of_a_day():
    assert [
        times.parse_time(0.25, times.holds_day_fractions(column)).since_midnight
        for column in ([0.25, 0.3368], [0.25, 8.05])
    ] == [
        timedelta(hours=6),
        timedelta(minutes=25),
    ]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        *((text, "is not a time") for text in ("8:65", "13:05 pm", "soon", "8", "2026-02-30 08:00")),
        ("2026-03-10", "a date without a time"),
        ("01/02/2025 08:00", "could be 2025-02-01 or 2025-01-02"),
        ("2026-03-29 02:30", "comes never"),
        ("2026-10-25 02:30", "comes twice"),
    ],
)
def test_a_time_that_is_unclear_is_refused(cell, cause):
    with pytest.raises(ValueError, match=cause):
        CALENDAR.resolve(times.parse_time(cell))


@pytest.mark.parametrize("cell", ["1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.5 km", "1.2345E+03"])
def test_spellings_of_one_number(cell):
    assert numbers.parse_number(cell, None) == 1234.5


def test_a_number_like_1_234_follows_its_column_or_is_refused():
    assert [numbers.parse_number("1,234", numbers.detect_decimal_mark([other])) for other in ("2,5", "2.5")] == [
        1.234,
        1234,
    ]
    assert numbers.parse_whole_number("1.234") == numbers.parse_whole_number("1,234") == 1234
    with pytest.raises(ValueError, match=r"could be 1234 or 1\.234"):
        numbers.parse_number("1,234", None)


@pytest.mark.parametrize("cell", ["1,2,3", "nan", "1e999", "12 miles", "1.2.3,4"])
def test_what_is_no_number_is_refused(cell):
    with pytest.raises(ValueError, match="is not a number"):
        numbers.parse_number(cell, None)


AWKWARD = st.text("='+-@ \t\n,;[]\"a/", min_size=1, max_size=6)


@given(AWKWARD)
def test_escaped_text_is_no_formula_and_comes_back(text):
    assert escaping.escape(text)[0] not in "=+-@\t\n "
    assert escaping.unescape(escaping.escape(text)) == text


@given(st.lists(AWKWARD, min_size=1, max_size=3).map(tuple))
def test_any_names_come_back_from_one_cell(names):
    assert lists.split(lists.join(names), names) == names

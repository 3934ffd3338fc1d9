import pytest
from openpyxl.styles import Font

from omloop.daemon.formats.tables import weekdays
from omloop.domain.errors import InputError
from tests.support.sheets import SATURDAY, SUNDAY, TUESDAY, Imported, csv_file, workbook

CODES = {
    "en": "MWF=135 SX=12345 SO=6 SuO=7 FSX=1234 MX=23456 TThO=24 Mon-Fri=12345 M-F=12345 Sat_&_Sun=67 "
    "Daily=1234567 Mondays_to_Thursdays=1234 1-5=12345 135=135 1111100=12345 MTWTF--=12345 "
    "Fri-Mon=1567 daily_except_Sun=123456",
    "de": "Mo\u2013Fr=12345 Sa+So=67 W=123456 W(Sa)=12345 tägl.=1234567 Mo-Fr_außer_Mi=1245 Di/Do=24 SaSo=67 "
    "Sonn-_und_Feiertage=7 montags_bis_freitags=12345",
    "nl": "ma_t/m_vr=12345 za/zo=67 werkdagen=12345 dagelijks=1234567 di,do=24 ma-za=123456",
    "fr": "lun-ven=12345 du_lundi_au_vendredi=12345 L_à_V=12345 sauf_SD=12345 tous_les_jours=1234567 Di=7 "
    "LMMJV=12345 LMMe=123 week-end=67",
}


@pytest.mark.parametrize("language", CODES)
def test_day_codes(language):
    expected = dict(item.replace("_", " ").split("=") for item in CODES[language].split())
    days = {code: weekdays.readings(code).get(language, ()) for code in expected}
    assert {code: "".join(str(day + 1) for day in sorted(days[code])) for code in days} == expected


def table(*codes, header="Days,Train,From,To,Dep,Arr"):
    return "\n".join([header, *(f"{code},{number},A,B,6:00,7:00" for number, code in enumerate(codes, 1))])


@pytest.mark.parametrize(
    ("text", "day", "train"),
    [
        (table("SX", "SO", "SU"), SATURDAY, "2"),
        (table("MO-FR", "SA", "SO"), SUNDAY, "3"),
        (table("Di", "Sa", header="Tag,Zug,von,nach,ab,an"), TUESDAY, "1"),
        (table("Di", "Ma", header="Jours,Train,De,À,Départ,Arrivée"), TUESDAY, "2"),
        (table("Sa", "Mo-Fr", header="Gilt,Zug,von,nach,ab,an"), TUESDAY, "2"),
        (table("x,,", ",x,", ",,x", header="Mo-Fr,Sa,So,Zug,von,nach,ab,an"), SUNDAY, "3"),
        (table("1,0,1,1,1,1,1", "0,1,0,0,0,0,0", header="M,T,W,T,F,S,S,Train,From,To,Dep,Arr"), TUESDAY, "2"),
    ],
)
def test_the_other_codes_and_the_headings_settle_the_language(tmp_path, text, day, train):
    assert list(Imported(csv_file(tmp_path, text), day=day).units) == [train]


@pytest.mark.parametrize(
    ("code", "message"),
    [("schooldays", "line 2, column 1 .Days.: 'schooldays' is not a code"), ("Sat", "no trips on")],
)
def test_days_that_are_unclear_or_never_this_one_are_refused(tmp_path, code, message):
    with pytest.raises(InputError, match=message):
        Imported(csv_file(tmp_path, table(code)))


def test_a_holiday_runs_as_another_day(tmp_path):
    assert list(Imported(csv_file(tmp_path, table("Mon-Sat", "Sun")), weekday=6).units) == ["2"]


def test_diagrams_may_name_the_trips_of_other_days(tmp_path):
    duties = csv_file(tmp_path, "Unit,Train\n41,1\n41,2", "b")
    assert Imported(csv_file(tmp_path, table("SX", "SO")), duties).units == {"1": "41"}


def sheets(*names):
    return {name: f"Train,From,To,Dep,Arr\n{number},A,B,6:00,7:00" for number, name in enumerate(names, 1)}


@pytest.mark.parametrize(
    "names",
    [
        ("Diagrams SO", "Diagrams SX", "Diagrams SU"),
        ("Zaterdag", "Werkdagen"),
        ("Dimanche et fêtes", "Semaine"),
        ("Plan 09.03.2026", "Plan 10.03.2026"),
    ],
)
def test_only_the_sheet_of_the_day_is_read(tmp_path, names):
    assert list(Imported(workbook(tmp_path, sheets(*names))).units) == ["2"]


@pytest.mark.parametrize("names", [("Winter", "Summer"), ("Plan (old)", "Plan"), ("Sa", "So")])
def test_the_user_chooses_where_no_sheet_is_clearly_the_one(tmp_path, names):
    book = workbook(tmp_path, sheets(*names))
    with pytest.raises(InputError, match="with --sheet"):
        Imported(book)
    assert list(Imported(book, sheets=names[1:]).units) == ["2"]


def test_two_sheets_with_the_same_trains_do_not_add_up(tmp_path):
    text = sheets("A")["A"]
    with pytest.raises(InputError, match="mostly the same trains"):
        Imported(workbook(tmp_path, {"North": text, "North (2)": text.replace("6:00", "6:05")}))


def test_what_a_workbook_hides_is_read_only_when_asked(tmp_path):
    def hide(book):
        book["Reserve"].sheet_state = "hidden"
        book["North"].row_dimensions[3].hidden = True
        book["North"].column_dimensions["F"].hidden = True
        for cell in book["North"][4]:
            cell.font = Font(strike=True)

    north = "Train,From,To,Dep,Arr,km\n" + "\n".join(f"{train},A,B,6:00,7:00,9" for train in (7, 8, 9))
    book = workbook(tmp_path, sheets("Reserve") | {"North": north}, hide)
    shown = Imported(book)
    assert (list(shown.units), shown.km) == (["7"], [60])
    assert "Skipped: hidden sheets (--hidden reads them): 'Reserve'" in shown.remarks
    assert list(Imported(book, hidden=True).units) == ["1", "7", "8", "9"]
    assert list(Imported(book, sheets=("reserve",)).units) == ["1"]


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    book = workbook(tmp_path, {"North": table("Sat", "", "Tue")}, lambda book: book["North"].merge_cells("A2:A3"))
    assert list(Imported(book).units) == ["3"]

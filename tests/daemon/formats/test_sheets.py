import csv
import json
from datetime import time
from pathlib import Path
from random import Random

import openpyxl
import pytest

from omloop.daemon import files
from tests.support import builders
from tests.support.commands import by_id, links
from tests.support.random_events import detailed_plan

WHEN = ("--day", "2026-03-10", "--timezone", "Europe/Amsterdam", "--network", "coast")
TRIPS = """Train,From,To,Departure,Arrival,km,Passengers
101,Haven,'s-Côte,08:00,08:30,22.5,500
102,'s-Côte,Haven,08:45,09:15,22.5,500
103,Haven,'s-Côte,09:30,10:00,22.5,100
199,Haven,'s-Côte,23:50,00:20,22.5,20
"""
UNITS = "Unit,Type,Carriages,Seats\n041,S4,4,220\n042,S4,4,220\n"
DUTIES = "Unit,Train,Position\n041,101,1\n041,102,2\n041,103,1\n042,101,2\n042,102,1\n042,199,1\n"
TRAINS = {"101": ["041", "042"], "102": ["042", "041"], "103": ["041"], "199": ["042"]}


def imported(shell, saved=str.encode, **tables):
    for name, text in (tables or {"a": TRIPS, "b": UNITS, "c": DUTIES}).items():
        Path(f"{name}.csv").write_bytes(saved(text))
    return shell.plan("import", *(f"{name}.csv" for name in tables or "abc"), *WHEN)


def test_trips_units_and_diagrams_become_a_feasible_plan(shell):
    plan = imported(shell)
    assert (by_id(plan, "units"), links(plan)) == (TRAINS, {"101|102^", "102|103^"})
    assert by_id(plan, "start", "units") == {"041": "Haven", "042": "Haven"}
    assert plan["unit_types"] == [{"id": "S4", "family": "rail", "carriages": 4, "seats": 220}]
    night = plan["trips"][-1]
    assert (night["destination"], night["arrival"], night["km"]) == ("'s-Côte", "2026-03-11T00:20:00+01:00", 22.5)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(",", ";").replace("22.5", "22,5").replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: ("sep=|\n" + text.replace(",", " | ")).encode("utf-8-sig"),
        lambda text: ("Diagrams, spring\n,,\n" + text.replace("\n", "\n\n") + "Total,4\n").encode(),
        lambda text: text.replace(
            "Train,From,To,Departure,Arrival", "TREIN,van,Naar,Vertrek,Aankomst (lokaal)"
        ).encode(),
        lambda text: text.replace("08:", "10/03/2026 8:").replace("09:", "9.").replace("\n", "\r").encode(),
        lambda text: text.replace("Passengers\n", "Passengers\n,,,hh:mm,hh:mm,[km],\n").encode(),
        lambda text: text.replace("041,103", "041,103.0").encode(),
        lambda text: text.replace("103,Haven", "103, HAVEN ").encode(),
    ],
)
def test_tables_read_alike_however_they_were_saved(shell, saved):
    assert imported(shell, saved) == imported(shell)


def test_a_workbook_with_real_times_a_title_and_a_sheet_of_notes(shell):
    book = openpyxl.Workbook()
    book.active.append(["Made by the planning office"])
    for number, text in enumerate((DUTIES, TRIPS, UNITS)):
        sheet = book.create_sheet(f"Blad{number}")
        sheet.append(["Spring timetable"])
        for row in csv.reader(text.splitlines()):
            numbers = [float(cell) if cell.replace(".", "").isdigit() else cell for cell in row]
            sheet.append([None, *(time.fromisoformat(cell) if ":" in str(cell) else cell for cell in numbers)])
        for cell in sheet["B"] if text is not TRIPS else ():
            cell.number_format = "000"
    book.save("book.xlsx")
    assert shell.plan("import", "book.xlsx", *WHEN) == imported(shell)


@pytest.mark.parametrize(
    "tables",
    [
        {"a": TRIPS, "b": "Diagram,Trips\n041,101 102 103\n042,101/102/199"},
        {"a": TRIPS, "b": "Unit,Trip\n041,101\n,102\n,103\n042,101\n,102\n,199"},
        {
            "a": TRIPS.replace("Passengers", "Units")
            .replace("500", "041+042", 1)
            .replace("500", "042 + 041")
            .replace(",100", ",041")
            .replace(",20", ",042")
        },
        {
            "a": "Unit,"
            + TRIPS.splitlines()[0]
            + "".join(
                f"\n{u},{TRIPS.splitlines()[n]}" for u, ns in (("041", (1, 2, 3)), ("042", (1, 2, 4))) for n in ns
            )
        },
    ],
    ids=["a line for each unit", "merged cells", "compositions", "diagrams alone"],
)
def test_diagrams_in_other_shapes(shell, tables):
    plan = imported(shell, **tables)
    assert (by_id(plan, "units"), links(plan)) == (TRAINS, {"101|102^", "102|103^"})


def test_trips_alone_get_turnings_and_can_be_planned(shell):
    assert links(imported(shell, a=TRIPS)) == {"101|102^", "102|103^"}
    assert all(by_id(shell.plan("plan", "out.json"), "units").values())


def test_a_train_that_splits_quickly_is_a_split_and_leaves_the_station_as_it_is(shell):
    trips = TRIPS + "104,Haven,Noord,09:33,10:00,9,1\n"
    plan = imported(shell, a=trips, b=DUTIES.replace("199", "104"))
    assert by_id(plan, "reallocation_minutes", "stations")["Haven"] in (None, 30)
    assert (plan["transitions"][-1]["arriving"], plan["transitions"][-1]["departing"]) == (["102"], ["104", "103"])


def test_a_sheet_for_a_week_needs_the_day_and_keeps_its_night(shell):
    rows = ["09/03/2026,1,A,B,08:00,09:00", "13/03/2026,2,A,B,08:00,09:00", "14/03/2026,3,B,A,00:10,01:00"]
    name = shell.write("week.csv", "\n".join(["Date,Train,From,To,Dep,Arr", *rows, "16/03/2026,4,A,B,8:00,9:00"]))
    assert "choose with --day" in shell.refusal("import", name)
    plan = shell.plan("import", name, "--day", "2026-03-13")
    assert by_id(plan, "departure") == {"2": "2026-03-13T08:00:00Z", "3": "2026-03-14T00:10:00Z"}
    assert "Assumed: times in UTC" in shell.output


def test_the_day_may_start_after_midnight(shell):
    name = shell.write("a.csv", "From,To,Dep,Arr\nA,B,00:30,01:00")
    assert by_id(shell.plan("import", name, *WHEN, "--day-starts", "03:00"), "departure") == {
        "A-0030": "2026-03-11T00:30:00+01:00"
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("08:45", "8:75", "a.csv: line 3, column 4 (Departure): '8:75' is not a time"),
        ("10:00,22.5", "10:00,far", "a.csv: line 4, column 6 (km): 'far' is not a number"),
        ("10:00,22.5", "10:00,-1", "a.csv: line 4, column 6 (km): expected `float` >= 0"),
        ("10:00,22.5", "10:00,22,5", "a.csv: line 4, column 8: has more cells than the header"),
        ("10:00", "09:20", "a.csv: line 4, column 5 (Arrival): arrival 2026-03-10T09:20:00+01:00 is not after"),
        ("103,Haven", "103,", "a.csv: line 4, column 2 (From): is empty"),
        (",Arrival", ",Ends", "a.csv: line 1: a table of trips needs a column for arrival"),
        ("042,S4,4", "042,S4,6", "b.csv: line 3, column 3 (Carriages): differs from line 2"),
        ("042,199", "042,198", "c.csv: line 7, column 2 (Train): there is no trip '198'"),
        ("042,199", "043,199", "c.csv: line 7, column 1 (Unit): '043' is not among the units"),
        ("042,199", "041,199", "c.csv: line 7, column 1 (Unit): on trip '199', unit '041' is not at 'Haven'"),
    ],
)
def test_a_broken_row_names_its_file_line_and_column(shell, old, new, message):
    names = [
        shell.write(f"{n}.csv", text.replace(old, new))
        for n, text in zip("abc", (TRIPS, UNITS, DUTIES), strict=True)
    ]
    assert shell.refusal("import", *names, *WHEN).startswith(message)


def test_times_without_a_date_need_the_day(shell):
    assert "line 2, column 4 (Departure): has no date; give --day" in shell.refusal(
        "import", shell.write("a.csv", TRIPS)
    )


def round_trip(shell, document, out):
    Path("plan.json").write_bytes(builders.encode(document))
    assert shell.run("export", "plan.json", "--out", out) == 0, shell.output
    shell.plan("import", out)
    before, after = (files.read_document(Path(name)) for name in ("plan.json", "out.json"))
    assert after == before
    assert [trip.arrival.utcoffset() for trip in after.trips] == [trip.arrival.utcoffset() for trip in before.trips]


@pytest.mark.parametrize("out", ["book.xlsx", "folder"])
@pytest.mark.parametrize("seed", range(8))
def test_any_plan_comes_back_whole(shell, out, seed):
    random = Random(seed)
    document = detailed_plan(random) | ({"timezone": "Europe/Amsterdam"} if seed % 2 else {})
    document["trips"][0]["km"] = random.random() * 100
    round_trip(shell, document, out)


@pytest.mark.parametrize("out", ["book.xlsx", "folder"])
def test_a_disrupted_plan_comes_back_whole_also_over_an_earlier_export(shell, out):
    round_trip(shell, detailed_plan(Random(1)), out)
    round_trip(shell, json.loads((Path(__file__).parents[2] / "formats/plan-1-disrupted.json").read_text()), out)
    round_trip(shell, builders.shuttle(), out)


NAMES = [
    "=1+1",
    "=cmd|' /C calc'!A0",
    "+31",
    "-",
    "@sum",
    "'=x",
    " a ",
    "007",
    "1e5",
    "a,b;c",
    "x\ny\r\x07",
    "_x0041_",
    "A1",
]


@pytest.mark.parametrize("out", ["book.xlsx", "folder"])
@pytest.mark.parametrize("name", NAMES)
def test_users_text_stays_text(shell, out, name):
    text = json.dumps(builders.shuttle(network="a1", timezone="Europe/Amsterdam"))
    for old in ('"t1"', '"a1"', '"B"', '"F"'):
        text = text.replace(old, json.dumps(name))
    round_trip(shell, json.loads(text), out)
    if out == "folder":
        rows = [row for path in Path(out).iterdir() for row in csv.reader(path.read_text().splitlines(True))]
        assert [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))] == []
    else:
        assert "f" not in {cell.data_type for sheet in openpyxl.load_workbook(out) for row in sheet for cell in row}


def test_a_formula_without_a_saved_value_is_read_as_its_text(shell):
    book = openpyxl.Workbook()
    for row in csv.reader(TRIPS.replace("101", "=1+1").splitlines()):
        book.active.append(row)
    book.save("book.xlsx")
    assert "=1+1" in by_id(shell.plan("import", "book.xlsx", *WHEN), "id")


def test_after_an_edit_to_one_of_the_two_tables_the_user_says_which_holds(shell):
    round_trip(shell, builders.shuttle("a2@A"), "folder")
    path = Path("folder/trips.csv")
    path.write_text(path.read_text().replace("a1", "a2"))
    assert "['a2'] here, but ['a1'] in the duties" in shell.refusal("import", "folder")
    chosen = [
        shell.plan("import", "folder", "--units-from", table)["trips"][0]["units"] for table in ("trips", "duties")
    ]
    assert chosen == [["a2"], ["a1"]]


@pytest.mark.parametrize("table", ["duties", "compositions"])
def test_one_table_keeps_the_trains(shell, table):
    imported(shell)
    assert shell.run("export", "out.json", "--out", "one.csv", "--table", table) == 0
    assert by_id(shell.plan("import", "one.csv", *WHEN), "units") == TRAINS

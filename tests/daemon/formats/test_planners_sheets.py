"""Sheets as planners type them. Those in planners_sheets/ are made up."""

from datetime import date
from pathlib import Path

import pytest

from omloop.domain.errors import InputError
from tests.support.commands import by_id
from tests.support.sheets import Imported, csv_file, workbook

SAMPLES = Path(__file__).parent / "planners_sheets"
FRANKEN = dict.fromkeys(("58201", "58204", "58251", "58254"), "4201") | {"58301": "4202", "58304": "4202"}
LEEDS = {"5T02": "NL401", "2T02": "NL401", "2T05": "NL401", "2T10": "NL401 NL402", "5H01": "NL402"}
LEEDS_ALL_DAY = LEEDS | {"2T13": "NL402 NL401", "5T13": "NL401", "2T90": "NL402"}
THERE_AND_BACK = ["A 06:03 B 06:38", "B 06:55 A 07:31"]


@pytest.mark.parametrize(
    ("name", "units", "km"),
    [
        ("miles.csv", {"2T02": "158901", "2T05": "158901"}, {41}),
        ("verkehrstage.csv", FRANKEN, {102.2, 62.4}),
        ("de.csv", FRANKEN, {102.2, 62.4}),
        ("de2.csv", FRANKEN, {102.2, 62.4}),
        ("week.xlsx", {"58201": "4201", "58204": "4201"}, {62.4}),
        ("amp.csv", {"2T02": "158901 158902", "2T05": "158901", "2T09": "158902"}, {41}),
        ("formation.csv", {"2T02": "158-1 158-2", "2T05": "158-2 158-1", "2T06": "158-2"}, {41}),
        ("tbc.csv", {"2T02": "", "2T05": "158901"}, {41}),
        ("ditto.csv", {"2T02": "NL401", "2T05": "NL401", "2T06": "NL402", "2T09": "NL402"}, {41}),
        (
            "twice.csv",
            dict.fromkeys(("2T02", "2T05", "2T06", "2T09"), "NL401") | {"2T16": "NL402", "2T19": "NL402"},
            {41},
        ),
        ("gb_flat.csv", LEEDS_ALL_DAY, {3.6, 41}),
        ("gb2.csv", LEEDS_ALL_DAY, {3.6, 41}),
        ("gb_block.csv", LEEDS, {3.6, 41}),
    ],
)
def test_typed_sheets_give_their_trains(name, units, km):
    result = Imported(SAMPLES / name)
    assert (result.units, set(result.km)) == (units, km)
    assert set(result.types) == set(" ".join(units.values()).split())


def test_working_times_have_half_minutes_and_mark_empty_runs():
    trips = {trip.id: trip for trip in Imported(SAMPLES / "gb2.csv").plan.trips}
    assert (f"{trips['5T02'].departure:%X}", f"{trips['2T02'].arrival:%X}") == ("05:32:00", "06:38:30")
    assert {name for name, trip in trips.items() if trip.empty} == {"5T02", "5T13", "5H01"}


@pytest.mark.parametrize(
    "header",
    [
        "Omloopnr.;Treinnr;Van station;Vertrektijd;Naar station;Aankomsttijd;Afstand (km)",
        "Dienst;Trein;Van;V;Naar;A;Km",
        "N° de roulement;N° train;Gare de départ;Heure de départ;Gare d'arrivée;Heure d'arrivée;Distance",
        "Roulement;Train n°;Départ;H. dép.;Arrivée;H. arr.;Kms",
        "Rame;Train;De;Dép.;À;Arr.;Kilométrage",
        "Uml.-Nr.;ZugNr;Startbahnhof;Abf.;Zielbahnhof;Ank.;Entf. [km]",
        "Fzg.;Zug;Abfahrt (Ort);Abfahrt (Zeit);Ankunft (Ort);Ankunft (Zeit);km",
        "Diag.;Train ID;From;Time;To;Time;Dist.",
        "Set No.;Headcode;Start location;Start;End location;End;km",
        "Umlauf;Zug;Start;ab;Ziel;an;km",
    ],
)
def test_headings_in_four_languages(tmp_path, header):
    result = Imported(csv_file(tmp_path, f"{header}\n41;1;A;6:03;B;6:38;41,5\n41;2;B;6:55;A;7:31;41,5"))
    assert (result.runs, result.units, result.km) == (THERE_AND_BACK, {"1": "41", "2": "41"}, [41.5, 41.5])


def test_an_unknown_heading_is_listed_and_a_flag_maps_it(shell):
    name = shell.write("a.csv", "Kierto,Train,Mistä,To,Dep,Arr,Matka,Ref\n41,1,A,B,6:03,6:38,10,x")
    refusal = shell.refusal("import", name, "--day", "2026-03-10")
    assert "Not known: 'Kierto', 'Mistä', 'Matka', 'Ref'. Use a heading like From, Von" in refusal
    choices = ("--column", "kierto=unit", "--column", "Mistä=origin", "--column", "7=miles")
    plan = shell.plan("import", name, "--day", "2026-03-10", *choices)
    assert (by_id(plan, "units"), by_id(plan, "km")) == ({"1": ["41"]}, {"1": 16.1})
    assert "with 'Kierto' as unit, 'Train' as train, 'Mistä' as origin" in shell.output
    assert "reads one): 'Ref'" in shell.output
    assert shell.run("import", name, "--out", "p.json", "--column", "Ref=colour") == 2


def test_a_mapped_column_must_exist():
    with pytest.raises(InputError, match="no table has a column 'Kierto'"):
        Imported(SAMPLES / "miles.csv", columns={"Kierto": "unit"})


@pytest.mark.parametrize(
    ("top", "cell", "km"),
    [
        ("From,To,Dep,Arr,Mileage", "25.5", 41),
        ("From,To,Dep,Arr,Dist [mi]", "25.5", 41),
        ("From,To,Dep,Arr,Distance", "25.5 miles", 41),
        ("From,To,Dep,Arr,Distance", "25m 40ch", 41),
        ("From,To,Dep,Arr,Miles.Chains", "25.40", 41),
        ("From,To,Dep,Arr,Distance\n,,hh:mm,hh:mm,(miles)", "25.5", 41),
        ("All distances in miles\nFrom,To,Dep,Arr,Distance", "25.5", 41),
        ("From,To,Dep,Arr,Distance (miles),Distance (km)", "25.5,41.2", 41.2),
        ("From,To,Dep,Arr,Distance,In", "25.5,miles", 41),
        ("From,To,Dep,Arr,Afstand (meter)", "41200", 41.2),
    ],
)
def test_distances_become_km(tmp_path, top, cell, km):
    assert Imported(csv_file(tmp_path, f"{top}\nA,B,6:03,6:38,{cell}")).km == [km]


def test_m_could_be_miles_or_metres(tmp_path):
    with pytest.raises(InputError, match="could be miles or metres"):
        Imported(csv_file(tmp_path, "From,To,Dep,Arr,Distance (m)\nA,B,6:03,6:38,25"))


@pytest.mark.parametrize(
    ("cell", "units"),
    [
        *((f"158901{mark}158902", "158901 158902") for mark in ("/", " ", "-", " and ", " u. ", " et ", "&")),
        ("158901/902", "158901 158902"),
        ("158901 (front) + 158902 & 158903?", "158901 158902 158903"),
        ("442 101 442 102", "442 101 442 102"),
        ("158xxx", ""),
        ("158901 + TBC", "158901"),
        *((cell, "") for cell in ("t.b.a.", "?", "N.N.", "n.v.t.", "à définir", "4 car", "see control")),
    ],
)
def test_a_cell_names_several_units_or_none(tmp_path, cell, units):
    text = f"Train,From,To,Dep,Arr,Unit\n1,A,B,6:03,6:38,{cell}\n2,C,D,6:03,6:38,170001\n3,D,C,7:03,7:38,170001"
    assert Imported(csv_file(tmp_path, text)).units["1"] == units


@pytest.mark.parametrize("name", ["442 101", "ET 442", "Sm3-02", "NL401/1", "50108897714-2", "X73501"])
def test_a_name_with_a_space_or_a_slash_is_one_unit(tmp_path, name):
    assert list(Imported(csv_file(tmp_path, f"From,To,Dep,Arr,Unit\nA,B,6:03,6:38,{name}")).types) == [name]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        *(("Formation", cell) for cell in ("2 x Class 158", "158x2", "158+158", "UM 158")),
        ("Class", "2x158"),
        ("Class,Units", "158,2"),
        ("Diagram,Class,Units", "NL1,158,2"),
        ("Diagram,Formation", "NL1,2x158"),
    ],
)
def test_a_formation_is_a_count_and_a_type(tmp_path, headings, cells):
    result = Imported(
        csv_file(tmp_path, f"From,To,Dep,Arr,{headings}\nA,B,6:03,6:38,{cells}\nB,A,6:55,7:31,{cells}")
    )
    assert list(result.types.values()) == ["158", "158"]
    assert [len(trip.units) for trip in result.plan.trips] == [2, 2]


def test_a_column_of_formations_may_name_types_alone(tmp_path):
    trips = csv_file(tmp_path, "Van,Naar,V,A,Samenstelling\nA,B,6:03,6:38,VIRM4+VIRM6\nB,A,6:55,7:31,VIRM4")
    result = Imported(trips, columns={"Samenstelling": "unit_counts"})
    assert result.units == {"A-0603": "VIRM4-1 VIRM6-1", "B-0655": "VIRM4-1"}


def test_a_formation_takes_the_listed_units(tmp_path):
    units = csv_file(tmp_path, "Unit,Class,Depot\n901,158,B\n902,158,A\n903,158,A", "units")
    assert Imported(
        SAMPLES / "formation.csv", csv_file(tmp_path, "Unit,Class\n1,158\n2,158", "b")
    ).types.keys() == {"1", "2"}
    assert Imported(csv_file(tmp_path, "From,To,Dep,Arr,Units\nA,B,6:03,6:38,2x158"), units).units == {
        "A-0603": "902 903"
    }
    with pytest.raises(InputError, match="too few of this type"):
        Imported(csv_file(tmp_path, "From,To,Dep,Arr,Units\nA,B,6:03,6:38,3x158"), units)


@pytest.mark.parametrize("cells", ["SEV,", "Rail replacement bus,", ",Bus", "Autocar,", "Coach,", "41,entfällt"])
def test_buses_and_cancelled_trips_are_no_trains(tmp_path, cells):
    trips = csv_file(tmp_path, f"Zug,von,nach,ab,an,Umlauf,Gattung\n1,A,B,6:03,6:38,41,RB\n2,B,A,6:55,7:31,{cells}")
    assert Imported(trips).units == {"1": "41"}


@pytest.mark.parametrize("mark", ['"', "''", "〃", "„", "do.", "dito", "idem", "-„-"])
def test_ditto_marks_hold_in_any_column(tmp_path, mark):
    text = f"Unit,Days,Train,From,To,Dep,Arr,km\n41,SX,1,A,B,6:03,6:38,9\n{mark},{mark},2,B,A,6:55,7:31,{mark}"
    result = Imported(csv_file(tmp_path, text))
    assert (result.units, result.km) == ({"1": "41", "2": "41"}, [9, 9])


def test_a_blank_among_named_lines_is_a_trip_without_a_unit(tmp_path):
    text = "Unit,Train,From,To,Dep,Arr\n41,1,A,B,6:03,6:38\n,2,B,A,6:45,7:21\n41,3,B,A,6:55,7:31"
    assert Imported(csv_file(tmp_path, text)).units == {"1": "41", "2": "", "3": "41"}


HEADER = "Zug,von,ab,nach,an"
OUT = "1,A,6:03,B,6:38\n2,B,6:55,A,7:31"
OTHER = "3,A,8:03,B,8:38"


@pytest.mark.parametrize(
    "text",
    [
        f"Umlauf 41 (Mo-Fr)\n{HEADER}\n{OUT}\nSumme,,,,\n\nUmlauf 42 (Sa)\n{HEADER}\n{OTHER}",
        f"{HEADER}\nOmloop:,41,Dagen:,ma t/m vr\n{OUT}\nOmloop:,42,Dagen:,za\n{OTHER}",
        f"Roulement n° 41\nJours : LàV\n{HEADER}\n{OUT}\nRoulement n° 42\nJours : SDF\n{HEADER}\n{OTHER}",
        f"Diagram 42,Until 28/02/2026\n{HEADER}\n{OTHER}\nDiagram 41,From 2026-03-01\n{HEADER}\n{OUT}",
        f"{HEADER}\nSamstag\n42\n{OTHER}\nMontag bis Freitag\n41\n{OUT}",
    ],
)
def test_a_block_for_each_diagram(tmp_path, text):
    result = Imported(csv_file(tmp_path, text))
    assert (result.runs, result.units) == (THERE_AND_BACK, {"1": "41", "2": "41"})


def test_a_sheet_for_each_diagram(tmp_path):
    book = workbook(tmp_path, {"Umlauf 41": f"{HEADER}\n{OUT}", "NL402": f"{HEADER}\n{OTHER}"})
    assert Imported(book).units == {"1": "41", "2": "41", "3": "NL402"}


@pytest.mark.parametrize(
    "rows",
    [
        "A,,6:03,1,\nB,6:38,,,10\nB,,6:55,2,\nA,7:31,,,12",
        "A,,6:03,1,10\nB,6:38,6:55,2,12\nA,7:31,,,",
        "A,,6:03,1,0\nB,6:38,6:55,2,10\nA,7:31,,,22",
    ],
    ids=["km on arrival", "km on departure", "running total"],
)
def test_a_row_for_each_station(tmp_path, rows):
    result = Imported(csv_file(tmp_path, f"Diagram 41\nStation,Arr,Dep,Train,km\n{rows}"))
    assert (result.runs, result.km, result.units) == (THERE_AND_BACK, [10, 12], {"1": "41", "2": "41"})


def test_blocks_that_have_expired_are_refused():
    with pytest.raises(InputError, match="but only until '16/05/2026'"):
        Imported(SAMPLES / "gb_block.csv", day=date(2026, 6, 2))


@pytest.mark.parametrize("name", ["4201.0", '"4,201"', "\uff14\uff12\uff10\uff11", "4201\0", "\x1b[32m4201\x1b[0m"])
def test_a_number_format_or_copying_does_not_change_a_name(tmp_path, name):
    assert Imported(csv_file(tmp_path, f"Train,Unit,From,To,Dep,Arr\n{name},{name},A,B,6:03,6:38")).units == {
        "4201": "4201"
    }


def test_a_comma_that_could_group_thousands_is_in_doubt(tmp_path):
    result = Imported(csv_file(tmp_path, "Unit;From;To;Dep;Arr\n401,402;A;B;6:03;6:38"))
    assert list(result.types) == ["401", "402"]
    assert "In doubt: whether a comma parts two units" in result.remarks


@pytest.mark.parametrize(
    ("row", "message"), [("#REF!,A,B,6:03,6:38", "shows the error #REF!"), ("", "has no trains")]
)
def test_a_broken_formula_and_an_empty_table_are_refused(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        Imported(csv_file(tmp_path, f"Unit,From,To,Dep,Arr\n{row}"))

import csv
import io
import zipfile

import pytest

from tests.support.commands import RUNS, by_id, links, tables, write_feed

DAY = ("--day", "2026-03-10")


@pytest.fixture
def imported(shell):
    def run(contents, *flags, day="2026-03-10"):
        return shell.plan("import-gtfs", write_feed("coast.zip", contents), "--day", day, *flags)

    return run


def test_a_feed_becomes_a_timetable_with_turnings_and_says_what_it_assumed(imported, shell):
    plan = imported(tables())
    assert (plan["network"], plan["timezone"], plan["units"]) == ("coast", "Europe/Amsterdam", [])
    assert plan["trips"][0] == {
        **{"id": "t1", "line": "R", "origin": "H", "destination": "D", "via": ["M"], "km": 22.24},
        **{"via_minutes": [15], "via_km": [11.12]},
        **{"departure": "2026-03-10T08:00:00+01:00", "arrival": "2026-03-10T08:30:00+01:00", "max_carriages": 12},
    }
    assert by_id(plan, "couple", "stations") == {"D": "both", "H": "both", "M": None}
    assert links(plan) == {"t1|t2^", "t2|t3^", "t3|t4^"}
    assert "Assumed: 3 turnings" in shell.output
    assert "4 carriages and 300 seats" in shell.output


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: ("\ufeff" + text.replace("\n", "\r\n")).encode(),
        lambda text: text.encode("cp1252"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace(",", ", ").encode(),
        lambda text: text.replace(",", ";").replace("52.", "52,").encode(),
        lambda text: ("Export of 1 March\n\n" + text.replace("\n", "\n,,\n") + "\n\n").encode(),
        lambda text: "\n".join([text.splitlines()[0].upper(), *text.splitlines()[:0:-1]]).encode(),
    ],
)
def test_a_feed_reads_alike_however_it_was_saved(imported, saved):
    assert imported({name: saved(text) for name, text in tables().items()}) == imported(tables())


def test_a_folder_and_a_zip_with_a_folder_in_it_read_alike(imported, shell):
    with zipfile.ZipFile(write_feed("inner.zip", tables(), "feed/")) as archive:
        archive.extractall("coast")
    plan = imported(tables())
    assert shell.plan("import-gtfs", "coast", *DAY) == plan
    assert shell.plan("import-gtfs", "inner.zip", *DAY, "--network", "coast") == plan


@pytest.mark.parametrize(
    ("flags", "wanted"),
    [
        ([], "t1 t2 t3 t4"),
        (["--agency", "binnen"], "t2"),
        (["--route", "R", "--route", "m"], "t1 t3"),
        (["--mode", "tram"], "t4"),
    ],
)
def test_filters_and_extended_route_types(imported, shell, flags, wanted):
    routes = {name: {"route_id": route} for name, route in zip([*RUNS, "bus"], "rsmtx", strict=True)}
    plan = imported(tables(RUNS | {"bus": RUNS["t1"]}, routes), *flags)
    assert " ".join(by_id(plan, "id")) == wanted
    assert "Skipped: trips by bus, ferry or cable: 'bus'" in shell.output
    if not flags:
        assert list(by_id(plan, "families").values()) == [["rail"], ["rail"], ["metro"], ["tram"]]
        assert links(plan) == {"t1|t2^"}


def test_a_filter_that_matches_nothing_names_the_choices(shell):
    message = shell.refusal("import-gtfs", write_feed("f.zip", tables()), *DAY, "--agency", "Zee")
    assert message == "f.zip: has no agency 'Zee', only 'Kust', 'Binnen'"


def test_exceptions_go_before_the_calendar_and_a_day_without_service_names_others(imported, shell):
    dates = "service_id,date,exception_type\nweekend,20260310,1\nweekend,20260307,2"
    feed = tables(trips={name: {"service_id": "weekend"} for name in RUNS}, calendar_dates=dates)
    assert len(imported(feed)["trips"]) == len(imported(feed | {"calendar": None})["trips"]) == 4
    assert shell.refusal("import-gtfs", write_feed("f.zip", feed), "--day", "2026-03-07") == (
        "f.zip: there are no trains on 2026-03-07, but there are on "
        "2026-03-01, 2026-03-08, 2026-03-10, 2026-03-14 to 2026-03-15"
    )


@pytest.mark.parametrize(
    ("day", "run", "departure", "arrival"),
    [
        ("2026-03-10", "H 23:50 D 24:20", "03-10T23:50:00+01:00", "03-11T00:20:00+01:00"),
        ("2026-03-10", "H 23:50 M - D 00:20", "03-10T23:50:00+01:00", "03-11T00:20:00+01:00"),
        ("2026-03-10", "H 08:00 D 08:00", "03-10T08:00:00+01:00", "03-10T08:00:01+01:00"),
        ("2026-03-10", "H 00:00 M 15:00 D 15:20", "03-10T15:00:00+01:00", "03-10T15:20:00+01:00"),
        # Times count from 12 hours before noon: 23:00 the evening before in spring, and 01:00 in autumn.
        ("2026-03-29", "H 00:30 D 08:00", "03-28T23:30:00+01:00", "03-29T08:00:00+02:00"),
        ("2026-10-25", "H 01:30 D 02:10", "10-25T02:30:00+02:00", "10-25T02:10:00+01:00"),
        ("2026-03-28", "H 25:50 D 26:10", "03-29T01:50:00+01:00", "03-29T03:10:00+02:00"),
    ],
)
def test_times(imported, day, run, departure, arrival):
    [trip] = imported(tables({"t": run}), day=day)["trips"]
    assert (trip["departure"], trip["arrival"]) == (f"2026-{departure}", f"2026-{arrival}")


def test_frequencies_repeat_a_trip_up_to_but_not_at_the_end(imported):
    repeats = "trip_id,start_time,end_time,headway_secs\nt1,06:00:00,06:30:00,900\nt1,06:30:00,06:31:00,600"
    plan = imported(tables({"t1": RUNS["t1"]}, frequencies=repeats))
    assert {name: time[11:16] for name, time in by_id(plan, "arrival").items()} == {
        "t1@06:00:00": "06:30",
        "t1@06:15:00": "06:45",
        "t1@06:30:00": "07:00",
    }


def test_trips_that_cannot_run_are_skipped_and_named(imported, shell):
    runs = {"t1": RUNS["t1"], "none": "", "one": "H 08:00", "open": "H 08:00 D -", "back": "H 09:00 D 08:00"}
    assert list(by_id(imported(tables(runs)), "id")) == ["t1"]
    assert [line.split()[-1] for line in shell.output.splitlines() if "Skipped" in line] == [
        f"'{name}'" for name in list(runs)[1:]
    ]


def test_distance_follows_the_shape_between_the_ends_or_else_the_stated_distance(imported):
    # The shape starts before Haven and goes round by the east: 6.85 + 22.24 + 6.82 km.
    points = ["51.9,5.0", "52.0,5.0", "52.0,5.1", "52.2,5.1", "52.2,5.0", "52.3,5.0"]
    shapes = "shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon\n" + "\n".join(
        f"s,{number},{point}" for number, point in enumerate(points)
    )
    feed = tables({"t1": RUNS["t1"], "t2": RUNS["t2"]}, {"t1": {"shape_id": "s"}}, shapes=shapes)
    assert by_id(imported(feed), "km") == {"t1": pytest.approx(35.9, abs=0.1), "t2": 22.24}
    header, *calls = feed["stop_times"].splitlines()
    for unit in (1000, 1, 1 / 1.609344):
        stated = [f"{call},{unit * 12.5 * (number % 3)}" for number, call in enumerate(calls)]
        stop_times = "\n".join([f"{header},shape_dist_traveled", *stated])
        assert by_id(imported(feed | {"stop_times": stop_times}), "km")["t2"] == 25


def test_blocks_and_in_seat_transfers_go_before_inferred_turnings(imported, shell):
    runs = RUNS | {"on": "D 08:32 N 08:50", "late": "N 12:00 D 12:20", "astray": "H 13:00 M 13:10"}
    blocks = {name: {"block_id": "b"} for name in ("on", "late", "astray")}
    transfers = "from_trip_id,to_trip_id,transfer_type\nt1,on,4\nt2,t3,5\nt3,t4,1"
    plan = imported(tables(runs, blocks, transfers=transfers))
    assert links(plan) == {"t1>on", "on|late^", "t2|t3^", "t3|t4^"}
    assert (by_id(plan, "uncouple")["t1"], by_id(plan, "couple")["on"]) == ("none", "none")
    assert "leaves from another station, after: 'late'" in shell.output


def test_the_train_that_came_last_turns_first_and_within_its_line_if_it_can(imported):
    runs = {"early": "H 07:00 D 08:00", "own": "H 07:10 D 08:10", "other": "H 07:15 D 08:15"}
    runs |= {"tight": "H 07:20 D 08:27", "back": "D 08:30 H 09:00"}
    assert links(imported(tables(runs, {"other": {"route_id": "s"}}))) == {"own|back^"}


SETTINGS = """
peaks = ["08:00-09:00"]
[[unit_types]]
id = "S4"
family = "Sprinter"
carriages = 4
seats = 200
[[unit_types]]
id = "D6"
family = "Double"
carriages = 6
seats = 600
[[lines]]
families = ["Sprinter"]
demand = 100
peak_demand = 350
[[lines]]
match = "s"
families = ["Double"]
max_carriages = 6
[stations."duin*"]
couple = "Front"
reallocation_minutes = 20
[rules]
freeze_minutes = 10
"""


def test_settings_give_types_demand_and_shunting(imported, shell):
    plan = imported(tables(trips={"t4": {"route_id": "s"}}), "--settings", shell.write("s.toml", SETTINGS))
    assert list(by_id(plan, "demand").values()) == [350, 350, 100, 100]
    assert (by_id(plan, "families")["t4"], by_id(plan, "max_carriages")["t4"]) == (["Double"], 6)
    assert (plan["stations"][0]["couple"], plan["rules"]["freeze_minutes"]) == ("front", 10)
    assert links(plan) == {"t1|t2^", "t2|t3^"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("peak_demand", "peakdemand", "s.toml: lines[0]: object contains unknown field `peakdemand`"),
        ('["Double"]', '["Doubel"]', "lines[1].families: no unit type is of the family 'Doubel'"),
        ("seats = 200", "seats = ", "line 7, column 9"),
    ],
)
def test_a_mistake_in_the_settings_is_named(shell, old, new, message):
    settings = shell.write("s.toml", SETTINGS.replace(old, new))
    assert message in shell.refusal("import-gtfs", write_feed("f.zip", tables()), *DAY, "--settings", settings)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("stop_times", "t2,09:00:00", "t2,9 o'clock", "line 6, column 2 (arrival_time): "),
        ("stop_times", "09:00:00,M", "09:00:00,Q", "line 6, column 4 (stop_id): 'Q' is not in stops.txt"),
        (
            "stop_times",
            "09:00:00,M,20",
            "09:00:00,M,10",
            "line 6, column 5 (stop_sequence): trip 't2' has 10 twice",
        ),
        ("stop_times", ",stop_id", ",halt", "line 1: the column stop_id should be here"),
        ("stops", "52.1", "521", "line 5, column 3 (stop_lat): "),
        ("stops", "Midden", '"Midden', "line 5: the quote in column 2 is never closed"),
        ("trips", "t3,r", "t3,q", "line 4, column 2 (route_id): 'q' is not in routes.txt"),
        ("routes", "R,2", "R,rail", "line 2, column 4 (route_type): 'rail' is not a number"),
        ("calendar", "20260101", "01/02/2026", "line 2, column 9 (start_date): '01/02/2026' is ambiguous"),
        ("agency", "Kust,Europe/Amsterdam", "Kust,Holland", "line 2, column 3 (agency_timezone): 'Holland' is not"),
    ],
)
def test_a_broken_row_names_its_file_line_and_column(shell, name, old, new, message):
    feed = write_feed("f.zip", tables() | {name: tables()[name].replace(old, new)})
    assert shell.refusal("import-gtfs", feed, *DAY).startswith(f"f.zip/{name}.txt: {message}")


def test_a_zip_bomb_is_refused_without_being_unpacked(shell, monkeypatch):
    feed = write_feed("f.zip", tables(shapes="0" * 30_000_000))
    monkeypatch.delattr(zipfile.ZipFile, "open")
    assert "zip bomb" in shell.refusal("import-gtfs", feed, *DAY)
    assert "zip bomb" in shell.refusal("import", feed)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"frequencies": "trip_id,start_time,end_time,headway_secs\nt1,0:00:00,99:00:00,1"}, "over 200,000 trips"),
        ({"stops": "stop_id\n" + "x" * 200_000}, "line 2: too long"),
        ({"trips": None}, "is not a GTFS feed"),
        ({"stop_times": None}, "has no stop_times.txt"),
    ],
)
def test_what_is_too_much_or_missing_is_refused(shell, more, message):
    assert message in shell.refusal("import-gtfs", write_feed("f.zip", tables() | more), *DAY)


def test_a_damaged_zip_is_refused(shell):
    (shell.folder / "cut.zip").write_bytes((shell.folder / write_feed("f.zip", tables())).read_bytes()[:-40])
    assert shell.refusal("import-gtfs", "cut.zip", *DAY).startswith("cut.zip: is not a whole zip file")


def test_exported_blocks_import_back_as_the_same_transitions(imported, shell):
    imported(tables(RUNS | {"night": "H 23:50 M - H 24:20"}))
    planned = shell.plan("plan", "out.json")
    assert shell.run("export", "out.json", "--out", "blocks.zip") == 0
    with zipfile.ZipFile("blocks.zip") as feed:
        rows = csv.DictReader(io.StringIO(feed.read("trips.txt").decode()))
        assert {row["trip_id"]: row["block_id"] for row in rows} == dict.fromkeys([*RUNS, "night"], "rail-1")
    back = shell.plan(
        "import-gtfs", "blocks.zip", *DAY, "--settings", shell.write("s.toml", "infer_turnings = false")
    )
    assert (links(back), by_id(back, "arrival")) == (links(planned) | {"t4|night^"}, by_id(planned, "arrival"))


def test_whole_numbers_that_a_data_frame_saved_with_a_point_read_alike(imported):
    def feed(point):
        calls = tables()["stop_times"].replace("stop_sequence", "stop_sequence,pickup_type,drop_off_type")
        return tables(
            trips={"t1": {"trip_short_name": f"100{point}"}},
            stop_times=calls.replace("M,20", f"M,20,1{point},1{point}"),
            calendar=tables()["calendar"].replace("20260101", f"20260101{point}"),
            transfers=f"from_trip_id,to_trip_id,transfer_type\nt1,t4,5{point}",
        )

    plan = imported(feed(".0"))
    assert plan == imported(feed(""))
    assert (plan["trips"][0]["train"], plan["trips"][0]["passes"], "t1|t4^" in links(plan)) == ("100", ["M"], True)


def test_rows_that_refer_to_nothing_are_named(imported, shell):
    imported(
        tables(
            stop_times=tables()["stop_times"].replace("t1,08:15", "T1,08:15"),
            frequencies="trip_id,start_time,end_time,headway_secs\nT2,06:00:00,07:00:00,900",
            transfers="from_trip_id,to_trip_id,transfer_type\nt1,T3,4",
            calendar_dates="service_id,date,exception_type\nDaily,20260310,1",
        )
    )
    skipped = {line.split()[-1] for line in shell.output.splitlines() if line.startswith("Skipped")}
    assert skipped == {"'T1'", "'T2'", "'T3'", "'Daily'"}

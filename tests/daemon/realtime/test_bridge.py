import gzip
import json
import threading
import time
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from random import Random

import anyio
import httpx
import pytest

from benchmarks import processes
from omloop.daemon import api
from omloop.daemon.realtime.ledgers import LedgerStore
from tests.support.bridge import BRIDGE, at, due, late, message, skipped, update
from tests.support.commands import RUNS, tables, write_feed
from tests.support.daemon import command, flags, plan_at, serving


def test_a_cancellation_is_sent_once_and_undone_with_its_turnings(bridged):
    # A calm plan may rather keep its order to use the yard.
    bridged.edit(lambda plan: plan["rules"].update(calm=False))
    assert bridged.receive("07:00", update("t2", kind="CANCELED"), update("t3", kind="DELETED")) == [
        "cancel t2",
        "cancel t3",
    ]
    assert bridged.receive("07:01", update("t2", kind="CANCELED"), update("t3", kind="CANCELED")) == []
    assert bridged.receive("07:02", update("t3"), update("t2")) == ["add t3", "add t2"]
    assert bridged.is_as_loaded()
    assert all(trip.units for trip in bridged.plan.trips)


def test_a_trip_that_leaves_the_feed_after_its_time_is_not_undone(bridged):
    bridged.receive("08:10", update("t1", late("D", 9)), update("t2", kind="CANCELED"))
    assert bridged.receive("08:50", update("t4")) == bridged.receive("08:56", update("t4")) == []


def test_only_delays_that_matter_and_their_changes_are_sent(bridged):
    said = [
        bridged.receive(f"07:0{n}", update("t1", late("M", minutes)))
        for n, minutes in enumerate([4, 6, 7, 12, 4, -2])
    ]
    assert said == [[], ["t1 +6"], [], ["t1 +12"], ["t1 +0"], []]


@pytest.mark.parametrize(
    ("one", "wanted"),
    [
        (update("t1", late(20, 7)), "t1 +7"),
        (update("t1", late("H2", 9, "departure"), late("D", 6)), "t1 +9"),
        (update("t1", late("M", 1) | {"departure": {"time": at("08:23"), "delay": 60}}), "t1 +8"),
        (update("t1", late("H1", 7, "departure"), skipped("M")), "t1 +7"),
        (update("t1", late("M", 7), late("D", 0) | {"schedule_relationship": "NO_DATA"}), "t1 +7"),
        (update("t1", more={"delay": 600}), "t1 +10"),
        (update("t1", late("M", 7), start_date=""), "t1 +7"),
        (update("", late("M", 7), route_id="r", start_time="08:00:00"), "t1 +7"),
        (update("t1", due("D", "08:36") | {"stop_sequence": 10}), "t1 +6"),
        (update("loop", due("M", "14:51")), "loop +6"),
        (update("shuttle", due("N", "12:38"), start_time="12:21:00", kind="UNSCHEDULED"), "shuttle@12:20:00 +8"),
        (update("t1", due("H1", "08:00"), due("D", "08:40"), kind="REPLACEMENT"), "t1 +10"),
    ],
)
def test_ways_to_state_a_delay(bridged, one, wanted):
    assert bridged.receive("07:30", one) == [wanted]


def test_without_a_start_date_the_nearest_run_is_meant(bridged):
    assert bridged.receive("00:05", update("night", late("D", 9), start_date="")) == []
    assert "1 other_day" in bridged.shell.output
    assert bridged.receive("00:05", update("night", late("D", 9), start_date=""), day=11) == ["night +9"]


def test_a_short_turn_at_either_end_and_its_undoing(bridged):
    assert bridged.receive("07:00", update("t1", late("M", 6), skipped("D")), update("t2", skipped("D"))) == [
        *("t1 +6", "t1 to M", "cancel t2 add t2")
    ]
    assert (bridged.run("t1"), bridged.run("t2")) == ("H 08:06 M 08:21", "M 09:00 H 09:15")
    bridged.receive("07:00", update("t4"))
    assert bridged.receive("07:05", update("t3", skipped("M"), skipped("D"))) == [
        "t1 +0",
        "t1 to D",
        "cancel t2 add t2",
        "cancel t3",
    ]
    bridged.receive("07:10", update("t3"))
    assert bridged.is_as_loaded()


def test_a_train_that_ends_early_turns_back_as_one_that_starts_short(bridged):
    # The yard is too slow for the wait of 45 minutes. Else it would do as well as a turning.
    bridged.edit(lambda plan: [station.update(reallocation_minutes=60) for station in plan["stations"]])
    bridged.receive("07:00", update("t1", skipped("D")), update("t2", skipped("D")))
    first, second = (next(trip for trip in bridged.plan.trips if trip.id == name) for name in ("t1", "t2"))
    assert (second.part_of, second.units) == ("t2", first.units[::-1])
    assert (("t1",), ("t2",)) in {(link.arriving, link.departing) for link in bridged.plan.transitions}
    assert bridged.plan.report.impact.lost_km == pytest.approx(first.km + second.km, abs=0.2)
    bridged.receive("07:05", update("t1"), update("t2"))
    assert bridged.is_as_loaded()


def with_stops_as(bridged, name, **fields):
    bridged.edit(lambda plan: next(trip for trip in plan["trips"] if trip["id"] == name).update(fields))


def test_a_trip_that_starts_short_keeps_the_passing_times_and_km_that_are_left(bridged):
    route = {"via": ["P", "M", "Q"], "passes": ["P", "Q"], "via_minutes": [5, 15, 21], "via_km": [3, 8, 14]}
    with_stops_as(bridged, "t2", km=20, **route)
    bridged.receive("07:00", update("t2", skipped("D")))
    piece = next(trip for trip in bridged.plan.trips if trip.id == "t2")
    assert (piece.via, piece.passes, piece.via_minutes, piece.via_km, piece.km) == (("Q",), ("Q",), (6,), (6,), 12)


def test_an_extra_express_passes_the_stations_of_the_line(bridged):
    bridged.receive("10:00", update("x", due("H2", "11:30"), due("D", "11:50"), kind="NEW", route_id="r"))
    extra = bridged.plan.trips[-1]
    assert (extra.via, extra.passes, extra.via_minutes) == (("M",), ("M",), (10,))


VEHICLE = {"vehicle": {"id": "41"}}


def test_a_train_under_way_after_a_cancellation_is_reported_once_and_has_units(bridged):
    updates = update("t1", kind="CANCELED"), update("t2", late("M", 0), more=VEHICLE)
    assert bridged.receive("08:50", *updates) == ["cancel t1", "t2 left"]
    assert all(trip.units for trip in bridged.plan.trips)
    assert bridged.receive("08:51", *updates) == []


def test_while_all_runs_to_plan_no_departure_is_reported(bridged):
    assert bridged.receive("08:50", update("t2", late("M", 0), more=VEHICLE)) == []


def test_a_departure_is_reported_for_a_trip_that_the_plan_has_no_units_for(bridged):
    with_stops_as(bridged, "night", units=[])
    assert bridged.receive("23:55", update("night", late("D", 0), more=VEHICLE)) == ["night left"]


@pytest.mark.parametrize(
    ("one", "has_left"),
    [
        (update("t2", due("D", "08:46"), more=VEHICLE), True),
        (update("t2", {"stop_id": "D", "departure": {"time": at("08:46"), "uncertainty": 0}}), True),
        (update("t2", due("D", "08:46")), False),
        (update("t2", late("M", 0)), False),
        (update("t2", late("D", 0, "departure"), late("M", 0), more=VEHICLE), False),
        (update("t2", {"stop_id": "D", "arrival": {"time": at("08:40")}}, more=VEHICLE), False),
        (
            update("t2", {"stop_id": "D", "departure": {"time": at("08:46"), "uncertainty": 60}}, more=VEHICLE),
            False,
        ),
        (update("t2", late("M", 20), more=VEHICLE), False),
        (update("t2", late("M", 0), more=VEHICLE | {"timestamp": at("08:30")}), False),
        (update("t3", late("M", 0), more=VEHICLE), False),
    ],
)
def test_a_prediction_is_no_departure(bridged, one, has_left):
    events = bridged.receive("08:50", update("t1", kind="CANCELED"), one)
    assert any(event.endswith("left") for event in events) == has_left


def test_a_late_start_stays_when_the_feed_drops_the_past_stops(bridged):
    bridged.receive("08:30", update("t2", skipped("D")))
    assert bridged.receive("08:50", update("t2", late("M", 0))) == []


@pytest.mark.parametrize("kind", ["NEW", "ADDED"])
def test_an_extra_trip_is_added_delayed_and_taken_back(bridged, kind):
    def extra(*stops):
        return update("x", *stops, kind=kind, route_id="r")

    assert bridged.receive("10:00", extra(due("H2", "11:30"), due("M", "11:45"), due("D", "12:00"))) == ["add x"]
    assert (bridged.run("x"), bridged.plan.trips[-1].km) == ("H 11:30 D 12:00", 22.24)
    assert [bridged.receive(clock, update("t4")) for clock in ("10:01", "10:06")] == [[], ["cancel x"]]
    bridged.receive("10:07", extra(due("H2", "11:30"), due("M", "11:45"), due("D", "12:00")))
    assert bridged.receive("11:50", extra(due("D", "12:10"))) == ["x +10"]
    assert bridged.receive("11:51", update("x", kind="CANCELED")) == ["cancel x"]


def test_a_copy_of_a_trip_is_added_once_though_it_is_given_in_both_ways(bridged):
    properties = {"trip_properties": {"trip_id": "x", "start_date": "20260310", "start_time": "11:00:00"}}
    old, new = update("t1", kind="ADDED", start_time="11:00:00"), update("t1", kind="DUPLICATED", more=properties)
    assert (bridged.receive("07:00", old, new), bridged.run("x")) == (["add x"], "H 11:00 D 11:30")
    assert [bridged.receive(clock, old) for clock in ("07:01", "07:06")] == [["add t1@11:00:00"], ["cancel x"]]


def test_what_cannot_be_matched_is_counted_and_takes_nothing_back(bridged):
    bridged.receive("07:00", update("t1", late("M", 9)))
    misses = (
        update("t9"),
        update("t2", start_date="20260311"),
        update("t1", late("Q", 1)),
        update("shuttle"),
        update(""),
    )
    assert (
        bridged.receive(
            "07:01", *misses, update("x", due("H1", "11:00"), due("D", "11:30"), kind="NEW", route_id="x")
        )
        == []
    )
    for why in ("unknown_trip", "other_day", "unknown_stop", "ambiguous", "incomplete", "not_in_plan"):
        assert f"1 {why}" in bridged.shell.output


def test_an_older_message_is_ignored_and_an_empty_feed_is_believed_only_when_it_lasts(bridged):
    bridged.receive("07:00", update("t3", kind="CANCELED"))
    assert [
        bridged.receive("06:59", update("t3")),
        bridged.receive("07:01"),
        bridged.receive("07:05"),
        bridged.receive("07:06"),
    ] == [*([], [], [], ["add t3"])]


def test_a_differential_feed_takes_back_only_what_it_deletes(bridged):
    bridged.receive("07:00", update("t3", kind="CANCELED"))
    assert bridged.receive("07:01", {"id": "b", "trip_update": update("t4")}, incrementality="DIFFERENTIAL") == []
    assert bridged.receive("07:02", {"id": "0", "is_deleted": True}, incrementality="DIFFERENTIAL") == ["add t3"]


@pytest.mark.parametrize("is_flexible", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_whatever_the_feed_said_every_event_applies_and_all_can_be_taken_back(bridged, seed, is_flexible):
    if not is_flexible:
        bridged.edit(lambda plan: plan["rules"].update(flexible_turning=False, max_hold_minutes=0))
    random = Random(seed)

    def any_update(trip):
        stops = [
            skipped(s) if random.random() < 0.25 else late(s, random.choice([0, 0, 6, 25]))
            for s in RUNS[trip].split()[::2]
        ]
        return update(trip, *stops, kind=random.choice(["SCHEDULED"] * 4 + ["CANCELED"]))

    for minute in range(6):
        bridged.receive(f"06:0{minute}", *map(any_update, random.sample(list(RUNS), 3)))
    bridged.receive("06:30", update("loop"))
    bridged.receive("06:35", update("loop"))
    # A turning that the search has dropped stays so, since to make it again would be one more change.
    assert bridged.runs_as_loaded() if is_flexible else bridged.is_as_loaded()


@pytest.mark.parametrize("step", [1, 2])
def test_a_crash_before_or_after_sending_loses_nothing_and_repeats_only_ids(bridged, monkeypatch, step):
    save, calls = LedgerStore.save, []

    def crashing(*arguments):
        calls.append(arguments)
        if len(calls) < 2:
            save(*arguments)
        if len(calls) == step:
            raise OSError("the power is gone")

    Path("live.pb").write_bytes(message(at("07:00"), update("t3", kind="CANCELED")))
    with monkeypatch.context() as patch:
        patch.setattr(LedgerStore, "save", crashing)
        assert bridged.shell.run("bridge-gtfs-rt", "live.pb", *BRIDGE) == 1
    assert bridged.shell.run("bridge-gtfs-rt", "live.pb", *BRIDGE) == 0
    ids = [event["id"] for event in bridged.new_events()]
    assert (len(ids), len(set(ids))) == (step, 1)


def released_ledger():
    return json.loads((Path(__file__).parents[2] / "formats/bridge-1.json").read_text())


def take_up(bridged, sample):
    [ledger] = (bridged.receive("07:00") or Path("omloop-data/bridge")).rglob("*.json")
    ledger.write_text(json.dumps(sample | {"plan": json.loads(ledger.read_text())["plan"]}))


def test_a_ledger_of_format_1_is_taken_up(bridged):
    take_up(bridged, released_ledger())
    assert bridged.receive("07:01", update("t1", late("M", 6), skipped("D")), update("t3", kind="CANCELED")) == [
        "cancel t3"
    ]


def test_cut_and_added_trips_of_a_ledger_of_format_1_are_not_replaced(bridged):
    sample = released_ledger() | {"outbox": []}
    whole = sample["told"]["t1"]["trip"]
    times = {"departure": "2026-03-10T09:00:00+01:00", "arrival": "2026-03-10T09:15:00+01:00"}
    piece = whole | times | {"id": "t2", "origin": "M", "destination": "H", "via": [], "km": 11.12}
    copy = whole | {"id": "t1@11:00:00", "departure": "2026-03-10T11:00:00+01:00"}
    copy["arrival"] = "2026-03-10T11:30:00+01:00"
    take_up(bridged, sample | {"told": {trip["id"]: {"trip": trip} for trip in (piece, copy)}})
    updates = update("t2", skipped("D")), update("t1", kind="ADDED", start_time="11:00:00")
    assert bridged.receive("07:01", *updates) == []


def test_a_small_delay_in_a_ledger_of_format_1_is_no_disturbance(bridged):
    sample = released_ledger()
    take_up(bridged, sample | {"outbox": [], "told": {"t1": {"trip": sample["told"]["t1"]["trip"], "minutes": 6}}})
    assert bridged.receive("08:50", update("t2", late("M", 0), more=VEHICLE)) == []


def control_event(bridged, kind, clock, **data):
    return api.event(bridged.plan, kind, datetime.fromisoformat(f"2026-03-10T{clock}+01:00"), **data)


def test_a_held_train_that_the_feed_shows_late_is_late_only_once(bridged):
    bridged.edit(lambda plan: plan.update(weights={"delay_minute": 1}))
    bridged.follow_revision(control_event(bridged, "trip.delayed", "08:20", trip="t1", minutes=20))
    held = next(trip for trip in bridged.plan.trips if trip.id == "t2")
    minutes = round(held.hold_minutes)
    times = bridged.run("t2")
    assert minutes >= 5
    assert bridged.receive("08:21", update("t2", late("D", 0, "departure"))) == []
    assert bridged.receive("08:22", update("t2", late("D", minutes, "departure"))) == [f"t2 +{minutes}"]
    assert bridged.run("t2") == times
    assert next(trip.hold_minutes for trip in bridged.plan.trips if trip.id == "t2") == 0


def test_the_pieces_of_a_revised_plan_are_no_news(bridged):
    blockage = {"id": "b", "between": ["M", "D"], "until": "2026-03-10T09:05:00+01:00", "turn_at": ["M"]}
    bridged.follow_revision(control_event(bridged, "section.blocked", "07:00", **blockage))
    pieces = bridged.run("t1"), bridged.run("t2~M")
    assert pieces == ("H 08:00 M 08:15", "M 09:00 H 09:15")
    assert bridged.receive("07:01", *(update(trip, late("M", 0)) for trip in RUNS)) == []
    assert bridged.receive("07:02", update("t4")) == []
    assert (bridged.run("t1"), bridged.run("t2~M")) == pieces


def test_a_feed_that_shows_a_known_blockage_adds_no_second_piece(bridged):
    blockage = {"id": "b", "between": ["M", "D"], "until": "2026-03-10T09:05:00+01:00", "turn_at": ["M"]}
    bridged.follow_revision(control_event(bridged, "section.blocked", "07:00", **blockage))
    bridged.receive("07:01", update("t1", skipped("D")), update("t2", skipped("D")))
    parts = [trip for trip in bridged.plan.trips if trip.id.startswith(("t1", "t2"))]
    assert sorted(bridged.run(trip.id) for trip in parts) == ["H 08:00 M 08:15", "M 09:00 H 09:15"]
    assert all(trip.units for trip in parts)


def test_an_extra_trip_takes_nothing_from_an_empty_run(bridged):
    times = {"departure": "2026-03-10T05:00:00+01:00", "arrival": "2026-03-10T05:20:00+01:00"}
    run = {"id": "e", "origin": "H", "destination": "D", "km": 15, "max_carriages": 4, "empty": True} | times
    bridged.edit(lambda plan: plan["trips"].insert(0, run))
    assert bridged.receive("10:00", update("x", due("H2", "11:30"), due("D", "11:50"), kind="NEW")) == ["add x"]
    extra = next(trip for trip in bridged.plan.trips if trip.id == "x")
    assert (extra.max_carriages, extra.via) == (12, ("M",))


def test_a_delay_beyond_a_short_hold_limit_is_a_disturbance(bridged):
    bridged.edit(lambda plan: plan["rules"].update(max_hold_minutes=3))
    updates = update("t1", late("D", 14)), update("t2", late("M", 0), more=VEHICLE)
    assert bridged.receive("08:50", *updates) == ["t1 +14", "t2 left"]


def test_a_file_that_is_no_message_is_named_and_the_rest_are_read(bridged):
    Path("saved").mkdir()
    Path("saved/1.pb").write_text("<html>Service unavailable</html>")
    Path("saved/2.pb.gz").write_bytes(gzip.compress(message(at("07:00"), update("t3", kind="CANCELED"))))
    assert bridged.shell.run("bridge-gtfs-rt", "saved", *BRIDGE) == 1
    assert "saved/1.pb: is a web page" in bridged.shell.output
    assert len(bridged.new_events()) == 1


@pytest.fixture
def server(monkeypatch):
    """Gives its `answers` in turn, and then the last one again. With None it says nothing."""
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    answers, keys, closing_down = [], [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            keys.append(self.headers["x-api-key"])
            if (answer := answers.pop(0) if len(answers) > 1 else answers[0]) is None:
                closing_down.wait(30)
                return
            self.send_response(answer if isinstance(answer, int) else 200)
            self.end_headers()
            self.wfile.write(b"" if isinstance(answer, int) else answer)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=[0.02]).start()
        http.answers, http.keys, http.url = answers, keys, f"http://127.0.0.1:{http.server_port}/live?key=hush"
        yield http
        closing_down.set()
        http.shutdown()


def test_polling_goes_on_through_errors_time_outs_and_stale_feeds(bridged, server):
    today, now = datetime.now().astimezone().date(), int(time.time())
    calendar = tables()["calendar"].replace("20261231", "99991231")
    bridged.shell.plan("import-gtfs", write_feed("feed.zip", tables(calendar=calendar)), "--day", today)
    cancelled = update("t3", kind="CANCELED", start_date=f"{today:%Y%m%d}")
    server.answers += [
        503,
        None,
        b"<html>",
        message(now - 900, cancelled),
        message(now + 900),
        gzip.compress(message(now, cancelled)),
    ]
    port, log = processes.free_port(), Path("bridge.log")
    settings = [
        "--every",
        "0.05",
        "--timeout",
        "1",
        "--metrics-port",
        str(port),
        "--plan",
        "out.json",
        "--feed",
        "feed.zip",
    ]
    key = bridged.shell.write("key", "X-Api-Key: hush\n")
    with processes.running([processes.OMLOOP, "bridge-gtfs-rt", server.url, "--header-file", key, *settings], log):
        processes.wait_for(lambda: "Sent nothing" in log.read_text(), "two polls")
        metrics = httpx.get(f"http://127.0.0.1:{port}/metrics", trust_env=False).text
    assert [event["data"]["cancel"] for event in bridged.new_events()] == [["t3"]]
    assert 'polls_total{outcome="failed"} 3.0' in metrics
    assert 'polls_total{outcome="stale"} 2.0' in metrics
    assert (set(server.keys), "hush" in log.read_text()) == ({"hush"}, False)


@pytest.mark.parametrize(("is_up", "lines"), [(True, ["Sent nothing"]), (False, ["Sent nothing", "status 503"])])
def test_vehicle_positions_are_polled_after_the_updates_and_are_no_empty_feed(bridged, server, is_up, lines):
    empty = message(int(time.time()))
    server.answers += [empty, empty if is_up else 503]
    assert (
        bridged.shell.run("bridge-gtfs-rt", server.url, "--vehicle-positions", server.url, "--once", *BRIDGE) == 0
    )
    assert (len(server.keys), len(bridged.shell.output.splitlines())) == (2, len(lines))
    assert all(line in bridged.shell.output for line in lines)


def test_one_poll_that_fails_says_why(bridged, server):
    server.answers.append(403)
    assert bridged.shell.run("bridge-gtfs-rt", server.url, "--once", *BRIDGE) == 1
    assert bridged.shell.output == "127.0.0.1: it answers with status 403; check the key in --header-file\n"


async def test_through_the_daemon(bridged, address, capsys):
    await anyio.Path("live.pb").write_bytes(message(at("07:00"), update("t4", kind="CANCELED")))
    async with serving(address) as http:
        assert (await command(capsys, "publish", "plan.json", *flags(address)))[0] == 0
        assert (await command(capsys, "bridge-gtfs-rt", "live.pb", *BRIDGE, *flags(address)))[0] == 0
        assert (await plan_at(http, 1))["cancelled"] == ["t4"]

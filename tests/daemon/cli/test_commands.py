import json
import subprocess
import sys

import pytest

from benchmarks import processes
from omloop.daemon.cli import main
from tests.support.builders import change, encode, news, shuttle


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("omloop.daemon.observability.logging_setup.configure", lambda *_: None)
    (tmp_path / "plan.json").write_bytes(encode(shuttle()))
    return tmp_path


def reschedule(folder, events, *flags, plan="plan.json"):
    (folder / "events.jsonl").write_bytes(b"\n".join(e if isinstance(e, bytes) else encode(e) for e in events))
    status = main(["reschedule", plan, "events.jsonl", "--out", "out", "--iterations", "5", *flags])
    return status, {path.stem: json.loads(path.read_text()) for path in (folder / "out").glob("*")}


def trips(plan):
    return [trip["id"] for trip in plan["trips"]]


EVENTS = [change(id="e1", cancel=["t1"]), change(id="e2", cancel=["t4"])]


def test_events_apply_one_after_another(folder):
    status, plans = reschedule(folder, EVENTS)
    assert (status, plans["e2"]["revision"], trips(plans["e2"])) == (0, 2, ["t2", "t3"])


def test_with_each_they_all_apply_to_the_plan(folder):
    status, plans = reschedule(folder, EVENTS, "--each")
    assert (status, plans["e2"]["revision"], trips(plans["e2"])) == (0, 1, ["t1", "t2", "t3"])


def test_work_goes_on_from_a_revised_plan_as_if_it_had_never_stopped(folder, capsys):
    events = [change("08:50", id="e1", cancel=["t1"]), change(id="e2", cancel=["t1", "t4"])]
    at_once = reschedule(folder, events)[1]["e2"]
    resumed = reschedule(folder, events, plan="out/e1.json")[1]["e2"]
    assert "e1: a duplicate, ignored" in capsys.readouterr().out
    assert resumed | {"report": None} == at_once | {"report": None}
    assert resumed["report"]["cost"] == at_once["report"]["cost"]


def test_a_rejected_event_is_named_and_the_rest_is_answered(folder, capsys):
    status, plans = reschedule(folder, [b"Events of Tuesday", change(id="bad", cancel=["t9"]), EVENTS[0]])
    assert (status, list(plans)) == (1, ["e1"])
    assert capsys.readouterr().err.splitlines()[-2:] == [
        "events.jsonl: line 1: column 1: not valid JSON: invalid character",
        "events.jsonl: line 2: data.cancel[0]: the plan has no trip 't9'",
    ]


def test_validate_names_each_fault(folder, capsys):
    assert main(["validate", "plan.json"]) == 0
    (folder / "plan.json").write_bytes(encode(shuttle() | {"units": [{"id": "a1", "type": "a", "start": "C"}]}))
    assert main(["validate", "plan.json"]) == 1
    output = capsys.readouterr()
    assert "feasible" in output.out
    assert output.err.splitlines()[0] == "plan.json: trip 't1': unit 'a1' is not at 'A': it starts at 'C'"
    assert len(output.err.splitlines()) == 4


def test_publish_sends_the_good_lines_and_names_the_others(folder, capsys):
    (folder / "events.jsonl").write_bytes(encode(EVENTS[0]) + b"\n{}\n")
    assert main(["publish", "events.jsonl"]) == 1
    output = capsys.readouterr()
    assert output.out == "Sent 1 event to the embedded log in omloop-data.\n"
    assert output.err == "events.jsonl: line 2: object missing required field `type`\n"


def test_publish_says_when_there_is_no_broker(capsys):
    nowhere = f"127.0.0.1:{processes.free_port()}"
    assert main(["publish", "plan.json", "--bootstrap", nowhere]) == 1
    assert f"Kafka at {nowhere}" in capsys.readouterr().err


@pytest.mark.parametrize(
    "arguments",
    ["fly", "validate", "run --budget -1", "run --budget nan", "run --clock sundial", "run --bootstrap http://x:1"],
)
def test_bad_usage_exits_with_2(arguments):
    assert main(arguments.split()) == 2


def test_settings_come_from_the_environment_too(folder, monkeypatch):
    monkeypatch.setenv("OMLOOP_DATA_DIR", "elsewhere")
    monkeypatch.setenv("OMLOOP_HTTP_PORT", "1")
    monkeypatch.setenv("OMLOOP_SERVICE_HOST", "as Kubernetes sets it")
    assert (main(["publish", "plan.json"]), main(["validate", "plan.json"])) == (0, 0)
    assert (folder / "elsewhere" / "log.sqlite").exists()


def test_the_demos_files_work_with_the_other_commands(folder):
    assert main(["demo", "--save", "demo"]) == 0
    assert main(["reschedule", "demo/plan.json", "demo/events.jsonl", "--out", "out", "--iterations", "5"]) == 0
    assert main(["validate", "out/disruption-5.json"]) == 0


def test_a_network_name_that_is_nearly_right_is_pointed_out(folder, capsys):
    assert reschedule(folder, [change(subject="Test ")]) == (1, {})
    assert "'test' differs only in letter case, spaces" in capsys.readouterr().err


def test_names_are_printed_in_any_locale(folder):
    (folder / "plan.json").write_bytes(encode(shuttle(network="Liège")))
    output = subprocess.check_output([processes.OMLOOP, "validate", "plan.json"], env={"PYTHONIOENCODING": "ascii"})
    assert rb"Li\xe8ge" in output


def test_a_simulated_day_is_answered_and_explained(folder, capfd):
    assert main(["demo", "--save", "demo"]) == 0
    capfd.readouterr()
    assert main(["simulate", "demo/plan.json", "--seed", "1", "--events", "8"]) == 0
    events = capfd.readouterr().out.encode().splitlines()
    status, plans = reschedule(folder, events, "--explain", plan="demo/plan.json")
    instructions = [item["text"] for plan in plans.values() for item in plan["report"]["instructions"]]
    assert (status, len(events), len(plans)) == (0, 8, len(set(events)))
    assert set(instructions) <= {line.strip() for line in capfd.readouterr().out.splitlines()}
    assert instructions


def test_a_day_that_is_over_cannot_be_simulated(folder, capsys):
    (folder / "plan.json").write_bytes(encode(shuttle(clock="2026-03-10T23:00:00+01:00")))
    assert main(["simulate", "plan.json"]) == 1
    assert "plan.json: trips: none is left to depart" in capsys.readouterr().err


def test_the_help_does_not_load_the_solvers():
    script = (
        "import sys; from omloop.daemon.cli import main; main(['--help']); "
        "print(sorted({'numba', 'highspy'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()[-1] == "[]"


def test_in_advisory_mode_the_summary_names_the_choice_that_a_later_event_accepts(folder, capsys, monkeypatch):
    monkeypatch.setenv("OMLOOP_MODE", "advisory")
    _, plans = reschedule(folder, EVENTS[:1])
    summary, *_, last_choice = capsys.readouterr().out.splitlines()
    assert ("1 trip uncovered" in summary, "; a proposal waits, to be decided by 08:" in summary) == (True, True)
    _, plans = reschedule(folder, [EVENTS[0], news("proposal.accepted", id="yes", choice=last_choice.split()[1])])
    assert (plans["yes"]["trips"][0]["units"], "proposal" in plans["yes"]) == (["a2"], False)
    _, plans = reschedule(folder, EVENTS[:1], "--accept-orders", "10")
    assert (plans["e1"]["trips"][0]["units"], plans["e1"]["report"]["decided_by"]) == (["a2"], "policy")
    assert reschedule(folder, EVENTS, "--mode", "automatic", "--accept-orders", "1")[0] == 2


def test_orders_prints_what_is_open_at_a_station(folder, capsys):
    reschedule(folder, EVENTS[:1])

    def orders(*flags):
        capsys.readouterr()
        return main(["orders", "out/e1.json", *flags]), "".join(capsys.readouterr())

    status, text = orders("--station", "b")
    assert (status, "at B, 09:00: take unit a2 from the yard" in text, "begin at 08:45" in text) == (0, True, True)
    assert {
        json.loads(line)["station"] for line in orders("--station", "B", "--format", "json")[1].splitlines()
    } == {"B"}
    assert orders("--minutes", "30") == (0, "No such orders are open.\n")
    assert orders("--station", "Z") == (1, "station: the plan has no station with the id or name 'Z'\n")
    assert orders("--minutes", "nan")[0] == 2

"""The manual's examples work, and its links and metric names are real."""

import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import get_args

import pytest

from benchmarks import processes
from benchmarks.processes import ROOT
from omloop.daemon.cli import main
from omloop.daemon.decoding import EVENT_TYPES, decode_event, decode_plan
from omloop.daemon.engine import Engine
from omloop.daemon.observability.metrics import Metrics
from omloop.daemon.realtime.service import BridgeMetrics
from omloop.domain.in_force import PlanInForce
from omloop.schemas import explanations
from omloop.schemas.options import Options


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def example(page, language):
    return examples(page, language)[0]


def test_the_example_event_applies_to_the_example_plan():
    engine = Engine(Options(iterations=1))
    engine.put_in_force(PlanInForce.of(decode_plan(example("plan.md", "json").encode())))
    revised = engine.answer(decode_event(example("events.md", "json").encode()))
    assert [trip.units for trip in revised.plan.document().trips] == [("42",)]


def test_the_example_blockage_stops_the_first_trip():
    engine = Engine(Options(iterations=1))
    engine.put_in_force(PlanInForce.of(decode_plan(example("plan.md", "json").encode())))
    revised = engine.answer(decode_event(example("control-room.md", "json").encode()))
    assert [(trip.id, trip.units) for trip in revised.plan.document().trips] == [("back", ("42",))]


def test_the_example_locomotive_is_maintained_on_its_way():
    freight = PlanInForce.of(decode_plan(example("freight.md", "json").encode())).freight
    assert ([run.destination for run in freight.deadheads], [visit.station for visit in freight.visits]) == (
        ["Linz"],
        ["Linz"],
    )


@pytest.mark.parametrize("page", ["rotations.md", pytest.param("freight.md", marks=pytest.mark.slow)])
def test_a_pages_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert {main(shlex.split(line)[1:]) for line in example(page, "sh").splitlines()} == {0}


def test_every_event_type_and_every_word_of_an_explanation_is_described():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    kinds = explanations.Action, explanations.Cause, explanations.Obstacle, explanations.NoticeKind
    names = [*(name.removeprefix("omloop.") for name in EVENT_TYPES.values()), *chain(*map(get_args, kinds))]
    assert [name for name in names if f"{name}`" not in manual] == []


@pytest.fixture
def demo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    main(["demo", "--save", "demo"])


def test_the_python_examples_run(demo):
    notebook, engine = (
        subprocess.check_output([sys.executable, "-c", code], text=True) for code in examples("python.md", "python")
    )
    assert (int(notebook.split()[0]) > 0, main(["validate", "revised.json"])) == (True, 0)
    assert [line.split()[0] for line in engine.splitlines()] == list("12345")


def test_the_example_settings_and_spreadsheet_import(demo, capsys):
    Path("s.toml").write_text(example("importing.md", "toml"))
    Path("t.csv").write_text(example("spreadsheets.md", "csv"))
    assert main(shlex.split("import-gtfs demo/gtfs.zip --day 2026-03-10 --settings s.toml --out a.json")) == 0
    assert main(shlex.split("import t.csv --day 2026-03-10 --out b.json")) == 0
    assert "Skipped" not in capsys.readouterr().out


def test_the_tutorial_ends_in_a_repair(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OMLOOP_HTTP_PORT", str(processes.free_port()))
    with ExitStack() as running:
        for line in "".join(examples("tutorial.md", "sh")).splitlines():
            command = [processes.OMLOOP, *shlex.split(line.removesuffix("&"))[1:]]
            if line.endswith("&") or "tail" in command:
                running.enter_context(processes.running(command, output := tmp_path / f"{command[1]}.log"))
            else:
                subprocess.run(command, check=True, capture_output=True)
        revision = r"(\d+) trips? uncovered \((\d+) before the search"
        found = processes.wait_for(lambda: re.search(revision, output.read_text()), "the revision")
    assert int(found[1]) < int(found[2])


@pytest.mark.parametrize(
    ("page", "metrics", "prefix"),
    [("monitoring.md", Metrics, "omloop_"), ("realtime.md", BridgeMetrics, "omloop_bridge_")],
)
def test_every_metric_is_described(page, metrics, prefix):
    text = (ROOT / "docs" / page).read_text()
    names = [family.name.removeprefix(prefix) for family in metrics().registry.collect()]
    assert [name for name in names if f"`{name}" not in text and not name.startswith("process_")] == []


def test_each_failure_names_a_test_that_exists():
    rows = [line for line in (ROOT / "docs/failures.md").read_text().splitlines() if line.endswith("` |")]
    source = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    names = [name for row in rows for name in re.findall("`(.*?)`", row.split("|")[3])]
    assert (len(names) > 20, [name for name in names if f"def test_{name}(" not in source]) == (True, [])


@pytest.mark.parametrize(
    "page", [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

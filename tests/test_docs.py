"""The manual's examples work, and its links and metric names are real."""

import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import get_args

import pytest
from msgspec.structs import fields

from benchmarks import processes
from benchmarks.processes import ROOT
from omloop.daemon.cli import main
from omloop.daemon.decoding import EVENT_TYPES, decode_event, decode_plan
from omloop.daemon.engine import Engine
from omloop.daemon.observability.metrics import DaemonMetrics
from omloop.daemon.realtime.service import BridgeMetrics
from omloop.domain.in_force import PlanInForce
from omloop.schemas import explanations
from omloop.schemas.control import ControlEvent
from omloop.schemas.dispatching import DispatcherEvent
from omloop.schemas.options import Options
from omloop.schemas.report import Report
from tests.support import builders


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


def table_rows(page, first_heading):
    """The rows of the table with this first heading. Each cell is the list of its names in backticks."""
    text = (ROOT / "docs" / page).read_text()
    table = text[text.index(f"\n| {first_heading} |") + 1 :].partition("\n\n")[0]
    return [[re.findall("`(.*?)`", cell) for cell in row.split("|")[1:-1]] for row in table.splitlines()[2:]]


def test_the_table_of_decisions_has_each_type():
    documented = {f"omloop.{name}" for names, _, _ in table_rows("decisions.md", "`omloop.`") for name in names}
    assert documented == {EVENT_TYPES[kind] for kind in get_args(DispatcherEvent)}


def test_the_table_of_events_has_each_type_with_the_fields_of_its_struct():
    documented = {
        f"omloop.{name}": (set(required), set(optional))
        for names, required, optional in table_rows("control-room.md", "`omloop.`")
        for name in names
    }
    kinds = get_args(ControlEvent)
    assert set(documented) == {EVENT_TYPES[kind] for kind in kinds}
    for kind in kinds:
        required, optional = documented[EVENT_TYPES[kind]]
        data = next(field.type for field in fields(kind) if field.name == "data")
        own = [field for field in fields(data) if field.name not in ("day", "reason", "preview", "misspelt")]
        assert required | optional == {field.encode_name for field in own}, kind
        assert required >= {field.encode_name for field in own if field.required}, kind


@pytest.mark.parametrize(
    ("heading", "values"),
    [("`action`", explanations.Action), ("`cause`", explanations.Cause), ("`kind`", explanations.NoticeKind)],
)
def test_the_tables_of_explanations_list_exactly_the_values_that_a_report_can_have(heading, values):
    assert sorted(name for row in table_rows("revisions.md", heading) for name in row[0]) == sorted(
        get_args(values)
    )


def test_the_obstacles_are_listed_exactly():
    sentence = re.search(r"its `obstacle`:(.*?)\.\n", (ROOT / "docs/revisions.md").read_text(), re.DOTALL)[1]
    assert sorted(re.findall("`(.*?)`", sentence)) == sorted(get_args(explanations.Obstacle))


def test_the_table_of_the_report_has_each_field_of_a_revision():
    of_planning_only = {"robustness", "balance"}
    documented = {name for row in table_rows("revisions.md", "Field") for name in row[0]}
    assert documented == set(Report.__struct_fields__) - of_planning_only


def test_the_example_of_the_concepts_is_repaired_as_its_pictures_show():
    trips = [
        builders.trip("1", "A 07:00 B 07:40", "a1 a2"),
        builders.trip("2", "B 07:50 A 08:30", "a1"),
        builders.trip("3", "A 08:40 B 09:20", "a1"),
        builders.trip("4", "B 09:30 A 10:10", "a1 a2"),
    ]
    links = [builders.link(*pair) for pair in ("12", "23", "34")]
    document = builders.plan("a1@A a2@A", trips, links, {"B": {"couple": "both", "uncouple": "both"}})
    engine = Engine(Options(iterations=10))
    engine.put_in_force(builders.in_force(document))
    early, late = (engine.answer(builders.event(builders.change(at, cancel=["2"]))) for at in ("06:00", "06:45"))
    assert (early.report.uncovered_in_fallback, early.report.uncovered_in_greedy) == (1, 1)
    assert [len(units) for units in early.plan.circulation.compositions.values()] == [1, 1, 2]
    assert late.plan.circulation.uncovered == ("3",)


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
    [("monitoring.md", DaemonMetrics, "omloop_"), ("realtime.md", BridgeMetrics, "omloop_bridge_")],
)
def test_the_table_of_metrics_has_each_one_with_its_labels(page, metrics, prefix):
    documented = {
        prefix + name: set(labels) for names, labels, _ in table_rows(page, f"`{prefix}`") for name in names
    }
    documented.pop("omloop_process_*", None)
    families = [family for family in metrics().registry.collect() if "process_" not in family.name]
    exposed = {family.name + ("_total" if family.type == "counter" else ""): family for family in families}
    assert set(documented) == set(exposed)
    for name, family in exposed.items():
        # A gauge by network or partition has no sample yet, and so only declares its labels.
        labels = {label for sample in family.samples for label in sample.labels} - {"le"}
        assert documented[name] == labels.union(getattr(family, "_labelnames", ())), name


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


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", "docs/architecture.md"])
def test_the_files_that_the_guides_name_exist(page):
    paths = re.findall(r"`((?:daemon|domain|schemas|search|tests|deploy|docs)/[\w./-]*)", (ROOT / page).read_text())
    assert len(paths) > 10
    assert [path for path in paths if not (ROOT / path).exists()] == []

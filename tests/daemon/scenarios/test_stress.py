import json
import signal
import subprocess
from collections import Counter
from itertools import islice
from pathlib import Path

import pytest

from benchmarks import processes
from omloop.daemon.scenarios.demo.railway import generate
from omloop.daemon.scenarios.stress.figures import wilson_interval
from omloop.daemon.scenarios.stress.history import read_history
from omloop.daemon.scenarios.stress.results import ResultsFile
from omloop.domain.building.remarks import ImportRemarks
from omloop.domain.errors import InputError
from omloop.domain.in_force import PlanInForce
from omloop.domain.planning.scenarios import PastBlockage, draw_scenarios
from omloop.search.planning.robust.recovery import RecoverySolver
from tests.support import builders
from tests.support.builders import shuttle, trip

NAMED = {"A": {"name": "Haven"}, "B": {"name": "Côte"}}


def test_blockages_are_spread_as_in_the_paper():
    plan = builders.in_force(
        builders.plan("", [trip("t", "A 08:00 C 09:00", via=["B"], km=40), trip("u", "B 08:00 C 09:00", km=60)])
    )
    scenarios = list(islice(draw_scenarios(plan, 3), 4000))
    minutes = [(scenario.until - scenario.since).seconds // 60 for scenario in scenarios]
    assert ({scenario.since.hour for scenario in scenarios}, min(minutes), max(minutes)) == (
        set(range(8, 20)),
        60,
        240,
    )
    assert Counter(scenario.between for scenario in scenarios)["A", "B"] == pytest.approx(1000, rel=0.1)


def test_the_interval_is_wilsons():
    assert [*wilson_interval(81, 263), *wilson_interval(0, 20)] == pytest.approx(
        [0.2553, 0.3662, 0, 0.1611], abs=1e-4
    )


def test_a_recovery_does_not_depend_on_those_before_it():
    plan = PlanInForce.of(generate(2))
    scenarios = list(islice(draw_scenarios(plan, 0), 12))
    assert list(map(RecoverySolver(plan).recover, scenarios))[::-1] == list(
        map(RecoverySolver(plan).recover, scenarios[::-1])
    )


@pytest.mark.parametrize(
    "text",
    [
        "From,To,Start,Minutes\nA,B,07:55,15\nA,Elsewhere,09:00,5",
        "Storingen\n\nVan;Naar;Begin;Duration\nhaven;CÔTE;1-2-2022 7:55;0:15",
        'rdt_station_codes,start_time,end_time\n"X, A, B",2022-01-02 07:55:10,2022-01-02 08:10:10',
        "stations,start,end\nA + B,01/02/2022 07:55,01/02/2022 08:10",
    ],
)
def test_a_history_as_people_keep_it(shell, text):
    path = Path(shell.write("past.csv", text, "cp1252"))
    assert read_history(path, builders.in_force(shuttle(stations=NAMED)), ImportRemarks()) == [
        PastBlockage(("A", "B"), 475, 15)
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("From,To,Start,Minutes\nA,B,early,15", "line 2, column 3 .Start.: 'early' is not a time"),
        ("From,To,Start\nA,B,08:00", "line 1: needs from and to, or stations; and minutes or end"),
        ("From,To,Start,Minutes\nP,Q,08:00,15", "has no disruption between two stations of 'test'"),
    ],
)
def test_a_history_that_will_not_do(shell, text, message):
    with pytest.raises(InputError, match=message):
        read_history(Path(shell.write("past.csv", text)), builders.in_force(shuttle()), ImportRemarks())


def test_two_plans_are_compared_and_a_robust_one_wins(shell):
    Path("plan.json").write_bytes(builders.encode(shuttle("a2@A", stations=NAMED)))
    history = ["--history", shell.write("past.csv", "From,To,Start,Minutes\nA,B,07:55,15\nA,B,12:00,15")]
    shell.plan("plan", "plan.json", "--robust", "--scenarios", "6", *history)
    assert "Reserve units: a2 at Côte. In the nominal plan: a2 at Haven." in shell.output
    assert shell.run("stress", "plan.json", "out.json", "--scenarios", "20", "--workers", "1", *history) == 0
    past = [PastBlockage(("A", "B"), 475, 15), PastBlockage(("A", "B"), 720, 15)]
    early = sum(
        scenario.since.hour == 7 for scenario in islice(draw_scenarios(builders.in_force(shuttle()), 0, past), 20)
    )
    assert f"No further cancellation: {1 - early / 20:.1%} of 20" in shell.output
    assert f"The second plan saves {early} of the blockages and loses 0" in shell.output
    assert "Haven to Côte" in shell.output


def test_it_goes_on_after_an_interruption_and_gives_the_same_figures(shell):
    Path("plan.json").write_bytes(builders.encode(generate(1)))
    command = ["stress", "plan.json", "--scenarios", "120"]
    results = Path("omloop-stress.jsonl")
    with subprocess.Popen([processes.OMLOOP, *command, "--workers", "1"], stderr=subprocess.DEVNULL) as process:
        processes.wait_for(results.exists, "a result")
        process.send_signal(signal.SIGINT)
    assert (process.returncode, len(ResultsFile(results).recoveries) < 120) == (130, True)
    results.write_bytes(results.read_bytes() + results.read_bytes()[:70])
    outputs = []
    for flags in ([], ["--results", "anew"]):
        assert shell.run(*command, *flags) == 0
        outputs.append(shell.output.partition("plan.json\n")[2].partition("plan.json:")[0])
    assert (outputs[0], len(results.read_bytes().splitlines())) == (outputs[1], 121)
    assert "No further cancellation" in outputs[0]


def test_results_of_format_1_are_read_and_another_file_is_left_alone(shell):
    [recovery] = ResultsFile(Path(__file__).parents[2] / "formats/stress-1.jsonl").recoveries.values()
    assert (recovery.cancellations, recovery.cost) == (1, 1_002_000)
    text = json.dumps(shuttle())
    Path("plan.json").write_text(text)
    assert (shell.run("stress", "plan.json", "--results", "plan.json"), Path("plan.json").read_text()) == (1, text)

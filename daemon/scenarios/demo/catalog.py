"""The demo of each kind of fleet. A new kind adds its scenario here, and to the choices of `--fleet`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import msgspec

from ....schemas.events import Change
from ....schemas.plan import Plan
from . import freight, passenger, sample_files


@dataclass(frozen=True, kw_only=True)
class DemoScenario:
    """A generated plan, and the disruptions that the demo plays on it."""

    plan: Plan
    events: Sequence[Change]
    empty_run_noun: str = "empty run"
    """What this kind of railway calls a run without passengers or load."""
    sample_writers: Sequence[Callable[[Plan, Path], list[Path]]] = ()
    """Functions that each write more files into a folder, for the commands that this kind of fleet can use."""

    def save(self, folder: Path) -> list[Path]:
        """Write the plan, the events and the other sample files, and return their paths."""
        folder.mkdir(parents=True, exist_ok=True)
        plan_path = folder / "plan.json"
        sample_files.write_json(plan_path, self.plan)
        events_path = folder / "events.jsonl"
        events_path.write_bytes(msgspec.json.Encoder().encode_lines(self.events))
        paths = [plan_path, events_path]
        for write_samples in self.sample_writers:
            paths += write_samples(self.plan, folder)
        return paths


def _passenger_demo() -> DemoScenario:
    plan = passenger.generate()
    return DemoScenario(
        plan=plan,
        events=passenger.day_of_disruptions(plan),
        sample_writers=(sample_files.write_weeks, sample_files.write_feeds),
    )


def _freight_demo() -> DemoScenario:
    plan = freight.generate()
    return DemoScenario(plan=plan, events=freight.week_of_disruptions(plan), empty_run_noun="deadhead")


DEMOS = {"passenger": _passenger_demo, "freight": _freight_demo}

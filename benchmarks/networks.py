"""Folders that hold a plan, events that each apply to it, and perhaps their best known answers."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from random import Random

import msgspec

from omloop.daemon import files
from omloop.daemon.decoding import decode_event
from omloop.daemon.scenarios.demo import disruptions, railway
from omloop.domain.in_force import PlanInForce
from omloop.schemas.events import Change, PlanLoaded, PlanPart

PLAN_NAMES = ("plan.json.gz", "plan.json")


@dataclass
class Network:
    folder: Path

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def plan_file(self) -> Path:
        return next(path for name in PLAN_NAMES if (path := self.folder / name).exists())

    @cached_property
    def plan(self) -> PlanInForce:
        return files.read_plan(self.plan_file)

    @cached_property
    def events(self) -> list[Change]:
        return read_events(self.folder / "events.jsonl")

    def best_known(self, turning: str = "fixed") -> dict[str, dict[str, float]]:
        path = self.folder / f"optima-{turning}.json"
        return json.loads(path.read_text()) if path.exists() else {}


def read_events(path: Path) -> list[Change]:
    """Return the events of a file that change a plan."""
    events = (decode_event(document.raw) for document in files.json_documents(path, files.read_text(path)))
    return [event for event in events if not isinstance(event, PlanLoaded | PlanPart)]


def find(folders: list[Path]) -> Iterator[Network]:
    """Each folder is a network, or holds networks."""
    for folder in folders:
        for candidate in (folder, *sorted(folder.iterdir())):
            if any((candidate / name).exists() for name in PLAN_NAMES):
                yield Network(candidate)


def generate(folder: Path, lines: int, cases: int = 6) -> None:
    """A modelled network, with cancellations and blockages in turn."""
    plan, random = railway.generate(lines, network=folder.name), Random(1)
    events = []
    for case in range(cases):
        trip = random.choice(plan.trips)
        change = (
            disruptions.blockage(plan, trip, timedelta(hours=3), "a benchmark")
            if case % 2
            else disruptions.cancellation(plan, trip, "a benchmark")
        )
        events.append(disruptions.change_event(plan, f"case-{case}", trip.departure, change))
    folder.mkdir(parents=True)
    (folder / "plan.json").write_bytes(msgspec.json.encode(plan))
    (folder / "events.jsonl").write_bytes(msgspec.json.Encoder().encode_lines(events))

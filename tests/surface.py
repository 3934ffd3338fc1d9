"""All the names that programs rely on, one to a line. `python -m tests.surface` adds new ones to `surface.txt`."""

import importlib
import inspect
from dataclasses import fields
from pathlib import Path

import msgspec

from omloop.daemon import api
from omloop.daemon.cli import app
from omloop.daemon.decoding import EVENT_TYPES
from omloop.daemon.log.interface import Topic
from omloop.daemon.observability.metrics import DaemonMetrics
from omloop.daemon.realtime.service import BridgeMetrics
from omloop.schemas.openapi import openapi
from omloop.schemas.options import Options

PROMISED = Path(__file__).with_suffix(".txt")

STRUCTS = """plan events revisions report control fleet trips situation explanations balance stress console freight
rotations orders repairs decisions dispatching"""
BELOW_THE_API = {
    "daemon.files": "read_plan write_plan",
    "daemon.decoding": "decode_plan decode_event",
    "daemon.engine": "Engine Engine.put_in_force Engine.answer Engine.preview Revised",
    "domain.in_force": "PlanInForce.of PlanInForce.document",
    "domain.errors": "InputError",
    "search.warm_up": "warm_up",
}


def surface():
    yield from (f"event {name}" for name in EVENT_TYPES.values())
    yield from (f"topic {topic.value}" for topic in Topic)
    yield from (f"route {method} {path}" for path, methods in openapi()["paths"].items() for method in methods)
    yield from _flags()
    yield from _metrics()
    yield from _python()


def _flags():
    for command in (name for name in app if not name.startswith("-")):
        for argument in app[command].assemble_argument_collection():
            if argument.show:
                yield f"flag {command} {argument.name}"


def _metrics():
    for family in (family for metrics in (DaemonMetrics, BridgeMetrics) for family in metrics().registry.collect()):
        if "process_" not in family.name:
            labels = sorted({label for sample in family.samples for label in sample.labels} - {"le"})
            yield " ".join(["metric", family.name, family.type, *labels])


def _python():
    for module, names in ({"daemon.api": " ".join(api.__all__)} | BELOW_THE_API).items():
        for name in names.split():
            found = importlib.import_module(f"omloop.{module}")
            for part in name.split("."):
                found = getattr(found, part)
            yield f"python {module}.{name}"
            if name != "Plan" and not name.endswith("Row"):
                yield from (
                    f"python {module}.{name} {_argument(*pair)}"
                    for pair in enumerate(inspect.signature(found).parameters.values())
                )
    yield from (f"struct options.Options {field.name}" for field in fields(Options))
    for module in STRUCTS.split():
        for name, kind in vars(importlib.import_module(f"omloop.schemas.{module}")).items():
            if (
                inspect.isclass(kind)
                and issubclass(kind, msgspec.Struct)
                and kind.__module__.endswith(f".{module}")
            ):
                yield from (f"struct {module}.{name} {field}" for field in kind.__struct_encode_fields__)


def _argument(place, parameter):
    return parameter.name if parameter.kind is parameter.KEYWORD_ONLY else f"{place}:{parameter.name}"


if __name__ == "__main__":
    PROMISED.write_text("".join(f"{line}\n" for line in sorted({*PROMISED.read_text().splitlines(), *surface()})))

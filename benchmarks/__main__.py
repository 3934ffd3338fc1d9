"""python -m benchmarks [FOLDER ...]: prints each measurement as a Markdown table."""

import platform
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import cyclopts

from omloop.daemon import logs
from omloop.daemon.cli.output import prepare_search
from omloop.schemas.options import Method, Options

from . import kernels, latency, networks, processes, quality

Part = Literal["quality", "kernels", "daemon"]
GENERATED_LINES = (4, 48)


def main(
    *folders: Path,
    only: tuple[Part, ...] = ("quality", "kernels", "daemon"),
    budget: float = 2.0,
    method: Method = "auto",
    seed: int = 1,
) -> None:
    """Measure Omloop on the networks in FOLDERS, or on generated ones."""
    logs.configure("error")
    prepare_search()
    options = Options(budget=budget, method=method, seed=seed)
    print(f"Python {platform.python_version()} on {platform.machine()}, {options}")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for lines in () if folders else GENERATED_LINES:
            networks.generate(scratch / f"generated-{lines}", lines)
        if not (found := list(networks.find(list(folders) or [scratch]))):
            raise SystemExit("No folder there holds a plan.json or plan.json.gz.")
        if "quality" in only:
            table((network.name, quality.measure(network, options)) for network in found)
        if "kernels" in only:
            table((network.name, kernels.measure(network)) for network in found)
        if "daemon" in only:
            with processes.broker(scratch) as address:
                table((network.name, latency.measure(network, options, address, scratch)) for network in found)


def table(rows: Iterable[tuple[str, dict[str, object]]]) -> None:
    """Rows appear as they are measured."""
    columns: list[str] = []
    for name, row in rows:
        if list(row) != columns:
            columns = list(row)
            print(f"\n| network | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
        print(f"| {name} | {' | '.join(map(str, row.values()))} |", flush=True)


if __name__ == "__main__":
    cyclopts.run(main)
